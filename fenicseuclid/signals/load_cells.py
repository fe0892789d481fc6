"""Joins the measured forces of a record into the one with the best ratio of signal to noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Film, Harmonic
from fenicseuclid.signals.clocks import usable_frames

_LEAST_NOISE = 1e-3  # of the largest force: the field is seldom better, so no stated deviation may take all weight


@dataclass(frozen=True, eq=False)
class LoadCells:
    """Channels that read the same throughout, but for their sign, are one load cell under two names or on two grips."""

    correlation: np.ndarray  # (channels, channels), of their errors: ±1 within a load cell, and else 0

    @classmethod
    def of(cls, readings: np.ndarray) -> "LoadCells":
        """From all readings of a record, (readings, channels)."""
        channels = readings.T
        signs = [[next((s for s in (1, -1) if np.array_equal(a, s * b)), 0) for b in channels] for a in channels]
        return cls(np.array(signs))

    @property
    def copies(self) -> np.ndarray:
        """How many channels each one's load cell has."""
        return abs(self.correlation).sum(axis=1)

    def mix(self, forces: np.ndarray, sd: np.ndarray | float = 0.0) -> np.ndarray:
        """Weights ∝ conj(F) / σ² for these forces (channels,), whose sizes sum to 1. A single force keeps its phase.

        The channels of one load cell share its weight.
        """
        mix = forces.conj() / (self._stated(sd) ** 2 + abs(_LEAST_NOISE * forces).max() ** 2) / self.copies
        mix /= mix[abs(mix).argmax()]
        return mix / abs(mix).sum()

    def variance(self, mix: np.ndarray, sd: np.ndarray) -> float:
        """Of mix @ forces."""
        errors = mix * self._stated(sd)
        return float(abs(errors @ self.correlation @ errors.conj()))

    def _stated(self, sd: np.ndarray | float) -> np.ndarray:
        """A deviation that is given for one channel holds for its whole load cell."""
        return (abs(self.correlation) * sd).max(axis=1)


def force_table(record: Harmonic | Film, columns: Sequence[str]) -> np.ndarray:
    """(frequencies or samples, channels)."""
    return np.column_stack([record.forces[column] for column in columns])


def frames_by_force(film: Film, columns: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the usable frames, by the rising force of the liveliest channel; and their (frames, channels)."""
    usable = usable_frames(film)
    times = film.frame_times[usable]
    forces = np.column_stack([np.interp(times, film.load_times, film.forces[column]) for column in columns])
    order = np.argsort(max(forces.T, key=np.ptp), kind="stable")
    return usable[order], forces[order]


def film_mix(film: Film, columns: Sequence[str]) -> np.ndarray:
    """One mix for the whole film, from the swing of each force between the extremes of the liveliest."""
    low, high = frames_by_force(film, columns)[1][[0, -1]]
    swings = np.where(high != low, high - low, high)
    return LoadCells.of(force_table(film, columns)).mix(swings if swings.any() else np.ones(len(swings)))
