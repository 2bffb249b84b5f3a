PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NAME := speed

.PHONY: demo test lint docs benchmark

demo: $(VENV)/.runtime
	@$(BIN)/optc demo

# With COVERAGE=1, wire and the firmware must be covered to the last branch, and the rest to 90%.
# Tests start many Pythons, which would each compile the source anew if none might keep its bytecode.
test: $(VENV)/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist worksteal $(if $(COVERAGE),--cov --cov-report=)
ifdef COVERAGE
	$(BIN)/coverage report --include='wire/*,tag_emulator/firmware/*' --fail-under=100
	$(BIN)/coverage report --include='reader/*' --fail-under=90 --format=total
	$(BIN)/coverage report --include='tag_emulator/*' --fail-under=90 --format=total
	$(BIN)/coverage report --include='tools/*' --fail-under=90 --format=total
endif

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. A broken link fails the build.
docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

# One of the modules in tools/benchmark, as in `make benchmark NAME=readers`.
benchmark: $(VENV)/.dev
	$(BIN)/python -m tools.benchmark.$(NAME)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.runtime
