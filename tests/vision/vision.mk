# Vision's benchmark, fuzzer and test programs. The Makefile includes this.

.PHONY: bench-vision fuzz-vision

# Needs ../shared/images.
bench-vision: build
	$(BIN)/python -m tests.benchmarks.vision
	$(BIN)/python -m tests.acceptance.vision

build/see-%: build/vision-%.o tests/vision/see.c tests/vision/case.h
	$(compiler_$*) $(EXACT) $(STRICT) -Ifsw/vision $(filter %.o %.c,$^) -lm -o $@

build/fuzz-vision: tests/vision/fuzz.c tests/vision/case.h $(BUILT) build/python-headers/Python.h
	clang $(SANITIZE) $(EXACT) -Ifsw/vision -w -DNDEBUG -Ibuild/python-headers $< $(VISION_C) -no-pie -Wl,--unresolved-symbols=ignore-all -o $@

fuzz-vision: FUZZ_S = 600
fuzz-vision: build/fuzz-vision
	$(BIN)/python -m tests.vision.cases build/fuzz-vision-table build/fuzz-vision-corpus
	STAR_TABLE=build/fuzz-vision-table $< -max_total_time=$(FUZZ_S) -timeout=10 -artifact_prefix=build/ build/fuzz-vision-corpus
