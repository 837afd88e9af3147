PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: test lint bench

$(INSTALLED): pyproject.toml $(wildcard solver/kernel/*)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(BIN)/pfsqp-bench run hs examples --solvers pfsqp,pfsqp:variant=paper,ipopt --out runs/bench
	$(BIN)/pfsqp-bench report runs/bench
