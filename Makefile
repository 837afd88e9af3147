PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
LOCK := requirements.lock
LOWEST ?= build/lowest
NEWEST ?= build/newest
PYTEST_FLAGS ?= --numprocesses 2

# The sets that `regress` checks and `reference` renews, as in `make regress SETS=hs`.
SETS ?= hs cutest-small
RESULTS ?= results
RUNS ?= runs
JOBS ?= 1
GATE_LIMITS := --time-limit 10 --jobs $(JOBS)

.PHONY: test test-lowest test-newest lint wheel bench bench-large study departures regress reference

COMPILED := $(shell find CMakeLists.txt solver problems -name CMakeLists.txt -o -name "*.cpp" -o -name "*.h")

# Installs the lock $(2) and then this checkout into the environment $(1). The lock has the build
# tools too, so nothing is resolved.
define install
	$(1)/bin/pip install --quiet --no-deps --requirement $(2)
	$(1)/bin/pip install --quiet --no-deps --no-build-isolation --check-build-dependencies --editable .
endef

$(INSTALLED): pyproject.toml $(LOCK) $(COMPILED)
	$(PYTHON) -m venv .venv
	$(call install,.venv,$(LOCK))
	touch $@

test: $(INSTALLED)
	$(BIN)/pytest $(PYTEST_FLAGS)

# In an environment of its own, with each dependency at the lower bound in pyproject.toml.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt \
		--editable ".[cluster,pyomo,cvxpy,openmdao,pounce,test]"
	$(LOWEST)/bin/pytest $(PYTEST_FLAGS)

# In an environment of its own, with the newest releases that the ranges allow. If they pass, they
# become the lock. At the end it lists the releases that a bound still holds back.
test-newest:
	$(PYTHON) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/pip install --quiet uv
	$(NEWEST)/bin/uv pip compile --quiet pyproject.toml --extra dev --group build --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make test-newest" \
		--output-file $(NEWEST)/$(LOCK)
	$(call install,$(NEWEST),$(NEWEST)/$(LOCK))
	$(NEWEST)/bin/pytest $(PYTEST_FLAGS)
	cp $(NEWEST)/$(LOCK) $(LOCK)
	$(NEWEST)/bin/pip list --outdated

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/check_private_imports.py

# For Linux with this machine's C library or a later one. The release workflow builds for older ones.
WHEELS ?= dist
wheel:
	$(PYTHON) -m venv --clear build/wheel
	build/wheel/bin/pip install --quiet auditwheel patchelf
	build/wheel/bin/pip wheel --quiet --no-deps --wheel-dir build/wheel/raw .
	PATH="$(CURDIR)/build/wheel/bin:$$PATH" auditwheel repair --wheel-dir $(WHEELS) build/wheel/raw/*.whl

bench: $(INSTALLED)
	$(BIN)/pfsqp-bench run hs examples --solvers pfsqp,pfsqp:variant=paper,ipopt --out $(RUNS)/bench
	$(BIN)/pfsqp-bench report $(RUNS)/bench

bench-large: $(INSTALLED)
	$(BIN)/pfsqp-bench run scalable --solvers pfsqp,ipopt-best --time-limit 300 --out $(RUNS)/bench-large
	$(BIN)/pfsqp-bench report $(RUNS)/bench-large

STUDY := --vary variant=default,paper --vary delta_schedule=residual,geometric \
	--vary tau=0.1,0.3,0.5,0.9 --vary initial_radius=0.1,1,10,100
study: $(INSTALLED)
	$(BIN)/pfsqp-bench sweep hs $(STUDY) --solvers pfsqp:max_iter=500 $(GATE_LIMITS) --out $(RUNS)/study
	$(BIN)/pfsqp-bench report $(RUNS)/study

# As in `make departures DEPARTURE_SETS="hs real" DEPARTURE_FLAGS="--without look_ahead"`.
DEPARTURE_SETS ?= cutest-small cutest-bounds cutest-unconstrained hs~ hs? hs~?
departures: $(INSTALLED)
	set -f; OMP_NUM_THREADS=1 $(BIN)/python scripts/departures.py $(DEPARTURE_SETS) $(DEPARTURE_FLAGS)

regress: $(SETS:%=regress-%)

regress-%: $(INSTALLED)
	$(BIN)/pfsqp-bench run $* --solvers pfsqp $(GATE_LIMITS) --out $(RUNS)/regress/$*
	$(BIN)/pfsqp-bench compare $(RUNS)/regress/$* --strict --against $(RESULTS)/$*/pfsqp.csv
	$(BIN)/pfsqp-bench compare $(RUNS)/regress/$* --strict --against $(RESULTS)/$*/ipopt.csv

reference: $(SETS:%=reference-%)

reference-%: $(INSTALLED)
	$(BIN)/pfsqp-bench run $* --solvers pfsqp,ipopt $(GATE_LIMITS) --out $(RUNS)/reference/$*
	OMP_NUM_THREADS=1 $(BIN)/python scripts/renew_references.py $(RUNS)/reference/$* $(RESULTS)/$*

include scripts/sanitize.mk
