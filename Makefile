# Each target makes the virtual environment that it needs. Paths are relative, and tools are run
# through `python -m`, so that the folder's name may hold spaces.
PYTHON ?= python3
RUN := .venv/bin/python -m
COMPILED := setup.py codegen/toolchain/flags.py generated/abi.h $(wildcard generated/*.pyx) \
	$(wildcard efuq/integration/*.pyx efuq/integration/*.pxd efuq/integration/engine/*.[ch])

.PHONY: validate test test-all lint docs bench

validate: .venv/.built
	.venv/bin/efuq validate

test: .venv/.with-dev
	$(RUN) pytest -n 2 -m "not slow"

test-all: .venv/.with-dev
	$(RUN) pytest -n 2 $(PYTEST)

lint: .venv/.with-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/efuq generate --check

docs: .venv/.with-dev
	$(RUN) mkdocs build --strict

bench: .venv/.with-bench
	$(RUN) benchmarks $(PARTS)

.venv/.made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "efuq needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	touch $@

.venv/.built: pyproject.toml $(COMPILED) | .venv/.made
	$(RUN) pip install --quiet --editable .
	touch $@

.venv/.with-%: pyproject.toml $(COMPILED) | .venv/.made
	$(RUN) pip install --quiet --only-binary heyoka --editable '.[$*]'
	touch $@ .venv/.built
