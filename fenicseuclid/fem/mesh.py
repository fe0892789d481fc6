"""Geometry as plain arrays. Degrees of freedom run node by node: x, y (and z) of node 0, then of node 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Shape:
    """An `outline` (n, 2) less `holes` (rows of x, y, radius), extruded from z = 0 if it has a `depth`."""

    outline: np.ndarray
    holes: np.ndarray
    depth: float | None = None


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells of one kind, named and ordered as in meshio and VTK. `groups` hold the nodes of named parts."""

    points: np.ndarray
    cells: np.ndarray
    kind: str
    groups: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))


@dataclass(frozen=True)
class Support:
    """A loaded part of the surface: where axes have given coordinates, or else the mesh's group of this name."""

    name: str
    where: Mapping[int, float] | None
    axes: tuple[int, ...]


@dataclass(frozen=True)
class CellKind:
    shape: str
    dimension: int
    degree: int
    corners: int


KINDS = {
    "triangle": CellKind("triangle", 2, 1, 3),
    "triangle6": CellKind("triangle", 2, 2, 3),
    "quad": CellKind("quadrilateral", 2, 1, 4),
    "quad9": CellKind("quadrilateral", 2, 2, 4),
    "tetra": CellKind("tetrahedron", 3, 1, 4),
    "tetra10": CellKind("tetrahedron", 3, 2, 4),
    "hexahedron": CellKind("hexahedron", 3, 1, 8),
    "hexahedron27": CellKind("hexahedron", 3, 2, 8),
}


def kind_of(shape: str, degree: int) -> str:
    return next(name for name, kind in KINDS.items() if (kind.shape, kind.degree) == (shape, degree))
