PYTHON ?= python3
SEED ?= 1
AGAINST ?=
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: paper test lint docs notebooks bench accuracy oracle pictures clean

paper: $(VENV)/with-core
	$(BIN)/chebfrac reproduce --out out

test: $(VENV)/with-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/with-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs . out/manual
	@echo "The manual is out/manual/index.html"

notebooks: $(VENV)/with-jupyter
	$(BIN)/jupyter lab notebooks

bench: $(VENV)/with-bench
	mkdir -p out
	$(BIN)/python tests/benchmarks/run.py --plot out/error_against_time.png
	$(BIN)/python tests/benchmarks/calls.py
	$(BIN)/python tests/benchmarks/equations.py --plot out/equations.png
	$(BIN)/python tests/benchmarks/stiff.py $(if $(AGAINST),--against $(AGAINST))
	$(BIN)/python tests/benchmarks/variational.py
	$(BIN)/python tests/benchmarks/models.py
	$(BIN)/python tests/benchmarks/scripts.py
	$(BIN)/python tests/benchmarks/definitions.py

accuracy: $(VENV)/with-test
	@failed=""; \
	for part in functions programs families equations terms variational control; do \
		echo "== $$part"; \
		$(BIN)/python tests/oracles/random_$$part.py --seed $(SEED) || failed="$$failed $$part"; \
	done; \
	if [ -n "$$failed" ]; then echo "Wrong results in:$$failed"; exit 1; fi; \
	echo "No wrong result in any part"

oracle: $(VENV)/with-test
	$(BIN)/python tests/oracles/against_octave.py --seed $(SEED)
	$(BIN)/python tests/oracles/against_mpmath.py --cache out/oracle.json

pictures: $(VENV)/with-core
	$(BIN)/python tests/documents.py

clean:
	rm -rf $(VENV) out

$(VENV)/with-core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.PRECIOUS: $(VENV)/with-%
$(VENV)/with-%: $(VENV)/with-core
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
