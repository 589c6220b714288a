PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := .venv/lowest
# 0 means one job for each core.
JOBS ?= 0

.PHONY: help report report-full test test-slow test-lowest trials lint bench

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

report: $(READY) ## run the bundled studies and write reports/index.html
	$(BIN)/verify run $(sort $(wildcard studies/*.toml)) --jobs $(JOBS)

report-full: $(READY) ## run the large studies
	$(BIN)/verify run $(sort $(wildcard studies/full/*.toml)) --jobs $(JOBS)

test: $(READY) ## run the quick tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal --benchmark-disable -m "not slow"

test-slow: $(READY) ## run the longer tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m slow

trials: $(READY) ## judge right and wrong solvers on random problems, and count the verdicts
	PYTHONPATH=tests $(BIN)/python -m trials reports/trials.jsonl
	PYTHONPATH=tests $(BIN)/python -m trials.written reports/trials_written.jsonl --first-seed 800000
	PYTHONPATH=tests $(BIN)/python -m trials.one_call reports/trials_one_call.jsonl --first-seed 800000
	PYTHONPATH=tests $(BIN)/python -m trials.random_solvers reports/trials_random.jsonl

# The extras need newer numerical libraries than the core does, so they are installed second.
test-lowest: ## run a quick part of the tests on the lowest declared versions
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest.py | $(LOWEST)/bin/pip install --quiet -r /dev/stdin --editable . pytest pytest-xdist hypothesis psutil
	$(LOWEST)/bin/pytest -q -n 2 --dist loadfile --disable-warnings -k 'not test_a_benchmark_passes_and_is_stored_and_drawn' tests/cli tests/promises tests/verdicts/test_model_free.py tests/verdicts/test_written_faults.py tests/files/test_tables.py tests/rates/test_richardson.py
	$(PYTHON) .ci/lowest.py cluster crowds hdf5 netcdf | $(LOWEST)/bin/pip install --quiet -r /dev/stdin --editable . ase tabulate
	$(LOWEST)/bin/pytest -q -n 2 --dist loadfile tests/files tests/runs/test_workers.py

lint: $(READY) ## run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY) ## time each fast path beside its baseline and print the ratios
	$(BIN)/pytest -q tests/benchmarks --benchmark-columns=min,median,rounds

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
