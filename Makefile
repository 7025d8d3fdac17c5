PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
BUILT := build/extensions
CYTHON_SOURCES := $(shell find fsw hil tests -name '*.pyx' -o -name '*.pxd')

.PHONY: demo build test lint docs bench fuzz selftest-aarch64 clean

demo: build
	$(BIN)/hil run far-range

$(READY): pyproject.toml
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("relnav needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

build: $(BUILT)
$(BUILT): $(READY) setup.py $(filter-out tests/%,$(CYTHON_SOURCES)) $(wildcard fsw/packets/*.py fsw/codegen/*.* fsw/core/*.h)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

test: build
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: build
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf build dist *.egg-info
	find fsw hil -name '*.so' -delete

include firmware_stubs/firmware.mk
