"""The edges of an outline or a hole. Lines, conics and smooth curves are all rational B-splines, as in CAD.

    x(t) = Σ Nᵢ(t) wᵢ cᵢ / Σ Nᵢ(t) wᵢ        for t from 0 to 1, with control points cᵢ and weights wᵢ

The mesher gets them as they are. All else works on a fine polygon along them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

_TURN = np.radians(2)  # between two sides of the polygon, which then stays within 2e-4 of a radius from the curve
_FEWEST_SIDES, _MOST_SIDES = 8, 400  # of the polygon along one curve
_SAMPLES = 40  # between two knots, among which the polygon's corners are placed
_MOST_PAIRS = 2_000_000  # of points and sides at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Edge:
    controls: np.ndarray  # (n, 2); the first and the last are its ends
    weights: np.ndarray
    knots: np.ndarray
    degree: int

    @property
    def is_curved(self) -> bool:
        return self.degree > 1

    def at(self, t: np.ndarray) -> np.ndarray:
        from scipy.interpolate import BSpline

        weighted = np.column_stack([self.controls * self.weights[:, None], self.weights])
        values = BSpline(self.knots, weighted, self.degree)(t)
        return values[:, :2] / values[:, 2:]

    @cached_property
    def polygon(self) -> np.ndarray:
        """Points (n, 2) from its start to just before its end, which lie closer where it bends more."""
        if not self.is_curved:
            return self.controls[:1]
        t = np.linspace(0, 1, _SAMPLES * len(self.controls))
        steps = np.diff(self.at(t) @ [1, 1j])
        turns = abs(np.angle(steps[1:] * steps[:-1].conj()))
        sides = np.r_[0, np.cumsum(np.r_[turns[0], turns] / _TURN + _FEWEST_SIDES * abs(steps) / abs(steps).sum())]
        places = np.linspace(0, sides[-1], min(round(sides[-1]), _MOST_SIDES), endpoint=False)
        return np.vstack([self.controls[0], self.at(np.interp(places[1:], sides, t))])


def line(start: np.ndarray, end: np.ndarray) -> Edge:
    return Edge(np.array([start, end]), np.ones(2), np.array([0.0, 0, 1, 1]), 1)


def conic(center: np.ndarray, axes: np.ndarray, start: float, sweep: float) -> Edge:
    """center + axes · (cos φ, sin φ), for φ from `start` over `sweep`, in pieces of at most a quarter turn."""
    pieces = int(np.ceil(abs(sweep) / (np.pi / 2) - 1e-9))
    angles = start + np.linspace(0, sweep, 2 * pieces + 1)
    weights = np.where(np.arange(len(angles)) % 2, np.cos(sweep / pieces / 2), 1.0)
    controls = center + (axes @ (np.array([np.cos(angles), np.sin(angles)]) / weights)).T
    return Edge(controls, weights, np.r_[0, np.repeat(np.linspace(0, 1, pieces + 1), 2), 1], 2)


def ellipse_axes(radii: Sequence[float], degrees: float) -> np.ndarray:
    """Its two half axes, as columns."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]]) * radii


def shorter_arc(start: np.ndarray, end: np.ndarray, axes: np.ndarray, anticlockwise: bool) -> Edge:
    """Of the ellipse with these half axes. It is found in the coordinates that make that a unit circle."""
    first, last = np.linalg.solve(axes, np.transpose([start, end])).T @ [1, 1j]
    half, sense = (last - first) / 2, 1 if anticlockwise else -1
    if abs(half) > 1 + 1e-3:  # a half circle whose radius was rounded down is still one
        raise ValueError("the arc from ({:g}, {:g}) to ({:g}, {:g}) needs a larger radius".format(*start, *end))
    scale = max(abs(half), 1)
    center = first + half + sense * 1j * half / abs(half) * np.sqrt(scale**2 - abs(half) ** 2)
    sweep = sense * 2 * np.arcsin(abs(half) / scale)
    return conic(axes @ [center.real, center.imag], scale * axes, float(np.angle(first - center)), sweep)


def curve_through(points: np.ndarray) -> Edge:
    """A circular arc through three points, and a cubic spline through more."""
    if len(points) > 3:
        return _spline(points, "not-a-knot")
    middle, last = (points[1:] - points[0]) @ [1, 1j] if len(points) == 3 else (0j, 0j)
    if abs(area := (middle.conjugate() * last).imag) <= 1e-9 * abs(last) ** 2:
        return line(points[0], points[-1])
    center = (abs(middle) ** 2 * last - abs(last) ** 2 * middle) / (2j * area)
    sweep = np.angle((last - center) / -center) % (np.sign(area) * 2 * np.pi)
    axes = abs(center) * np.eye(2)
    return conic(points[0] + [center.real, center.imag], axes, float(np.angle(-center)), sweep)


def closed_curve_through(points: np.ndarray) -> list[Edge]:
    """The periodic cubic spline, in two halves, since an edge needs two ends."""
    from scipy.interpolate import CubicSpline

    ring, middle = np.vstack([points, points[:1]]), len(points) // 2
    lengths = _lengths(ring)
    slopes = CubicSpline(lengths, ring, bc_type="periodic")(lengths, 1)
    return [
        _spline(ring[start : end + 1], [[(1, slopes[i] * (lengths[end] - lengths[start]))] for i in (start, end)])
        for start, end in ((0, middle), (middle, len(points)))
    ]


def _spline(points: np.ndarray, ends: Any) -> Edge:
    from scipy.interpolate import make_interp_spline

    lengths = _lengths(points)
    spline = make_interp_spline(lengths / lengths[-1], points, 3, bc_type=ends)
    return Edge(spline.c, np.ones(len(spline.c)), spline.t, 3)


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]


def as_columns(points: np.ndarray | complex) -> np.ndarray:
    """Points x + iy as (…, 2), which `@ [1, 1j]` turns back."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def polygon_of(edges: Sequence[Edge]) -> np.ndarray:
    """(n, 2), once round a ring of edges."""
    return np.vstack([edge.polygon for edge in edges])


def slack_of(edges: Sequence[Edge]) -> np.ndarray:
    """For each side of that polygon, twice the distance by which the true edge may leave it."""
    curved = np.concatenate([np.full(len(edge.polygon), edge.is_curved) for edge in edges])
    corners = polygon_of(edges)
    return curved * np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1) * _TURN / 4


def signed_area(corners: np.ndarray) -> float:
    """Positive if they run anticlockwise."""
    ring = (corners - corners[0]) @ [1, 1j]
    return float((ring.conj() * np.roll(ring, -1)).imag.sum() / 2)


def segments_of(corners: np.ndarray) -> np.ndarray:
    """(n, 2, 2), once round a polygon."""
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def distances_to(points: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """From each point to the nearest of the segments, (n, 2, 2)."""
    starts, ends = (segments @ [1, 1j]).T
    sides, parts = ends - starts, []
    for some in np.array_split(points[:, :2] @ [1, 1j], len(points) * len(segments) // _MOST_PAIRS + 1):
        offsets = some[:, None] - starts
        along = ((offsets * sides.conj()).real / (abs(sides) ** 2 + 1e-300)).clip(0, 1)
        parts.append(abs(offsets - along * sides).min(axis=1))
    return np.concatenate(parts)


def encloses(corners: np.ndarray, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Which points lie within a polygon that is widened by the margin, or narrowed by a negative one."""
    from matplotlib.path import Path

    ring = Path(np.vstack([corners, corners[:1]]), closed=True)
    return ring.contains_points(points[:, :2], radius=2 * margin * np.copysign(1, signed_area(corners)))


def enclosed(rings: Sequence[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """A mask of the pixels within the first ring of segments (n, 2, 2), and within none of the others."""

    def within(segments: np.ndarray) -> np.ndarray:
        crossings = np.zeros((shape[0], shape[1] + 1), np.uint8)
        for (x0, y0), (x1, y1) in segments:
            rows = np.arange(*np.ceil(np.clip(sorted([y0, y1]), 0, shape[0])).astype(int))
            columns = np.ceil(x0 + (rows - y0) * (x1 - x0) / (y1 - y0 or 1)).clip(0, shape[1]).astype(int)
            crossings[rows, columns] ^= 1
        return np.bitwise_xor.accumulate(crossings, axis=1)[:, :-1].view(bool)

    mask = within(rings[0])
    for ring in rings[1:]:
        mask &= ~within(ring)
    return mask
