"""The stress or strain that drives a curve against time: when it sets in, and how well its samples tell it."""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.signals.load_history import quiet_samples
from fenicseuclid.signals.long_logs import course_rows
from fenicseuclid.signals.series import roughness, white_noise

_HELD = 0.98  # of the later stress or strain, which a history's first sample has if it follows a step
_SETS_IN = 0.1  # of the drive at the first row that is fitted: below it, the load has hardly begun
_MOST_SAMPLES = 40_000  # that are used whole
_KINK = 3.0  # deviations of the roughness beyond which the drive bends
_MISSED = 0.25  # of a kink's roughness, what the next sample's response can be off by; see `kink_errors`
_OFFSET = 0.3  # of the drive's range, that its zero may be off; a larger first value is a load
_FEWEST_AT_REST, _PLAIN = 5, 4.0  # samples, and deviations of their mean, that show an offset


def tared(curve: Curve) -> Curve:
    """A history without the offsets that its stress and strain plainly have while they are at rest."""
    drive, rows = np.asarray(curve.history), np.arange(len(curve.values), dtype=float)
    if len(rows) < 2 * _FEWEST_AT_REST or abs(drive[0]) > _OFFSET * np.ptp(drive):
        return curve
    if (count := quiet_samples(rows, drive, white_noise(rows, drive))) < _FEWEST_AT_REST:
        return curve

    def zeroed(values: np.ndarray) -> np.ndarray:
        offset = values[:count].mean()
        return values - offset * (abs(offset) > _PLAIN * values[:count].std() / count**0.5)

    curve = replace(curve, values=zeroed(curve.values))
    return replace(curve, strain=zeroed(drive)) if curve.stress is None else replace(curve, stress=zeroed(drive))


@dataclass(frozen=True, eq=False)
class Drive:
    """Linear between its `times`, and zero before them."""

    times: np.ndarray
    values: np.ndarray
    start: float

    @classmethod
    def of(cls, times: np.ndarray, values: np.ndarray, first: float) -> "Drive":
        """`first` is the first time that is fitted. A drive that does not start at rest is a step at time zero, or else
        it has risen evenly: at its first slope, or since time zero.
        """
        times, group = np.unique(times, return_inverse=True)
        values = np.bincount(group, values) / np.bincount(group)
        before = np.flatnonzero((times < first) & (abs(values) <= _SETS_IN * abs(np.interp(first, times, values))))
        if len(before):
            return cls(times, values, times[before[-1]])
        if times[0] <= 0:
            return cls(times, values, times[0])
        is_step = len(times) < 2 or abs(values[0]) > _HELD * abs(np.median(values))
        slope = 0.0 if is_step else (values[1] / values[0] - 1) / (times[1] - times[0])
        start = max(times[0] - 1 / slope, 0.0) if slope > 0 else 0.0
        return cls(np.append(start, times), np.append(values[0] * is_step, values), start)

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
        from scipy.signal import fftconvolve  # slow to import, and only a history needs it

        if len(self.times) < 3:
            return np.zeros(len(at))
        noise = white_noise(self.times, self.values)
        kinks = np.pad(np.maximum(abs(roughness(self.times, self.values)) - _KINK * noise, 0), 1)
        errors = _MISSED * fftconvolve(kinks, 1 / np.arange(1.0, len(kinks) + 1))[: len(kinks)]
        return np.interp(at, self.times, abs(errors))
