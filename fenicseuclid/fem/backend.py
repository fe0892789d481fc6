"""Loads DOLFINx and gmsh, or says how to get them."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from fenicseuclid.errors import InputError

_FROM_CONDA = "conda install -c conda-forge fenics-dolfinx=0.11 mpich python-gmsh"


def require_dolfinx() -> None:
    """On real or on complex PETSc."""
    import_module("h5py")  # loaded later, it would bind to the older HDF5 that the wheel's DOLFINx makes global
    try:
        import_module("mpi4py.MPI")  # first, or the wheel's DOLFINx does not find libmpi
        dolfinx = import_module("dolfinx")
    except (ImportError, RuntimeError) as error:
        wheel = 'On Linux x86-64, run pip install ".[solver]" in a clone. Elsewhere, use the Docker image, or'
        raise InputError(
            f"DOLFINx cannot be loaded ({error}). {'Run' if _is_conda() else wheel} {_FROM_CONDA}"
        ) from error
    if tuple(int(part) for part in dolfinx.__version__.split(".")[:2]) < (0, 11):
        cure = f"Run {_FROM_CONDA}" if _is_conda() else "Update it, or install fenicseuclid in a new environment"
        raise InputError(f"DOLFINx {dolfinx.__version__} is too old; 0.11 is needed. {cure}")


def require_complex_petsc() -> None:
    require_dolfinx()
    if "complex" not in import_module("dolfinx").default_scalar_type.__name__:
        cure = (
            'Run conda install -c conda-forge fenics-dolfinx=0.11 "petsc=*=complex*"'
            if _is_conda()
            else "In the official Docker image, run source /usr/local/bin/dolfinx-complex-mode"
        )
        raise InputError(
            f"the direct solver, which a density asks for too, needs complex PETSc, and this DOLFINx has real. {cure}. "
            "Or run make install in a clone, which builds a separate environment"
        )


def _is_conda() -> bool:
    """There the extra `solver` is no cure: its wheel would lay a second MPI over conda's."""
    return Path(sys.prefix, "conda-meta").is_dir()


@contextmanager
def finishing() -> Iterator[None]:
    """Holds Ctrl-C back. A form that is interrupted as it compiles stays locked in FFCx's cache, for all later runs."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if held:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def gmsh_session(options: dict[str, float], failure: str) -> Iterator[Any]:
    """A gmsh model of our own, which leaves a session that the user has open as it was.

    `failure` is the message for an error of gmsh, with {} for its cause.
    """
    gmsh, options = require_gmsh(), {"General.Terminal": 0, **options}
    borrowed = gmsh.isInitialized()
    if not borrowed:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    model, before = gmsh.model.getCurrent(), {name: gmsh.option.getNumber(name) for name in options}
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("fenicseuclid")
        yield gmsh
    except InputError:
        raise
    except Exception as error:  # gmsh raises nothing narrower
        raise InputError(failure.format(error)) from error
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(model)
            for name, value in before.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()


def require_gmsh() -> Any:
    try:
        import gmsh
    except ImportError as error:
        require_dolfinx()  # whose cure brings gmsh too
        cure = "conda install -c conda-forge python-gmsh" if _is_conda() else "pip install gmsh"
        raise InputError(f"gmsh is needed for the mesh, and is not installed. Run {cure}") from error
    except OSError as error:
        raise InputError(
            f"gmsh cannot be loaded ({error}). On Debian or Ubuntu: "
            "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"
        ) from error
    return gmsh


def compiled(form: Any) -> Any:
    """A UFL form as DOLFINx assembles it."""
    import dolfinx

    try:
        with finishing():
            return dolfinx.fem.form(form, jit_options={"timeout": 120})
    except Exception as error:  # the compiler's failures come in many types
        raise InputError(f"DOLFINx cannot compile its forms ({error}); install a C compiler, such as gcc") from error


def mumps(matrix: Any, kind: Literal["cholesky", "lu"]) -> Any:
    """A direct solver for a PETSc matrix. It is to `factorise` once it has its options, and the matrix its values."""
    from petsc4py import PETSc

    factor = PETSc.PC().create(matrix.comm)
    factor.setOperators(matrix)
    factor.setType(kind)
    factor.setFactorSolverType("mumps")
    return factor


def factorise(factor: Any) -> None:
    factor.setUp()
    if factor.getFailedReason():
        raise InputError("the stiffness cannot be factorised; check the mesh for distorted cells, or coarsen it")
