PYTHON ?= python3
PIP_FLAGS ?=
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/has-cechd
	$(BIN)/cechd demo

# Compiling first spares each test process from doing it again.
test: .venv/has-dev-tools
	$(BIN)/python -c "from cechd.cli.render.output import warm_up; warm_up()"
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile

lint: .venv/has-dev-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/has-dev-tools
	$(BIN)/python -m benchmarks $(SUITES)

.venv/has-cechd: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable .
	@touch $@

.venv/has-dev-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable '.[dev]'
	@touch $@ .venv/has-cechd

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "cechd needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2; \
		exit 1; }
	$(PYTHON) -m venv .venv
