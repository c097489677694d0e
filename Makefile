# Set-up writes to stderr and reads no input, so `make run` can stand in for the engine in a client.
PYTHON ?= python3
BIN := .venv/bin
CYTHON := $(shell find native -name "*.pyx" -o -name "*.pxd")
BUILD_INPUTS := pyproject.toml setup.py $(CYTHON) $(shell find native -name "*.[ch]")
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4
LAYERS := training gtp engine native
MAKEFLAGS += --no-print-directory

.PHONY: run test test-slow lint view clean

run: .venv/engine-installed
	@$(BIN)/kosumi $(ARGS)

test: .venv/tools-installed
	@$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/tools-installed
	@$(PYTEST) -m slow $(ARGS)

# cython-lint looks for pycodestyle on the PATH.
lint: export PATH := $(CURDIR)/$(BIN):$(PATH)
lint: .venv/tools-installed view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	cd build/view && mypy --config-file ../../pyproject.toml
	cd build/view && lint-imports ../../pyproject.toml --no-cache

# The package as it is installed, in links, for the tools and editors that cannot see the mapping.
view:
	@rm -rf build/view/kosumi && mkdir -p build/view/kosumi
	@ln -s $(abspath $(wildcard kosumi/*) $(LAYERS)) build/view/kosumi

clean:
	rm -rf .venv build dist *.egg-info native/*/*.so

$(BIN)/python:
	@$(PYTHON) -m venv .venv </dev/null >&2

.venv/engine-installed: $(BUILD_INPUTS) | $(BIN)/python
	@$(BIN)/pip install --editable . </dev/null >&2
	@touch $@

.venv/tools-installed: $(BUILD_INPUTS) constraints.txt | $(BIN)/python
	@$(BIN)/pip install --constraint constraints.txt --editable '.[train,cluster,games,dev]' </dev/null >&2
	@touch $@ .venv/engine-installed
