PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
FLOORS ?= .venv-floors

.PHONY: run test lint setup test-slow test-install test-slurm test-windows test-exfat test-floors benchmark figures docs lock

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

test-slow: $(READY)
	$(BIN)/pytest -n auto --dist loadfile -m slow

test-install: $(READY)
	$(BIN)/pytest -m install

# The executor slows every start of Snakemake, so it gets an environment of its own.
test-slurm: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-slurm
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-slurm/bin/python \
		--constraint requirements.lock --editable '.[slurm]' pytest hypothesis
	scripts/with-slurm .venv-slurm/bin/pytest -m slurm tests/workflow/test_slurm.py

test-windows: $(READY)
	PATH="$$PATH:$(abspath $(BIN))" scripts/with-wine $(BIN)/pytest -m windows tests/workflow/test_platforms.py $(ARGS)

test-exfat: $(READY)
	scripts/with-exfat $(BIN)/pytest -m exfat tests/workflow/test_platforms.py $(ARGS)

# The lowest version that pyproject.toml allows of each dependency, and the locked tools of the tests.
test-floors: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(FLOORS)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(FLOORS)/bin/python --resolution lowest-direct --editable '.[gis,grid]' \
		$$(grep -oE '^(hypothesis|odfpy|openpyxl|playwright|pytest|pytest-xdist|xlwt)==[0-9.]+' requirements.lock)
	$(FLOORS)/bin/pytest $(or $(ARGS),-n auto --dist loadfile)

benchmark: $(READY)
	$(BIN)/python tests/benchmarks/benchmark.py $(ARGS)

figures: $(READY)
	$(BIN)/python scripts/measure_countries.py
	$(BIN)/python scripts/measure_world_list.py
	$(BIN)/python scripts/measure_editions.py
	$(BIN)/python scripts/measure_italy.py
	$(BIN)/python scripts/measure_world.py data/geo/waste_defaults_accuracy.csv
	$(BIN)/python scripts/measure_statistics.py
	$(BIN)/python scripts/measure_grid.py
	$(BIN)/python scripts/measure_observed.py
	$(BIN)/python scripts/picture_report.py

docs: $(READY)
	$(BIN)/python scripts/write_reference.py
	$(BIN)/snakemake --rulegraph | dot -Tsvg >docs/images/rulegraph.svg

lock: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra dev --extra gis --extra grid --universal --python-version 3.11 \
		--generate-hashes --no-header --quiet -o requirements.lock

$(READY): requirements.lock pyproject.toml
	$(PYTHON) scripts/set_up.py
