PYTHON ?= python3
BIN := .venv/bin

# These take most of the suite's time: they fit twins, build a wheel, or start many processes.
SLOW := test_examples.py test_wheel.py twins neural oref0 own testing campaign/test_survival.py \
	formats/test_compatibility.py recalls/test_bundled.py search/test_planted.py \
	verdicts/test_properties.py verdicts/test_in_pytest.py verdicts/test_cases.py test_store.py \
	campaign/test_verdicts.py campaign/test_compare.py search/test_falsify.py report/test_browser.py \
	search/test_against.py risks

.PHONY: demo test quick lint lowest

# Status 1 means that a hazard failed its criterion, which is what the demonstration is for.
demo: .venv/installed
	$(BIN)/cosim assess openaps --quick --out results/demo --overwrite || test $$? -eq 1

test: lint
	command -v npm >/dev/null || $(BIN)/pip install --quiet --editable '.[node]'
	$(BIN)/cosim setup oref0
	$(BIN)/pytest -q -n auto

quick: lint
	$(BIN)/pytest -q -n auto $(SLOW:%=--ignore=tests/%)

# The oldest versions that pyproject.toml allows. TESTS picks other tests, and EXTRAS adds extras.
TESTS ?= -n auto $(SLOW:%=--ignore=tests/%)
EXTRAS ?= gym
lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python tests/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --no-compile --constraint .venv-lowest/pins.txt \
		--editable '.[$(EXTRAS)]' jsonschema psutil pytest-xdist
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-lowest/numba .venv-lowest/bin/pytest -q $(TESTS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning fails the build, a broken link or anchor among them. It starts afresh, since Sphinx
# would not look again at an unchanged page whose link has lost its target.
.PHONY: docs
docs: .venv/docs-installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo Open build/docs/index.html

.venv/docs-installed: .venv/installed
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
