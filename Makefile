PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench reference

demo: $(VENV)/ready
	$(BIN)/galign fit examples/demo.en examples/demo.de -o $(VENV)/demo.links
	@$(BIN)/python examples/print_links.py examples/demo.en examples/demo.de $(VENV)/demo.links

test: $(VENV)/ready
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: $(VENV)/ready
	$(BIN)/pytest -n 2 -m slow

lint: $(VENV)/ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

reference: $(VENV)/ready
	$(BIN)/python tests/reference.py

bench: $(VENV)/ready
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m bench.end_to_end $(DATA)

$(VENV)/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
