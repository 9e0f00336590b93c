# Each target makes the virtual environment that it needs. Only Python 3.11-3.13 is required.
PYTHON ?= python3
ARGS ?=

.PHONY: reproduce published test test-slow test-slurm benchmarks clean

reproduce: .venv/installed  ## all five documents, quick preset; ARGS="paper=lyman preset=full"
	.venv/bin/simstudy reproduce paper=all $(ARGS)

published: .venv/installed  ## refresh results/published; ARGS="data=FILE" for the ONS series
	.venv/bin/simstudy reproduce paper=all preset=full out=results/published $(ARGS)

test: .venv-test/installed  ## style, types, import directions and the tests
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports
	.venv-test/bin/pytest -q -n 2 --dist loadfile $(ARGS)

test-slow: .venv-test/installed  ## the full-size checks
	.venv-test/bin/pytest -q -m slow $(ARGS)

test-slurm: .venv-test/installed  ## a real one-node Slurm; needs root and Debian's packages
	PATH="$(CURDIR)/.venv-test/bin:$$PATH" bash tests/slurm/run.sh

benchmarks: .venv-bench/installed  ## speed beside the peers; run it on an idle machine
	set -e; for script in $(filter-out benchmarks/timing.py,$(wildcard benchmarks/*.py)); do \
	    .venv-bench/bin/python $$script; done

.venv-test/installed: EXTRAS = [test]
.venv-bench/installed: EXTRAS = [bench]
.venv/installed .venv-test/installed .venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@

clean:
	rm -rf .venv .venv-test .venv-bench build dist
