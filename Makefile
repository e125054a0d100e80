PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint soak mutants bench bench-quick clean

demo: $(VENV)/.base
	$(BIN)/cap solve capacity vans -o out/vans
	$(BIN)/cap report out/vans

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHON=$(abspath $(BIN))/python .ci/typecheck

# ARGS says for how long, as in `make soak ARGS="--minutes 30"`.
soak: $(VENV)/.test
	PYTHONPATH=tests $(BIN)/python -m soak $(ARGS)

# ARGS picks files, as in `make mutants ARGS=thresholds`. A run takes up where the last one stopped.
mutants: $(VENV)/.mutants
	PYTHONPATH=tests $(BIN)/python -m mutants $(ARGS)

# ARGS picks suites and cases; see `make bench ARGS=--help`.
bench: $(VENV)/.bench
	PATH="$(abspath $(BIN)):$$PATH" PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

bench-quick:
	$(MAKE) bench ARGS="--quick $(ARGS)"

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
