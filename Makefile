# Each target brings what it needs. `make demo PYTHON=/path/to/python` chooses the interpreter.
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: demo test bench accuracy install

demo: install
	.venv/bin/python demos/plate_with_hole.py

# Two workers, some of which start MPI ranks, would otherwise fight over the cores.
test: export OMP_NUM_THREADS := 1
test: export OPENBLAS_NUM_THREADS := 1
test:
	@bash scripts/prepare.sh test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/python -m mypy
	.venv/bin/python -m pytest -n 2

bench:
	@bash scripts/prepare.sh bench
	.venv/bin/python benchmarks/speed.py

accuracy: install
	.venv/bin/python benchmarks/labs.py
	.venv/bin/python benchmarks/accuracy.py

install:
	@bash scripts/prepare.sh run
