# The first of these that is Python 3.11 to 3.14: the dependencies have no wheels for later ones.
# Override with `make PYTHON=/path/to/python`.
PYTHON ?= $(firstword $(foreach python,python3 python3.14 python3.13 python3.12 python3.11 python,$(shell \
	$(python) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null && echo $(python))))
VENV ?= .venv
BIN = $(VENV)/bin
MARKS = not slow
CONSTRAINTS ?= constraints.txt
INSTALL = $(BIN)/python -m pip install --quiet --constraint $(CONSTRAINTS) --editable

# The tests start many interpreters, and each would otherwise compile the source again.
unexport PYTHONDONTWRITEBYTECODE
# Nothing gains from threads for linear algebra, and they spin for a while in each interpreter that imports NumPy.
test: export OPENBLAS_NUM_THREADS = 1

.PHONY: serve test test-slow test-all test-oldest lint bench

serve: $(VENV)/.service
	@exec $(BIN)/stablerota serve $(ARGS)

# Three processes, even on two cores: many tests wait for servers. tests/support/scheduling.py makes the groups.
test: $(VENV)/.tools $(VENV)/.service
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder -m '$(MARKS)' $(ARGS)

test-slow:
	$(MAKE) test MARKS=slow

test-all:
	$(MAKE) test MARKS=

# The tests again, with the lowest version of each dependency that pyproject.toml allows.
test-oldest:
	mkdir -p .venv-oldest
	sed -nE 's/^ *"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.a-z]+)(,<[0-9.]+)?",$$/\1==\3/p' pyproject.toml > .venv-oldest/constraints.txt
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=.venv-oldest/constraints.txt

lint: $(VENV)/.tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.tools $(VENV)/.service
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(if $(PYTHON),,$(error stablerota needs Python 3.11 to 3.14))
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/pip
	@echo "Installing stablerota and compiling its core. This is needed once, and takes a few minutes."
	$(INSTALL) .
	@touch $@

$(VENV)/.service: $(VENV)/.installed
	$(BIN)/python -c 'import stablerota; stablerota.warm_up()'
	@touch $@

$(VENV)/.tools: $(VENV)/.installed
	$(INSTALL) '.[dev]'
	@touch $@
