PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# The tests start hundreds of processes, which must not each compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench clean

run: $(READY)
	@$(BIN)/termhost serve

test: $(READY)
	$(BIN)/pytest --numprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m bench $(ARGS)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

clean:
	rm -rf .venv dist
