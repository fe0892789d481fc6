"""A rough search for the delay between the frames of a history and its load log, however long it is.

At the right delay, the frames are the response of some creep spectrum to the force. The spectrum's elements answer the
log once, on its own clock. Each delay that is tried then takes an interpolation and a small non-negative fit.
"""

from collections.abc import Callable

import numpy as np

from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.material.history import signal_weights
from fenicseuclid.signals.creep import kelvin_compliances
from fenicseuclid.signals.non_negative import non_negative

_KNOTS = 700  # of the log, evenly in time, and as many again evenly along the force's path
_MOST_FRAMES = 400
_PER_DECADE, _FRAMES_PER_ELEMENT = 6, 3  # elements follow any creep to the error below, unless frames are too few
_ROUGH = 2e-3  # of the response's range: the error of so coarse a log and spectrum
_UNKNOWN = 0.02  # of the range: a frame beyond the log's end counts as much as one that is missed by this
_LEVELS = np.array([0.05, 0.2, 0.5, 0.9])  # shares of the range, whose first crossings may be the same instant
_EVENLY, _BEST, _ZOOMS = 60, 3, 5  # delays over the whole log; how many of all are followed, and in how many steps


def rough_delay(
    log_times: np.ndarray, force: np.ndarray, frame_times: np.ndarray, response: np.ndarray, sd: np.ndarray
) -> float:
    """The seconds to add to `frame_times`. `force` starts at zero, and `response` may have either sign."""
    knots, values = _thinned(log_times, force)
    shortest, longest = np.diff(frame_times).min(), np.ptp(knots)
    count = min(_PER_DECADE * np.log10(longest / shortest), len(frame_times) / _FRAMES_PER_ELEMENT)
    times = np.geomspace(shortest, longest, max(int(count), 2))
    s, weights = signal_weights(knots, values, knots)
    creep = (weights @ kelvin_compliances(s, times)).real.T
    onsets = np.subtract.outer(_crossings(knots, values), _crossings(frame_times, response - response[0])).ravel()
    few = evenly(range(len(frame_times)), _MOST_FRAMES)
    at, span = frame_times[few], np.ptp(response)
    noise = np.maximum(sd[few], _ROUGH * span)

    def misfit(delay: float, sign: int) -> float:
        """Σ ln(1 + r²), in which a few frames at a kink do not outweigh all others."""
        known = at + delay <= knots[-1]
        columns = [*(np.interp(at + delay, knots, each, left=0) for each in creep), 1 + 0 * at, -1 + 0 * at]
        design, target = (np.array(columns) / noise).T[known], (sign * response[few] / noise)[known]
        residual = design @ non_negative(design, target)[0] - target if known.sum() > len(columns) else target * 0 + 1e3
        return float(np.log1p(residual**2).sum() + np.log(2 + (_UNKNOWN * span / noise[~known]) ** 2).sum())

    grid, spacing = np.linspace(knots[0] - at[-1], knots[-1] - at[0], _EVENLY, retstep=True)
    rise = max(np.ptp(onsets) / len(_LEVELS), np.median(np.diff(frame_times)))
    starts = [*((each, rise) for each in (0.0, *onsets)), *((each, spacing) for each in grid)]
    tried = sorted((misfit(delay, sign), delay, reach, sign) for delay, reach in starts for sign in (1, -1))
    return min(_zoomed(misfit, *each[1:]) for each in tried[:_BEST])[1]


def _zoomed(misfit: Callable[[float, int], float], delay: float, reach: float, sign: int) -> tuple[float, float]:
    """The least misfit near this delay, and where it lies. The misfit has kinks, so ever finer grids search it."""
    for zoom in range(_ZOOMS):
        least, delay = min((misfit(each, sign), each) for each in delay + reach / 4**zoom * np.linspace(-1, 1, 9))
    return least, float(delay)


def _thinned(times: np.ndarray, force: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Samples enough to follow every ramp. The path is measured in steps that noise alone does not take."""
    path = np.cumsum(abs(np.diff(np.round(force / (10 * _ROUGH * np.ptp(force))), prepend=0)))
    rows = [np.searchsorted(each, np.linspace(each[0], each[-1], _KNOTS)) for each in (times, path)]
    kept = np.unique(np.add.outer(np.concatenate(rows), [-1, 0]).clip(0, len(times) - 1))
    return times[kept], force[kept]


def _crossings(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """When the size of the values first reaches each of the levels."""
    sizes = abs(values) / abs(values).max()
    after = np.argmax(sizes >= _LEVELS[:, None], axis=1).clip(1)
    return np.array([np.interp(level, sizes[i - 1 : i + 1], times[i - 1 : i + 1]) for level, i in zip(_LEVELS, after)])
