"""Picks well-loaded frames: one to linearise a film about, and a few on which to choose the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fenicseuclid.experiment.measurements import Film, Frame, Record, as_harmonic
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.signals.load_cells import LoadCells, film_mix, force_table, frames_by_force

_TRIAL_FRAMES = 3  # the first, the middle and the last usually span G/k
_FEW_POINTS = 100  # a frame with fewer may not fix a field, and is passed over unless all are like it


@dataclass(frozen=True, eq=False)
class LoadedFrame:
    frame: Frame
    mix: np.ndarray  # of the channels' forces


def linearisation_frame(film: Film, columns: Sequence[str]) -> LoadedFrame:
    """The most deformed of the frames at extreme forces. Both ends count, as the reference may be a loaded state."""
    by_force = frames_by_force(film, columns)[0]

    def two_from(end: np.ndarray) -> list[Frame]:
        return list(islice((frame for index in end if len((frame := film.frames[index]).points) >= _FEW_POINTS), 2))

    lowest = two_from(by_force)
    frames = lowest + two_from(by_force[::-1]) if lowest else [film.frames[index] for index in np.sort(by_force)]
    fullest = max(len(frame.points) for frame in frames)

    def deformation(frame: Frame) -> float:
        fit = mean_strain(frame) if len(frame.points) >= fullest / 2 else None
        return float(np.linalg.norm(fit.strain)) if fit else 0.0

    return LoadedFrame(max(frames, key=deformation), film_mix(film, columns))


def trial_frames(records: Sequence[Record], columns: Sequence[str]) -> list[LoadedFrame]:
    """Spread over all films and all frequencies."""
    states = [(r, i) for r in records for i in ([0] if isinstance(r, Film) else np.argsort(as_harmonic(r).omega))]

    def loaded(record: Record, index: int) -> LoadedFrame:
        if isinstance(record, Film):
            return linearisation_frame(record, columns)
        table = as_harmonic(record)
        forces = force_table(table, columns)
        return LoadedFrame(table.frames[index], LoadCells.of(forces).mix(forces[index]))

    return [loaded(*state) for state in evenly(states, _TRIAL_FRAMES)]
