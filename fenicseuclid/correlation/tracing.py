"""Traces a specimen between its cuts: its outline, its holes and the pixel size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.correlation.as_typed import typed_hole, typed_side
from fenicseuclid.correlation.foreground import Foreground, Untraceable
from fenicseuclid.correlation.rims import Rim, refined
from fenicseuclid.experiment.edges import as_columns
from fenicseuclid.experiment.specimen import Boundary, Specimen, half_planes, on_cuts

_CLEAR = 1.5  # speckles from a cut, within which a rim that runs along it is an end of the specimen
_BLOT = 3.0  # speckles; a part of the rim that comes no farther from the cuts is only a blot in one
_BRIDGED = 8.0  # speckles, over which a side is carried straight on to its cut
_MOST_ROUNDS = 8  # of the search for the pixel size, which takes two or three
_DENT = 1.5  # speckles; a deeper one is a notch
_JAWS, _PARALLEL = 0.5, 0.15  # a stretch, in widths; and the spread of its width, in blurs, up to which it is parallel


@dataclass(frozen=True, eq=False)
class Tracing:
    """`specimen` and `boundaries` are in lengths, and `rims` and `width` in pixels."""

    specimen: Specimen
    boundaries: Sequence[Boundary]
    pixel_size: float
    width: float
    rims: Sequence[Rim]
    axis: np.ndarray  # the direction of its sides, on average

    @property
    def sd(self) -> float:
        """Of a rim's place, as a length. The true edge lies in its blur, which a chamfer or a shadow widens."""
        return self.pixel_size * max(*(rim.blur / 5 for rim in self.rims), 0.5)

    @property
    def unsure(self) -> np.ndarray:
        """Points (n, 2), in pixels."""
        return np.vstack([rim.points[~rim.sure] for rim in self.rims])


def trace(
    picture: np.ndarray, speckle: float, specimen: Specimen, boundaries: Sequence[Boundary], pixel_size: float | None
) -> Tracing:
    """Boundaries without a place are put at the two ends of the speckle. Without a pixel size, the width gives it."""
    foreground = Foreground.of(picture, speckle)

    def rims_across(cuts: Sequence[np.ndarray]) -> list[np.ndarray]:
        return foreground.rims([cut + np.array([0, 0, 2 * _CLEAR * foreground.speckle]) for cut in cuts])

    def sides_between(cuts: Sequence[np.ndarray]) -> list[Rim]:
        runs = _runs(foreground, rims_across(cuts)[0], cuts)
        return [refined(picture, foreground, run, closed=False) for run in runs]

    def size_from(width: float) -> float:
        return pixel_size or (specimen.width or 0.0) / width

    # The cuts' place in the picture depends on the pixel size, and that on the least width between them.
    is_placed = any(len(each.planes) for each in boundaries)
    cuts = _cuts(boundaries, pixel_size, foreground) if is_placed and pixel_size else foreground.end_cuts()
    for _ in range(_MOST_ROUNDS):
        size = size_from(width := _least_width(sides := sides_between(cuts), cuts, foreground.speckle))
        before, cuts = cuts, _cuts(boundaries, size, foreground) if is_placed else cuts
        if np.shape(before) == np.shape(cuts) and np.allclose(before, cuts, 0, [1e-9, 1e-9, foreground.speckle]):
            break
    else:
        raise Untraceable("cuts")

    sides = _joined(sides, cuts, foreground)
    holes = [refined(picture, foreground, rim, closed=True) for rim in rims_across(cuts)[1:]]
    outline = tuple(item for side in sides for item in typed_side(side, size))
    typed = replace(specimen, outline=outline, holes=tuple(typed_hole(hole, size) for hole in holes), width=None)
    if not is_placed:  # the first cut lies at the larger x or y, where a pull is a positive force
        ends = size * np.vstack([side.points[[0, -1]] for side in sides])
        boundaries = on_cuts(boundaries, [cut * [1, 1, size] for cut in cuts], ends)
    turn = np.sqrt(sum(((side.points[-1] - side.points[0]) @ [1, 1j]) ** 2 for side in sides))
    return Tracing(typed, boundaries, size, width, [*sides, *holes], as_columns(turn) / abs(turn))


def _cuts(boundaries: Sequence[Boundary], pixel_size: float, foreground: Foreground) -> list[np.ndarray]:
    """In pixels."""
    centre = (np.argwhere(foreground.speckled).mean(axis=0)[::-1] + 0.5) * foreground.scale
    return [cut / [1, 1, pixel_size] for cut in half_planes(boundaries, pixel_size * centre)]


def _depths(points: np.ndarray, cuts: Sequence[np.ndarray]) -> np.ndarray:
    """How far points (n, 2) lie within each cut: (n, cuts)."""
    return np.array(cuts)[:, 2] - points @ np.array(cuts)[:, :2].T


def _runs(foreground: Foreground, rim: np.ndarray, cuts: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The parts of the closed rim that are free edges of the specimen, each to a little beyond its cuts."""
    depths, clear = _depths(rim, cuts).min(axis=1), _CLEAR * foreground.speckle
    step = round(foreground.speckle / foreground.scale)
    crosses = abs(np.roll(depths, step) - np.roll(depths, -step)) > step * foreground.scale  # at over 30°
    is_free = foreground.is_in_view(rim) & ((depths > clear) | (crosses & (depths > -clear)))
    order = np.roll(np.arange(len(rim)), -int(is_free.argmin()))
    parts = np.split(order, np.flatnonzero(np.diff(is_free[order])) + 1)
    deep = (_CLEAR + _BLOT) * foreground.speckle
    return [rim[part] for part in parts if is_free[part[0]] and depths[part].max() > deep]


def _within(side: Rim, cuts: Sequence[np.ndarray]) -> Rim:
    kept = _depths(side.points, cuts).min(axis=1) > 0
    if kept.sum() < 8:
        raise Untraceable("cuts")
    return replace(side, points=side.points[kept], seen=side.seen[kept], doubtful=side.doubtful[kept])


def _least_width(sides: Sequence[Rim], cuts: Sequence[np.ndarray], speckle: float) -> float:
    """Between two sides that each run from one cut to another. A cut through a hole leaves a side that does not."""
    whole = [_within(side, cuts) for side in sides if len(set(_depths(side.points[[0, -1]], cuts).argmin(axis=1))) == 2]
    if len(whole) < 2:
        raise Untraceable("edge" if whole else "cuts", sides[0].points[0] if sides and not whole else None)
    blur = max(side.blur for side in whole)
    return min(
        _narrowest(KDTree(one.points).query(other.points)[0], blur, speckle) for one, other in combinations(whole, 2)
    )


def _narrowest(widths: np.ndarray, blur: float, speckle: float) -> float:
    """As a caliper finds it. Along a parallel gauge its jaws reach over the dents of a rough edge."""
    jaws = np.lib.stride_tricks.sliding_window_view(widths, int(np.clip(_JAWS * widths.min(), 1, len(widths))))
    middle, high = np.quantile(jaws[:: jaws.shape[1] // 20 + 1], [0.5, 0.8], axis=1)
    gauge = middle.min(where=high - middle < _PARALLEL * blur, initial=np.inf)
    return float(gauge if gauge - widths.min() < _DENT * speckle else widths.min())


def _joined(sides: Sequence[Rim], cuts: Sequence[np.ndarray], foreground: Foreground) -> list[Rim]:
    """Each carried on to its cuts, along which the outline then goes from one to the next."""
    joined, met = [], []
    for side in (_within(each, cuts) for each in sides):
        ends = []
        for end, before in (side.points[[0, 3]], side.points[[-1, -4]]):
            depths = _depths(np.array([end, before]), cuts)
            met.append(cut := int(depths[0].argmin()))
            ends.append(end + (end - before) * depths[0, cut] / max(depths[1, cut] - depths[0, cut], 1e-9))
            if np.linalg.norm(ends[-1] - end) > (_CLEAR + _BRIDGED) * foreground.speckle:
                raise Untraceable("edge", end)
        points = np.vstack([ends[0], side.points[3:-3], ends[1]])
        joined.append(replace(side, points=points, seen=side.seen[2:-2], doubtful=side.doubtful[2:-2]))
    if met[1::2] != [*met[2::2], met[0]] or len(set(met)) < len(cuts):
        raise Untraceable("cuts")
    return joined
