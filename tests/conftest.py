"""What keeps the whole suite within its time."""

import gc
from copy import copy
from functools import lru_cache
from itertools import tee

import numpy as np
import pytest

from fenicseuclid.commands import _records
from fenicseuclid.fem.body import Body
from fenicseuclid.fields import resolution, trial

gc.set_threshold(50_000)  # as the command line does


@pytest.fixture(scope="session", autouse=True)
def shared_discretisations():
    """Hundreds of fits are of one plate, which has the same meshes, matrices and Krylov steps every time."""
    mesh, krylov_steps = _records.specimen_mesh, trial.krylov_steps
    mesh_once = lru_cache(maxsize=24)(mesh)

    class SharedBody(Body):
        of = staticmethod(lru_cache(maxsize=12)(Body.of))

    @lru_cache(maxsize=12)
    def steps_once(body, centre, *arrays):
        return tee(krylov_steps(body, *(np.frombuffer(*each).reshape(shape) for shape, *each in arrays), centre), 1)[0]

    def shared_steps(body, loaded, motions, channels, centre):
        arrays = ((each.shape, each.tobytes(), each.dtype) for each in (loaded, motions, channels))
        return copy(steps_once(body, centre, *arrays))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            _records, "specimen_mesh", lambda specimen, *more: (mesh if specimen.mesh else mesh_once)(specimen, *more)
        )
        patch.setattr(resolution, "Body", SharedBody)
        patch.setattr(trial, "krylov_steps", shared_steps)
        yield
