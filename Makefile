# Needs only make and Python 3.11 or later. To choose the Python: make demo PYTHON=python3.12
PYTHON ?= python3

BIN := .venv/bin
# The tests on Mosquitto mostly wait for real time, so there are more workers than cores.
JOBS ?= $(shell "$(PYTHON)" -c 'import os; print(min((os.cpu_count() or 1) + 1, 8))')
PYTEST = $(BIN)/pytest -n $(JOBS) --dist worksteal
VEHICLE := tests/third_party
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo compiled test test-mosquitto test-third-party lint

demo: .venv/installed
	$(BIN)/podfleet run

# The tests start hundreds of processes. Where Python may not cache bytecode, each would compile.
compiled: .venv/installed-dev
	@$(BIN)/python -m compileall -q agents broker controller podfleet protocol

test: compiled
	$(BIN)/pytest -n auto --dist worksteal -m "not mosquitto"

test-mosquitto: compiled
	$(PYTEST) -m "mosquitto and not third_party"

# Needs Mosquitto, Node.js and npm too.
test-third-party: compiled $(VEHICLE)/node_modules/.installed
	$(PYTEST) -m third_party

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# pip is the last thing that venv makes, so a half-made environment is made again.
$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "podfleet needs Python 3.11 or later, and $(PYTHON) is $$("$(PYTHON)" -V 2>/dev/null || echo 'not one')."; \
	  echo "Name another, as in: make $(or $(MAKECMDGOALS),demo) PYTHON=python3.12"; \
	  exit 1; } >&2
	"$(PYTHON)" -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e ".[dev]"
	@touch $@ .venv/installed

$(VEHICLE)/node_modules/.installed: $(VEHICLE)/package.json
	cd $(VEHICLE) && npm install --no-package-lock --ignore-scripts --no-audit --no-fund
	@touch $@
