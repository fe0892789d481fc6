"""Keeps what has been worked out for each point.

A DIC program follows the same points through all frames, and loses some in each. So most rows of a frame's matrices
are rows of an earlier frame's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

type Rows = tuple[np.ndarray, ...]  # each with a row for each point

_PIXELS_A_POINT = 6  # over the bounding box, so that a grid which fills a sixth of it has one point to a pixel at most
_ROOM = 2  # times a frame's points; a cache that outgrows this holds mostly points that do not come back


class PointCache:
    """Gives what `compute` gives for points of shape (n, dimension). Threads may share it while it does not learn."""

    def __init__(self, compute: Callable[[np.ndarray], Rows]) -> None:
        self._compute = compute
        self._known: _Known | None = None

    def rows(self, points: np.ndarray, learn: bool) -> Rows:
        """They may be the cache's own arrays, and must not be changed."""
        known = self._known
        if known and np.array_equal(known.points, points):
            return known.rows
        place = known.place_of(points) if known else np.full(len(points), -1)
        new = np.flatnonzero(place < 0)
        if not known or 2 * len(new) >= len(points):
            rows = self._compute(points)
            if learn and len(points):
                self._known = _Known(points.copy(), rows)
            return rows
        rows = tuple(each.take(place, axis=0) for each in known.rows)
        if len(new):
            added = self._compute(points[new])
            for whole, part in zip(rows, added):
                whole[new] = part
            if learn and len(known.points) + len(new) <= _ROOM * len(points):
                joined = tuple(np.concatenate(pair) for pair in zip(known.rows, added))
                self._known = _Known(np.concatenate([known.points, points[new]]), joined)
        return rows


@dataclass(frozen=True, eq=False)
class _Known:
    """A raster tells each point's row. Where two share a pixel, one of them passes for new."""

    points: np.ndarray
    rows: Rows

    def place_of(self, points: np.ndarray) -> np.ndarray:
        """The row of each point, or −1."""
        place = self._raster.take(self._pixels(points), mode="clip")  # a point outside the box gets any row
        candidates = self.points.take(place, axis=0)
        for known, asked in zip(candidates.T, points.T):
            place[known != asked] = -1
        return place

    @cached_property
    def _box(self) -> tuple[np.ndarray, float, np.ndarray]:
        """Its lowest corner, the side of a pixel, and the pixels along each axis."""
        low, high = np.array([(column.min(), column.max()) for column in self.points.T]).T
        extents, most = np.sort(high - low)[::-1], _PIXELS_A_POINT * len(self.points)
        # An axis that is thinner than a pixel does not count, as on a solid's face.
        side = max((extents[:count].prod() / most) ** (1 / count) for count in range(1, len(extents) + 1)) or 1.0
        return low, side, ((high - low) * (1 / side)).astype(int) + 1

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        low, side, counts = self._box
        pixel = np.zeros(len(points), np.intp)
        for column, start, count in zip(points.T, low, counts):
            pixel *= count
            pixel += ((column - start) * (1 / side)).astype(np.intp)
        return pixel

    @cached_property
    def _raster(self) -> np.ndarray:
        raster = np.zeros(self._box[2].prod(), np.int32)
        raster[self._pixels(self.points)] = np.arange(len(self.points))
        return raster
