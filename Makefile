PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PARTS := core $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))

# Compiling every dependency doubles the set-up time. Python compiles the few that it imports.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint dist reproduce studies bench docs

demo: $(VENV)/.product
	$(BIN)/tailcheck run examples/sp500_historical.csv --report report.html
	$(BIN)/tailcheck run examples/sp500_filtered.csv
	$(BIN)/tailcheck run examples/portfolios.csv
	$(BIN)/tailcheck compare examples/sp500_models.csv --report comparison.html

test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dist: $(VENV)/.product
	rm -rf dist
	TAILCHECK_RELEASE=1 $(BIN)/pip wheel --quiet --no-deps --wheel-dir dist . $(addprefix ./,$(PARTS))

reproduce: $(VENV)/.tools
	$(BIN)/python -m validation.reproduce

studies: $(VENV)/.tools
	$(BIN)/python -m validation.studies

bench: $(VENV)/.tools
	$(INSTALL) vartests==0.4.1
	$(BIN)/python -m benchmarks.run

docs: $(VENV)/.product
	$(BIN)/tailcheck list --format markdown > docs/catalogue.md

# The parts are installed in place. The root package adds only its copy of registry.yaml.
$(VENV)/.product: pyproject.toml registry.yaml $(addsuffix /pyproject.toml,$(PARTS))
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "hatchling>=1.27" editables
	$(INSTALL) --no-build-isolation $(addprefix -e ./,$(PARTS))
	TAILCHECK_RELEASE=1 $(INSTALL) --no-build-isolation --no-deps --force-reinstall .
	touch $@

$(VENV)/.tools: $(VENV)/.product requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
