PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
DEV_INSTALLED := .venv/dev-installed
DOCS_INSTALLED := .venv/docs-installed
LOWEST := build/lowest
TESTS ?= -n auto --maxprocesses 4 --dist loadgroup
PIP_INSTALL := -m pip install --quiet --no-compile
# Sooner than pip, which compiles on one core and includes each package's tests.
COMPILE := -m compileall -qq -j 0 -x '/tests?/'

# Each job and many tests start a new Python, which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all install test test-long lint docs pictures bench stress ship counts lowest

all: $(INSTALLED)
	$(BIN)/snakemake --cores 8

install: $(INSTALLED)

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile experiments/engine/*.smk
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Each test process gets one BLAS thread, since the processes already fill the cores.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m "not long" $(TESTS)

test-long: $(DEV_INSTALLED) $(DOCS_INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m long $(TESTS)

# Afresh each time, so that no removed page lingers and no warning is skipped.
docs: $(DOCS_INSTALLED)
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

pictures: $(DEV_INSTALLED)
	GRSAA_PICTURES="$(CURDIR)/docs/pictures" $(BIN)/pytest tests/manual/test_examples.py

bench: $(DEV_INSTALLED)
	$(BIN)/python -m validation speed $(if $(NETWORK),--network "$$NETWORK")

# With AGAINST=<commit>, also the share of the same problems that the library then solved.
stress: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation soundness $(STRESS)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation units $(UNITS)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation coverage $(COVERAGE)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation recourse $(RECOURSE)
ifdef AGAINST
	rm -rf build/against && mkdir -p build/against
	git archive "$$AGAINST" src | tar -x -C build/against
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=build/against/src $(BIN)/python -m validation soundness --solvable-only $(STRESS)
endif

# After a change to config/ that is meant to be the new default.
ship: $(INSTALLED)
	$(BIN)/python -m experiments.ship

# After a `make` whose counts are meant to be the new record.
counts: $(INSTALLED)
	$(BIN)/python -m experiments.counts

# All tests, with every dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) scripts/lowest_pins.py >$(LOWEST)/pins.txt
	$(LOWEST)/bin/python $(PIP_INSTALL) --constraint $(LOWEST)/pins.txt \
		--editable ".[workflow,dask,parquet,bench,docs]" build hatchling pytest pytest-xdist
	-$(LOWEST)/bin/python $(COMPILE) $(LOWEST)/lib
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest $(TESTS)

$(INSTALLED): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP_INSTALL) --requirement requirements.txt
	-$(BIN)/python $(COMPILE) .venv/lib
	$(BIN)/python $(PIP_INSTALL) --no-deps --no-build-isolation --editable .
	touch $@

$(DEV_INSTALLED): $(INSTALLED) requirements-dev.txt
	$(BIN)/python $(PIP_INSTALL) --constraint requirements.txt --requirement requirements-dev.txt
	-$(BIN)/python $(COMPILE) .venv/lib
	touch $@

$(DOCS_INSTALLED): $(INSTALLED) requirements-docs.txt
	$(BIN)/python $(PIP_INSTALL) --constraint requirements.txt --constraint requirements-dev.txt \
		--requirement requirements-docs.txt
	touch $@
