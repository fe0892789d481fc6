"""What a result was made from: inputs with their checksums, and versions."""

import hashlib
import os
import platform
import sys
from importlib.metadata import version

from fenicseuclid.experiment.measurements import Experiment


def checksums(experiment: Experiment) -> dict[str, str]:
    """SHA-256 of each input, by its path from the experiment file."""
    sums = {}
    for path in experiment.files:
        with path.open("rb") as file:
            sums[os.path.relpath(path, experiment.files[0].parent)] = hashlib.file_digest(file, "sha256").hexdigest()
    return sums


def versions(experiment: Experiment) -> dict[str, str]:
    found = {name: version(name) for name in ("fenicseuclid", "numpy", "scipy", "scikit-learn")}
    if experiment.records and experiment.specimen:
        solver = ["dolfinx", "petsc4py"] + ["gmsh"] * (experiment.specimen.mesh is None)
        found |= {name: sys.modules[name].__version__ for name in solver}
    return {**found, "python": platform.python_version()}
