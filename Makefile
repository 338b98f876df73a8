# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-newest lint docs bench gallery

demo: $(VENV)/installed
	$(BIN)/willmore-axi demo --overwrite

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n 2

test-newest:
	.ci/try-newest -n 2

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs out/docs

bench: $(VENV)/installed
	$(BIN)/python benchmarks/run_all.py

gallery: $(VENV)/installed
	$(BIN)/python docs/build_gallery.py $(ARGS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-docs: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $(VENV)/installed $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/installed $(VENV)/installed-docs
