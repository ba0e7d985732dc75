PYTHON ?= python3
BIN := .venv/bin
SERVING := .venv/serving
READY := .venv/ready
PINS := pyproject.toml $(wildcard server/termhost/frontends/web/package-lock.json)
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable

# The tests start hundreds of processes, which must not each compile the sources anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint bench clean

run: $(SERVING)
	@$(BIN)/termhost serve $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 6 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m bench $(ARGS)

$(SERVING): $(PINS)
	@echo "Installing termhost and its libraries in .venv. This is done once."
	@$(PYTHON) -m venv .venv
	@$(INSTALL) .
	@touch $@
	@echo "Installed. The command is $(BIN)/termhost."

$(READY): $(PINS)
	@echo "Installing termhost and the tools that test it in .venv. This is done once."
	@$(PYTHON) -m venv .venv
	@$(INSTALL) '.[dev]'
	@touch $(SERVING)
	@touch $@

clean:
	rm -rf .venv dist
