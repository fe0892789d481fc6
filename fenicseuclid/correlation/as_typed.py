"""Traced rims as a user would type them: corners, bends, circles and ellipses."""

import numpy as np

from fenicseuclid.correlation.curves import nearest_conic
from fenicseuclid.correlation.rims import Rim
from fenicseuclid.experiment.shapes import AnyHole, Bend, Ellipse, Hole, Opening, Point, as_points, points_along

_FOLLOWS = 0.05  # of the edge's blur, within which a typed curve follows the traced one


def typed_side(side: Rim, pixel_size: float) -> list[Point | Bend]:
    first, *between, last = as_points(
        pixel_size * (side.points[[0, -1]] if side.kind == "line" else points_along(side.points, _FOLLOWS * side.blur))
    )
    return [first, Bend(through=tuple(between)), last] if between else [first, last]


def typed_hole(hole: Rim, pixel_size: float) -> AnyHole:
    if hole.kind == "curve" or not (conic := nearest_conic(pixel_size * hole.points, hole.kind == "circle")):
        ring = points_along(np.vstack([hole.points, hole.points[:1]]), _FOLLOWS * hole.blur)[:-1]
        return Opening((Bend(through=as_points(pixel_size * ring)),))
    center, radii = as_points(np.array([conic[0], np.linalg.norm(conic[1], axis=0)]))
    if hole.kind == "circle":
        return Hole(center, radii[0])
    return Ellipse(center, radii, float(np.degrees(np.arctan2(*conic[1][::-1, 0])) % 180))
