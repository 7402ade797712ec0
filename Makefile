# Each target sets up its own environment. Choose another with: make test PYTHON=python3.12 VENV=.venv-3.12
PYTHON ?= python3
VENV ?= .venv
WORKERS ?= 2
TESTS ?=
PINS ?=
DATA ?= ../shared/data

BIN := $(VENV)/bin
# The tests' graphs are tiny, and take longer to optimise than to run.
PYTEST := OMP_NUM_THREADS=1 PYTENSOR_FLAGS=gcc__cxxflags=-O0 $(BIN)/pytest -q -n $(WORKERS) --dist worksteal $(TESTS)

.PHONY: demo test test-slow test-docs test-nutpie test-oldest lint docs notebooks package benchmark calibration published

demo: $(VENV)/installed
	mkdir -p output
	$(BIN)/gwbayes fit sardinia-wave-1 --prior dp --seed 1 --plot output/sardinia-wave-1.png
	$(BIN)/gwbayes fit sardinia-wave-2 --prior dp --seed 1 --plot output/sardinia-wave-2.png

test: $(VENV)/developing
	$(PYTEST) -m 'not slow and not manual'

test-slow: $(VENV)/developing
	$(PYTEST) -m slow

test-docs: $(VENV)/developing
	MPLBACKEND=agg $(PYTEST) -m manual

# Once nutpie is installed, PyMC 6 prefers it, and must still leave our steps their variables.
test-nutpie: $(VENV)/developing
	$(BIN)/pip install --quiet nutpie
	$(PYTEST) -k 'nutpie or plain_dirichlet_gets or row_of_a_batch or bare_sample_picks or hierarchical_dp_matches'

test-oldest:
	$(MAKE) test VENV=.venv-oldest PINS="$$($(PYTHON) .ci/oldest.py)"

docs: $(VENV)/documenting
	rm -rf docs/reference/generated output/site
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/sphinx-build --quiet --nitpicky --fail-on-warning --conf-dir docs/site --doctree-dir output/doctrees --fresh-env . output/site

# mypy follows the mapping from folders to packages only in a strict editable install.
lint: $(VENV)/developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pip install --quiet --no-deps -e . --config-settings editable_mode=strict
	$(BIN)/mypy -p gwbayes; status=$$?; $(BIN)/pip install --quiet --no-deps -e . && exit $$status

notebooks: $(VENV)/developing
	PATH="$(abspath $(BIN)):$$PATH" GWBAYES_QUICK=1 $(BIN)/jupyter-execute --timeout=900 notebooks/*.ipynb

package: $(VENV)/developing
	PYTHON=$(abspath $(BIN))/python bash .ci/check-package

benchmark: $(VENV)/installed
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/waits.py $(DATA)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/defaults.py $(DATA)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/real_time.py $(DATA)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/streams.py $(DATA)
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/structured.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/generation_imports.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/sticks.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/populations.py
	OMP_NUM_THREADS=1 $(BIN)/python benchmarks/hub.py $(DATA)/european_hub --time

calibration: $(VENV)/installed
	mkdir -p output
	$(BIN)/python benchmarks/calibration.py --plot output/calibration.png
	$(BIN)/python benchmarks/calibration.py --changing --repetitions 100 --plot output/calibration-changing.png
	$(BIN)/python benchmarks/calibration.py --census --plot output/calibration-census.png
	$(BIN)/python benchmarks/calibration.py --daily --repetitions 100 --plot output/calibration-daily.png
	$(BIN)/python benchmarks/calibration.py --missed --repetitions 100 --plot output/calibration-missed.png
	$(BIN)/python benchmarks/calibration.py --unmarked --plot output/calibration-unmarked.png
	$(BIN)/python benchmarks/calibration.py --structured --repetitions 100 --plot output/calibration-structured.png
	$(BIN)/python benchmarks/calibration.py --shared --repetitions 100 --plot output/calibration-shared.png

published: $(VENV)/developing
	$(BIN)/python docs/proof/make_page.py $(DATA)
	$(BIN)/ruff format --quiet docs/methods/published.md

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -e . $(PINS)
	touch $@

$(VENV)/developing: $(VENV)/installed
	$(BIN)/pip install --quiet -e '.[dev]' $(PINS)
	touch $@

$(VENV)/documenting: $(VENV)/installed
	$(BIN)/pip install --quiet -e '.[docs]'
	touch $@
