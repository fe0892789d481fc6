"""The stress or strain that drives a curve against time: when it sets in, and how well its samples tell it."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from fenicseuclid.signals.long_logs import course_rows
from fenicseuclid.signals.series import roughness, white_noise

_HELD = 0.98  # of the later stress or strain, which a history's first sample has if it follows a step
_SETS_IN = 0.1  # of the drive at the first row that is fitted: below it, the load has hardly begun
_MOST_SAMPLES = 40_000  # that are used whole
_KINK = 3.0  # deviations of the roughness beyond which the drive bends
_MISSED = 0.25  # of a kink's roughness, what the next sample's response can be off by; see `kink_errors`


@dataclass(frozen=True, eq=False)
class Drive:
    """Linear between its `times`, and zero before them."""

    times: np.ndarray
    values: np.ndarray
    start: float

    @classmethod
    def of(cls, times: np.ndarray, values: np.ndarray, first: float) -> "Drive":
        """`first` is the first time that is fitted. What does not start at rest has risen evenly since time zero."""
        times, group = np.unique(times, return_inverse=True)
        values = np.bincount(group, values) / np.bincount(group)
        before = np.flatnonzero((times < first) & (abs(values) <= _SETS_IN * abs(np.interp(first, times, values))))
        if len(before):
            return cls(times, values, times[before[-1]])
        if times[0] <= 0:
            return cls(times, values, times[0])
        is_step = abs(values[0]) > _HELD * abs(np.median(values))
        return cls(np.append(0.0, times), np.append(values[0] * is_step, values), 0.0)

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.times, self.values)

    def thinned(self, instants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times and values that carry the course of a very long drive, and hold these instants."""
        if len(self.times) <= _MOST_SAMPLES:
            return self.times, self.values
        knots = np.union1d(instants, self.times[course_rows(self.times, [self.values])])
        return knots, self.at(knots)

    def kink_errors(self, at: np.ndarray) -> np.ndarray:
        """The drive that would give as much response as straight lines between the samples may miss.

        A corner between two samples hides an area of up to d·Δt/8, for a second difference d. j samples later, that
        moves the response by the area times dM/dt, which falls as M/(j·Δt).
        """
        if len(self.times) < 3:
            return np.zeros(len(at))
        noise = white_noise(self.times, self.values)
        kinks = np.pad(np.maximum(abs(roughness(self.times, self.values)) - _KINK * noise, 0), 1)
        errors = _MISSED * fftconvolve(kinks, 1 / np.arange(1.0, len(kinks) + 1))[: len(kinks)]
        return np.interp(at, self.times, abs(errors))
