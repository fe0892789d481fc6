"""Points that the correlation has lost, and for which the export repeats their last displacement."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame
from fenicseuclid.experiment.subsets import scattered

_NEIGHBOURS = 8
_FEWEST = 6  # fewer make no patch, and the fit rejects them as outliers
_MOST = 0.9  # of the points: with more, the specimen is at rest and the data have no noise
_STEPS = 1.5  # of the export's rounding, by which the other points must move
_SAMPLED = 2000
_KEPT = 50_000  # points of a film, or 2 MB


def without_frozen_points(film: Film) -> Film:
    return replace(film, frames=_Thawed(film.frames))


class _Thawed(Sequence[Frame]):
    """Keeps a frame until the next is asked for. So a pass in order reads each once, and none that was just tried."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        self._frames = frames
        self._kept: dict[int, Frame] = {}

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        before = self._kept.pop(index - 1, None)
        if index and not before:
            with suppress(InputError):  # it may lie outside the window, and be no concern of the fit
                before = self._kept[index - 1] = deepcopy(self._frames[index - 1])
        frame = self._kept.get(index) or deepcopy(self._frames[index])  # a sequence may refill one array
        if sum(len(each.points) for each in self._kept.values()) > _KEPT:
            self._kept.clear()
        self._kept[index] = frame
        if before is None or not (frozen := frozen_points(frame, before)).any():
            return frame
        uz = None if frame.uz is None else frame.uz[~frozen]
        return Frame(frame.points[~frozen], frame.displacements[~frozen], frame.lost, uz, int(frozen.sum()))


def frozen_points(frame: Frame, before: Frame) -> np.ndarray:
    """A mask of the points that repeat to the last digit while the others move, if they lie in patches.

    Rounding repeats some by chance, but those are scattered; and the points of a grip lie on a line.
    """
    none = np.zeros(len(frame.points), bool)
    if frame.points.shape == before.points.shape and (frame.points[::97] == before.points[::97]).all():
        same = (frame.displacements == before.displacements).all(axis=1)
    else:
        now, earlier = _fingerprints(frame), _fingerprints(before)
        if np.count_nonzero(np.diff(np.sort(np.r_[now, earlier])) == 0) < _FEWEST:  # as in most frames, and quick
            return none
        same = np.isin(now, earlier)
    if not _FEWEST <= same.sum() <= _MOST * len(same) or len(same) <= _NEIGHBOURS:
        return none
    repeating, moving = (np.flatnonzero(each)[scattered(each.sum(), _SAMPLED)] for each in (same, ~same))
    neighbours = KDTree(frame.points).query(frame.points[repeating], _NEIGHBOURS + 1)[1][:, 1:]
    if np.median(same[neighbours].mean(axis=1)) <= (1 + same.mean()) / 2:
        return none
    earlier = before.displacements[KDTree(before.points).query(frame.points[moving])[1]]
    change = abs(frame.displacements[moving] - earlier).max(axis=1)
    rounding = np.diff(np.unique(frame.displacements)).min(initial=np.inf)
    return same if np.median(change) > _STEPS * rounding else none


def _fingerprints(frame: Frame) -> np.ndarray:
    """One number for each point's place and displacement."""
    columns = *frame.points.T, *frame.displacements.T
    return np.sum([weight * column for weight, column in zip(np.sqrt([2, 3, 5, 7, 11, 13]), columns)], axis=0)
