"""Loads DOLFINx and gmsh, or says how to get them."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from fenicseuclid.errors import InputError

_CURE = (
    'On Linux x86-64, install the package again with its extra: pip install ".[solver]" in a clone. Elsewhere, use '
    'the Docker image, or conda install -c conda-forge fenics-dolfinx=0.11 "petsc=*=complex*" mpich python-gmsh.'
)


def require_dolfinx() -> None:
    import_module("h5py")  # loaded later, it would bind to the older HDF5 that the wheel's DOLFINx makes global
    try:
        import_module("mpi4py.MPI")  # first, or the wheel's DOLFINx does not find libmpi
        dolfinx = import_module("dolfinx")
    except (ImportError, RuntimeError) as error:
        raise InputError(f"DOLFINx cannot be loaded ({error}). {_CURE}") from error
    if "complex" not in dolfinx.default_scalar_type.__name__:
        raise InputError(
            "this DOLFINx is built on real PETSc scalars, and complex ones are needed. In the official Docker "
            f"image, run: source /usr/local/bin/dolfinx-complex-mode. {_CURE}"
        )
    if tuple(int(part) for part in dolfinx.__version__.split(".")[:2]) < (0, 11):
        raise InputError(f"DOLFINx {dolfinx.__version__} is too old; 0.11 is needed. {_CURE}")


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
        raise InputError(f"gmsh is needed for the mesh, and is not installed. {_CURE}") from error
    except OSError as error:
        raise InputError(
            f"gmsh cannot be loaded ({error}). On Debian or Ubuntu: "
            "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"
        ) from error
    return gmsh
