"""What the data show of a specimen's shape: the rim of its points, or its traced edges. Points are x + i y."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree

from fenicseuclid.experiment.edges import as_columns, encloses
from fenicseuclid.experiment.subsets import scattered

_MOST_CELLS = 20_000  # a denser cloud is thinned to a point in each, which bounds the time of its triangulation
_GAP = 2.5  # times the usual longest side of a triangle: a longer one bridges a hole or a bay, and no lost point
_END = 1.5  # pitches from an end of the view, within which the rim is the view's and not the specimen's
_SQUARE = np.radians(20)  # up to which the pull is taken to run along the sides of the cloud
_AROUND = 12  # neighbours of a point of the rim, whose middle lies inwards
_MOST_RIM, _MOST_WITHIN = 500, 1500  # points; more would not place it better


@dataclass(frozen=True, eq=False)
class Sighting:
    """Points stop short of the edges by an unknown margin. A traced rim has none, and has no `pitch`."""

    rim: np.ndarray
    within: np.ndarray  # these and the rim must lie on the specimen
    axis: complex  # the specimen's direction, roughly
    pitch: float = 0.0
    outwards: np.ndarray | float = 0.0  # a step of one pitch, from each point of the rim away from the others
    strains: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None  # along the axis: places, sizes and deviations

    @cached_property
    def width(self) -> float:
        return float(np.ptp((self.within / self.axis).imag))


def sighting_of_points(points: np.ndarray, pull: complex) -> Sighting:
    """The rim of the points (n, 2) is that of their alpha shape. `pull` is the direction of the largest strain."""
    size = (np.prod(np.subtract(*np.quantile(points, [0.99, 0.01], axis=0))) / _MOST_CELLS) ** 0.5
    if len(points) > _MOST_CELLS and size:
        points = points[np.unique(np.floor(points / size) @ [1, 1j], return_index=True)[1]]
    triangles, cloud = Delaunay(points - points.mean(axis=0), qhull_options="QJ").simplices, points @ [1, 1j]
    lengths = abs(cloud[triangles] - cloud[np.roll(triangles, 1, axis=1)])
    triangles = triangles[lengths.max(axis=1) <= _GAP * np.median(lengths.max(axis=1))]
    sides = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    keys, counts = np.unique(sides.astype(np.int64) @ [len(cloud), 1], return_counts=True)
    rim, within = cloud[np.unique(np.divmod(keys[counts == 1], len(cloud)))], cloud[np.unique(triangles)]

    side = long_side(rim)
    axis = min((side, 1j * side), key=lambda each: abs(np.angle((each / pull) ** 2)))
    axis = axis if abs(np.angle((axis / pull) ** 2)) / 2 < _SQUARE else pull
    pitch, along = float(np.median(lengths)), (rim / axis).real
    is_end = np.minimum(along - along.min(), along.max() - along) < _END * pitch
    ends = rim[[along.argmin(), along.argmax()]]
    rim = _few(rim if is_end.all() else rim[~is_end], _MOST_RIM)
    around = cloud[KDTree(points).query(as_columns(rim), _AROUND)[1]].mean(axis=1)
    return Sighting(rim, np.r_[_few(within), ends], axis, pitch, pitch * np.exp(1j * np.angle(rim - around)))


def sighting_of_rims(rims: Sequence[np.ndarray], polygons: Sequence[np.ndarray], axis: np.ndarray) -> Sighting:
    """`rims` are points (n, 2) on the traced edges, and `polygons` the traced outline and its holes."""
    low, high = polygons[0].min(axis=0), polygons[0].max(axis=0)
    points = np.random.default_rng(0).uniform(low, high, (4 * _MOST_WITHIN, 2))
    within = encloses(polygons[0], points) & ~np.any([encloses(hole, points) for hole in polygons[1:]], axis=0)
    return Sighting(_few(np.vstack(rims) @ [1, 1j], _MOST_RIM), _few(points[within] @ [1, 1j]), complex(*axis))


def long_side(points: np.ndarray) -> complex:
    """The direction of that of the smallest rectangle round the points. One of its sides lies along their hull."""
    hull = points[ConvexHull(as_columns(points), qhull_options="QJ").vertices]
    directions = np.exp(1j * np.angle(np.roll(hull, 1) - hull))
    directions = _few(directions, 400)
    turned = hull / directions[:, None]
    along, across = np.ptp(turned.real, axis=1), np.ptp(turned.imag, axis=1)
    best = (along * across).argmin()
    return complex(directions[best] * (1 if along[best] >= across[best] else 1j))


def _few(points: np.ndarray, most: int = _MOST_WITHIN) -> np.ndarray:
    return points[scattered(len(points), most)]
