PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
PYTEST_FLAGS ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-oldest lint docs install

demo: install
	$(BIN)/lsdata demo

test: install
	$(BIN)/pytest $(PYTEST_FLAGS)

test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest $(PYTEST_FLAGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lsdata needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@

# The oldest versions have wheels for Python 3.11, and not all of them for later ones.
$(OLDEST)/installed: pyproject.toml constraints.txt .ci/oldest.py
	test -x $(OLDEST)/bin/pip || $(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python .ci/oldest.py > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pip install --quiet --disable-pip-version-check --no-compile -c $(OLDEST)/oldest.txt -e '.[dev]'
	touch $@
