# Every target sets up what it needs in .venv, from Python 3.11 or later and nothing else.

VENV ?= .venv
BIN := $(VENV)/bin
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.11 python3.12 python3.13 python3.14; do \
	$$python -c '$(IS_RECENT)' 2>/dev/null && echo $$python && break; done)
PIP := -m pip --disable-pip-version-check

.DEFAULT_GOAL := help
.PHONY: help demo test test-quick soak lint format generate figures bench constraints

help: ## List the targets. ARGS="..." goes to the demo, to pytest or to a benchmark.
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

demo: ## Run a local Kafka, a worker and simulated traffic until Ctrl-C.
	@$(MAKE) --silent --jobs 2 $(VENV)/.runtime $(if $(filter --no-broker,$(ARGS)),,download-kafka)
	@exec $(BIN)/rangecast demo $(ARGS)

# Tests on Kafka spend much of their time waiting, so three processes suit even two cores.
JOBS ?= 3
test: $(VENV)/.dev ## Run the tests, in JOBS=3 processes.
	$(BIN)/pytest --numprocesses $(JOBS) --dist loadfile --no-loadscope-reorder $(ARGS)

test-quick: $(VENV)/.dev ## Run the first case of each test that needs no broker or browser.
	QUICK_TESTS=true $(BIN)/pytest --numprocesses auto --maxprocesses 4 -m "not kafka" -r fE $(ARGS)

soak: $(VENV)/.dev ## Strike a cluster with every fault. Takes SEED="1 2 3" and ROUNDS=5.
	SOAK=true SEED="$(SEED)" ROUNDS="$(ROUNDS)" $(BIN)/pytest tests/faults/soak.py -v -s $(ARGS)
	SOAK=true $(BIN)/pytest -m soak
	MQTT_BROKERS=mosquitto,aedes,hivemq $(BIN)/pytest tests/bridge/test_brokers.py tests/bridge/test_outages.py

lint: $(VENV)/.dev ## Check style, format, types and the direction of imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev ## Format the code and apply safe fixes.
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

generate: $(VENV)/.dev ## Write the dashboards and schemas again from their sources.
	$(BIN)/python dashboards/generate.py
	$(BIN)/python schemas/generate.py

figures: $(VENV)/.dev ## Write the tables, plots and screenshot of the docs again.
	$(BIN)/python docs/figures.py $(ARGS)

BENCH ?= mesh mesh_quality forecast kinetic kinetic_recovery kinetic_trade algorithms line ring route \
	plane plane_optimum budget first_run memory files restore recovery operating watched bridge peers
bench: $(VENV)/.dev $(VENV)-peers/.ready ## Run the benchmarks, or some: BENCH="line peers".
	@for name in $(BENCH); do $(BIN)/python benchmarks/$$name.py $(ARGS) || exit; done

constraints: ## Pin the newest versions that pyproject.toml allows. Run it on Python 3.11.
	$(PYTHON) -m venv --clear $(VENV)-pins
	$(VENV)-pins/bin/python $(PIP) install --quiet --editable '.[dev]'
	$(VENV)-pins/bin/python $(PIP) freeze --exclude-editable > $(VENV)-pins/pins
	{ echo '# Written by `make constraints`.'; cat $(VENV)-pins/pins; } > constraints.txt
	rm -r $(VENV)-pins

# pip comes last in a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(or $(PYTHON),false) -c '$(IS_RECENT)' || { \
		echo 'Python 3.11 or later is needed. Install it, or name it: make PYTHON=/path/to/python' >&2; \
		exit 1; }
	$(PYTHON) -m venv $(VENV)
	@# The pip that comes with Python 3.11 takes twice as long to install the rest.
	@$(BIN)/python $(PIP) install --quiet 'pip>=26'

# Most of the installed modules are never imported, so their bytecode is left until they are.
$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing rangecast into $(VENV) ...'
	@$(BIN)/python $(PIP) install --quiet --no-compile --constraint constraints.txt --editable .
	@touch $@

# Maven's downloads take about as long as pip's, so the first demo does both at once. Any failure
# of Maven's is left for the demo to explain, when it asks for the same jars.
.PHONY: download-kafka
download-kafka:
	@test -f $(VENV)/.runtime || ! command -v mvn >/dev/null || { \
		echo 'Downloading Apache Kafka with Maven ...'; \
		MAVEN_OPTS="-XX:TieredStopAtLevel=1 $$MAVEN_OPTS" \
		mvn --batch-mode --file stream/local/pom.xml dependency:resolve >/dev/null 2>&1 || true; }

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing rangecast and its development tools into $(VENV) ...'
	@$(BIN)/python $(PIP) install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.runtime

$(VENV)-peers/.ready: benchmarks/baselines/requirements.txt | $(BIN)/pip
	$(BIN)/python -m venv $(VENV)-peers
	$(VENV)-peers/bin/python $(PIP) install --quiet --requirement $<
	@touch $@
