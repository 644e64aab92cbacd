# Every target sets up what it needs in .venv. PYTHON picks the interpreter that creates it.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: setup demo test lint lab export docs bench studies mefp

setup: $(VENV)/has-test,lint,docs ## what test, lint and docs need, in one quicker step
	touch $(VENV)/has-test $(VENV)/has-lint $(VENV)/has-docs

demo: $(VENV)/has-core ## find the break in the Nile's flow, and draw it in nile.png
	$(BIN)/chowlit nile "volume ~ 1" --find-breaks --plot nile.png

test: $(VENV)/has-test ## pytest, which also runs every notebook and the sync check
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(VENV)/has-lab
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) nbs/index.ipynb

export: $(VENV)/has-test ## modules, README, and changed notebooks; NB=path reruns one, ALL=1 all
	$(BIN)/python tools/export.py $(NB) $(if $(ALL),--all)

docs: $(VENV)/has-docs ## the site, in _docs/
	$(BIN)/python tools/build_site.py

bench: $(VENV)/has-bench ## SAVE=1 also stores the figures for the site
	$(BIN)/python tools/bench.py $(if $(SAVE),--save)
	$(BIN)/python tools/bench_engine.py $(if $(SAVE),--save)

studies: $(VENV)/has-test ## ONLY="table1 scan" reruns some
	$(BIN)/python tools/studies.py $(ONLY)

mefp: $(VENV)/has-test ## strucchange's monitors on the stored study's samples; needs R
	$(BIN)/python tools/mefp.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: settings.ini pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter-out core,$*),[$*])"
	touch $@
