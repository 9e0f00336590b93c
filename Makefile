# Each target makes the virtual environment that it needs. Only Python 3.11-3.13 is required.
PYTHON ?= python3
ARGS ?=
RELEASE ?= c63e123

.PHONY: reproduce published readme tables docs test kernels lint test-slow test-r test-slurm
.PHONY: benchmarks benchmarks-release r-base clean

reproduce: .venv/installed  ## all five documents, quick preset; ARGS="paper=lyman preset=full"
	.venv/bin/simstudy reproduce paper=all $(ARGS)

published: .venv/installed  ## refresh results/published; ARGS="data=FILE" for the ONS series
	.venv/bin/simstudy reproduce paper=all preset=full out=results/published $(ARGS)
	$(MAKE) readme

readme: .venv/installed  ## rewrite the README's "What reproduces" from results/published
	.venv/bin/python docs/generate.py reproduction

tables: .venv/installed  ## compute every table of results in the manual again
	.venv/bin/python docs/generate.py

docs: .venv-docs/installed  ## the manual as a site: build/docs/index.html
	rm -rf build/docs
	.venv-docs/bin/sphinx-build -q -W --keep-going -c docs . build/docs

test: .venv-test/installed  ## style, types, import directions and the tests
	$(MAKE) -j2 lint kernels
	.venv-test/bin/pytest -q -n 2 --dist loadfile $(ARGS)

kernels: .venv-test/installed  ## first, or each of pytest's workers would compile them all
	.venv-test/bin/simstudy compile

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

test-slow: .venv-test/installed  ## the full-size checks
	.venv-test/bin/pytest -q -m slow $(ARGS)

test-r: .venv-r/installed  ## estimators written in R; installs Debian's R if there is none
	.venv-r/bin/pytest -q -m r tests/r $(ARGS)

test-slurm: .venv-test/installed  ## a real one-node Slurm; needs root and Debian's packages
	PATH="$(CURDIR)/.venv-test/bin:$$PATH" bash tests/slurm/run.sh

BESIDE_RELEASE = $(addprefix benchmarks/,engine_release.py release.py)
BENCHMARKS = $(filter-out benchmarks/timing.py $(BESIDE_RELEASE),$(wildcard benchmarks/*.py))

benchmarks: .venv-bench/installed  ## speed beside the peers; run it on an idle machine
	set -e; for script in $(BENCHMARKS); do .venv-bench/bin/python $$script; done

benchmarks-release: .venv-bench/installed .venv-release/$(RELEASE)  ## speed beside commit RELEASE
	.venv-bench/bin/python benchmarks/engine_release.py $(CURDIR)/.venv-release/bin/python
	.venv-bench/bin/python benchmarks/release.py $(CURDIR)/.venv-release/bin/simstudy

.venv-release/$(RELEASE):
	$(PYTHON) -m venv --clear .venv-release
	git archive --prefix=source/ --output=.venv-release/source.tar $(RELEASE)
	tar -xf .venv-release/source.tar -C .venv-release
	.venv-release/bin/python -m pip install --quiet .venv-release/source
	touch $@

.venv-test/installed: EXTRAS = [test]
.venv-bench/installed: EXTRAS = [bench]
.venv-docs/installed: EXTRAS = [docs]
.venv-r/installed: EXTRAS = [test,r]
.venv-r/installed: | r-base
$(addsuffix /installed,.venv .venv-test .venv-bench .venv-docs .venv-r): pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".$(EXTRAS)"
	touch $@

r-base:
	@command -v R >/dev/null || \
	    { apt-get update && apt-get install -y --no-install-recommends r-base-core; }

clean:
	rm -rf .venv .venv-r .venv-test .venv-bench .venv-docs .venv-release build dist
