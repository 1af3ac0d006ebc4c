PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A recognition case adds the benchmarks of a learned model: make bench CASE=folder
CASE ?=

.PHONY: demo test lint bench

demo: $(VENV)/.runs
	$(BIN)/foreshape demo

test: $(VENV)/.develops
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.develops
	$(BIN)/python -m benchmarks.recognition $(CASE:%=--case %)
	$(BIN)/python -m benchmarks.service_rates $(CASE:%=--case %)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.develops: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.runs
