PYTHON ?= python3
BIN := .venv/bin
BYTECODE ?= --compile-bytecode
# The tests start hundreds of processes, which would each compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint install lock

demo: .venv/.runtime
	$(BIN)/edcm demo

# In the order of the folders, so that the few long tests do not come last.
test: .venv/.dev
	$(BIN)/python -m tests.warm
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.runtime

# After a change to the dependencies in pyproject.toml.
lock: $(BIN)/uv
	$(BIN)/uv pip compile -q $(LOCK_FLAGS) -o requirements.lock
	$(BIN)/uv pip compile -q $(LOCK_FLAGS) -o requirements-dev.lock --extra dev -c requirements.lock

LOCK_FLAGS := pyproject.toml --universal --python-version 3.11 --no-header --no-annotate

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "edcm needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/.runtime: requirements.lock
.venv/.dev: requirements-dev.lock
.venv/.runtime .venv/.dev: pyproject.toml edcm_io/version.py | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(BYTECODE) -r $(filter %.lock,$^)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	@touch $@
