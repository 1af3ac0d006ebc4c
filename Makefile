PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A recognition case adds the benchmarks of a learned model: make bench CASE=folder
CASE ?=

PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile
QUICK := tests/kernels tests/models/model tests/models/evaluation tests/models/files tests/models/recognition

.PHONY: demo test test-quick test-stores coverage lint lint-js docs bench

demo: $(VENV)/.runs
	$(BIN)/foreshape demo

test: $(VENV)/.develops
	$(BIN)/$(PYTEST)

test-quick: $(VENV)/.develops
	$(BIN)/$(PYTEST) $(QUICK)

test-stores: $(VENV)/.develops
	for store in redis cluster; do \
	  FORESHAPE_TEST_STORE=$$store $(BIN)/pytest -n 2 --dist loadfile tests/service tests/chaos/test_chaos.py \
	    --ignore tests/service/server/test_supervisor.py || exit; \
	done

coverage: $(VENV)/.develops
	$(BIN)/coverage erase
	$(BIN)/coverage run -m $(PYTEST)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report --show-missing --skip-covered

lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	npm install --no-package-lock --no-audit --no-fund
	npm run check

docs: $(VENV)/.develops
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.develops
	$(BIN)/python -m benchmarks.recognition $(CASE:%=--case %)
	$(BIN)/python -m benchmarks.service_rates $(CASE:%=--case %)
	$(BIN)/python -m benchmarks.mqtt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.develops: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.runs
