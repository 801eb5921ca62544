PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# The readers, the core formulas, the released formats and the manual's names.
QUICK := $(addprefix tests/,survey recordings compatibility spectra geostatistics laws docs/test_reference.py)

.PHONY: maps test test-quick test-windows coverage lint bench data pictures clean

maps: $(VENV)/.run
	$(BIN)/hvmap build --out maps

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadfile

test-quick: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadfile --quiet $(QUICK)

coverage: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadfile --cov --cov-report term:skip-covered --cov-report html $(ONLY)

test-windows:
	PYTHON=$(PYTHON) tools/wine.sh -m pytest $(ONLY)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno lint

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/run.py $(ONLY)

data: $(VENV)/.run
	$(BIN)/python -m hvmap.workflows.embayment data

pictures: $(VENV)/.test
	$(BIN)/python tools/preview.py
	$(BIN)/python tools/pictures.py
	$(BIN)/python tools/plugin_picture.py

clean:
	rm -rf $(VENV) .wine .coverage htmlcov .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hvmap needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	@echo 'Installing hvmap and its libraries into $(VENV), about 1.1 GB. This takes a few minutes, once.'
	$(BIN)/pip install --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	@echo 'Installing hvmap and the $* tools into $(VENV). This takes a few minutes, once.'
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.run

# hvsrpy is GPL: a peer to measure against, never a dependency.
$(VENV)/.bench: $(VENV)/.test
	$(BIN)/pip install --quiet 'hvsrpy==2.1.*' ipython scikit-learn
	@touch $@
