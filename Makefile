# `make demo` and `make test` set up a virtual environment in .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test quick lint wheel bench clean

demo: $(VENV)/.installed
	@mkdir -p build
	$(BIN)/vlsi-tct optimize netlists/alu_placed.v --sdc netlists/alu_placed.sdc --def netlists/alu_placed.def \
	    --lib libs/demo_rvt.lib --lib libs/demo_lvt.lib --lef libs/demo.lef --wire-rc libs/demo_rc.tcl \
	    --objective leakage --restructure logic -o build/alu.v --out-def build/alu.def \
	    --report build/alu.txt --html build/alu.html
	@echo; head -n 3 build/alu.txt; echo 'The HTML report is build/alu.html'

test: $(VENV)/.installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# All but the tests that are marked slow.
quick: $(VENV)/.installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal -m 'not slow'

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A wheel in dist/ that carries its kernels compiled, so that a first run starts at once.
wheel: $(VENV)/.installed
	$(BIN)/python tools/build_wheel.py dist

# Sizes every design in the folder DESIGNS beside OpenSTA; see docs/results.md.
DESIGNS ?= netlists
bench: $(VENV)/.installed
	$(BIN)/python benchmarks/designs.py $(DESIGNS)

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.installed-for-tests: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[test]'
	@touch $@

clean:
	rm -rf build dist $(VENV)
