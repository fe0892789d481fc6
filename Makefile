# Each target brings what it needs. `make demo PYTHON=/path/to/python` chooses the interpreter.
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: demo test test-conda bench bench-pictures accuracy install

demo: install
	.venv/bin/python demos/plate_with_hole.py

# Two workers, some of which start MPI ranks, would otherwise fight over the cores.
test test-conda: export OMP_NUM_THREADS := 1
test test-conda: export OPENBLAS_NUM_THREADS := 1
# Many tests start a process, which would else compile all its imports anew.
test test-conda: export PYTHONDONTWRITEBYTECODE :=
# glibc would else hand each large array back to the system, and fault the next one in anew.
test test-conda: export MALLOC_MMAP_THRESHOLD_ := 33554432
test test-conda: export MALLOC_TRIM_THRESHOLD_ := 1073741824
test:
	@bash scripts/prepare.sh test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/python -m mypy
	.venv/bin/python -m pytest -n 2 --dist worksteal

# The official DOLFINx on real PETSc, with the lowest versions that pyproject.toml allows; and the cards in code_aster.
# `make test-conda CONDA_TESTS=tests/test_films.py` runs other tests there.
CONDA_TESTS := tests/solvers tests/test_mpi.py tests/test_forward.py tests/test_results.py tests/readers \
	tests/core/test_signals.py tests/page/test_guards.py tests/page/test_editing.py tests/pictures/test_picture_files.py
test-conda: export PATH := $(CURDIR)/.conda/dolfinx/bin:$(PATH)
test-conda: export ASTER_PREFIX := $(CURDIR)/.conda/code-aster
test-conda:
	@bash scripts/prepare_conda.sh
	.conda/dolfinx/bin/python -m pytest -n 2 --dist worksteal $(CONDA_TESTS)

bench:
	@bash scripts/prepare.sh bench
	.venv/bin/python benchmarks/speed.py

# pyvale brings 2 GB with VTK and Qt, so it gets an environment of its own.
bench-pictures: install
	.venv/bin/python -m venv out/pyvale
	out/pyvale/bin/pip install --quiet pyvale==2026.10.2
	.venv/bin/python benchmarks/correlation.py out/pyvale/bin/python

accuracy: install
	.venv/bin/python benchmarks/labs.py
	.venv/bin/python benchmarks/accuracy.py

install:
	@bash scripts/prepare.sh run
