"""What a result was made from: inputs with their checksums, and versions."""

import hashlib
import os
import platform
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path


def checksums(files: Sequence[Path]) -> dict[str, str]:
    """SHA-256 of each input, by its path from the first, which is the experiment file."""
    sums = {}
    for path in files:
        with path.open("rb") as file:
            sums[os.path.relpath(path, files[0].parent)] = hashlib.file_digest(file, "sha256").hexdigest()
    return sums


def versions(solved: bool, meshed: bool) -> dict[str, str]:
    """With those of DOLFINx and PETSc if a field was `solved` for, and that of gmsh if an outline was `meshed`."""
    found = {name: version(name) for name in ("fenicseuclid", "numpy", "scipy", "scikit-learn")}
    found |= {name: sys.modules[name].__version__ for name in ["dolfinx", "petsc4py"] * solved + ["gmsh"] * meshed}
    return {**found, "python": platform.python_version()}
