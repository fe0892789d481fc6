"""Traced rims as a user would type them: corners, bends, circles and ellipses."""

import numpy as np

from fenicseuclid.correlation.curves import nearest_conic
from fenicseuclid.correlation.rims import Rim
from fenicseuclid.experiment.edges import curve_through, distances_to, segments_of
from fenicseuclid.experiment.shapes import AnyHole, Bend, Ellipse, Hole, Opening, Point, as_points

_FOLLOWS = 0.05  # of the edge's blur, within which a typed curve follows the traced one


def _few(points: np.ndarray, blur: float) -> np.ndarray:
    """The fewest of these points, at even steps, through which a spline follows them all."""
    count = 6
    while True:
        few = points[np.linspace(0, len(points) - 1, count).round().astype(int)]
        curve = curve_through(few).at(np.linspace(0, 1, len(points) // 2))
        gap = distances_to(points[::4], segments_of(curve)[:-1]).max()
        if 4 * count > len(points) or gap < _FOLLOWS * blur:
            return few
        count = round(1.5 * count)


def typed_side(side: Rim, pixel_size: float) -> list[Point | Bend]:
    first, *between, last = as_points(
        pixel_size * (side.points[[0, -1]] if side.kind == "line" else _few(side.points, side.blur))
    )
    return [first, Bend(through=tuple(between)), last] if between else [first, last]


def typed_hole(hole: Rim, pixel_size: float) -> AnyHole:
    if hole.kind == "curve" or not (conic := nearest_conic(pixel_size * hole.points, hole.kind == "circle")):
        ring = _few(np.vstack([hole.points, hole.points[:1]]), hole.blur)[:-1]
        return Opening((Bend(through=as_points(pixel_size * ring)),))
    center, radii = as_points(np.array([conic[0], np.linalg.norm(conic[1], axis=0)]))
    if hole.kind == "circle":
        return Hole(center, radii[0])
    return Ellipse(center, radii, float(np.degrees(np.arctan2(*conic[1][::-1, 0])) % 180))
