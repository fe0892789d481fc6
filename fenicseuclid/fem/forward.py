"""The forward problem: the field and the forces that answer a prescribed boundary motion, at any frequency.

There are two solvers. The reduced one factorises once, and leaves inertia out. The direct one solves the complex
problem anew at each sample s of the Laplace variable.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.fem.backend import compiled, factorise, mumps, require_complex_petsc
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.forms import dynamic_form
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.reduced_basis import krylov_steps
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import Model, block_modulus, shear_over_plane_bulk

_TOLERANCE = 1e-9  # on the last Krylov step; the error left is a fraction of it
_MOST_STEPS = 400  # a rubber through its glass transition takes some tens
_HELD = 1e-10  # the least square of a unit rigid motion on the fixed dofs that is more than rounding


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays have a row for each of this rank's dofs."""

    body: Body
    fixed: np.ndarray  # a mask
    motion: np.ndarray  # the displacements of the fixed dofs, and zero elsewhere
    channels: np.ndarray  # as in `Loads`
    law: Law
    model: Model

    def __post_init__(self) -> None:
        held = self.body.rigid_motions()[self.fixed]
        if np.linalg.eigvalsh(self.body.inner(held, held))[0] < _HELD:
            raise InputError("the displacements leave the specimen free to slide or turn; fix one more direction")


@dataclass(frozen=True, eq=False)
class Response:
    """The field at `s[j]` is `vectors @ coordinates[j]`. Only the first rank has `grid` and `vectors`."""

    grid: Mesh
    vectors: np.ndarray  # (dofs, size), real, with rows in the order of the nodes of `grid`
    s: np.ndarray  # (samples,), in 1/s
    coordinates: np.ndarray  # (samples, size)
    forces: np.ndarray  # (samples, channels)

    def transfer(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates and the forces at some of the samples."""
        rows = [self.s.tolist().index(each) for each in s]
        return self.coordinates[rows], self.forces[rows]


def solve_reduced(problem: Problem, s: np.ndarray) -> Response:
    """One real factorisation serves all of `s`."""
    body, shear = problem.body, problem.law.shear.transform(s)
    values = shear_over_plane_bulk(shear, problem.law.bulk.transform(s), problem.model)
    centre = np.sqrt(abs(values).min() * abs(values).max())
    steps = krylov_steps(body, problem.fixed, problem.motion[:, None], problem.channels, centre)
    for basis in islice(steps, _MOST_STEPS):
        if body.comm.bcast(max(basis.truncation(value, np.ones(1)) for value in values) < _TOLERANCE):
            coordinates = np.array([basis.coordinates(value)[:, 0] for value in values])
            forces = shear[:, None] * np.array([basis.forces(value)[:, 0] for value in values])
            return Response(body.grid(), body.gather(basis.vectors), s, coordinates, forces)
    raise InputError(
        "the forward solve does not converge, since K/G varies too widely; simulate fewer decades at once, or with "
        "--solver direct"
    )


def solve_direct(problem: Problem, s: np.ndarray, inertia: Iterable[complex]) -> Response:
    """(G*(s) S_G + K′*(s) S_K + ρs² M) u = f, on complex PETSc. `inertia` is ρs² at each of `s`, in force / length⁴."""
    require_complex_petsc()
    import dolfinx.fem.petsc
    import ufl

    body, space, owned = problem.body, problem.body.space, len(problem.fixed)
    field, test = dolfinx.fem.Function(space), ufl.TestFunction(space)
    constants = [dolfinx.fem.Constant(space.mesh, 0j) for _ in range(3)]
    stiffness = compiled(dynamic_form(ufl.TrialFunction(space), test, *constants))
    nodal_forces = compiled(dynamic_form(field, test, *constants))
    matrix, given = dolfinx.fem.petsc.create_matrix(stiffness), field.x.petsc_vec.duplicate()
    fixed_rows = np.flatnonzero(problem.fixed).astype(np.int32)
    shear = problem.law.shear.transform(s)
    bulk = block_modulus(shear, problem.law.bulk.transform(s), problem.model)

    fields, forces = np.empty((owned, len(s)), complex), np.empty((len(s), problem.channels.shape[1]), complex)
    factor = mumps(matrix, "lu")
    for index, values in enumerate(zip(shear, bulk, inertia, strict=True)):
        for constant, value in zip(constants, values):
            constant.value = value
        matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(matrix, stiffness).assemble()
        field.x.array[:owned] = problem.motion
        given.zeroEntries()
        matrix.zeroRowsColumnsLocal(fixed_rows, abs(values[0]), field.x.petsc_vec, given)
        factorise(factor)
        factor.apply(given, field.x.petsc_vec)
        field.x.scatter_forward()
        reactions = dolfinx.fem.assemble_vector(nodal_forces)
        reactions.scatter_reverse(dolfinx.la.InsertMode.add)
        fields[:, index] = field.x.array[:owned]
        forces[index] = body.thickness * body.inner(problem.channels, reactions.array[:owned])
    # Each field is two real vectors, with the coordinates 1 and i.
    return Response(body.grid(), body.gather(fields.view(float)), s, np.kron(np.eye(len(s)), [1, 1j]), forces)
