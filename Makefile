PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: run test lint setup test-install test-slurm benchmark figures docs lock

run: $(READY)
	$(BIN)/lfgpipe run

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow

setup: $(READY)

test-install: $(READY)
	$(BIN)/pytest -m install

# The executor slows every start of Snakemake, so it gets an environment of its own.
test-slurm: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-slurm
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-slurm/bin/python \
		--constraint requirements.lock --editable '.[slurm]' pytest hypothesis
	scripts/with-slurm .venv-slurm/bin/pytest -m slurm tests/test_slurm.py

benchmark: $(READY)
	$(BIN)/python tests/benchmarks/benchmark.py $(ARGS)

figures: $(READY)
	$(BIN)/python scripts/measure_countries.py

docs: $(READY)
	$(BIN)/python scripts/write_reference.py
	$(BIN)/snakemake --rulegraph | dot -Tsvg >docs/images/rulegraph.svg

lock: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--generate-hashes --no-header --quiet -o requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lfgpipe needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $$(grep -o '^uv==[0-9.]*' requirements.lock)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@
