PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
OLDEST := build/oldest
IN_PARALLEL := --numprocesses auto --maxprocesses 4

.PHONY: demo test test-r test-oldest lint check docs bench p-values levels paper adaptive dependence nulls focus looks adoption doubts published

demo: $(VENV)/installed
	$(BIN)/semispec diagnose sample_data/cps1988.csv --formula 'log(wage) ~ education + experience + experience^2 + ethnicity' --focus ethnicity

test: $(VENV)/installed-dev
	$(BIN)/pytest $(IN_PARALLEL)

# R CMD check on the package in r/, with its tests. .ci/install-r installs what it needs.
test-r: $(VENV)/installed
	PATH="$(abspath $(BIN)):$$PATH" .ci/check-r

# The same tests, with every run-time dependency at the lower bound that pyproject.toml declares.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest $(IN_PARALLEL)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check: $(VENV)/installed
	$(BIN)/semispec check configs/*.yaml

# Rewrites the command reference and the real output shown in the docs.
docs: $(VENV)/installed-dev
	SEMISPEC_REWRITE_DOCS=1 $(BIN)/pytest tests/test_docs.py

# Each of these rewrites the figures on one page of the docs.
bench: $(VENV)/installed-dev
	for part in speed warm features; do env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m benchmarks.$$part || exit; done

p-values: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.p_values

levels adaptive dependence nulls focus looks adoption doubts published: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.$@

paper: $(VENV)/installed-dev
	mkdir -p build
	$(BIN)/semispec simulate --output build/simulation.json --plot docs/images/simulation.png
	$(BIN)/python -m benchmarks.paper build/simulation.json

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/installed

$(OLDEST)/installed: pyproject.toml .ci/lower_bounds.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python .ci/lower_bounds.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet --constraint $(OLDEST)/constraints.txt --editable ".[test]"
	touch $@
