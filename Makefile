PYTHON ?= python3
VENV   ?= .venv
BIN    := $(VENV)/bin
PIP    := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/pytest -n auto --dist worksteal
FOLDERS := model files hdl boards sim study cli

.PHONY: help demo test test-slow test-full test-icarus test-sweep test-sox test-ngspice formal bench bench-full docs lint types clean

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14

$(VENV)/.user: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) -e .
	@touch $@

$(VENV)/.dev: $(VENV)/.user
	$(PIP) -e '.[dev,cluster]'
	@touch $@

demo: $(VENV)/.user ## Separate four users in the simulated hardware, and draw it
	$(BIN)/eigenrac demo -o out/demo.png

test: $(VENV)/.dev ## The tests that run in under 10 minutes
	$(PYTEST)

test-slow: $(VENV)/.dev ## Small bitstreams and proofs, the manual's commands, and the slower simulations
	$(PYTEST) -m 'slow and not (full or icarus or sox or ngspice)'

test-full: $(VENV)/.dev ## Every test, size, board and proof (needs iverilog, sox, ngspice, fpga-icestorm)
	$(PYTEST) -m ''

test-icarus: $(VENV)/.dev ## The exported Verilog in four states (needs iverilog)
	$(PYTEST) -m 'icarus and not full'

test-sweep: $(VENV)/.dev ## Every block with random options, in four states (needs iverilog)
	$(PYTEST) -m '' tests/sim/sweep

test-sox: $(VENV)/.dev ## The framed link through an outside channel (needs sox)
	$(PYTEST) -m 'sox and not full'

test-ngspice: $(VENV)/.dev ## The modem's pins through an outside circuit simulator (needs ngspice)
	$(PYTEST) -m 'ngspice and not full'

formal: $(VENV)/.dev ## Every proof
	$(PYTEST) -m '' tests/sim/proofs

bench: $(VENV)/.dev ## Route and time our FFT beside maia-hdl's
	$(BIN)/python bench/run.py -o out/bench

bench-full: $(VENV)/.dev ## That, and the long and the wide cores, which take long to route
	$(BIN)/python bench/run.py --full -o out/bench

docs: $(VENV)/.dev ## The Python reference, from the docstrings, in out/reference
	$(BIN)/python docs/reference.py out/reference

lint: $(VENV)/.dev ## ruff, on all code
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy does not follow the package-dir mapping, so it gets a tree of links.
types: $(VENV)/.dev ## mypy --strict, on the source
	@mkdir -p build/types/eigenrac
	@cp package/__init__.py build/types/eigenrac
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/eigenrac/$$folder; done
	MYPYPATH=build/types $(BIN)/mypy --strict -p eigenrac

clean: ## Remove the environment and everything built
	rm -rf $(VENV) build out *.egg-info
