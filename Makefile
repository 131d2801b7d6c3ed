PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint wheel-test bench

demo: .venv/product
	$(BIN)/python -m invert --scores examples/scores.csv --out graph.csv

test: .venv/dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

wheel-test: .venv/dev
	$(BIN)/python -m pytest tests/installed.py

bench: .venv/dev
	$(BIN)/python -m bench.main_job
	$(BIN)/python -m bench.real_graphs
	$(BIN)/python -m bench.small
	$(BIN)/python -m bench.shape
	$(BIN)/python -m bench.presets
	$(BIN)/python -m bench.picture
	$(BIN)/python -m bench.partial
	$(BIN)/python -m bench.topology
	$(BIN)/python -m bench.personalised
	$(BIN)/python -m bench.exact
	$(BIN)/python -m bench.cluster
	$(BIN)/python -m bench.cost_model
	$(BIN)/python -m bench.node_losses
	$(BIN)/python -m bench.kronecker
	$(BIN)/python -m bench.product
	$(BIN)/python -m bench.conform
	$(BIN)/python -m bench.reading
	$(BIN)/python -m bench.mining
	$(BIN)/python -m bench.reverse

.venv/product: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/product
