"""The unknown motion of loaded boundaries, as polynomials on each piece of them."""

from itertools import product

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.linalg import null_space, orth, qr
from scipy.sparse.csgraph import connected_components

from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh


def boundary_motions(body: Body, grid: Mesh, supports: np.ndarray, degree: int, mirrored: bool) -> np.ndarray:
    """Orthonormal columns (dofs, motions), for a body on one rank. `supports` has a mask of dofs for each boundary.

    Dofs that the same supports share form a piece, so each support's sum of dofs lies in the span. `mirrored`
    motions are symmetric about a solid's middle plane in z.
    """
    membership, points = supports.T, grid.points.copy()
    height = points[:, -1] - (points[:, -1].min() + points[:, -1].max()) / 2
    if mirrored:
        points[:, 2] = height**2 / height.max()
    columns = []
    for signature in np.unique(membership[membership.any(axis=1)], axis=0):
        for axis, mask in enumerate((membership == signature).all(axis=1).reshape(-1, body.dimension).T):
            for nodes in _pieces(grid, mask):
                shapes = _polynomials(points[nodes], degree)
                if mirrored and axis == 2:
                    shapes = orth(np.column_stack([shapes * height[nodes, None], np.ones(len(nodes))]), rcond=1e-9)
                columns.append(np.zeros((len(membership), shapes.shape[1])))
                columns[-1][body.dimension * nodes + axis] = shapes
    # A rigid motion that no support carries gets a dof of its own; by equilibrium, no force acts there.
    rigid = body.rigid_motions()
    loose = rigid @ null_space(qr(rigid[membership.any(axis=1)], mode="r")[0][: rigid.shape[1]], rcond=1e-6)
    for dof in qr(loose.T, mode="r", pivoting=True)[1][: loose.shape[1]] if loose.size else ():
        columns.append(np.eye(len(membership), 1, -dof))
    return np.hstack(columns)


def _pieces(grid: Mesh, mask: np.ndarray) -> list[np.ndarray]:
    """The nodes of each connected part of the mask."""
    cell, slot = np.nonzero(mask[grid.cells])
    incidence = sparse.csr_array((np.ones(len(cell)), (cell, grid.cells[cell, slot])), (len(grid.cells), len(mask)))
    labels = connected_components(incidence.T @ incidence, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels[mask])]


def _polynomials(points: np.ndarray, degree: int) -> np.ndarray:
    """An orthonormal basis (points, n) of Legendre polynomials up to this degree, along the piece's own axes."""
    centred = points - points.mean(axis=0)
    _, extents, axes = np.linalg.svd(centred, full_matrices=False)
    local = centred @ axes[extents > 1e-6 * extents[0]].T
    if not local.size:
        return np.ones((1, 1))
    if local.shape[1] == points.shape[1]:  # a bent piece has more shapes at a given degree
        degree = (2 * degree + 2) // 3
    tables = legvander(local / abs(local).max(axis=0), degree)
    powers = np.array([p for p in product(range(degree + 1), repeat=local.shape[1]) if sum(p) <= degree])
    return orth(tables[:, np.arange(local.shape[1]), powers].prod(axis=2), rcond=1e-9)
