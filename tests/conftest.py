"""What keeps the whole suite within its time."""

import gc
from functools import lru_cache

import pytest

from fenicseuclid.commands import _records

gc.set_threshold(50_000)  # as the command line does


@pytest.fixture(scope="session", autouse=True)
def shared_meshes():
    """Hundreds of fits are of one plate, for which gmsh gives the same meshes every time."""
    mesh = _records.specimen_mesh
    once = lru_cache(maxsize=24)(mesh)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            _records, "specimen_mesh", lambda specimen, *more: (mesh if specimen.mesh else once)(specimen, *more)
        )
        yield
