# `make lab` opens the course and `make test` checks it. Each sets up .venv first if it must.
# ARGS goes to the target's main command:  make lab ARGS="--no-browser --port 9000"

PYTHON ?= python3
VENV ?= .venv
OLDEST := build/oldest
CONDA_ENV := build/conda
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)
IN_PYODIDE := tests/site/test_lite.py tests/site/test_work_in_the_browser.py
# Sweeps over every SciPy family, every kind of worker and every earlier version of a set, and the
# tests that start a kernel for each case. They are seldom the first to fail, and cost the most.
SLOW := tests/library/test_every_family.py tests/library/test_workers.py mclab/sets \
	tests/exercises/test_saved_notebooks.py tests/exercises/test_families.py \
	tests/grading/test_assignments.py tests/grading/test_running.py tests/grading/test_release.py \
	tests/test_notebook_outputs.py notebooks/solutions
# What an older NumPy, SciPy, Matplotlib or ipywidgets cannot change: statistics and our own logic.
SAME_ON_OLDEST := $(addprefix tests/library/test_,diagnostics.py safeguards.py workers.py \
	extending.py infinite_ranges.py metropolis.py chains.py properties.py)
RUN = "$(VENV)/bin/python"
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: lab test test-slow lint mutants notebooks site serve test-browser test-site test-lite test-oldest test-conda
.PHONY: lattice bench calibration constraints
.PRECIOUS: $(VENV)/.installed-%

lab: $(VENV)/.installed
	$(RUN) -m mclab start $(ARGS)

test: $(VENV)/.installed-test
	$(RUN) -m pytest -n auto --maxprocesses 4 $(addprefix --ignore ,$(SLOW)) $(ARGS)

test-slow: $(VENV)/.installed-test
	$(RUN) -m pytest -n auto --maxprocesses 4 $(SLOW) $(ARGS)

lint: $(VENV)/.installed-test $(VENV)/.installed-site
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	$(RUN) -m mypy

mutants: $(VENV)/.installed
	$(RUN) tools/mutants.py $(ARGS)

notebooks: $(VENV)/.installed-test
	$(RUN) tools/refresh_notebooks.py $(ARGS)

# PYODIDE=folder serves that copy of Pyodide with the site, in place of the official one.
site: $(VENV)/.installed-site
	$(RUN) -m mclab publish notebooks --out site --strict $(if $(PYODIDE),--pyodide "$(PYODIDE)")

serve: site
	$(RUN) -m http.server --bind 127.0.0.1 --directory site $(ARGS)

test-browser: $(VENV)/.installed-test $(VENV)/.installed-browser
	$(RUN) -m pytest -n auto --maxprocesses 2 --dist loadfile tests/browser $(ARGS)

test-site: site $(VENV)/.installed-test $(VENV)/.installed-browser
	$(RUN) -m pytest -n auto --maxprocesses 2 tests/site $(addprefix --ignore ,$(IN_PYODIDE)) $(ARGS)

test-lite: site $(VENV)/.installed-test $(VENV)/.installed-browser
	$(RUN) -m pytest -n auto --maxprocesses 2 $(IN_PYODIDE) tests/site/test_firefox.py $(ARGS)

ifneq ($(filter test-lite,$(MAKECMDGOALS)),)
ifeq ($(PYODIDE),)
$(error Name an unpacked Pyodide, as docs/reference/site.md describes:  make test-lite PYODIDE=folder)
endif
endif

test-oldest: $(OLDEST)/.installed
	"$(OLDEST)/bin/python" -m pytest -n auto --maxprocesses 4 tests/library tests/explore \
		$(addprefix --ignore ,$(SAME_ON_OLDEST)) $(ARGS)

$(OLDEST)/.installed: constraints-oldest.txt
	"$(PYTHON)" -m venv --clear "$(OLDEST)"
	"$(OLDEST)/bin/python" -m pip install --quiet --disable-pip-version-check -r constraints-oldest.txt
	@touch "$@"

test-conda: $(CONDA_ENV)/.installed
	"$(CONDA)" run --prefix "$(abspath $(CONDA_ENV))" python -m pytest -n auto --maxprocesses 4 $(wildcard notebooks/*.ipynb) $(ARGS)

$(CONDA_ENV)/.installed: environment.yml pyproject.toml
	@test -n "$(CONDA)" || { echo "There is no micromamba, mamba or conda on PATH. Name one:  make test-conda CONDA=path"; exit 1; }
	rm -rf "$(CONDA_ENV)"
	"$(CONDA)" env create --quiet --yes --prefix "$(abspath $(CONDA_ENV))" --file environment.yml
	@touch "$@"

bench: $(VENV)/.installed-bench
	$(RUN) -m benchmarks.speed $(ARGS)
	$(if $(ARGS),,$(RUN) -m benchmarks.hard)
	$(if $(ARGS),,$(RUN) -m benchmarks.chains diagnostics speed)

calibration: $(VENV)/.installed
	$(RUN) -m benchmarks.calibration $(ARGS)
	$(if $(ARGS),,$(RUN) -m benchmarks.chains coverage)

lattice: $(VENV)/.installed
	$(RUN) tools/build_lattice.py

# Move every pin to its newest release. Follow it with `make notebooks test`.
constraints: | $(VENV)/bin/pip
	$(RUN) -m pip install --quiet uv
	$(RUN) -m uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --output-file constraints.txt

# Installing only ever adds to an environment, so packages of your own stay.
$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing the course into $(VENV). The first time takes a minute or two."
	$(RUN) -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch "$@"

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing the course and its $* tools into $(VENV). The first time takes a minute or two."
	$(RUN) -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[$*]"
	@touch "$@" "$(VENV)/.installed"

$(VENV)/bin/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "The course needs Python 3.11 or later. Name one:  make $(MAKECMDGOALS) PYTHON=python3.12"; \
		exit 1; }
	@test -x $(RUN) && $(RUN) -m ensurepip --default-pip || "$(PYTHON)" -m venv "$(VENV)"
