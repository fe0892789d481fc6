"""The forward problem: the field and the forces that answer a prescribed boundary motion, at any frequency."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.reduced_basis import ReducedBasis, krylov_steps
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import Model, shear_over_plane_bulk

_TOLERANCE = 1e-9  # on the last Krylov step; the error left is a fraction of it
_MOST_STEPS = 400  # a rubber through its glass transition takes some tens
_HELD = 1e-10  # the least square of a unit rigid motion on the fixed dofs that is more than rounding


@dataclass(frozen=True, eq=False)
class Response:
    """`basis.vectors` is whole on the first rank, with rows in the order of the nodes of `grid`."""

    grid: Mesh
    basis: ReducedBasis
    law: Law
    model: Model

    def transfer(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each Laplace variable, the coordinates in the basis (len(s), size) and the forces (len(s), channels)."""
        shear = self.law.shear.transform(s)
        values = shear_over_plane_bulk(shear, self.law.bulk.transform(s), self.model)
        coordinates = np.array([self.basis.coordinates(value)[:, 0] for value in values])
        return coordinates, shear[:, None] * np.array([self.basis.forces(value)[:, 0] for value in values])


def solve(
    body: Body, fixed: np.ndarray, motion: np.ndarray, channels: np.ndarray, law: Law, model: Model, s: np.ndarray
) -> Response:
    """One factorisation serves all of `s`. `motion` holds the displacements of the `fixed` dofs."""
    held = body.rigid_motions()[fixed]
    if np.linalg.eigvalsh(body.inner(held, held))[0] < _HELD:
        raise InputError("the displacements leave the specimen free to slide or turn; fix one more direction")
    values = shear_over_plane_bulk(law.shear.transform(s), law.bulk.transform(s), model)
    centre = np.sqrt(abs(values).min() * abs(values).max())
    for basis in islice(krylov_steps(body, fixed, motion[:, None], channels, centre), _MOST_STEPS):
        if body.comm.bcast(max(basis.truncation(value, np.ones(1)) for value in values) < _TOLERANCE):
            return Response(body.grid(), replace(basis, vectors=body.gather(basis.vectors)), law, model)
    raise InputError("the forward solve does not converge, since K/G varies too widely; simulate fewer decades at once")
