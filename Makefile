PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/product .venv/compiled
	$(BIN)/python -m invert --scores examples/scores.csv --out graph.csv

test: .venv/dev .venv/compiled
	$(BIN)/python -m pytest

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/dev .venv/compiled
	$(BIN)/python -m bench.main_job

.venv/product: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/product

# numba notices a change to a cached function's own file, but not to the files of the helpers it calls.
.venv/compiled: $(wildcard invert/packing/*.py) | .venv/product
	rm -f invert/packing/__pycache__/*.nbi invert/packing/__pycache__/*.nbc
	touch $@
