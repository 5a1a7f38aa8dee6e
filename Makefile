PYTHON ?= python3
JOBS ?= 2
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt
UV := .venv-uv/bin/uv
export DUALSOLVE_CACHE ?= $(CURDIR)/.venv/cache

.PHONY: demo tables test test-lowest test-newest test-processors lock bench lint wheel try-wheel clean

demo: $(VENV)/installed
	$(BIN)/dualsolve run problems/papers/luenberger-ye-14-5.yaml --method multipliers

tables: $(VENV)/installed
	@ls problems/papers/*.yaml | xargs -n 1 -P $(JOBS) sh -c \
		'table=$$($(BIN)/dualsolve table "$$0") && printf "\n== %s\n\n%s\n" "$$0" "$$table"'
	$(BIN)/dualsolve check problems/papers

test: tables
	$(BIN)/pytest -q -n $(JOBS)

# The two ends of what pyproject.toml allows, each resolved afresh.
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest: test-%: $(UV)
	$(PYTHON) -m venv --clear .venv-$*
	$(UV) pip install --python .venv-$* --resolution $(RESOLUTION) --editable ".[test]"
	touch .venv-$*/installed
	$(MAKE) test VENV=.venv-$*

# Keeps the versions that still fit. make lock LOCK=--upgrade takes the newest.
lock: $(UV)
	$(UV) pip compile pyproject.toml --extra dev --universal --python-version 3.11 --quiet \
		--custom-compile-command "make lock" --output-file constraints.txt $(LOCK)

# The kernels of other x86 processors round differently. No test may depend on that.
NO_AVX512 := X86_V4 AVX512_ICL AVX512_SPR
test-processors: $(VENV)/installed
	OPENBLAS_CORETYPE=Haswell NPY_DISABLE_CPU_FEATURES="$(NO_AVX512)" $(MAKE) test
	OPENBLAS_CORETYPE=Nehalem NPY_DISABLE_CPU_FEATURES="X86_V3 $(NO_AVX512)" $(MAKE) test
	OPENBLAS_CORETYPE=Sandybridge $(MAKE) test

# make bench BENCH="race start-up" runs some parts; see benchmarks/run.py.
bench: $(VENV)/installed
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(BENCH)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

wheel: $(VENV)/installed
	rm -rf dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

# As a user has it: no extras, and no checkout within reach.
try-wheel: wheel
	set -e; folder=$$(mktemp -d); trap 'rm -rf "$$folder"' EXIT; \
	$(PYTHON) -m venv "$$folder/venv"; cd "$$folder"; \
	venv/bin/pip install --quiet "$(CURDIR)"/dist/*.whl; \
	venv/bin/dualsolve examples curve-fit; \
	venv/bin/dualsolve run curve-fit.yaml; \
	venv/bin/dualsolve check curve-fit.yaml; \
	venv/bin/dualsolve plot curve-fit.yaml --output fit.png 2>&1 | grep 'pip install.*\[plot\]'

clean:
	rm -rf .venv .venv-lowest .venv-newest .venv-uv dist .mypy_cache .pytest_cache .ruff_cache

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[dev]"
	touch $@

$(UV):
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/pip install --quiet "uv>=0.13,<0.14"
