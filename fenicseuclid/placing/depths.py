"""How deep any point lies within a design, tabulated once, since the search asks for millions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fenicseuclid.experiment.designs import Design
from fenicseuclid.experiment.edges import as_columns, enclosed, segments_of
from fenicseuclid.placing.sighting import long_side

_CELLS = 60_000  # between which a straight edge is interpolated exactly, and an arc to cell² / (8 radius)
_BEYOND = 0.3  # of the design's width, by which the table reaches beyond it
_MIDDLE = 0.6  # of a design's length, which holds its gauge; its ends may be rounded or tapered


@dataclass(frozen=True, eq=False)
class Depths:
    """Points are x + i y, in coordinates in which the design is centred, and its length runs along x."""

    rims: list[np.ndarray]
    origin: complex  # of these coordinates, in the design's own
    axis: complex
    corner: complex  # of the tables, which are (y, x)
    cell: float
    may_lie_across: bool  # whether it may be pulled along y, as a compact drawing may
    of_outline: np.ndarray  # the distance to it, which is negative outside
    of_holes: np.ndarray  # likewise to the nearest, which is negative in it

    @classmethod
    def of(cls, design: Design) -> "Depths":
        rims = [rim @ [1, 1j] for rim in design.rims]
        axis = design.axis or long_side(rims[0])
        low, high = bounds(rims[0] / axis)
        rims = [rim / axis - (low + high) / 2 for rim in rims]
        size = high - low + 2 * _BEYOND * (high - low).imag * (1 + 1j)
        cell = (size.real * size.imag / _CELLS) ** 0.5
        shape = round(size.imag / cell) + 1, round(size.real / cell) + 1
        outline, *holes = ((rim + size / 2) / cell for rim in rims)
        of_holes = -_signed_distances(holes, shape) if holes else np.full(shape, float(sum(shape)))
        tables = cell * _signed_distances([outline], shape), cell * of_holes
        is_compact = not design.axis and (high - low).real < 2 * (high - low).imag
        return cls(rims, axis * (low + high) / 2, axis, -size / 2, cell, is_compact, *tables)

    def at(self, points: np.ndarray) -> np.ndarray:
        """The distance to the nearest rim, which is negative off the specimen."""
        return np.minimum(*self.apart(points))

    def apart(self, points: np.ndarray) -> list[np.ndarray]:
        """That to the outline, and that to the holes."""
        places = (points - self.corner) / self.cell
        indices = np.array([places.imag, places.real])
        return [ndimage.map_coordinates(t, indices, order=1, mode="nearest") for t in (self.of_outline, self.of_holes)]


def _signed_distances(rims: Sequence[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """From each cell of a table to polygons in its units; positive within them."""
    rows, columns = np.indices(shape)
    places = (columns + 1j * rows).ravel()
    # The nearest of many marks along the rims tells the nearest side.
    starts, sides = np.concatenate(rims), np.concatenate([np.roll(rim, -1) - rim for rim in rims])
    counts = np.ceil(abs(sides)).astype(int)
    side_of = np.repeat(np.arange(len(sides)), counts)
    marks = starts[side_of] + sides[side_of] * np.concatenate([(np.arange(n) + 0.5) / n for n in counts])
    nearest = side_of[KDTree(as_columns(marks)).query(as_columns(places))[1]]
    arms, sides = places - starts[nearest], sides[nearest]
    distances = abs(arms - sides * (arms / sides).real.clip(0, 1)).reshape(shape)
    return np.where(enclosed([np.vstack([segments_of(as_columns(rim)) for rim in rims])], shape), distances, -distances)


def gauge_width(outline: np.ndarray, axis: complex | None) -> float:
    """The least from side to side, of a polygon (n,)."""
    low, high = bounds(outline := outline / (axis or long_side(outline)))
    places = (low + high).real / 2 + _MIDDLE * (high - low).real * np.linspace(-0.5, 0.5, 201)
    return float(np.min([np.ptp(crossings(outline, x)) for x in places]))


def crossings(rim: np.ndarray, x: float) -> np.ndarray:
    """The values of y at which a closed rim passes this x."""
    after = np.roll(rim, -1)
    start, end = (each[(rim.real <= x) != (after.real <= x)] for each in (rim, after))
    return start.imag + (end - start).imag * (x - start.real) / (end - start).real


def bounds(points: np.ndarray) -> tuple[complex, complex]:
    """Two opposite corners of the box round them."""
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
