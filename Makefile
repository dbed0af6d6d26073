PYTHON ?= python3
SEED ?= 1
BIN := .venv/bin

.PHONY: paper test lint docs notebooks bench accuracy oracle pictures clean

paper: .venv/with-core
	$(BIN)/chebfrac reproduce --out out

test: .venv/with-test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/with-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs . out/manual
	@echo "The manual is out/manual/index.html"

notebooks: .venv/with-jupyter
	$(BIN)/jupyter lab notebooks

bench: .venv/with-bench
	mkdir -p out
	$(BIN)/python tests/benchmarks/run.py --plot out/error_against_time.png
	$(BIN)/python tests/benchmarks/calls.py
	$(BIN)/python tests/benchmarks/equations.py --plot out/equations.png
	$(BIN)/python tests/benchmarks/variational.py
	$(BIN)/python tests/benchmarks/models.py

accuracy: .venv/with-test
	$(BIN)/python tests/oracles/random_functions.py --seed $(SEED)
	$(BIN)/python tests/oracles/random_programs.py --seed $(SEED)
	$(BIN)/python tests/oracles/random_equations.py --seed $(SEED)
	$(BIN)/python tests/oracles/random_terms.py --seed $(SEED)
	$(BIN)/python tests/oracles/random_variational.py --seed $(SEED)
	$(BIN)/python tests/oracles/random_control.py --seed $(SEED)

oracle: .venv/with-test
	$(BIN)/python tests/oracles/against_mpmath.py --cache out/oracle.json

pictures: .venv/with-core
	$(BIN)/python tests/documents.py

clean:
	rm -rf .venv out

.venv/with-core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.PRECIOUS: .venv/with-%
.venv/with-%: .venv/with-core
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
