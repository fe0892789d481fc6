"""The response in time of a transfer function h(s), as a weighted sum of its values at a few complex s.

The response to a unit step is the inverse Laplace transform 1/(2πi) ∫ h(s) exp(st) / s ds. Every modulus and compliance
of a Prony law is analytic off the negative real axis. The integral can therefore run along a hyperbola round that axis,
where the trapezoidal rule converges geometrically (Weideman and Trefethen, Math. Comp. 76, 2007).
"""

import numpy as np

_STEP = 0.22  # of the rule; its error is about exp(-2π · opening / step) = 2e-9
_OPENING = 0.7  # rad by which the hyperbola leans left of the vertical
_REACH = 100  # |s| · shortest time at the contour's end, where exp(st) has fallen far below the rule's error
_CHUNK = 4096  # segments of a signal handled at once, to bound the memory


def _contour(shortest: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """s (1/s) and weights, such that Re Σ weight · h(s) · exp(st) is the step response between these times.

    The contour is s(x) = (1 + sin(ix − opening)) / longest. Only x > 0 is sampled, since h(s̄) is the conjugate of h(s).
    """
    reach = np.arccosh(1 + _REACH * longest / shortest)
    angle = 1j * np.arange(_STEP / 2, reach + _STEP, _STEP) - _OPENING
    s = (1 + np.sin(angle)) / longest
    return s, _STEP / np.pi * np.cos(angle) / longest / s


def step_weights(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """s and weights (times, s), such that Re(weights @ h(s)) is the response to a unit step at positive `times`."""
    s, weights = _contour(times.min(), times.max())
    return s, weights * np.exp(np.outer(times, s))


def signal_weights(times: np.ndarray, signal: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `step_weights`, at the rising times `at`, for a signal that is zero before `times` and linear between them.

    By Boltzmann's superposition, exp(st) gives way to the hereditary integral ∫ exp(s (t − t′)) dsignal(t′).
    """
    start = times[0]
    s, weights = _contour(np.diff(times).min() / 10, max(at[-1] - start, times[1] - start))
    first_step = signal[0] * (at >= start)[:, None] * np.exp(np.outer(np.maximum(at - start, 0), s))
    matrix = (_hereditary_integrals(times, signal, at, s) + first_step) * weights
    # What the cut contour misses acts at once, so it goes to one sample far out on the real axis.
    instant = np.interp(at, times, signal, left=0) - matrix.real.sum(axis=1)
    return np.append(s, abs(s[-1])), np.column_stack([matrix, instant])


def _hereditary_integrals(times: np.ndarray, signal: np.ndarray, at: np.ndarray, s: np.ndarray) -> np.ndarray:
    """∫ exp(s (at − t)) dsignal(t) up to each of `at`, of shape (len(at), len(s)). It is exact for linear segments."""
    knots = np.union1d(times[times < at[-1]], at[at >= times[0]])
    values = np.interp(knots, times, signal)
    integrals = np.zeros((len(at), len(s)), complex)
    # First the share of the segments since the instant before.
    for first in range(0, len(knots) - 1, _CHUNK):
        part = slice(first, first + _CHUNK + 1)
        ends, lengths = knots[part][1:], np.diff(knots[part])
        owner = np.searchsorted(at, ends)
        exponent = np.outer(lengths, s)
        shares = np.diff(values[part])[:, None] * np.expm1(exponent) / exponent * np.exp(np.outer(at[owner] - ends, s))
        owners, starts = np.unique(owner, return_index=True)
        integrals[owners] += np.add.reduceat(shares, starts)
    # Then all earlier ones, decayed.
    for i, decay in enumerate(np.exp(np.outer(np.diff(np.maximum(at, times[0])), s))):
        integrals[i + 1] += decay * integrals[i]
    return integrals
