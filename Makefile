PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
PARTS := core $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))

# Compiling every dependency doubles the set-up time. Python compiles the few that it imports.
INSTALL := $(BIN)/pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

# With these thresholds glibc keeps the memory of large arrays, which saves a tenth of a simulation.
FOR_TESTS := MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=268435456 OPENBLAS_NUM_THREADS=1
ON_LOWEST := $(FOR_TESTS) TAILCHECK_NEWEST_PYTHON=$(abspath $(BIN))/python \
  $(LOWEST)/bin/pytest -o cache_dir=$(LOWEST)/.pytest_cache
INSTALL_LOWEST := $(BIN)/uv pip install --quiet --python $(LOWEST)

.PHONY: demo test suite long lint dist lowest lowest-quick reproduce studies bench docs site

demo: $(VENV)/.product
	$(BIN)/tailcheck run examples/sp500_historical.csv --report report.html
	$(BIN)/tailcheck run examples/sp500_filtered.csv
	$(BIN)/tailcheck run examples/portfolios.csv
	$(BIN)/tailcheck compare examples/sp500_models.csv --report comparison.html

# Under --jobs, the suite takes the core that lint leaves idle.
test: lint site lowest-quick suite

suite: $(VENV)/.tools
	$(FOR_TESTS) $(BIN)/pytest -n auto --dist worksteal -m "not long"

long: $(VENV)/.tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal -m long

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dist: $(VENV)/.product
	rm -rf dist
	for part in . $(PARTS); do \
	  (cd $$part && TAILCHECK_RELEASE=1 $(abspath $(BIN))/hatchling build -d $(CURDIR)/dist) || exit 1; \
	done

# The tests, with the oldest release of each dependency that the packages allow.
lowest: $(LOWEST)/.extras
	$(ON_LOWEST) -n auto --dist worksteal --ignore tests/test_packaging.py \
	  --ignore tests/test_typing.py

lowest-quick: $(LOWEST)/.product
	$(ON_LOWEST) tests/test_dependencies.py tests/test_two_stacks.py tests/legacy tests/laws/test_parametric.py

reproduce: $(VENV)/.tools
	$(BIN)/python -m validation.reproduce

studies: $(VENV)/.tools
	$(BIN)/python -m validation.studies

bench: $(VENV)/.tools
	$(INSTALL) vartests==0.4.1
	$(BIN)/python -m benchmarks.run

docs: $(VENV)/.product
	$(BIN)/tailcheck list --format markdown > docs/catalogue.md
	$(BIN)/python -m tools.write_options

site: $(VENV)/.tools
	$(BIN)/zensical build --strict --clean

# The parts are installed in place. The root package adds only registry.yaml and the examples.
$(VENV)/.product: pyproject.toml registry.yaml $(addsuffix /pyproject.toml,$(PARTS))
	$(PYTHON) -m venv $(VENV)
	$(GET_INSTALLER)
	$(INSTALL) "hatchling>=1.27" editables
	$(INSTALL) --no-build-isolation $(addprefix -e ./,$(PARTS))
	TAILCHECK_RELEASE=1 $(INSTALL) --no-build-isolation --no-deps --force-reinstall .
	touch $@

# The tools need uv anyway, and it installs the parts in a third of pip's time.
$(VENV)/.tools: GET_INSTALLER := $(INSTALL) uv
$(VENV)/.tools: INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
$(VENV)/.tools: $(VENV)/.product requirements-dev.txt requirements-test.txt
	$(GET_INSTALLER)
	$(INSTALL) -r requirements-dev.txt
	if command -v npm >/dev/null; then npm install --silent --prefix $(VENV)/node pyright@1.1.414; fi
	touch $@

# The tests' own needs come second, and may not move what the product has chosen.
$(LOWEST)/.product: $(VENV)/.tools
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(INSTALL_LOWEST) --resolution lowest-direct $(addprefix -e ./,$(PARTS))
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) --exclude-editable > $(LOWEST)/lowest.txt
	$(INSTALL_LOWEST) -c $(LOWEST)/lowest.txt pytest mpmath
	TAILCHECK_RELEASE=1 $(INSTALL_LOWEST) --no-deps .
	touch $@

$(LOWEST)/.extras: $(LOWEST)/.product
	$(INSTALL_LOWEST) --resolution lowest-direct $(addprefix -e ./,$(PARTS)) -r pyproject.toml --all-extras
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) --exclude-editable | grep == > $(LOWEST)/lowest.txt
	$(INSTALL_LOWEST) -c $(LOWEST)/lowest.txt -r requirements-test.txt
	touch $@
