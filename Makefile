PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-long test-installed lint install

demo: .venv/.core
	@$(BIN)/hybrid demo

# The short run compiles the engine on two cores. Left to the tests, each worker would compile all of it.
test: .venv/.dev
	@$(BIN)/hybrid run --agents 2000 --years 2 --no-store >/dev/null
	$(BIN)/pytest -q -n auto -m 'not slow'

test-slow: .venv/.dev
	$(BIN)/pytest -q -n auto -m 'slow and not long'

test-long: .venv/.dev
	$(BIN)/pytest -q -n auto -m long

test-installed:
	tests/installed.sh $(PYTHON)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.core

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hybrid needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing hybrid into .venv (once)"
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.core
