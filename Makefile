PYTHON ?= $(shell command -v python3.11 || command -v python3)
PORT ?= 8000
BIN := .venv/bin
READY := .venv/ready
CONTRACT := ledger/anchors/contract

.PHONY: run run-peers test lint format bench contract sample anvil

run: $(READY)
	ACCORDATA_HOME="$(CURDIR)/.accordata" exec $(BIN)/accordata serve --demo --port $(PORT)

run-peers: $(READY)
	ACCORDATA_HOME="$(CURDIR)/.accordata" exec $(BIN)/accordata peer demo

test: $(READY)
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder $(ARGS)

# mypy loads the settings, which create a data folder.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	ACCORDATA_HOME=.mypy_cache/home $(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

format: $(READY)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

contract: $(READY)
	$(BIN)/vyper -f abi $(CONTRACT)/anchors.vy | $(BIN)/python -m json.tool --indent 2 > $(CONTRACT)/abi.json
	$(BIN)/vyper -f bytecode --no-bytecode-metadata -o $(CONTRACT)/bytecode.hex $(CONTRACT)/anchors.vy
	$(BIN)/vyper -f bytecode_runtime -o $(CONTRACT)/runtime.hex $(CONTRACT)/anchors.vy

sample: $(READY)
	$(BIN)/python -m tests.samples.generate

anvil: $(BIN)/anvil

# npm picks the package that holds this platform's binary, so no install script has to run.
$(BIN)/anvil: | $(READY)
	npm install --prefix .venv/anvil --ignore-scripts --no-save --no-package-lock --no-audit --no-fund --loglevel=error @foundry-rs/anvil@1.7.1
	cd $(BIN) && ln -sf ../anvil/node_modules/@foundry-rs/anvil-*/bin/anvil anvil
	chmod +x $@
	$@ --version

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Accordata needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
