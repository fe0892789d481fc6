"""Picks well-loaded frames: one to linearise a film about, and a few on which to choose the mesh."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.experiment.measurements import Film, Frame, Record, as_harmonic
from fenicseuclid.experiment.subsets import evenly, scattered
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.fields.rotation import Turn, unturned
from fenicseuclid.signals.clocks import spare_frames
from fenicseuclid.signals.load_cells import LoadCells, film_mix, force_table, frames_by_force

_TRIAL_FRAMES = 3  # the first, the middle and the last usually span G/k
_FEW_POINTS = 100  # a frame with fewer may not fix a field, and is passed over unless all are like it
_THROUGHOUT = 8  # frames of a history that are tried whatever their force, in case the camera's clock is off
_PATCH = 0.02  # of the points: fewer are lost here and there, or make too small a gap to matter
_AT_REST = 30.0  # deviations of its mean strain, below which a frame may show nothing but correlated noise


@dataclass(frozen=True, eq=False)
class LoadedFrame:
    frame: Frame  # without its rotation
    mix: np.ndarray  # of the channels' forces
    least_turn: float = 0.0  # in rad: the record's other frames keep a rotation below this

    def within_view(self, other: Frame) -> Frame:
        """The other frame without any patch that this one has lost, as a field that is fitted here runs wild there."""
        if len(other.points) < (1 + _PATCH) * len(self.frame.points):
            return other
        tree, reach = self._view
        seen = tree.query(other.points)[0] <= reach
        uz = None if other.uz is None else other.uz[seen]
        patched = replace(other, points=other.points[seen], displacements=other.displacements[seen], uz=uz)
        return other if seen.mean() > 1 - _PATCH else patched

    @cached_property
    def _view(self) -> tuple[KDTree, float]:
        """The points, and the distance within which nearly each has four others."""
        tree = KDTree(points := self.frame.points)
        return tree, 1.01 * float(np.quantile(tree.query(points[scattered(len(points), 2000)], [5])[0], 0.8))


def linearisation_frame(film: Film, columns: Sequence[str]) -> LoadedFrame:
    """The most deformed of the frames at extreme forces, and of a few that a wrong clock would put there.

    Both extremes count, as the reference may be a loaded state.
    """
    by_force = frames_by_force(film, columns)[0]

    def full(indices: Iterable[int], count: int) -> list[Frame]:
        return list(islice((frame for i in indices if len((frame := film.frames[i]).points) >= _FEW_POINTS), count))

    if frames := full(by_force, 2):
        frames += full(by_force[::-1], 2)
        if film.loading == "cyclic":  # a quarter of a cycle from the extremes
            frames += full(by_force[len(by_force) // 2 :], 2)
        else:
            frames += full(evenly(np.sort(by_force).tolist(), _THROUGHOUT)[1:], _THROUGHOUT)
    frame, is_at_rest = _most_deformed(frames or [film.frames[index] for index in np.sort(by_force)])
    if is_at_rest and (later := full(evenly(spare_frames(film).tolist(), _THROUGHOUT), _THROUGHOUT)):
        frame = _most_deformed([frame, *later])[0]
    turn = Turn.of(frame)
    return LoadedFrame(unturned(frame)[0], film_mix(film, columns), 0.0 if turn.matters else turn.least)


def trial_frames(records: Sequence[Record], columns: Sequence[str]) -> list[LoadedFrame]:
    """Spread over all films and all frequencies."""
    states = [(r, i) for r in records for i in ([0] if isinstance(r, Film) else np.argsort(as_harmonic(r).omega))]

    def loaded(record: Record, index: int) -> LoadedFrame:
        if isinstance(record, Film):
            return linearisation_frame(record, columns)
        table = as_harmonic(record)
        forces = force_table(table, columns)
        return LoadedFrame(unturned(table.frames[index])[0], LoadCells.of(forces).mix(forces[index]))

    return [loaded(*state) for state in evenly(states, _TRIAL_FRAMES)]


def _most_deformed(frames: Sequence[Frame]) -> tuple[Frame, bool]:
    """Of those with at least half the points of the fullest; and whether even that one is at rest."""
    fullest = max(len(frame.points) for frame in frames)
    fits = [mean_strain(unturned(frame)[0]) if len(frame.points) >= fullest / 2 else None for frame in frames]
    sizes = [np.linalg.norm(fit.strain) if fit else 0.0 for fit in fits]
    best = int(np.argmax(sizes))
    return frames[best], bool((fit := fits[best]) and sizes[best] < _AT_REST * np.linalg.norm(fit.sd))
