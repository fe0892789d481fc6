"""Joins a drawing's lines, which come in any order and sense, into closed loops."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fenicseuclid.experiment.designs import Pieces

_BEYOND = 1.05  # times the extent of a loop, from which the lines that hang on it are the rest of an outline
_CHAIN = 3  # lines; fewer that hang together are a mark or a leader, and no outline with a gap


@dataclass(frozen=True, eq=False)
class Loop:
    rim: Pieces
    has_inner_curves: bool  # that join it. Straight lines across it are only marks


def loops_of(pieces: Sequence[np.ndarray], gap: float) -> tuple[list[Loop], list[tuple[np.ndarray, np.ndarray]]]:
    """The outer rim of each group of lines that meet within `gap`. And the points of open chains, with a loose end."""
    places, links = _joints(pieces, gap)
    pieces = [np.vstack([places[first], piece[1:-1], places[last]]) for piece, (first, last) in zip(pieces, links)]

    # A line that is drawn twice counts once, and a line that ends nowhere encloses nothing.
    marks = [(*sorted(link), *np.round(piece.mean(axis=0) / gap)) for piece, link in zip(pieces, links)]
    kept = np.unique(marks, axis=0, return_index=True)[1]
    kept = kept[[np.ptp(pieces[index], axis=0).any() for index in kept]]
    degrees, groups = np.bincount(links[kept].ravel(), minlength=len(places)), _groups(links[kept], len(places))
    closed = kept
    while (hangs := (np.bincount(links[closed].ravel())[links[closed]] == 1).any(axis=1)).any():
        closed = closed[~hangs]

    loops, chains = [], []
    for group in np.unique(groups[links[kept, 0]]):
        own, whole = closed[groups[links[closed, 0]] == group], kept[groups[links[kept, 0]] == group]
        if len(own):
            rim = _outer_rim(joined := [pieces[index] for index in own], links[own])
            if _is_bridged(rim):
                own = own[:0]
            else:
                loops.append(Loop(rim, sum(len(each) > 2 for each in joined) > sum(len(each) > 2 for each in rim)))
        hanging = [pieces[index] for index in np.setdiff1d(whole, own)]
        has_joints = len(hanging) - np.sum((degrees == 1) & (groups == group)) > 0  # extension lines have none
        if any(len(piece) > 2 for piece in hanging) or (len(hanging) >= _CHAIN and has_joints):
            reach = np.vstack([pieces[index] for index in whole])
            if not len(own) or np.prod(np.ptp(reach, axis=0)) > _BEYOND * np.prod(np.ptp(np.vstack(rim), axis=0)):
                chains.append((reach, places[groups == group][degrees[groups == group].argmin()]))
    return loops, chains


def _joints(pieces: Sequence[np.ndarray], gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Their places (joints, 2), and the two that each piece links (pieces, 2)."""
    tree = KDTree(ends := np.vstack([piece[[0, -1]] for piece in pieces]))
    joints = _groups(tree.query_pairs(1e-3 * gap, output_type="ndarray"), len(ends))
    # Within a polyline of tiny steps, every corner is near the next; so only ends that meet no other may reach out.
    alone = np.flatnonzero(np.bincount(joints)[joints] == 1)
    distances, near = tree.query(ends[alone], [2, 3], distance_upper_bound=gap)
    is_own = (near[:, 0] ^ 1 == alone) & np.isfinite(distances[:, 1])  # the other end of a tiny piece
    pairs = np.column_stack([alone, np.where(is_own, near[:, 1], near[:, 0])])[np.isfinite(distances[:, 0])]
    _, firsts, links = np.unique(_groups(joints[pairs], len(ends))[joints], return_index=True, return_inverse=True)
    return ends[firsts], links.reshape(-1, 2)


def _is_bridged(rim: Pieces) -> bool:
    """Whether it runs along a piece and back, as between two loops on an outline that has a gap."""
    return bool({piece.tobytes() for piece in rim} & {piece[::-1].tobytes() for piece in rim})


def _groups(pairs: np.ndarray, count: int) -> np.ndarray:
    """A label for each of `count` things, which those that the pairs join have in common."""
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)[1]


def _outer_rim(pieces: Sequence[np.ndarray], links: np.ndarray) -> Pieces:
    """Anticlockwise, with the sharpest turn to the right at every fork. Way 2i runs along piece i, and 2i + 1 back."""
    ways = [each @ [1, 1j] for piece in pieces for each in (piece, piece[::-1])]
    leaving: dict[int, list[int]] = {}
    for way, node in enumerate(links.ravel().tolist()):
        leaving.setdefault(node, []).append(way)

    def turn(way: int, back: complex) -> float:
        return float(np.angle((ways[way][1] - ways[way][0]) / back) % (2 * np.pi)) or 2 * np.pi

    # The leftmost point lies on the rim, which runs downwards there.
    index = min(range(len(pieces)), key=lambda each: min(zip(*pieces[each].T)))
    at = int(np.lexsort(pieces[index].T[::-1])[0])
    if 0 < at < len(pieces[index]) - 1:
        way = 2 * index + int(pieces[index][at + 1, 1] > pieces[index][at - 1, 1])
    else:
        way = min(leaving[links[index, int(at > 0)]], key=lambda each: turn(each, -1))
    rim: dict[int, np.ndarray] = {}
    while way not in rim:
        rim[way], back = pieces[way // 2][:: -1 if way % 2 else 1], ways[way][-2] - ways[way][-1]
        onwards = [each for each in leaving[links.ravel()[way ^ 1]] if each != way ^ 1]
        way = min(onwards, key=lambda each: turn(each, back))
    return list(rim.values())
