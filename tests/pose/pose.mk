# The pose solver's benchmark, fuzzer and test programs. The Makefile includes this.

.PHONY: bench-pose fuzz-pose

bench-pose: build
	$(BIN)/pip install --quiet --disable-pip-version-check small-gicp==1.0.1
	$(BIN)/python -m tests.benchmarks.pose

POSE_C := build/c/fsw/pose/_pose.c
.PRECIOUS: build/pose-%.o
build/pose-%.o: $(BUILT) build/python-headers/Python.h
	$(compiler_$*) $(EXACT) -Ifsw/pose -w -DNDEBUG -Ibuild/python-headers -c $(POSE_C) -o $@

build/solve-%: build/pose-%.o tests/pose/solve.c tests/pose/case.h
	$(compiler_$*) $(EXACT) $(STRICT) -Ifsw/pose $(filter %.o %.c,$^) -lm -o $@

build/fuzz-pose: tests/pose/fuzz.c tests/pose/case.h $(BUILT) build/python-headers/Python.h
	clang $(SANITIZE) $(EXACT) -Ifsw/pose -w -DNDEBUG -Ibuild/python-headers $< $(POSE_C) -no-pie -Wl,--unresolved-symbols=ignore-all -o $@

fuzz-pose: FUZZ_S = 600
fuzz-pose: build/fuzz-pose
	$(BIN)/python -m tests.pose.cases build/fuzz-pose-table build/fuzz-pose-corpus
	MODEL_TABLE=build/fuzz-pose-table $< -max_total_time=$(FUZZ_S) -timeout=60 -artifact_prefix=build/ build/fuzz-pose-corpus
