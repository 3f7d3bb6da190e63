PYTHON ?= python3
PYTHONS ?= python3.12 python3.13
BIN := .venv/bin
NPM_INSTALL := npm install --silent --no-audit --no-fund --no-package-lock --ignore-scripts
# Coverage leaves these out: it puts probes into bytecode, which Numba cannot compile.
KERNEL_FILES = $(shell grep -rlE '^ *@(kernel|part|inline)\b' agents --include='*.py' | paste -sd,)
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install demo test lint kernels pytest test-pythons test-lowest test-image format protos lock

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --requirements requirements.txt --editable .
	touch $@

tests/node/node_modules: tests/node/package.json
	cd tests/node && $(NPM_INSTALL)
	touch $@

node_modules: package.json
	$(NPM_INSTALL)
	touch $@

demo: install
	$(BIN)/millwise demo

test: install
	$(MAKE) --no-print-directory --jobs 3 lint kernels tests/node/node_modules
	$(MAKE) --no-print-directory pytest

lint: install node_modules
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc
	cd protos && buf lint && buf breaking --against promised-v1.binpb
	$(BIN)/python protos/generate.py --check
	$(BIN)/python -m deploy.generate --check
	$(BIN)/hadolint deploy/Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec deploy/compose*.yaml

# The bytecode is written first: with PYTHONDONTWRITEBYTECODE set, every new process would compile the source again.
kernels: install
	$(BIN)/python -m compileall -q agents services protos benchmarks deploy
	$(BIN)/python -m millwise.coordination.compiling

pytest: kernels tests/node/node_modules
	@$(BIN)/python -m slipcover --source agents,services --omit $(KERNEL_FILES) --skip-covered --missing-width 40 \
		-m pytest --quiet --numprocesses 3 --dist loadgroup

test-pythons: install
	for python in $(PYTHONS); do .ci/versions $$python pinned || exit; done

# On the oldest Python, since the oldest releases of some packages have no wheels for later ones.
test-lowest: install
	.ci/versions python3.11 lowest

test-image: install
	.ci/image

format: install node_modules
	$(BIN)/ruff check --fix
	$(BIN)/ruff format
	node_modules/.bin/biome check --write

protos: install
	$(BIN)/python protos/generate.py

lock: install
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --no-header --no-annotate --output-file requirements.txt
