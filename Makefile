PYTHON ?= python3
VENV ?= .venv
PHOTOS ?= ../shared/photos
TRAINING_PHOTOS ?= $(PHOTOS)/training
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all test-thorough lint samples bench bench-options bench-batches performance quality weights

demo: $(VENV)/has-evaluate  ## Convert the sample files into demo/
	$(BIN)/ledraw convert sample_raws -o demo --overwrite --verbose

test: $(VENV)/has-dev
	$(PYTEST) -m "not thorough"

test-all: $(VENV)/has-dev  ## Also score photographs and run other programs
	$(PYTEST)

test-thorough: $(VENV)/has-dev  ## Only those
	$(PYTEST) -m thorough

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/tests.yml

samples: $(VENV)/has-evaluate  ## Generate the sample files again
	$(BIN)/python -m sample_raws

bench: $(VENV)/has-bench  ## Time ledraw beside its peers; FOLDER=path uses your own files
	$(BIN)/python -m benchmarks.speed $(if $(FOLDER),"$(FOLDER)")

bench-options: $(VENV)/has-bench  ## Show what each option costs, beside peers doing the same
	$(BIN)/python -m benchmarks.options

bench-batches: $(VENV)/has-bench  ## Show how long batches scale
	$(BIN)/python -m benchmarks.batches

performance: $(VENV)/has-bench  ## Run them all, and regenerate docs/performance.md
	$(BIN)/python -m benchmarks.speed --update-docs
	$(BIN)/python -m benchmarks.options --update-docs
	$(BIN)/python -m benchmarks.merge_speed --update-docs
	$(BIN)/python -m benchmarks.batches --update-docs

quality: $(VENV)/has-bench  ## Regenerate docs/quality.md
	$(BIN)/python -m benchmarks.quality "$(PHOTOS)"

weights: $(VENV)/has-evaluate  ## Train the networks again; NETWORKS=... names some
	$(BIN)/python -m pip install --quiet torch==2.13.0
	$(BIN)/python -m training "$(TRAINING_PHOTOS)" $(NETWORKS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@$(BIN)/python -c "open('$@', 'w')"
