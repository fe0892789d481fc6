"""A placed design between its cuts, as a user would type it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.designs import Design, Pieces, Placing
from fenicseuclid.experiment.shapes import AnyHole, Bend, Hole, Opening, Point, as_points, points_along
from fenicseuclid.experiment.specimen import Boundary, PlacedSpecimen, Specimen, half_planes, on_cuts
from fenicseuclid.placing.depths import Depths, as_columns
from fenicseuclid.placing.pose import Fit

_FOLLOWS = 2e-4  # of the gauge's width, within which a typed curve follows the design's
_SLIVER = 5e-3  # likewise: what a cut leaves of an edge below this would only make tiny cells


def cut_out(
    specimen: Specimen, boundaries: Sequence[Boundary], design: Design, depths: Depths, fit: Fit
) -> tuple[PlacedSpecimen, Sequence[Boundary]]:
    """Boundaries without a place are put at the ends of the view, square to the design's axis."""
    pose = fit.pose

    def placed(ring: Pieces) -> Pieces:
        return [as_columns(pose.to_data((piece @ [1, 1j] - depths.origin) / depths.axis)) for piece in ring]

    cuts = half_planes(boundaries, as_columns(np.array([pose.scale * pose.centre]))[0])
    if is_unplaced := not cuts:
        axis = as_columns(np.array([pose.direction]))[0]
        axis *= np.sign(axis[abs(axis).argmax()])
        first, last = np.sort(as_columns(fit.ends) @ axis)
        cuts = [np.r_[axis, last], -np.r_[axis, first]]
    pieces = placed(design.outline)
    for cut in cuts:
        pieces = [part for piece in pieces for part in kept_parts(piece, cut)]
        if len(pieces) < 2:
            raise InputError(f"nothing of {design.name} is left between the boundaries; move them, or remove `where`")
    pieces = _without_slivers(pieces, np.array(cuts), _SLIVER * fit.width)
    holes = [
        _hole(ring, _FOLLOWS * fit.width)
        for ring in map(placed, design.holes)
        if (np.vstack(ring) @ np.array(cuts)[:, :2].T < np.array(cuts)[:, 2] - _SLIVER * fit.width).all(axis=1).any()
    ]
    typed = PlacedSpecimen(
        **vars(specimen.with_shape(outline=_ring(pieces, _FOLLOWS * fit.width), holes=(*holes, *specimen.holes))),
        placing=Placing(
            pose.scale * pose.centre, pose.direction, pose.scale * pose.reach, tuple(fit.sd.tolist()), len(holes)
        ),
    )
    if is_unplaced:
        boundaries = on_cuts(boundaries, cuts, np.vstack([piece[[0, -1]] for piece in pieces]))
    return typed, boundaries


def kept_parts(piece: np.ndarray, cut: np.ndarray) -> list[np.ndarray]:
    """The parts of it where n · x ≤ d."""
    depths = cut[2] - piece @ cut[:2]
    before = np.flatnonzero((depths[:-1] > 0) != (depths[1:] > 0))
    shares = depths[before] / (depths[before] - depths[before + 1])
    points = np.insert(piece, before + 1, piece[before] + shares[:, None] * (piece[before + 1] - piece[before]), axis=0)
    stops = [0, *(before + 1 + np.arange(len(before))), len(points) - 1]
    parts = [points[start : end + 1] for start, end in pairwise(stops)][0 if depths[0] > 0 else 1 :: 2]
    return [part for part in parts if np.ptp(part, axis=0).any()]


def _without_slivers(pieces: Pieces, cuts: np.ndarray, shortest: float) -> Pieces:
    """The piece beside one is drawn on to the cut in its place."""
    pieces = [piece.copy() for piece in pieces]
    for index in range(len(pieces))[::-1]:
        ends = pieces[index][[0, -1]]
        on_cut = (abs(ends @ cuts[:, :2].T - cuts[:, 2]) < 1e-6 * shortest).any(axis=1)
        if on_cut.sum() == 1 and np.ptp(pieces[index], axis=0).max() < shortest and len(pieces) > 2:
            if on_cut[0]:
                pieces[(index + 1) % len(pieces)][0] = ends[0]
            else:
                pieces[index - 1][-1] = ends[1]
            del pieces[index]
    return pieces


def _ring(pieces: Pieces, tolerance: float) -> tuple[Point | Bend, ...]:
    """Where a cut has left a gap between two pieces, a line joins them."""
    if len(pieces) == 1:
        pieces = [pieces[0][: len(pieces[0]) // 2 + 1], pieces[0][len(pieces[0]) // 2 :]]
    ring = list[Point | Bend]()
    for piece, after in zip(pieces, [*pieces[1:], pieces[0]]):
        first, *between, last = as_points(points_along(piece, tolerance))
        ring += [first, Bend(through=tuple(between))] if between else [first]
        ring += [last] * bool(np.linalg.norm(piece[-1] - after[0]) > 1e-3 * tolerance)
    return tuple(ring)


def _hole(pieces: Pieces, tolerance: float) -> AnyHole:
    points = np.vstack(pieces)
    on_lines = [piece.mean(axis=0) for piece in pieces if len(piece) == 2]  # a square's corners lie on a circle too
    arms = np.vstack([points, *on_lines]) - points[0]
    center = np.linalg.lstsq(2 * arms, (arms**2).sum(axis=1))[0]
    radii = np.linalg.norm(arms - center, axis=1)
    if np.ptp(radii) < tolerance:
        return Hole(as_points(np.array([points[0] + center]))[0], float(radii.mean()))
    return Opening(_ring(pieces, tolerance))
