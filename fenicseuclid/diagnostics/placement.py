"""Whether a frame's points lie where the specimen is said to be."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, warning
from fenicseuclid.diagnostics.frames import MANY_MISSING
from fenicseuclid.diagnostics.setup import spans
from fenicseuclid.experiment.edges import distances_to
from fenicseuclid.experiment.specimen import Boundary
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fem.outline import Outline

_OTHER_SCALE = 5.0  # between the sizes of points and specimen: more than any field of view, less than any slip of unit
_NARROW = 0.05  # of the specimen, along an axis: hardly more than a line of points
_CORNER = 0.3  # of the specimen's area; a view that is smaller must at least reach across it
_BEYOND_VIEW = 0.25  # of the points' width, within which an edge follows them if they reach across
# Of the specimen's width: what a typed edge may be off, and how far a subset that overlaps it may lie out.
_BESIDE, _FARTHEST = 0.01, 0.03
_STRAYS = 3, 0.002  # points, and share of all, that may lie there by mistake
_IN_A_HOLE, _IN_HOLE_STRAYS = 0.8, 2  # of its radius; and how many points may lie there by mistake
_WIDER = (
    "The specimen is wider there than it is typed, or lies elsewhere, which makes the moduli wrong. Give its true "
    "outline, or cut it where the outline still holds."
)
_MOST_PAIRS = 4_000_000  # of points and sides, which bounds time and memory


def check_placement(
    points: np.ndarray, inside: np.ndarray, outline: Outline, boundaries: Sequence[Boundary]
) -> Iterator[Finding]:
    nodes = outline.mesh.points
    ratio, outside = np.ptp(points, axis=0).max() / (np.ptp(nodes, axis=0).max() or np.inf), 1 - inside.mean()
    covered = (np.ptp(points, axis=0) / np.ptp(nodes, axis=0))[outline.seen]
    cure = f"They span {spans(points)}, and the specimen {spans(nodes)}; check the units and the coordinates of both."
    if not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
        pixels = " Coordinates in pixels need `pixel_size`." * bool(ratio > 1)
        message = f"The points cover {ratio:.2g} times the size of the specimen's outline. {cure}{pixels}"
        yield warning("points-scale", message, ratio, _OTHER_SCALE if ratio > 1 else 1 / _OTHER_SCALE)
    elif covered.min() < _NARROW:
        message = (
            f"The points cover only {covered.min():.1%} of the specimen in one direction, which may not fix a field."
        )
        yield warning("points-narrow", f"{message} {cure}", covered.min(), _NARROW)
    elif inside.sum() > 1 and (share := _corner_share(points[inside], outline)) < _CORNER:
        message = (
            f"The points fill only a corner of the outline, {share:.0%} of its extent, and do not reach across it."
        )
        yield warning("points-corner", f"{message} {cure}", share, _CORNER)
    elif inside.any() and (beside := list(_check_beside(points[~inside], len(points), outline, boundaries))):
        yield from beside
    elif outside > MANY_MISSING:
        message = f"{outside:.0%} of the points lie outside the specimen's outline, and will be left out. {cure}"
        yield warning("points-outside", message, outside, MANY_MISSING)
    else:
        for hole in outline.specimen.holes:
            if (count := np.sum(hole.holds(points, (_IN_A_HOLE - 1) * hole.radius))) > _IN_HOLE_STRAYS:
                message = "{} points lie in the hole at ({:g}, {:g}); check its center and radius."
                yield warning("points-in-hole", message.format(count, *hole.center), count, _IN_HOLE_STRAYS)


def _corner_share(points: np.ndarray, outline: Outline) -> float:
    """Of the specimen's extent, as an area; or one, if the points reach from edge to edge, as across a gauge."""
    low, high, seen = points.min(axis=0), points.max(axis=0), outline.seen
    share = float(np.prod((high - low)[seen] / np.ptp(outline.mesh.points, axis=0)[seen]))
    if share >= _CORNER:
        return share
    for step in np.diag((0.5 + _BEYOND_VIEW) * (high - low))[seen]:
        if not outline.contains((low + high) / 2 + np.array([step, -step])).any():
            return 1.0
    return share


def _check_beside(
    outside: np.ndarray, total: int, outline: Outline, boundaries: Sequence[Boundary]
) -> Iterator[Finding]:
    for count, limit, distance, (x, y) in _beside(outside, total, outline, boundaries):
        yield warning(
            "points-beside",
            f"{count:,} points lie beside the outline, up to {distance:.3g} beyond a free edge, as at "
            f"({x:.4g}, {y:.4g}). {_WIDER}",
            count,
            limit,
        )


def check_speckle_beside(
    outside: np.ndarray, total: int, outline: Outline, boundaries: Sequence[Boundary]
) -> Iterator[Finding]:
    """`outside` are those of the `total` places with the specimen's speckle that a typed outline leaves out."""
    for _, _, distance, (x, y) in _beside(outside, total, outline, boundaries):
        message = (
            f"The speckle goes on beyond a free edge of the outline, by {distance:.3g} or more at ({x:.4g}, {y:.4g})."
        )
        yield warning("speckle-beside", f"{message} {_WIDER}", distance, 0)


def _beside(
    outside: np.ndarray, total: int, outline: Outline, boundaries: Sequence[Boundary]
) -> Iterator[tuple[int, float, float, np.ndarray]]:
    """Points beyond a cut are cut off on purpose. Beyond a free edge, they show that the edge is none.

    If there are too many: their count, its limit, and the distance and the place of the farthest.
    """
    loaded = [outline.segments_on(boundary) for boundary in boundaries]
    if outline.specimen.dimension == 3 or not len(outside) or not any(map(len, loaded)):
        return
    rim, width = outline.rim(), np.ptp(outline.mesh.points, axis=0).min()
    few = outside[scattered(len(outside), max(_MOST_PAIRS // len(rim), 100))]
    to_rim, to_cut = distances_to(few, rim), distances_to(few, np.vstack(loaded))
    in_hole = np.any([hole.holds(few) for hole in outline.specimen.holes], axis=0)
    beside = (to_rim > _BESIDE * width) & (to_rim < (1 - 1e-6) * to_cut) & ~in_hole
    count, limit = round(beside.mean() * len(outside)), max(_STRAYS[0], _STRAYS[1] * total)
    if count > limit and to_rim[beside].max() > _FARTHEST * width:
        yield count, limit, to_rim[beside].max(), few[beside][to_rim[beside].argmax()]
