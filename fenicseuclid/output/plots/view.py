"""A specimen seen along one axis."""

import numpy as np

from fenicseuclid.fem.mesh import Mesh

_BOX = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
_FACES = {  # each as a ring of nodes
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 1, 4, 2, 5]],
    "quad": [[0, 1, 2, 3]],
    "quad9": [[0, 4, 1, 5, 2, 6, 3, 7]],
    "tetra": [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]],
    "tetra10": [[0, 4, 1, 5, 2, 6], [0, 4, 1, 8, 3, 7], [1, 5, 2, 9, 3, 8], [0, 6, 2, 9, 3, 7]],
    "hexahedron": _BOX,
    "hexahedron27": _BOX,
}


def depth_axis(points: np.ndarray) -> int:
    """The axis to look along: z, unless the points are plainly flatter along another."""
    return 2 if points.shape[1] == 2 or not len(points) else int(np.argmin(np.ptp(points, axis=0) * [2, 2, 1]))


def seen_axes(depth: int) -> list[int]:
    return [axis for axis in range(3) if axis != depth]


def outline_edges(grid: Mesh, depth: int) -> np.ndarray:
    """Pairs of nodes: the rim of a plane mesh, or of those faces of a solid that are turned to the viewer."""
    rings = np.array(_FACES[grid.kind])
    faces = grid.cells[:, rings].reshape(-1, rings.shape[1])
    if grid.points.shape[1] == 3:
        faces = _unshared(faces)
        ring = grid.points[faces]
        normals = np.cross(ring, np.roll(ring, 1, axis=1)).sum(axis=1)
        faces = faces[abs(normals[:, depth]) > 0.3 * np.linalg.norm(normals, axis=1)]
    return _unshared(np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2))


def as_line(segments: np.ndarray) -> np.ndarray:
    """The x and the y of one broken line through segments of shape (n, 2, 2), which draws faster than n lines."""
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T


def _unshared(rows: np.ndarray) -> np.ndarray:
    keys = np.sort(rows, axis=1)
    order = np.lexsort(keys.T)
    differs = np.r_[True, np.diff(keys[order], axis=0).any(axis=1), True]
    return rows[order[differs[:-1] & differs[1:]]] if len(rows) else rows
