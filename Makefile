# Each target makes the virtual environment that it needs. Only Python 3.11-3.13 is required.
PYTHON ?= python3
ARGS ?=

.PHONY: reproduce published test test-slow test-r test-slurm benchmarks r-base clean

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

test-r: .venv-r/installed  ## estimators written in R; installs Debian's R if there is none
	.venv-r/bin/pytest -q -m r tests/r $(ARGS)

test-slurm: .venv-test/installed  ## a real one-node Slurm; needs root and Debian's packages
	PATH="$(CURDIR)/.venv-test/bin:$$PATH" bash tests/slurm/run.sh

benchmarks: .venv-bench/installed  ## speed beside the peers; run it on an idle machine
	set -e; for script in $(filter-out benchmarks/timing.py,$(wildcard benchmarks/*.py)); do \
	    .venv-bench/bin/python $$script; done

.venv-test/installed: EXTRAS = [test]
.venv-bench/installed: EXTRAS = [bench]
.venv-r/installed: EXTRAS = [test,r]
.venv-r/installed: | r-base
.venv/installed .venv-test/installed .venv-bench/installed .venv-r/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@

r-base:
	@command -v R >/dev/null || \
	    { apt-get update && apt-get install -y --no-install-recommends r-base-core; }

clean:
	rm -rf .venv .venv-r .venv-test .venv-bench build dist
