PYTHON ?= python3
BIN := .venv/bin
PYTEST = $(BIN)/python -m pytest --numprocesses 2 --dist loadfile
COMPILE = $(BIN)/python -m compileall -q benchmarks uoms/*/ uoms

.PHONY: install demo test test-fast test-lowest test-outside bytecode lint format docs pins

# Installs the project into .venv, with the extras that are given.
define install
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "uoms needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@echo 'Installing into .venv; the first time takes a few minutes.'
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.$(1)'
	@touch .venv/.installed-for-use $@
endef

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(call install,[dev])

.venv/.installed-for-use: pyproject.toml constraints.txt
	$(call install)

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

# FILE goes through the environment, so that the shell never parses a file's name.
unexport FILE
demo: export DEMO_FILE := $(value FILE)
demo: .venv/.installed-for-use
	@$(BIN)/python examples/demo.py $${DEMO_FILE:+"$$DEMO_FILE"}

test: bytecode
	$(PYTEST) $(PYTEST_FLAGS)

# Every layer, without the tests that start many processes or go through the whole catalogue.
QUICK := core docs table_io detectors selection analyses report storage app/models app/datasets \
	app/requests app/selections/test_results.py workers/webhooks uoms/library/test_library.py
SLOW := *conformance.py *pyod.py *symbolic.py *execution.py *export.py *awkward_tables.py \
	*selection/test_series.py *schema.py
FAST := $(QUICK:%=tests/%) $(SLOW:%=--ignore-glob='%')

test-fast: bytecode
	$(PYTEST) $(FAST) $(PYTEST_FLAGS)

# With the quick tests, these use every package that has a lower bound.
BOUNDED := releases serving sql_io workers/test_team.py app/monitoring app/test_general.py \
	uoms/cli/test_cli.py uoms/library/test_mlflow.py

test-lowest: BIN := .venv-lowest/bin
test-lowest: .venv-lowest/.installed
	@$(COMPILE)
	$(PYTEST) $(FAST) $(BOUNDED:%=tests/%) $(PYTEST_FLAGS)

# Each bound is resolved by itself, so two that conflict fail the install instead of being raised.
.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet uv
	$(@D)/bin/uv pip compile pyproject.toml --python $(@D) --quiet --resolution lowest-direct \
		--no-deps --extra mlflow --extra s3 --extra xgbod --output-file $(@D)/lowest.txt
	$(@D)/bin/uv pip install --python $(@D) --quiet --constraint $(@D)/lowest.txt --editable '.[dev]'
	@touch $@

# Slow, or against programs that .ci/run does not need.
test-outside: bytecode
	$(PYTEST) tests/outside/check_*.py $(PYTEST_FLAGS)

# The tests start hundreds of processes; where Python may not write bytecode, each would compile.
bytecode: install
	@$(COMPILE)

lint: install node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/eslint .

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

docs: install
	$(BIN)/python -m docs.generate

# Records what .venv holds now. Builds of torch and their CUDA libraries differ by machine.
pins:
	$(BIN)/python -m pip freeze --exclude-editable \
		| grep -Ev '^(nvidia|cuda|triton==)' | sed -E 's/\+[a-z0-9]+$$//' > constraints.txt
