# The first of these that is Python 3.11 or later. Override with `make PYTHON=/path/to/python`.
PYTHON ?= $(firstword $(foreach python,python3 python3.13 python3.12 python3.11 python,$(shell \
	$(python) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $(python))))
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: serve test lint bench

serve: $(VENV)/.service
	@exec $(BIN)/stablerota serve $(ARGS)

test: $(VENV)/.tools
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.tools
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(if $(PYTHON),,$(error stablerota needs Python 3.11 or later))
	$(PYTHON) -m venv $(VENV)

$(VENV)/.service: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing stablerota and compiling its core. This is needed once, and takes a minute or two."
	$(INSTALL) .
	$(BIN)/python -c 'import stablerota; stablerota.warm_up()'
	@touch $@

$(VENV)/.tools: $(VENV)/.service
	$(INSTALL) '.[dev]'
	@touch $@
