# Each target makes the virtual environment it needs, so a fresh clone needs only Python 3.11+.
PYTHON ?= python3
DEMO := .venv-demo/bin
DEV := .venv/bin

# Tests run side by side, one per core, so none of them should start threads of its own for BLAS.
PYTEST := $(DEV)/python -m tests.precompile && \
	OPENBLAS_NUM_THREADS=1 MPLBACKEND=agg $(DEV)/python -m pytest -n auto --dist worksteal

.PHONY: demo test test-slow test-slow-share lint doc outputs benchmarks check-package

demo: .venv-demo/ready
	MPLBACKEND=agg $(DEMO)/python examples/plot_penguins.py

test: .venv/ready
	$(PYTEST) -m 'not slow and not bounds'
	export NUMBA_BOUNDSCHECK=1; $(PYTEST) -m 'not slow and bounds'

test-slow: .venv/ready
	$(PYTEST) -m slow

# The commit orders the slow tests, and those that can start within the budget are run.
COMMIT ?= $(shell git rev-parse HEAD 2>/dev/null || echo none)
test-slow-share: .venv/ready
	$(PYTEST) -m slow --turn-of $(COMMIT) --budget 40 --durations 0

lint: .venv/ready
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

doc: .venv/ready
	$(DEV)/sphinx-build -W --keep-going doc doc/_build/html

outputs: .venv/ready
	$(DEV)/python -m doc.refresh $(PAGES)

benchmarks: .venv-benchmarks/ready .venv-flowsom/ready
	.venv-benchmarks/bin/python -m benchmarks --flowsom .venv-flowsom/bin/python \
		$(if $(DATA),--data $(DATA)) $(if $(PARTS),--parts $(PARTS))

.venv-flowsom/ready:
	$(PYTHON) -m venv .venv-flowsom
	.venv-flowsom/bin/python -m pip install --quiet flowsom
	touch $@

check-package:
	$(PYTHON) .ci/check_package.py

.venv/ready: EXTRAS := test,lint,doc
.venv-demo/ready: EXTRAS := examples
.venv-benchmarks/ready: EXTRAS := benchmarks
%/ready: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --editable '.[$(EXTRAS)]'
	touch $@
