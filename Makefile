PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo tables test bench lint clean

demo: .venv/installed
	$(BIN)/dualsolve run problems/examples/box.yaml

tables: .venv/installed
	@for file in problems/papers/*.yaml; do \
		printf '\n== %s\n\n' $$file; $(BIN)/dualsolve table $$file || exit; \
	done
	$(BIN)/dualsolve check problems/papers

test: tables
	$(BIN)/pytest -q -n 2

# make bench BENCH="race start-up" runs some parts; see benchmarks/run.py.
bench: .venv/installed
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(BENCH)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf .venv dist .mypy_cache .pytest_cache .ruff_cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
