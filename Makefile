PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
OLDEST ?= build/oldest
TESTS ?= -n 2

.PHONY: example test thorough quick lint docs benchmarks pins minimums

example: .venv/.run
	$(BIN)/windrate run --example

test: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m "not thorough"

# The longest trials, which CI has no time for. Run them before a release.
thorough: .venv/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m thorough

# The science and the readers, without a Prefect server, outside data or the tests that are marked as slow.
quick: .venv/.dev
	OPENBLAS_NUM_THREADS=1 WINDRATE_TEST_DATA=none $(BIN)/pytest -n 2 --dist worksteal -m "not slow and not thorough" \
		tests/calib tests/readers tests/tasks

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.run
	$(BIN)/python docs/generate.py

benchmarks: .venv/.run
	$(INSTALL) --editable '.[bench]'
	for name in sam_agreement energyplus_agreement sam_export kernel fits logs commands scale country night history soak site deciding; do $(BIN)/python -m benchmarks.$$name || exit; done

pins: .venv/.run
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

# The example and the tests, on the oldest version of each dependency that pyproject.toml allows.
# uv does not read pip's settings, so it is told pip's index. The test tools have no minimums, and come second.
minimums:
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	index=$${PIP_INDEX_URL:-$$($(OLDEST)/bin/python -m pip config get global.index-url 2>/dev/null)}; \
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST)/bin/python $${index:+--default-index "$$index"} \
		--resolution lowest-direct --editable '.[dask]'
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check hypothesis playwright psutil pytest pytest-xdist
	$(OLDEST)/bin/windrate run --example --warehouse $(OLDEST)/example
	$(OLDEST)/bin/pytest $(TESTS)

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
