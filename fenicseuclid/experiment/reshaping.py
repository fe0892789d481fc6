"""How a typed outline and its holes may be slightly wrong, and the specimen once they are moved.

A *side* is a run of the outline's edges that carry no load. It can lie farther out or in, while the loaded edges stay
in their planes.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fenicseuclid.experiment.cutting import between
from fenicseuclid.experiment.edges import as_columns, signed_area
from fenicseuclid.experiment.shapes import as_points, ring_through
from fenicseuclid.experiment.specimen import ON_A_PLANE, Boundary, PlacedSpecimen, Specimen

_FEW_CORNERS, _MANY_CORNERS = 100, 500  # up to which an outline was typed; and from which it slows the mesh down
_TOLERANCES = 1e-4, 3e-3  # of the mean width: far below any load cell's error, and about a pixel
_NEARLY_STRAIGHT = 0.2  # sine of a corner's turn, below which its two edges cannot be moved apart


def simplified(specimen: Specimen, boundaries: Sequence[Boundary]) -> Specimen:
    """A polygon without the corners that hardly change it, by the method of Ramer, Douglas and Peucker.

    The tolerance grows while too many are left, as of a trace in whole pixels. Where a boundary ends, a corner stays.
    """
    is_polygon = specimen.outline and not any(edge.is_curved for edge in specimen.edges)
    if not is_polygon or len(corners := specimen.corners) <= _FEW_CORNERS:
        return specimen
    ring = np.append(corners @ [1, 1j], corners[0] @ [1, 1j])
    near = ON_A_PLANE * np.linalg.norm(np.ptp(corners, axis=0))
    stays = np.zeros(len(corners), bool)
    for boundary in boundaries:
        on = (abs(boundary.gaps(corners)) <= near).all(axis=1)
        stays |= on & ~(np.roll(on, 1) & np.roll(on, -1))
    stays[[0, abs(ring - ring[0]).argmax()]] = True

    # Each corner's rank is the tolerance up to which it stays.
    ranks, anchors = np.where(stays, np.inf, 0.0), [*np.flatnonzero(stays), len(corners)]
    width = abs((ring[:-1].conj() * ring[1:]).imag.sum()) / abs(np.diff(ring)).sum()  # 2 · area / perimeter
    stretches = [(start, end, np.inf) for start, end in pairwise(anchors)]
    while stretches:
        start, end, rank = stretches.pop()
        arms, chord = ring[start + 1 : end] - ring[start], ring[end] - ring[start]
        gaps = abs(arms - chord * ((arms * chord.conjugate()).real / (abs(chord) ** 2 + 1e-300)).clip(0, 1))
        if gaps.size and gaps.max() > _TOLERANCES[0] * width:
            ranks[middle := start + 1 + gaps.argmax()] = rank = min(rank, gaps.max())
            stretches += [(start, middle, rank), (middle, end, rank)]
    needed = np.sort(ranks)[-_MANY_CORNERS - 1] if len(ranks) > _MANY_CORNERS else 0.0
    tolerance = np.clip(needed, _TOLERANCES[0] * width, _TOLERANCES[1] * width)
    kept = corners[ranks > tolerance]
    return replace(specimen, outline=as_points(kept)) if len(kept) > 2 else specimen


def side_motions(specimen: Specimen, boundaries: Sequence[Boundary]) -> np.ndarray:
    """The motion of each corner when a side moves outwards by a unit: (sides, corners, 2)."""
    free = _free_edges(specimen.corners, boundaries)
    labels = np.cumsum(~free) % max(int((~free).sum()), 1)  # the last run joins the first
    sides = [free & (labels == label) for label in np.unique(labels[free])]
    motions = np.reshape([_corner_motions(specimen.corners, side) for side in sides], (-1, len(free), 2))
    return motions[motions.any(axis=(1, 2))]


def placing_motions(specimen: Specimen, boundaries: Sequence[Boundary]) -> np.ndarray:
    """Likewise when a placed design moves across its axis, moves along it, and turns: (3 or none, corners, 2).

    Only the motion normal to the free edges counts, so that the cuts stay. Its holes have flaws of their own.
    """
    corners = specimen.corners
    if not isinstance(specimen, PlacedSpecimen):
        return np.empty((0, *corners.shape))
    placing, free = specimen.placing, _free_edges(corners, boundaries)
    arms = corners @ [1, 1j] - placing.centre
    rigid = np.array([1j * placing.axis + 0 * arms, placing.axis + 0 * arms, 1j * arms / placing.reach])
    return np.array([_corner_motions(corners, free, as_columns(each)) for each in rigid])


def outline_motions(specimen: Specimen, boundaries: Sequence[Boundary]) -> np.ndarray:
    """Those of the sides, and then those of the placing."""
    return np.vstack([side_motions(specimen, boundaries), placing_motions(specimen, boundaries)])


def reshaped(specimen: Specimen, boundaries: Sequence[Boundary], outline: np.ndarray, holes: np.ndarray) -> Specimen:
    """With so much of each of the `outline_motions`, and each hole moved by its row of (x, y, radius)."""
    if isinstance(specimen, PlacedSpecimen):  # it may have to go far along its shoulders, so it is cut anew
        placing, (*sides, across, along, turn) = specimen.placing, outline
        recut = between(placing.moved(across, along, turn), placing.cuts, placing.width)
        specimen, outline = replace(specimen, outline=recut), np.array(sides)
    corners = specimen.corners + np.tensordot(outline, side_motions(specimen, boundaries), 1)
    moved = [hole.moved(change[:2], 1 + change[2] / hole.radius) for hole, change in zip(specimen.holes, holes)]
    return replace(specimen, outline=ring_through(specimen.edges, corners), holes=tuple(moved))


def _free_edges(corners: np.ndarray, boundaries: Sequence[Boundary]) -> np.ndarray:
    return ~np.any([_held_edges(corners, np.roll(corners, -1, axis=0), each) for each in boundaries], axis=0)


def _corner_motions(corners: np.ndarray, moving: np.ndarray, velocities: np.ndarray | None = None) -> np.ndarray:
    """When the `moving` edges go outwards: by a unit, or by the normal part of these velocities of the corners."""
    sides = np.roll(corners, -1, axis=0) - corners
    edges = sides / np.linalg.norm(sides, axis=1, keepdims=True)
    normals = edges[:, ::-1] * [1, -1] * np.sign(signed_area(corners))

    def motion(corner: int) -> np.ndarray:
        before, after = corner - 1, corner
        if moving[before] and moving[after]:
            mitre = (normals[before] + normals[after]) / max(1 + normals[before] @ normals[after], _NEARLY_STRAIGHT)
            if velocities is None:
                return mitre
            is_sharp = abs(normals[before] @ edges[after]) > _NEARLY_STRAIGHT
            return velocities[corner] if is_sharp else mitre * (mitre @ velocities[corner]) / (mitre @ mitre + 1e-300)
        moved, held = (before, after) if moving[before] else (after, before)
        slope = normals[moved] @ edges[held]  # the corner slides along the edge that stays
        outwards = 1.0 if velocities is None else normals[moved] @ velocities[corner]
        return outwards * edges[held] / slope if moving[moved] and abs(slope) > _NEARLY_STRAIGHT else np.zeros(2)

    return np.array([motion(corner) for corner in range(len(corners))])


def _held_edges(starts: np.ndarray, ends: np.ndarray, boundary: Boundary) -> np.ndarray:
    """Those that lie in the boundary's plane, or pass through its point."""
    gaps = [boundary.gaps(points) for points in (starts, ends)]
    lengths = np.linalg.norm(gaps[0], axis=1) + np.linalg.norm(gaps[1], axis=1)
    if gaps[0].shape[1] == 2:  # the way through the point is no longer than the edge
        lengths -= np.linalg.norm(ends - starts, axis=1)
    return (lengths <= ON_A_PLANE * np.linalg.norm(np.ptp(starts, axis=0))) & bool(gaps[0].size)
