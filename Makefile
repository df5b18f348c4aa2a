# Every target sets up what it needs in .venv. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SCRIPTS = $(filter-out validation/common.py,$(wildcard validation/*.py))

.PHONY: demo app test examples browser notebook lint docs validate benchmark figures

demo: $(VENV)/.base
	mkdir -p build
	$(BIN)/stopwise coverage --eta 0.9 --delta 0.3 --simulate 100000 --seed 1 --plot build/runs.png
	$(BIN)/stopwise curve --delta 0.15,0.3 --plot build/coverage.png > /dev/null
	@echo "Plots: build/runs.png and build/coverage.png"

app: $(VENV)/.app
	$(BIN)/stopwise app $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not example"

# Runs every example in the manual, the docstrings and the help. They work at full size, so they are slow.
examples: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal -m example

# Needs Chromium or Chrome on the PATH, or its path in CHROMIUM.
browser: $(VENV)/.browser
	$(BIN)/pytest -q browser

notebook: $(VENV)/.browser
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute examples/*.ipynb

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site.
docs: $(VENV)/.docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs build/site

# make validate ARGS=--quick runs the reduced versions.
validate: $(VENV)/.validation
	@for script in $(SCRIPTS); do echo "== $$script"; $(BIN)/python $$script $(ARGS) || exit 1; done

# make benchmark ARGS="exact simulator" runs some groups only.
benchmark: $(VENV)/.benchmark
	$(BIN)/python benchmarks/run.py $(ARGS)

figures: $(VENV)/.base
	$(BIN)/python docs/redraw.py

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
