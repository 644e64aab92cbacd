# Every target sets up what it needs in .venv. PYTHON picks the interpreter that creates it.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# nbdev looks for Quarto on the path. One that is there already comes first.
export PATH := $(PATH):$(abspath $(BIN))

.PHONY: setup demo test test-lowest lint lab export quarto readme docs check-pages preview pdf bench studies mefp

setup: $(VENV)/has-test,lint,docs ## what test, lint and docs need, in one quicker step
	touch $(VENV)/has-test $(VENV)/has-lint $(VENV)/has-docs

demo: $(VENV)/has-core ## test the Nile's flow for a break in 1899, and draw it in nile.png
	$(BIN)/chowlit nile "volume ~ 1" --break 1899 --effect --plot nile.png --plot-kind effect

test: $(VENV)/has-test ## pytest, which also runs every notebook and the sync check
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# A second environment has each requirement at its floor in settings.ini.
LOWEST := $(VENV)/lowest
FLOORS = $(shell sed -n '/^requirements/,/^$$/s/>=/==/p' settings.ini)
LOWEST_TOOLS := pytest hypothesis linearmodels
LOWEST_TESTS := \
	tests/test_dates.py \
	tests/test_effects.py \
	tests/test_pandas_versions.py \
	tests/test_refusals.py \
	tests/test_roles.py \
	tests/test_time.py

test-lowest: $(LOWEST)/has-floors ## a quick part of the tests, on the lowest versions allowed
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -q -W error::FutureWarning $(LOWEST_TESTS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(VENV)/has-lab
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) nbs/index.ipynb

export: $(VENV)/has-test ## the modules; NB=path also reruns that notebook or folder
	$(BIN)/nbdev-export
	$(if $(NB),TQDM_DISABLE=1 OPENBLAS_NUM_THREADS=1 $(BIN)/nbdev-test --save $(NB))
	$(BIN)/nbdev-clean

quarto: $(VENV)/has-docs
	@command -v quarto > /dev/null || sh tools/install_quarto.sh $(VENV)

readme: quarto ## README.md, from nbs/index.ipynb
	$(BIN)/nbdev-readme

# With several workers, Quarto compiles the theme anew for every page.
docs: quarto ## the site, in _docs/
	$(BIN)/nbdev-docs --n-workers 1

check-pages: quarto ## what stops `make docs`, in a fraction of the time
	$(BIN)/nbdev-proc-nbs
	cp nbs/_quarto-check.yml _proc/
	ls nbs/source/*/*.ipynb | quarto pandoc lua tools/check_prose.lua nbs
	cd _proc && quarto render --profile check && quarto render index.ipynb

preview: quarto ## serve the site, and rebuild a page when its notebook is saved
	$(BIN)/nbdev-preview

pdf: quarto ## the guide, the paper and the robust test, in _book/chowlit.pdf
	$(BIN)/nbdev-proc-nbs
	cp nbs/_quarto-print.yml _proc/
	cd _proc && quarto render --profile print --to typst

bench: $(VENV)/has-bench ## SAVE=1 also stores the figures for the site
	$(BIN)/python tools/bench_reports.py $(if $(SAVE),--save)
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

$(LOWEST)/has-floors: settings.ini Makefile
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --only-binary :all: $(FLOORS) $(LOWEST_TOOLS)
	touch $@
