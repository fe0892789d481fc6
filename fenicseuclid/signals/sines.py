"""Finds the sines in a signal, and fits them beside a preload that drifts: Re Σ aₖ exp(iωₖt) + drift(t).

A record of length T tells frequencies apart that differ by 2π/T, its *resolution*.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import least_squares

from fenicseuclid.signals.series import SeriesFit, fit_series

_DRIFTS = ((1, False), (2, False), (3, False), (2, True))  # degree, and whether a start-up dies away
_START_UP_RATES = np.array(
    [0.3, 1, 3]
)  # of the slowest ω: slower decays look like drift, and faster ones are soon over
_CYCLES_FOR_DRIFT = 1.5  # in fewer, a curved drift could imitate the sine
_CYCLES_FOR_SEARCH = 2.0  # likewise, while the frequency is still free
_MOST_SINES = 24  # more than a test machine's programs hold
_SAMPLES_PER_SINE = 8
_PADDING = 8  # of the Fourier transform, which places a peak to an eighth of the resolution
_FAINT = 0.003  # of the strongest sine, below which a peak is not looked for
_ABOVE_NOISE = 5.5  # times the spectrum's median, which white noise passes with a chance of 1e-9 at each frequency
_ABOVE_SURROUNDINGS, _SURROUNDINGS = 4.0, 12  # times the median within so many resolutions
_SLOWEST, _SLOWEST_IF_WEAK, _WEAK = 0.7, 2.0, 0.1  # cycles in the record; a slow, weak peak is more likely drift
_SHARPENING_STEPS = 20  # a sine takes three or four; what takes more is none, and its rest shows that


@dataclass(frozen=True, eq=False)
class SineFit:
    amplitudes: np.ndarray  # complex, for each ω
    variances: np.ndarray  # of each, both parts together
    design: np.ndarray
    series: SeriesFit


def sine_design(times: np.ndarray, omega: np.ndarray, degree: int, start_up: bool = False) -> np.ndarray:
    """Cosine and negative sine of each ω in turn, so that the coefficients read as complex amplitudes; then drift."""
    age = times - times[0]
    columns = [np.exp(-1j * np.outer(times, omega)).view(float), legvander(2 * age / age[-1] - 1, degree)]
    if start_up:
        columns.append(np.exp(-np.outer(age, omega.min() * _START_UP_RATES)))
    return np.hstack(columns)


def fit_sines(times: np.ndarray, values: np.ndarray, omega: np.ndarray, variances: np.ndarray | None = None) -> SineFit:
    """With the drift that has the least n ln Σr² + 2 p ln n, for p coefficients: twice Schwarz's penalty."""
    straight, *curved = (sine_design(times, omega, *drift) for drift in _DRIFTS)
    is_long = _cycles(times, omega) > _CYCLES_FOR_DRIFT
    designs = [straight, *(design for design in curved if is_long and design.shape[1] < len(times) / 2)]
    fits = [fit_series(design, values, variances) for design in designs]
    weights = 1 if variances is None else variances**-0.5
    # The fits leave out different glitches, so all residuals are cut off at one size to compare them.
    limit = min(abs(fit.residual * weights)[fit.kept].max() for fit in fits) * 2 + 1e-300

    def criterion(index: int) -> float:
        squares = (np.minimum(abs(fits[index].residual * weights), limit) ** 2).sum() + 1e-300
        return len(times) * np.log(squares) + 2 * np.log(len(times)) * designs[index].shape[1]

    best, count = min(range(len(fits)), key=criterion), 2 * len(omega)
    variances = fits[best].covariance.diagonal()[:count].reshape(-1, 2).sum(axis=1)
    return SineFit(fits[best].coefficients[:count].view(complex), variances, designs[best], fits[best])


def find_sines(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The ω of all sines that stand out, in rad/s, the strongest first. Each is a peak of what the others leave."""
    resolution, even = 2 * np.pi / np.ptp(times), np.linspace(times[0], times[-1], len(times))
    grid = 2 * np.pi * np.fft.rfftfreq(_PADDING * len(even), even[1] - even[0])
    omega, strongest = np.empty(0), 0.0
    while len(omega) < min(_MOST_SINES, len(times) / _SAMPLES_PER_SINE):
        rest = np.interp(even, times, _rest(times, values, omega))
        spectrum = 2 / len(even) * abs(np.fft.rfft(rest, _PADDING * len(even)))
        allowed = grid > resolution * np.where(spectrum < _WEAK * strongest, _SLOWEST_IF_WEAK, _SLOWEST)
        allowed &= (abs(grid[:, None] - omega) > resolution).all(axis=1)
        peak = np.argmax(spectrum * allowed)
        # A step or a start-up has a broad spectrum, and a further sine stands out of its surroundings.
        around = np.median(spectrum[abs(grid - grid[peak]) < _SURROUNDINGS * resolution]) * (len(omega) > 0)
        least = max(_ABOVE_NOISE * np.median(spectrum), _ABOVE_SURROUNDINGS * around, _FAINT * strongest)
        if spectrum[peak] * allowed[peak] <= least:
            break
        omega, strongest = sharpen(times, values, np.append(omega, grid[peak])), max(strongest, spectrum[peak])
    return omega


def sharpen(times: np.ndarray, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The best frequencies within half a resolution of these, by least squares with the amplitudes projected out."""
    resolution, centred, target = 2 * np.pi / np.ptp(times), times - times.mean(), values / (np.ptp(values) + 1e-300)

    def fitted(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The design at these offsets, in resolutions, and the inverse of its normal matrix."""
        design = _search_design(centred, omega + offsets * resolution, _cycles(times, omega))
        return design, np.linalg.pinv(design.T @ design, 1e-13)

    def residual(offsets: np.ndarray) -> np.ndarray:
        design, inverse = fitted(offsets)
        return target - design @ (inverse @ (design.T @ target))

    def jacobian(offsets: np.ndarray) -> np.ndarray:
        design, inverse = fitted(offsets)
        waves = design[:, : 2 * len(omega)].copy().view(complex).conj()
        amplitudes = (inverse @ (design.T @ target))[: 2 * len(omega)].view(complex)
        change = (waves * amplitudes).imag * centred[:, None] * resolution
        return change - design @ (inverse @ (design.T @ change))

    fit = least_squares(residual, 0 * omega, jacobian, bounds=(-0.5, 0.5), max_nfev=_SHARPENING_STEPS)
    return abs(omega + fit.x * resolution)


def unexplained_share(times: np.ndarray, values: np.ndarray, omega: np.ndarray) -> float:
    """Of the variance about a straight line, what these sines and their drift leave."""
    return float(_rest(times, values, omega).var() / (_rest(times, values, omega[:0]).var() + 1e-300))


def _cycles(times: np.ndarray, omega: np.ndarray) -> float:
    """Of the slowest sine."""
    return float(np.ptp(times) * omega.min() / (2 * np.pi)) if len(omega) else 0.0


def _search_design(times: np.ndarray, omega: np.ndarray, cycles: float) -> np.ndarray:
    return sine_design(times, omega, 1) if cycles < _CYCLES_FOR_SEARCH else sine_design(times, omega, 3, start_up=True)


def _rest(times: np.ndarray, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
    design = _search_design(times, omega, _cycles(times, omega))
    return values - design @ np.linalg.lstsq(design, values)[0]
