"""A specimen seen along one axis: its rim and its boundaries as the user described them, which need not make sense."""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.edges import encloses, segments_of
from fenicseuclid.experiment.specimen import NORMAL, Boundary, Specimen
from fenicseuclid.fem.mesh import KINDS, Mesh, unshared

_ON_THE_RIM = 1e-3  # of the specimen's size: points on an edge fall this far outside through rounding
_FACING = 0.3  # the least cosine between a face's normal and the line of sight; below it, a face is seen edge-on
_CURVED_FACES = {  # each as a ring of nodes, with those between its corners
    "triangle6": [[0, 3, 1, 4, 2, 5]],
    "quad9": [[0, 4, 1, 5, 2, 6, 3, 7]],
    "tetra10": [[0, 4, 1, 5, 2, 6], [0, 4, 1, 8, 3, 7], [1, 5, 2, 9, 3, 8], [0, 6, 2, 9, 3, 7]],
}


@dataclass(frozen=True, eq=False)
class Outline:
    """`mesh` is the user's or, for a typed outline, its corners joined by lines. `depth` is the line of sight."""

    specimen: Specimen
    mesh: Mesh
    depth: int

    @classmethod
    def of(cls, specimen: Specimen, mesh: Mesh | None) -> "Outline":
        if mesh:
            return cls(specimen, mesh, depth_axis(mesh.points))
        corners = specimen.corners
        sides = _edges(np.arange(len(corners))[None])
        if specimen.model == "solid":
            sides = np.vstack([sides, sides + len(corners)])
            corners = np.array([(x, y, z) for z in (0, specimen.thickness) for x, y in corners])
        return cls(specimen, Mesh(corners, sides, "line"), 2)

    @property
    def seen(self) -> list[int]:
        return seen_axes(self.depth)

    def rim(self) -> np.ndarray:
        """Segments (n, 2, 2) in the plane of the picture."""
        return rim_segments(self.mesh, self.depth)

    def hole_rims(self) -> np.ndarray:
        """Likewise, those of the holes that are typed beside the outline."""
        rims = self.specimen.rims[1:] if self.specimen.holes else []
        return np.vstack([np.empty((0, 2, 2)), *(segments_of(rim) for rim in rims)])

    def segments_on(self, boundary: Boundary) -> np.ndarray:
        """Those of the boundary's facets or, in a solid, round them. An edge or a point has none."""
        facets = self.mesh.facets_on(boundary)
        return self.mesh.points[:, self.seen][facets if facets.shape[1] == 2 else unshared(_edges(facets))]

    def points_on(self, boundary: Boundary) -> np.ndarray:
        return self.mesh.points[self.mesh.corners_on(boundary)][:, self.seen]

    def normal(self, boundary: Boundary) -> np.ndarray:
        """Outwards: that of an oblique cut, or else the axis along which the boundary lies farthest from the middle."""
        if boundary.through or "normal" in boundary.measured:
            return self.mesh.direction(boundary, NORMAL)
        nodes, on = self.mesh.points, self.mesh.corners_on(boundary)
        middle = (nodes.min(axis=0) + nodes.max(axis=0)) / 2
        if boundary.where:
            offset = -boundary.gaps(middle[None])[0] @ boundary.planes[:, : len(middle)]
        else:
            offset = nodes[on].mean(axis=0) - middle if on.any() else 0 * middle
        axis = int(np.argmax(abs(offset) / (np.ptp(nodes, axis=0) + 1e-300)))
        return np.eye(len(middle))[axis] * (1 if offset[axis] > 0 else -1)

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which points lie on the specimen. For a typed outline this needs no solver, and allows one that is wrong."""
        if self.specimen.mesh:
            from fenicseuclid.fem.sampling import Sampler

            return Sampler(self.mesh).matrix(points)[1]
        corners, slack = self.specimen.corners, _ON_THE_RIM * self.mesh.size
        # An outline that crosses itself runs both ways round, so either sign may widen it.
        inside = encloses(corners, points, slack) | encloses(corners, points, -slack)
        for hole in self.specimen.holes:
            inside &= ~hole.holds(points, -slack)
        if points.shape[1] == 3:
            inside &= (points[:, 2] > -slack) & (points[:, 2] < self.mesh.points[:, 2].max() + slack)
        return inside


def depth_axis(points: np.ndarray) -> int:
    """The axis to look along: z, unless the points are less than half as deep along another."""
    return 2 if points.shape[1] == 2 or not len(points) else int(np.argmin(np.ptp(points, axis=0) * [2, 2, 1]))


def seen_axes(depth: int) -> list[int]:
    return [axis for axis in range(3) if axis != depth]


def rim_segments(mesh: Mesh, depth: int) -> np.ndarray:
    """(n, 2, 2) in the plane of the picture: round a plane mesh, or round the faces of a solid that face the viewer."""
    nodes = mesh.points[:, seen_axes(depth)]
    if mesh.kind in _CURVED_FACES:
        rings = np.array(_CURVED_FACES[mesh.kind])
        faces = unshared(mesh.cells[:, rings].reshape(-1, rings.shape[1]))
    elif mesh.surface.shape[1] == 2:
        return nodes[mesh.surface]
    else:
        faces = mesh.surface
    if mesh.points.shape[1] == 3:
        ring = mesh.points[faces]
        normals = np.cross(ring, np.roll(ring, 1, axis=1)).sum(axis=1)
        faces = faces[abs(normals[:, depth]) > _FACING * np.linalg.norm(normals, axis=1)]
    return nodes[unshared(_edges(faces))]


def cell_sides(mesh: Mesh) -> np.ndarray:
    """(n, 2, 2), straight and each once: of a plane mesh's cells, or of those in a solid's face of largest z."""
    rings = mesh.cells[:, : KINDS[mesh.kind].corners]
    if mesh.points.shape[1] == 3:
        rings = mesh.surface[np.isclose(mesh.points[mesh.surface, 2], mesh.points[:, 2].max()).all(axis=1)]
    return mesh.points[np.unique(np.sort(_edges(rings), axis=1), axis=0), :2]


def _edges(rings: np.ndarray) -> np.ndarray:
    return np.stack([rings, np.roll(rings, 1, axis=1)], axis=2).reshape(-1, 2)
