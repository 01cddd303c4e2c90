# Every target sets up .venv first. `make help` lists the targets and their settings.

PYTHON ?= python3
BIN := .venv/bin

# A setting counts only on make's command line: ARCH and NAME mean something else in many environments.
# It is never expanded, so a path stays text whatever it holds.
SETTINGS := PRESET CONFIG K N L ARCH METHOD NAME OUT PART CLOCK SIM WAVES ARGS TOPIC JOBS
unexport $(SETTINGS)
MAKEOVERRIDES :=
given = $(if $(filter command,$(origin $1)),$(value $1))
quote = '$(subst ','\'',$1)'
flag = $(if $(call given,$1),$2 $(call quote,$(call given,$1)))

CORE = $(call flag,PRESET,--preset) $(call flag,CONFIG,--config) $(call flag,K,-K) $(call flag,N,-N) \
	$(call flag,L,-L) $(call flag,ARCH,--arch) $(call flag,METHOD,--method) $(call given,ARGS)
FOLDER = $(call quote,$(or $(call given,OUT),build/$(or $(call given,NAME),tmahw_core)))

.DEFAULT_GOAL := help
.PHONY: help setup verilog sim synth vivado test lint format report clean

help:
	@echo 'make verilog   write the Verilog, constraints and scripts  [NAME= OUT= PART= CLOCK=MHz]'
	@echo 'make sim       check the Verilog against the model          [SIM=icarus|verilator WAVES=1]'
	@echo 'make synth     count resources and logic delay with Yosys'
	@echo 'make vivado    synthesise, place and route with Vivado      [as for verilog]'
	@echo 'make test      run the tests                                [JOBS= ARGS="pytest options"]'
	@echo 'make lint      check style and types; make format mends the style'
	@echo 'make report    measure the tables in the docs again (slow)  [TOPIC=]'
	@echo 'make setup     install everything in .venv'
	@echo 'make clean     empty build/'
	@echo
	@echo 'The first four take a core: PRESET=paper|lean|robust|nr100 CONFIG=FILE.toml K= N= L= ARCH= METHOD='
	@echo 'and any other option of tmahw generate, as in ARGS="--width 12".'

$(BIN)/pip:
	@echo 'Making .venv' >&2
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; give it as PYTHON=")'
	@$(PYTHON) -m venv .venv

# Generating needs little, so it does not wait for the simulators and the rest.
.venv/base.stamp: pyproject.toml | $(BIN)/pip
	@echo 'Installing tmahw in .venv' >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable . >&2
	@touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/pip
	@echo 'Installing tmahw and all its tools in .venv' >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]' >&2
	@touch $@ .venv/base.stamp

setup: .venv/dev.stamp

verilog: .venv/base.stamp
	@$(BIN)/tmahw generate $(CORE) $(call flag,NAME,--name) $(call flag,PART,--part) \
		$(call flag,CLOCK,--clock-mhz) --out $(FOLDER)

sim: setup
	@$(BIN)/python -m tb.sim $(CORE) $(call flag,SIM,--simulator) $(call flag,WAVES,--waves)

synth: setup
	@$(BIN)/tmahw synth $(CORE)

vivado: verilog
	@command -v vivado >/dev/null || { \
		echo 'vivado is not on the PATH; install Vivado and source its settings64.sh, or run make synth' >&2; \
		exit 2; }
	@CDPATH= cd -- $(FOLDER) && vivado -mode batch -nojournal -log implement.log -source implement.tcl

test: setup
	@$(BIN)/python -m pytest -q -n $(call quote,$(or $(call given,JOBS),auto)) --dist worksteal $(call given,ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: setup
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

report: setup
	@$(BIN)/python -m tb.report $(call given,TOPIC)

clean:
	find build -mindepth 1 -maxdepth 1 ! -name .gitignore -exec rm -rf {} +
