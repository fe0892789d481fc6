"""Cuts the rim of a design to the view, and states what is left as a user would type it."""

from itertools import pairwise

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.designs import Pieces
from fenicseuclid.experiment.shapes import Bend, Point, as_points, points_along

FOLLOWS = 2e-4  # of the gauge's width, within which a typed curve follows the design's
SLIVER = 5e-3  # likewise: what a cut leaves of an edge below this would only make tiny cells


def between(pieces: Pieces, cuts: np.ndarray, width: float) -> tuple[Point | Bend, ...]:
    """`cuts` are rows (nₓ, nᵧ, d), with the specimen where n · x ≤ d."""
    if len(pieces := clipped(pieces, cuts)) < 2:
        raise InputError("nothing of the specimen is left between the boundaries; move them, or remove their places")
    return ring_of(_without_slivers(pieces, cuts, SLIVER * width), FOLLOWS * width)


def clipped(pieces: Pieces, cuts: np.ndarray) -> Pieces:
    for cut in cuts:
        pieces = [part for piece in pieces for part in kept_parts(piece, cut)]
    return pieces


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


def ring_of(pieces: Pieces, tolerance: float) -> tuple[Point | Bend, ...]:
    """Where a cut has left a gap between two pieces, a line joins them."""
    if len(pieces) == 1:
        pieces = [pieces[0][: len(pieces[0]) // 2 + 1], pieces[0][len(pieces[0]) // 2 :]]
    ring = list[Point | Bend]()
    for piece, after in zip(pieces, [*pieces[1:], pieces[0]]):
        first, *inner, last = as_points(points_along(piece, tolerance))
        ring += [first, Bend(through=tuple(inner))] if inner else [first]
        ring += [last] * bool(np.linalg.norm(piece[-1] - after[0]) > 1e-3 * tolerance)
    return tuple(ring)
