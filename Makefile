PYTHON ?= python3
BIN := .venv/bin
export DUALSOLVE_CACHE ?= $(CURDIR)/.venv/cache

.PHONY: demo tables test test-processors bench lint wheel try-wheel clean

demo: .venv/installed
	$(BIN)/dualsolve run problems/examples/box.yaml

tables: .venv/installed
	@for file in problems/papers/*.yaml; do \
		printf '\n== %s\n\n' $$file; $(BIN)/dualsolve table $$file || exit; \
	done
	$(BIN)/dualsolve check problems/papers

test: tables
	$(BIN)/pytest -q -n 2

# The kernels of other x86 processors round differently. No test may depend on that.
NO_AVX512 := X86_V4 AVX512_ICL AVX512_SPR
test-processors: .venv/installed
	OPENBLAS_CORETYPE=Haswell NPY_DISABLE_CPU_FEATURES="$(NO_AVX512)" $(MAKE) test
	OPENBLAS_CORETYPE=Nehalem NPY_DISABLE_CPU_FEATURES="X86_V3 $(NO_AVX512)" $(MAKE) test
	OPENBLAS_CORETYPE=Sandybridge $(MAKE) test

# make bench BENCH="race start-up" runs some parts; see benchmarks/run.py.
bench: .venv/installed
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(BENCH)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

wheel: .venv/installed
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
	rm -rf .venv dist .mypy_cache .pytest_cache .ruff_cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
