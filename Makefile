PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint format pins

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uoms needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo 'Installing into .venv; the first time takes a few minutes.'
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

# FILE goes through the environment, so that the shell never parses a file's name.
unexport FILE
demo: export DEMO_FILE := $(value FILE)
demo: install
	@$(BIN)/python examples/demo.py $${DEMO_FILE:+"$$DEMO_FILE"}

# The tests start hundreds of processes; where Python may not write bytecode, each would compile.
test: install
	@$(BIN)/python -m compileall -q benchmarks uoms/*/ uoms
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(PYTEST_FLAGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Records what .venv holds now. Builds of torch and their CUDA libraries differ by machine.
pins:
	$(BIN)/python -m pip freeze --exclude-editable \
		| grep -Ev '^(nvidia|cuda|triton==)' | sed -E 's/\+[a-z0-9]+$$//' > constraints.txt
