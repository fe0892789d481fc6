"""A mesh as a DOLFINx function space, with the two blocks of its stiffness G* S_G + K* S_K."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fenicseuclid.errors import InputError
from fenicseuclid.fem.backend import require_dolfinx
from fenicseuclid.fem.mesh import KINDS, Mesh, Support, kind_of

type Operator = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-6  # of the mesh's size, within which a node lies on a plane; enough for single precision


class Body:
    """Distributed over `comm`, whose first rank holds `mesh`. Arrays have a row for each dof that this rank owns."""

    def __init__(self, mesh: Mesh, degree: int, thickness: float = 1.0, comm: Any = None) -> None:
        require_dolfinx()
        import basix.ufl
        import dolfinx
        import ufl
        from mpi4py import MPI

        self.comm: Any = comm or MPI.COMM_SELF
        self.source = mesh
        self.dimension, kind = mesh.points.shape[1], KINDS[mesh.kind]
        self.kind = kind_of(kind.shape, degree)
        mine = slice(None if self.comm.rank == 0 else 0)
        cells = np.ascontiguousarray(mesh.cells[mine][:, _from_vtk(mesh.kind)], np.int64)
        geometry = basix.ufl.element("Lagrange", kind.shape, kind.degree, shape=(self.dimension,))
        self._domain = dolfinx.mesh.create_mesh(self.comm, cells, ufl.Mesh(geometry), mesh.points[mine])
        self._space = dolfinx.fem.functionspace(self._domain, ("Lagrange", degree, (self.dimension,)))
        self.nodes = self._space.tabulate_dof_coordinates()[: self._space.dofmap.index_map.size_local, : self.dimension]
        self._shear, self._bulk = (self._assemble(form, thickness) for form in _forms(self._space))

    def _assemble(self, form: Any, thickness: float) -> Any:
        import dolfinx.fem.petsc

        try:
            compiled = dolfinx.fem.form(form, jit_options={"timeout": 120})
        except Exception as error:  # the compiler's failures come in many types
            raise InputError(
                f"DOLFINx cannot compile its forms ({error}); install a C compiler, such as gcc"
            ) from error
        matrix = dolfinx.fem.petsc.assemble_matrix(compiled)
        matrix.assemble()
        matrix.scale(thickness)
        return matrix

    @cached_property
    def blocks(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """This rank's rows of S_G and S_K."""

        def export(matrix: Any) -> sparse.csr_array:
            starts, columns, values = matrix.getValuesCSR()
            return sparse.csr_array((values.real.copy(), columns, starts), shape=(len(starts) - 1, matrix.size[1]))

        return export(self._shear), export(self._bulk)

    def times(self, rows: sparse.csr_array, fields: np.ndarray) -> np.ndarray:
        """The product with a block. SciPy's real one is several times as fast as PETSc's complex one."""
        return rows @ (fields if self.comm.size == 1 else np.concatenate(self.comm.allgather(fields)))

    def solver(self, ratio: float, fixed: np.ndarray) -> Operator:
        """Factorises S_G + ratio · S_K. The operator takes loads to fields that vanish on the `fixed` dofs."""
        from petsc4py import PETSc

        matrix = self._shear.copy()
        matrix.axpy(ratio, self._bulk, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        matrix.zeroRowsColumns((np.flatnonzero(fixed) + matrix.owner_range[0]).astype(PETSc.IntType))
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        factor = PETSc.PC().create(self.comm)
        factor.setOperators(matrix)
        factor.setType("cholesky")
        factor.setFactorSolverType("mumps")
        factor.setFactorSetUpSolverType()
        factor.getFactorMatrix().setMumpsCntl(1, 0.0)  # a positive definite matrix needs no search for pivots
        factor.setUp()
        if factor.getFailedReason():
            raise InputError("the stiffness cannot be factorised; check the mesh for distorted cells, or coarsen it")

        def solve(loads: np.ndarray) -> np.ndarray:
            # The matrix is real, so two real loads pass through complex PETSc as one.
            count = loads.shape[1]
            packed = (np.pad(loads, ((0, 0), (0, count % 2))) * ~fixed[:, None]).copy(order="C").view(complex)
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

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """leftᵀ right, over all ranks."""
        return self.comm.allreduce(left.T @ right)

    def nodes_on(self, support: Support) -> np.ndarray:
        """Which nodes lie on the support: its faces or, for an edge or a point, its nodes."""
        import dolfinx

        touches, on = self._marker(support), np.zeros(len(self.nodes), bool)
        lowest = self.dimension - 1 if support.where and len(support.where) == 1 else 0
        for dimension in range(self.dimension - 1, lowest - 1, -1):
            entities = dolfinx.mesh.locate_entities_boundary(self._domain, dimension, touches)
            self._domain.topology.create_connectivity(dimension, self.dimension)
            nodes = dolfinx.fem.locate_dofs_topological(self._space, dimension, entities)
            on[nodes[nodes < len(on)]] = True
            if self.comm.allreduce(on.sum()):
                return on
        low, high = self.source.points.min(axis=0), self.source.points.max(axis=0)
        spans = ", ".join(f"{axis} from {a:g} to {b:g}" for axis, a, b in zip("xyz", low, high))
        raise InputError(
            f"the boundary {support.name!r} touches nothing: put it on a side of the specimen, which spans {spans}"
        )

    def _marker(self, support: Support) -> Operator:
        tolerance = _TOLERANCE * self.source.size
        if where := support.where:
            return lambda x: np.all([abs(x[axis] - value) <= tolerance for axis, value in where.items()], axis=0)
        if support.name not in self.source.groups:
            groups = ", ".join(map(repr, self.source.groups)) or "none"
            raise InputError(
                f"the boundary {support.name!r} has no `where`, and the mesh has no physical group of that name "
                f"(it has {groups}); add where = {{ y = … }}"
            )
        members = KDTree(self.source.points[self.source.groups[support.name]])
        return lambda x: members.query(x[: self.dimension].T)[0] <= tolerance

    def dofs(self, nodes: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        return np.outer(nodes, np.isin(np.arange(self.dimension), axes)).ravel()

    def rigid_motions(self) -> np.ndarray:
        """Translations and rotations, as columns of about unit size."""
        arms = np.pad((self.nodes - self.source.points.mean(axis=0)) / self.source.size, ((0, 0), (0, 1)))[:, :3]
        turns = [np.cross(axis, arms) for axis in np.eye(3)[2 if self.dimension == 2 else 0 :]]
        moves = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)[: self.dimension]]
        return np.column_stack([motion[:, : self.dimension].ravel() for motion in moves + turns])

    def grid(self) -> Mesh:
        """The mesh of all dof nodes, in the order of the ranks' rows. Whole on the first rank, empty on the others."""
        dofmap = self._space.dofmap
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


def _forms(space: Any) -> tuple[Any, Any]:
    """σ = 2 G dev ε + K tr ε I, with the three-dimensional deviator, also in a plane."""
    import ufl

    strain, virtual = (ufl.sym(ufl.grad(f(space))) for f in (ufl.TrialFunction, ufl.TestFunction))
    # UFL would count the inverse Jacobian of a curved cell into the degree, at a great cost and no gain.
    dx = ufl.dx(degree=2 * space.ufl_element().degree - (1 if space.mesh.ufl_domain().ufl_cell().is_simplex else 0))
    volumetric = ufl.inner(ufl.tr(strain), ufl.tr(virtual))
    return 2 * (ufl.inner(strain, virtual) - volumetric / 3) * dx, volumetric * dx
