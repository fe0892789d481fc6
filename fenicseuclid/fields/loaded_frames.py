"""Picks well-loaded frames: one to linearise a film about, and a few on which to choose the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Film, Frame, Record, as_harmonic
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.signals.clocks import usable_frames
from fenicseuclid.signals.load_cells import LoadCells, film_mix, force_table, forces_at_frames

_TRIAL_FRAMES = 3  # the first, the middle and the last usually span G/k


@dataclass(frozen=True, eq=False)
class LoadedFrame:
    frame: Frame
    mix: np.ndarray  # of the channels' forces


def linearisation_frame(film: Film, columns: Sequence[str]) -> LoadedFrame:
    """The most deformed of the frames at extreme forces. Both ends count, as the reference may be a loaded state."""
    usable, forces = usable_frames(film), forces_at_frames(film, columns)
    order = np.argsort(max(forces.T, key=np.ptp), kind="stable")
    frames = [film.frames[usable[index]] for index in np.unique(order[[0, 1, -2, -1]])]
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
