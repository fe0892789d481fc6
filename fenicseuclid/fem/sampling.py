"""Evaluates finite-element fields at scattered points, in straight and in curved cells."""

from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fenicseuclid.fem.body import reference_nodes
from fenicseuclid.fem.mesh import KINDS, Mesh

_INSIDE = 1e-9  # in reference coordinates
_NEARLY = 0.02  # as far outside a cell as a point on the surface may fall, through rounding and faceting
_MANY = 100_000  # points in all calls, from which on a table of pixels is quicker than the tree
_PIXELS = 150_000
_DIFFERENCE = 1e-4  # in reference coordinates; a central difference is exact up to degree 2
_CHUNK = 65_536  # points at a time, which keeps the work in the processor's cache


class Sampler:
    """Arrays of coordinates are (dimension, points) here, which NumPy runs through fastest."""

    def __init__(self, grid: Mesh) -> None:
        self.grid, self._located, kind = grid, 0, KINDS[grid.kind]
        self._simplex = kind.corners == kind.dimension + 1
        powers = np.array(list(product(range(kind.degree + 1), repeat=kind.dimension)))
        self._powers = powers[powers.sum(axis=1) <= kind.degree] if self._simplex else powers
        reference = reference_nodes(grid.kind)
        self._to_shapes = np.linalg.inv(self._monomials(reference.T))
        self._nodes, self._cells = grid.points[grid.cells], grid.cells.astype(np.int32)
        design = np.column_stack([np.ones(len(reference)), reference])
        affine = np.linalg.pinv(design) @ self._nodes
        inverse = np.linalg.inv(affine[:, 1:])
        self._bent = abs((design @ affine - self._nodes) @ inverse).max(axis=(1, 2)) > _INSIDE
        self._origin, self._inverse = affine[:, 0].T.copy(), inverse.transpose(1, 2, 0).copy()
        self._tree = KDTree(self._nodes.mean(axis=1))
        margin = _NEARLY * np.ptp(self._nodes, axis=1).max()
        self._low, self._high = (grid.points.min(axis=0) - margin)[:, None], (grid.points.max(axis=0) + margin)[:, None]

    def matrix(self, points: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The matrix that takes nodal values to the points that lie in the mesh, and which those are."""
        inside, shapes, nodes = self.locate(points)
        return self.as_matrix(*(each if inside.all() else each[inside] for each in (shapes, nodes))), inside

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether each point lies in the mesh; and its cell's shape functions there, with their nodes (points, k)."""
        self._located += len(points)
        shape = len(points), self._cells.shape[1]
        inside, shapes, nodes = np.empty(len(points), bool), np.empty(shape), np.empty(shape, np.int32)
        for start in range(0, len(points), _CHUNK):
            part = slice(start, start + _CHUNK)
            inside[part], shapes[part], nodes[part] = self._sample(points[part].T.copy())
        return inside, shapes, nodes

    def as_matrix(self, shapes: np.ndarray, nodes: np.ndarray) -> sparse.csr_array:
        starts = np.arange(0, shapes.size + 1, shapes.shape[1], dtype=np.int32)
        return sparse.csr_array((shapes.ravel(), nodes.ravel(), starts), (len(shapes), len(self.grid.points)))

    def gradients(self) -> list[sparse.csr_array]:
        """For each axis, the matrix that takes nodal values to their derivative there: the mean over a node's cells."""
        reference, cells = reference_nodes(self.grid.kind).T, self._cells
        steps = _DIFFERENCE * np.eye(len(reference))[:, :, None]
        slopes = [(self._monomials(reference + step) - self._monomials(reference - step)) for step in steps]
        local = (self._to_shapes @ np.array(slopes) / (2 * _DIFFERENCE)).transpose(2, 0, 1)  # (node, axis, shape)
        values = np.linalg.inv(local @ self._nodes[:, None]) @ local  # (cell, node, axis, shape)
        values /= np.bincount(cells.ravel())[cells][:, :, None, None]
        places = tuple(each.ravel() for each in np.broadcast_arrays(cells[:, :, None], cells[:, None]))
        size = len(self.grid.points)
        return [sparse.csr_array((values[:, :, axis].ravel(), places), (size, size)) for axis in range(len(reference))]

    def _sample(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._located > _MANY:
            table, counts = self._pixels
            index = ((x - self._low) * (counts[:, None] / (self._high - self._low))).astype(np.intp)
            pixel = np.ravel_multi_index(tuple(index), counts, mode="clip")
        else:
            table, pixel = self._nearest(x, 3), np.arange(x.shape[1])
        cell = table[0].take(pixel)
        local, excess = self._pull_back(x, cell)

        def try_cells(which: np.ndarray, candidates: np.ndarray) -> np.ndarray:
            """Keeps the best of each point's candidates, and returns the points that are still outside."""
            trial, beyond = self._pull_back(np.tile(x[:, which], len(candidates)), candidates.ravel())
            best = beyond.reshape(candidates.shape).argmin(axis=0) * len(which) + np.arange(len(which))
            better = beyond[best] < excess[which]
            chosen, best = which[better], best[better]
            cell[chosen], local[:, chosen], excess[chosen] = candidates.ravel()[best], trial[:, best], beyond[best]
            return which[excess[which] > _INSIDE]

        unplaced = np.flatnonzero(excess > _INSIDE)
        unplaced = unplaced[((x[:, unplaced] >= self._low) & (x[:, unplaced] <= self._high)).all(axis=0)]
        for candidates in table[1:]:
            if len(unplaced):
                unplaced = try_cells(unplaced, candidates.take(pixel[unplaced])[None])
        for count in (8 * (len(x) - 1), 64):  # long, thin cells can lie behind many nearer centres
            if len(unplaced):
                unplaced = try_cells(unplaced, self._nearest(x[:, unplaced], count))
        inside = excess <= _NEARLY
        return inside, self._monomials(local).T @ self._to_shapes.T, self._cells.take(cell, axis=0)

    def _nearest(self, x: np.ndarray, count: int) -> np.ndarray:
        return self._tree.query(x.T, list(range(1, min(count, len(self._cells)) + 1)))[1].T.copy()

    @cached_property
    def _pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """The nearest cells of each pixel of the bounding box, and the number of pixels along each axis."""
        extent = (self._high - self._low).ravel()
        counts = np.ceil(extent * (_PIXELS / extent.prod()) ** (1 / len(extent))).astype(int)
        centres = self._low + (np.indices(counts).reshape(len(counts), -1) + 0.5) * (extent / counts)[:, None]
        return self._nearest(centres, 4), counts

    def _pull_back(self, x: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Reference coordinates, and how far they lie outside the reference cell."""
        offset = x - self._origin.take(cell, axis=1)
        local = np.einsum("in,ijn->jn", offset, self._inverse.take(cell, axis=2))
        excess = self._excess(local)
        bent = np.flatnonzero(self._bent.take(cell) & (excess < 0.5))
        if len(bent):
            # Cells are nearly affine, so the affine inverse serves as the Jacobian of every step.
            geometry = self._to_shapes.T @ self._nodes[cell[bent]]
            inverse, target, guess = self._inverse[:, :, cell[bent]], x[:, bent], local[:, bent]
            for _ in range(60):
                gap = target - np.einsum("kn,nki->in", self._monomials(guess), geometry)
                step = np.einsum("in,ijn->jn", gap, inverse)
                guess = np.clip(guess + step, -1, 2)
                unsettled = abs(step).max(axis=0)
                if not ((unsettled > 1e-11) & (self._excess(guess) < 0.1 + unsettled)).any():
                    break
            local[:, bent], excess[bent] = guess, np.maximum(self._excess(guess), unsettled)
        return local, excess

    def _excess(self, local: np.ndarray) -> np.ndarray:
        return np.maximum(-local.min(axis=0), (local.sum(axis=0) if self._simplex else local.max(axis=0)) - 1)

    def _monomials(self, local: np.ndarray) -> np.ndarray:
        values = np.ones((len(self._powers), local.shape[1]))
        for row, powers in zip(values, self._powers):
            for axis in np.repeat(np.arange(len(local)), powers):
                row *= local[axis]
        return values
