# Set-up writes to stderr and reads no input, so `make run` can stand in for the engine in a client.
PYTHON ?= python3
BIN := .venv/bin
CYTHON := $(shell find native -name "*.pyx" -o -name "*.pxd")
BUILD_INPUTS := pyproject.toml setup.py $(CYTHON) $(shell find native -name "*.[ch]")
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
LAYERS := training gtp engine native
RELEASE_TOOLS := build/release/tools
MAKEFLAGS += --no-print-directory

.PHONY: run test test-slow test-windows lint dist view clean

run: .venv/engine-installed
	@$(BIN)/kosumi $(ARGS)

test: .venv/tools-installed
	@$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/tools-installed
	@$(PYTEST) -m slow $(ARGS)

test-windows:
	@$(MAKE) dist TARGETS=windows
	@tests/windows/run.sh dist/Kosumi-windows.zip $(ARGS)

# cython-lint looks for pycodestyle on the PATH.
lint: export PATH := $(CURDIR)/$(BIN):$(PATH)
lint: .venv/tools-installed view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	cd build/view && mypy --config-file ../../pyproject.toml
	cd build/view && lint-imports ../../pyproject.toml --no-cache

dist: $(RELEASE_TOOLS)/installed
	@$(RELEASE_TOOLS)/bin/python -m release $(TARGETS)

# The package as it is installed, in links, for the tools and editors that cannot see the mapping.
view:
	@rm -rf build/view/kosumi && mkdir -p build/view/kosumi
	@ln -s $(abspath $(wildcard kosumi/*) $(LAYERS)) build/view/kosumi
	@ln -sfn $(abspath release) build/view/release

clean:
	rm -rf .venv build dist *.egg-info native/*.so native/*/*.so

$(BIN)/python:
	@$(PYTHON) -m venv .venv </dev/null >&2

# The dependencies are installed while the native code compiles.
.venv/engine-installed: $(BUILD_INPUTS) | $(BIN)/python
	@$(MAKE) --jobs 2 .venv/compiled .venv/dependencies-installed </dev/null >&2
	@touch $@

.venv/compiled: $(BUILD_INPUTS)
	@$(BIN)/pip install --no-deps --editable .
	@touch $@

.venv/dependencies-installed: pyproject.toml
	@$(BIN)/python -c "import tomllib; project = tomllib.load(open('$<', 'rb'))['project']; \
	    print(*project['dependencies'], sep='\n')" > .venv/dependencies.txt
	@$(BIN)/pip install --requirement .venv/dependencies.txt
	@touch $@

.venv/tools-installed: pyproject.toml constraints.txt | .venv/engine-installed
	@$(BIN)/pip install --constraint constraints.txt --editable '.[train,cluster,games,dev]' </dev/null >&2
	@touch $@

$(RELEASE_TOOLS)/installed: release/requirements.txt
	@$(PYTHON) -m venv $(RELEASE_TOOLS)
	@$(RELEASE_TOOLS)/bin/pip install --quiet --no-compile --requirement $<
	@touch $@
