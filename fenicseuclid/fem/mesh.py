"""A mesh as plain arrays, with its surface. Degrees of freedom run node by node: x, y (and z) of node 0, then of 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fenicseuclid.experiment.specimen import NORMAL, ON_A_PLANE, Boundary


@dataclass(frozen=True)
class CellKind:
    shape: str
    dimension: int
    degree: int
    corners: int


_SHAPES = {  # dimension, corners, and meshio's name at each degree
    "triangle": (2, 3, ("triangle", "triangle6", "triangle10")),
    "quadrilateral": (2, 4, ("quad", "quad9", "quad16")),
    "tetrahedron": (3, 4, ("tetra", "tetra10", "tetra20")),
    "hexahedron": (3, 8, ("hexahedron", "hexahedron27", "hexahedron64")),
}
KINDS = {
    name: CellKind(shape, dimension, degree, corners)
    for shape, (dimension, corners, names) in _SHAPES.items()
    for degree, name in enumerate(names, 1)
}
_FACETS = {  # the corners of each, in a ring
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quadrilateral": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetrahedron": [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]],
    "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}


def kind_of(shape: str, degree: int) -> str:
    return _SHAPES[shape][2][degree - 1]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of one kind, named and ordered as in meshio and VTK. `groups` hold the nodes of named parts."""

    points: np.ndarray  # (nodes, dimension)
    cells: np.ndarray  # (cells, nodes of a cell)
    kind: str
    groups: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @property
    def longest_edge(self) -> float:
        rings = self.points[self.cells[:, _FACETS[KINDS[self.kind].shape]]]
        return float(np.linalg.norm(rings - np.roll(rings, 1, axis=2), axis=3).max())

    @cached_property
    def surface(self) -> np.ndarray:
        """The corners of each facet that belongs to one cell only. A mesh of lines is all surface."""
        if self.kind == "line":
            return self.cells
        facets = np.array(_FACETS[KINDS[self.kind].shape])
        return unshared(self.cells[:, facets].reshape(-1, facets.shape[1]))

    def facets_on(self, boundary: Boundary) -> np.ndarray:
        """The rows of `surface` that lie wholly on the boundary."""
        return self.surface[self._meets(boundary)[self.surface].all(axis=1)]

    def corners_on(self, boundary: Boundary) -> np.ndarray:
        """A mask of nodes: the corners of the boundary's facets or, for an edge or a point, those that lie on it.

        A single plane must hold a facet, or one that merely cuts the specimen would pass.
        """
        on = np.zeros(len(self.points), bool)
        on[self.facets_on(boundary)] = True
        if not on.any() and len(boundary.planes) != 1:
            on[self.surface] = self._meets(boundary)[self.surface]
        return on

    def _meets(self, boundary: Boundary) -> np.ndarray:
        """Which nodes lie on all of the boundary's planes or, if it has none, in the group of its name."""
        if not len(boundary.planes):
            return np.isin(np.arange(len(self.points)), self.groups.get(boundary.name, []))
        return (abs(boundary.gaps(self.points)) <= ON_A_PLANE * self.size).all(axis=1)

    def direction(self, boundary: Boundary, direction: int) -> np.ndarray:
        """The unit vector of an axis, or of the outward normal. A group has that of the plane nearest to its nodes."""
        dimension = self.points.shape[1]
        if direction != NORMAL:
            return np.eye(dimension)[direction]
        on = self.corners_on(boundary)
        if len(boundary.planes):
            normal = boundary.planes[0, :dimension]
        else:
            normal = np.linalg.eigh(np.cov(self.points[on].T))[1][:, 0] if on.sum() > 1 else np.eye(dimension)[-1]
        if not on.any():
            return normal
        beside = self.points[self.cells[on[self.cells].any(axis=1)]].mean(axis=(0, 1))
        return normal * np.copysign(1, (self.points[on].mean(axis=0) - beside) @ normal)

    def rigid_motions(self, nodes: np.ndarray) -> np.ndarray:
        """Translations and rotations at `nodes` (n, dimension), as columns (dofs, 3 or 6) of about unit size."""
        dimension = nodes.shape[1]
        arms = np.pad((nodes - self.points.mean(axis=0)) / self.size, ((0, 0), (0, 3 - dimension)))
        moves = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)[:dimension]]
        turns = [np.cross(axis, arms) for axis in np.eye(3)[2 if dimension == 2 else 0 :]]
        return np.column_stack([motion[:, :dimension].ravel() for motion in moves + turns])


def unshared(rows: np.ndarray) -> np.ndarray:
    """The rows whose set of nodes no other row has."""
    keys = np.sort(rows, axis=1)
    order = np.lexsort(keys.T)
    differs = np.r_[True, np.diff(keys[order], axis=0).any(axis=1), True]
    return rows[order[differs[:-1] & differs[1:]]] if len(rows) else rows
