PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
TOOLS := .venv/tools
BUILT := build/extensions
CYTHON_SOURCES := $(shell find fsw gse hil tests -name '*.pyx' -o -name '*.pxd')

.PHONY: demo build test test-system lint docs site recordings accuracy constants bench fuzz
.PHONY: bench-release bench-realtime bench-firmware bench-endurance bench-smoother check-install clean

# Python compiles the modules that are used when they are first imported, which is far quicker than all of them.
# It must be allowed to keep the result, since the build and the tests start hundreds of interpreters.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
listed = $(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'

demo: $(BUILT)
	$(BIN)/hil run far-range

# The libraries are installed while the extensions compile.
$(READY): pyproject.toml
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("relnav needs Python 3.11 or later")'
	[ -x $(BIN)/pip ] || $(PYTHON) -m venv .venv
	$(call listed,["build-system"]["requires"]) > .venv/build.txt
	$(call listed,["project"]["dependencies"]) > .venv/run.txt
	$(INSTALL) --requirement .venv/build.txt
	@echo "Compiling the flight core and the simulator, which takes a minute or two."
	$(INSTALL) --requirement .venv/run.txt & libraries=$$!; \
	    $(INSTALL) --no-build-isolation --no-deps --editable .; compiled=$$?; wait $$libraries && [ $$compiled = 0 ]
	touch $@ $(BUILT)

$(TOOLS): pyproject.toml | $(READY)
	$(call listed,["project"]["optional-dependencies"]["dev"]) > .venv/tools.txt
	$(INSTALL) --requirement .venv/tools.txt
	touch $@

# A new environment has built them already.
build: $(BUILT) $(TOOLS)
$(BUILT): $(READY) setup.py $(filter-out tests/%,$(CYTHON_SOURCES)) $(wildcard fsw/packets/*.py fsw/packets/*/*.py fsw/codegen/*.* fsw/core/*.h)
	@[ -e $@ ] && [ -z "$$(find $^ -newer $@)" ] || $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

# The workers fill the cores already.
test test-system: export OPENBLAS_NUM_THREADS := 1
test: build
	$(BIN)/pytest --numprocesses auto --dist loadfile -m "not system"

# Needs the Debian packages that .ci/run installs.
test-system: build
	$(BIN)/pytest --numprocesses auto --dist loadfile -m system

# cython-lint looks for pycodestyle on the PATH.
lint: export PATH := $(abspath $(BIN)):$(PATH)
lint: build
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy
	$(BIN)/mypy fmu
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m tests.core_layers

# The reference pages, from the definitions.
docs: build
	$(BIN)/gse dictionary > docs/packets.md
	$(BIN)/hil scenarios --keys > docs/scenario-keys.md

# The manual as a site. It fails on a broken link. `.venv/bin/mkdocs serve` shows it on 127.0.0.1.
site: $(READY)
	$(call listed,["project"]["optional-dependencies"]["docs"]) > .venv/docs.txt
	$(INSTALL) --requirement .venv/docs.txt
	$(BIN)/mkdocs build

recordings: build
	$(BIN)/python -m tests.recordings

accuracy: build
	$(BIN)/python -m tests.acceptance $(TABLES)

constants: build
	$(BIN)/python -m tests.acceptance.constants

# Needs Debian's g++, libeigen3-dev and valgrind, and the git history.
bench: build
	$(BIN)/pip install --quiet --disable-pip-version-check filterpy==2.0.0
	$(BIN)/python -m tests.benchmarks.speed $(SECTIONS)

bench-release: build
	$(BIN)/python -m tests.benchmarks.release

# Needs Debian's rt-tests.
bench-realtime: build
	$(BIN)/python -m tests.benchmarks.realtime

bench-firmware: build/fsw-cortex-m7.elf
	$(BIN)/python -m tests.benchmarks.firmware

bench-smoother: build
	$(BIN)/python -m tests.benchmarks.smoother_speed

bench-endurance: build
	$(BIN)/python -m tests.benchmarks.endurance

# Needs Debian's clang and libclang-rt-dev. The sanitizers keep the unused Python face from being dropped.
FUZZ_S ?= 1800
SANITIZE := -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
build/fuzz-core: tests/fuzz/core.c $(BUILT) build/python-headers/Python.h
	clang $(SANITIZE) $(EXACT) -w -DNDEBUG -Ibuild/python-headers $< $(CORE_C) -no-pie -Wl,--unresolved-symbols=ignore-all -o $@

fuzz: build/fuzz-core
	$(BIN)/python -m tests.fuzz.seeds build/fuzz-corpus
	$< -max_total_time=$(FUZZ_S) -max_len=40000 -timeout=10 -artifact_prefix=build/ build/fuzz-corpus

# Builds the sdist, and the wheel from it, and flies far-range and pixels from a clean install of the wheel.
check-install: build
	$(BIN)/python -m tests.install wheel

clean:
	rm -rf build dist *.egg-info
	find fsw gse hil -name '*.so' -delete

include library/library.mk fmu/fmu.mk firmware_stubs/firmware.mk pi/pi.mk tests/vision/vision.mk tests/pose/pose.mk
