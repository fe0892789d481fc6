"""The quintic spline that interpolates between pixels, and the filter that takes a picture to its coefficients.

At small strains the bias of the interpolation rules. A wave k of the speckle is interpolated with false ones at 2π ± k,
which shift it by a share of any small motion. Two things keep that share below 0.05 %:

- The filter takes out the waves near π, which the pixels have aliased, and leaves the others whole.
- The basis is φ = (1 + D²/ω₁²)(1 + D²/ω₂²) β, with the B-spline β and the derivative D. It has the B-spline's order
  and support (Blu, Thévenaz and Unser, 2001), and makes no false waves at ω₁ and ω₂. They are put at 2π ± _CUTOFF.
"""

import numpy as np

_CUTOFF = 1.5  # rad/px: the filter is exp(−(k / _CUTOFF)⁴ / 2), and speckle of 3 px has most of its slope below that
_REACH = 7  # px, beyond which the filter is below 1e-3


def _pieces() -> np.ndarray:
    """φ from −3 to −2, to −1 and to 0: the coefficients of 1, t, … t⁵, with t from 0 to 1 in each."""
    pieces = np.array([[0, 0, 0, 0, 0, 1], [1, 5, 10, 10, 5, -5], [26, 50, 20, -20, -20, 10]]) / 120
    twice = np.diag(np.arange(2, 6) * np.arange(1, 5), -2)  # D²
    for wave in (2 * np.pi - _CUTOFF, 2 * np.pi + _CUTOFF):
        pieces = pieces @ (np.eye(6) + twice / wave**2)
    return pieces.astype(np.float32)


PIECES = _pieces()
VALUES = PIECES.sum(axis=1)[[0, 1, 2, 1, 0]]  # of φ, at whole pixels
_RISING = (PIECES[:2] @ np.arange(6) + PIECES[1:, 1]) / 2  # its slopes at −2 and −1, as the mean of both sides
SLOPES = np.r_[-_RISING, 0, _RISING[::-1]].astype(np.float32)


def _filter() -> np.ndarray:
    waves = 2 * np.pi * np.fft.rfftfreq(64)
    response = np.exp(-((waves / _CUTOFF) ** 4) / 2) / (np.cos(np.outer(waves, np.arange(-2, 3))) @ VALUES)
    taps = np.roll(np.fft.irfft(response), _REACH)[: 2 * _REACH + 1]
    return (taps / taps.sum()).astype(np.float32)


FILTER = _filter()
