"""A picture as a smooth function: blurred slightly, and interpolated by quintic B-splines.

At small strains the bias of the interpolation rules. The blur takes out what the pixels have aliased, which no spline
can interpolate, and the two filters are applied as one.
"""

import numpy as np

from fenicseuclid.correlation.kernels import convolved

BLUR = 1.0  # px: with less, the mean strain is biased by over 0.1 %; more only adds noise
_REACH = 7  # px, beyond which the filter is below 1e-4
_VALUES = np.array([1, 26, 66, 26, 1], np.float32) / 120  # of the quintic B-spline, at whole pixels
_SLOPES = np.array([-1, -10, 0, 10, 1], np.float32) / 24


def _taps() -> np.ndarray:
    """The Gaussian over the B-spline, divided in the Fourier domain."""
    waves = 2 * np.pi * np.fft.rfftfreq(64)
    response = np.exp(-((BLUR * waves) ** 2) / 2) / (np.cos(np.outer(waves, np.arange(-2, 3))) @ _VALUES)
    taps = np.roll(np.fft.irfft(response), _REACH)[: 2 * _REACH + 1]
    return (taps / taps.sum()).astype(np.float32)


_TAPS = _taps()


def spline_of(picture: np.ndarray) -> np.ndarray:
    """The coefficients, one for each pixel."""
    return convolved(np.ascontiguousarray(picture, np.float32), _TAPS)


def values_of(spline: np.ndarray) -> np.ndarray:
    return convolved(spline, _VALUES)


def slopes_of(spline: np.ndarray) -> list[np.ndarray]:
    """Along x and along y, at the pixels."""
    from scipy.ndimage import correlate1d

    return [correlate1d(correlate1d(spline, _SLOPES, axis), _VALUES, 1 - axis) for axis in (1, 0)]
