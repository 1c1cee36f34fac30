PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: example test lint docs benchmarks pins

example: .venv/.run
	$(BIN)/windrate run --example

test: .venv/.dev .venv/.compiled
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.run
	$(BIN)/python docs/generate.py

benchmarks: .venv/.run
	$(INSTALL) --editable '.[bench]'
	for name in sam_agreement energyplus_agreement sam_export kernel fits logs commands scale history soak site; do $(BIN)/python -m benchmarks.$$name || exit; done

pins: .venv/.run
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windrate needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; this takes a few minutes, once."
	$(INSTALL) --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; this takes a few minutes, once."
	$(INSTALL) --editable '.[dev,dask]'
	@touch $@ .venv/.run

# numba notices a change to a compiled function's own file, but not to one that it calls.
.venv/.compiled: $(wildcard calib/*.py calib/*/*.py) | $(BIN)/python
	@find calib -name '*.nb[ic]' -delete
	@touch $@
