PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

# One stamp for each set of extras; pip runs again only when the project file changes.
.venv/installed-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter base,$*),,[$*])"
	touch $@

demo: .venv/installed-base
	$(BIN)/graphsim demo

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# DATA is the folder with the public data sets; ONLY picks cases by name.
bench: .venv/installed-bench
	$(BIN)/python -m bench $(if $(DATA),--data "$(DATA)") $(ONLY)
