"""A mesh as a DOLFINx function space, with the two blocks of its stiffness G* S_G + K* S_K."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fenicseuclid.experiment.specimen import ON_A_PLANE, Boundary, Specimen
from fenicseuclid.fem.backend import compiled, factorise, mumps, require_dolfinx
from fenicseuclid.fem.forms import block_forms, rim_form
from fenicseuclid.fem.loads import Loads
from fenicseuclid.fem.mesh import KINDS, Mesh, kind_of

type Operator = Callable[[np.ndarray], np.ndarray]

_SMALL = 100_000  # dofs of a plane mesh, below which nested dissection takes longer than the work that it saves


class Body:
    """Distributed over `comm`, whose first rank holds `mesh`. Arrays have a row for each dof that this rank owns."""

    def __init__(self, mesh: Mesh, degree: int, thickness: float = 1.0, comm: Any = None) -> None:
        require_dolfinx()
        import basix.ufl
        import dolfinx
        import ufl
        from mpi4py import MPI

        self.comm: Any = comm or MPI.COMM_SELF
        self.source, self.thickness = mesh, thickness
        self.dimension, kind = mesh.points.shape[1], KINDS[mesh.kind]
        self.kind = kind_of(kind.shape, degree)
        mine = slice(None if self.comm.rank == 0 else 0)
        cells = np.ascontiguousarray(mesh.cells[mine][:, _from_vtk(mesh.kind)], np.int64)
        geometry = basix.ufl.element("Lagrange", kind.shape, kind.degree, shape=(self.dimension,))
        self._domain = dolfinx.mesh.create_mesh(self.comm, cells, ufl.Mesh(geometry), mesh.points[mine])
        self.space = dolfinx.fem.functionspace(self._domain, ("Lagrange", degree, (self.dimension,)))
        self.nodes = self.space.tabulate_dof_coordinates()[: self.space.dofmap.index_map.size_local, : self.dimension]

    @classmethod
    def of(cls, specimen: Specimen, mesh: Mesh, degree: int | None = None, comm: Any = None) -> "Body":
        """With elements of the specimen's own degree, unless another is given."""
        thickness = 1.0 if specimen.model == "solid" else specimen.thickness or 1.0
        return cls(mesh, degree or specimen.degree, thickness, comm)

    @cached_property
    def _matrices(self) -> list[Any]:
        """S_G and S_K in PETSc."""
        import dolfinx.fem.petsc

        matrices = [dolfinx.fem.petsc.assemble_matrix(compiled(form)) for form in block_forms(self.space)]
        for matrix in matrices:
            matrix.assemble()
            matrix.scale(self.thickness)
        return matrices

    @cached_property
    def blocks(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """This rank's rows of S_G and S_K."""

        def export(matrix: Any) -> sparse.csr_array:
            starts, columns, values = matrix.getValuesCSR()
            return sparse.csr_array((values.real.copy(), columns, starts), shape=(len(starts) - 1, matrix.size[1]))

        shear, bulk = map(export, self._matrices)
        return shear, bulk

    def times(self, rows: sparse.csr_array, fields: np.ndarray) -> np.ndarray:
        """The product with a block. SciPy's real one is several times as fast as PETSc's complex one."""
        return rows @ (fields if self.comm.size == 1 else np.concatenate(self.comm.allgather(fields)))

    def solver(self, ratio: float, fixed: np.ndarray) -> Operator:
        """Factorises S_G + ratio · S_K. The operator takes loads to fields that vanish on the `fixed` dofs."""
        from petsc4py import PETSc

        shear, bulk = self._matrices
        matrix = shear.copy()
        matrix.axpy(ratio, bulk, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        matrix.zeroRowsColumns((np.flatnonzero(fixed) + matrix.owner_range[0]).astype(PETSc.IntType))
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        factor = mumps(matrix, "cholesky")
        factor.setFactorSetUpSolverType()
        factor.getFactorMatrix().setMumpsCntl(1, 0.0)  # a positive definite matrix needs no search for pivots
        if self.dimension == 2 and matrix.size[0] < _SMALL:
            factor.getFactorMatrix().setMumpsIcntl(7, 2)  # order by approximate minimum fill
        factorise(factor)

        def solve(loads: np.ndarray) -> np.ndarray:
            # The matrix is real, so two real loads pass through complex PETSc as one.
            count = loads.shape[1]
            padded = np.pad(loads, ((0, 0), (0, count % 2))) * ~fixed[:, None]
            packed = np.ascontiguousarray(padded).view(PETSc.ScalarType)
            sizes = ((len(loads), PETSc.DECIDE), (PETSc.DECIDE, packed.shape[1]))
            given, answer = (PETSc.Mat().createDense(sizes, comm=self.comm).setUp() for _ in range(2))
            given.getDenseArray()[:] = packed
            given.assemble()
            factor.getFactorMatrix().matSolve(given, answer)
            fields = np.array(answer.getDenseArray(), order="C").view(float)[:, :count]
            given.destroy()
            answer.destroy()
            return fields

        return solve

    def shape_change(
        self, field: np.ndarray, ratio: complex, velocities: np.ndarray, solve: Operator, channels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How an equilibrated `field` changes (dofs, n), and its forces over G (channels, n), as free rims move.

        `velocities` V are (n, nodes, dimension), and `solve` is from `solver`. By Hadamard's formula, the sliver of
        material that a rim gains bears the load ∫ σ(u) : ε(v) V·n ds, and the change u′ balances it. For one rank.
        """
        import dolfinx

        form, displacement, scaled, velocity = self._rim_form
        # On real PETSc, the real and the imaginary part of a field pass one after the other.
        parts = np.array([field, ratio * field], complex)[..., None].view(dolfinx.default_scalar_type)
        sums = np.empty((len(field), len(velocities), parts.shape[2]), parts.dtype)
        for column, part in np.ndindex(sums.shape[1:]):
            displacement.x.array[:], scaled.x.array[:] = parts[..., part]
            velocity.x.array[:] = velocities[column].ravel()
            sums[:, column, part] = self.thickness * dolfinx.fem.assemble_vector(form).array
        loads = sums.view(complex)[..., 0]
        loads = np.ascontiguousarray(loads if np.iscomplexobj(field) else loads.real)
        changes = -np.ascontiguousarray(solve(loads.view(float))).view(loads.dtype)
        shear, bulk = (channels.T @ block for block in self.blocks)
        return changes, (shear + ratio * bulk) @ changes + channels.T @ loads

    @cached_property
    def _rim_form(self) -> tuple[Any, ...]:
        """With its three coefficients."""
        import dolfinx

        coefficients = [dolfinx.fem.Function(self.space) for _ in range(3)]
        return compiled(rim_form(*coefficients)), *coefficients

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """leftᵀ right, over all ranks."""
        return self.comm.allreduce(left.T @ right)

    def loads(self, boundaries: Sequence[Boundary]) -> Loads:
        return Loads.of(boundaries, [self._nodes_on(boundary) for boundary in boundaries], self.source)

    def _nodes_on(self, boundary: Boundary) -> np.ndarray:
        """A mask of this rank's nodes: the corners that lie on the boundary, and the nodes between them."""
        import dolfinx

        corners, on = KDTree(self.source.points[self.source.corners_on(boundary)]), np.zeros(len(self.nodes), bool)
        tolerance = ON_A_PLANE * self.source.size

        def is_corner(x: np.ndarray) -> np.ndarray:
            return corners.query(x[: self.dimension].T, distance_upper_bound=tolerance)[0] <= tolerance

        for dimension in reversed(range(self.dimension)):  # faces, or else edges, or else points
            entities = dolfinx.mesh.locate_entities_boundary(self._domain, dimension, is_corner)
            self._domain.topology.create_connectivity(dimension, self.dimension)
            nodes = dolfinx.fem.locate_dofs_topological(self.space, dimension, entities)
            on[nodes[nodes < len(on)]] = True
            if self.comm.allreduce(on.sum()):
                break
        return on

    @property
    def volume(self) -> float:
        """For one rank. It is the energy in S_K of a dilation of unit trace."""
        dilation = ((self.nodes - self.nodes[0]) / self.dimension).ravel()
        return float(dilation @ (self.blocks[1] @ dilation))

    def rigid_motions(self) -> np.ndarray:
        return self.source.rigid_motions(self.nodes)

    def grid(self) -> Mesh:
        """The mesh of all dof nodes, in the order of the ranks' rows. Whole on the first rank, empty on the others."""
        dofmap = self.space.dofmap
        owned = dofmap.list[: self._domain.topology.index_map(self.dimension).size_local]
        cells = dofmap.index_map.local_to_global(owned.ravel()).reshape(owned.shape)
        return Mesh(self.gather(self.nodes), self.gather(cells[:, np.argsort(_from_vtk(self.kind))]), self.kind)

    def gather(self, rows: np.ndarray) -> np.ndarray:
        return np.concatenate(self.comm.gather(rows) or [rows[:0]])


def reference_nodes(kind: str) -> np.ndarray:
    """The nodes of the reference cell, in VTK's order."""
    require_dolfinx()
    import basix.ufl

    element = basix.ufl.element("Lagrange", KINDS[kind].shape, KINDS[kind].degree)
    return element.basix_element.points[np.argsort(_from_vtk(kind))]


def _from_vtk(kind: str) -> np.ndarray:
    import basix.ufl
    import dolfinx

    shape, degree = KINDS[kind].shape, KINDS[kind].degree
    nodes = basix.ufl.element("Lagrange", shape, degree).dim
    return np.asarray(dolfinx.io.utils.cell_perm_vtk(dolfinx.mesh.to_type(shape), nodes))
