"""A specimen's rim and boundaries as the user described them, which need not make sense."""

from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path

from fenicseuclid.experiment.setup import AXES, Boundary, Specimen
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.output.plots.view import depth_axis, outline_edges, seen_axes

_ON_A_BOUNDARY, _ON_THE_RIM = 1e-6, 1e-3  # of the specimen's size


@dataclass(frozen=True, eq=False)
class Silhouette:
    """The cells of `rim` are pairs of nodes, and `seen` are the two axes of the picture."""

    specimen: Specimen
    rim: Mesh
    seen: list[int]

    @classmethod
    def of(cls, specimen: Specimen, mesh: Mesh | None) -> "Silhouette":
        if mesh:
            depth = depth_axis(mesh.points)
            return cls(specimen, Mesh(mesh.points, outline_edges(mesh, depth), "line", mesh.groups), seen_axes(depth))
        corners = np.array(specimen.outline)
        sides = np.column_stack([ring := np.arange(len(corners)), np.roll(ring, -1)])
        if specimen.model == "solid":
            corners = np.array([(x, y, z) for z in (0, specimen.thickness) for x, y in corners])
            sides = np.vstack([sides, sides + len(ring)])
        return cls(specimen, Mesh(corners, sides, "line"), [0, 1])

    def nodes_on(self, boundary: Boundary) -> np.ndarray:
        """A mask, which is all false where the boundary touches nothing."""
        nodes = self.rim.points
        if not boundary.where:
            return np.isin(np.arange(len(nodes)), self.rim.groups.get(boundary.name, []))
        gaps = nodes[:, [AXES.index(axis) for axis in boundary.where]] - list(boundary.where.values())
        on = (abs(gaps) <= _ON_A_BOUNDARY * self.rim.size).all(axis=1)
        return on & (len(boundary.where) > 1 or on[self.rim.cells].all(axis=1).any())

    def facing(self, boundary: Boundary) -> tuple[int, int]:
        """The axis along which the boundary lies farthest from the middle, and 1 or -1 for its side."""
        nodes, on = self.rim.points, self.nodes_on(boundary)
        middle = (nodes.min(axis=0) + nodes.max(axis=0)) / 2
        place = nodes[on].mean(axis=0) if on.any() and not boundary.where else middle.copy()
        for name, value in (boundary.where or {}).items():
            place[AXES.index(name)] = value
        axis = int(np.argmax(abs(place - middle) / (np.ptp(nodes, axis=0) + 1e-300)))
        return axis, 1 if place[axis] > middle[axis] else -1

    def outline_holds(self, points: np.ndarray) -> np.ndarray:
        """Which points lie within the outline and the thickness, and in no hole."""
        corners, slack = np.array(self.specimen.outline), _ON_THE_RIM * self.rim.size
        ring, plane = Path(np.vstack([corners, corners[:1]]), closed=True), points[:, :2]
        # Which sign widens the ring depends on the order of its corners.
        inside = ring.contains_points(plane, radius=2 * slack) | ring.contains_points(plane, radius=-2 * slack)
        for hole in self.specimen.holes:
            inside &= np.linalg.norm(plane - hole.center, axis=1) > hole.radius - slack
        if points.shape[1] == 3:
            inside &= (points[:, 2] > -slack) & (points[:, 2] < self.rim.points[:, 2].max() + slack)
        return inside
