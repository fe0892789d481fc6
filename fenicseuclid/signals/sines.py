"""Finds the sines in a load log, and fits them beside a preload that drifts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.optimize import least_squares

from fenicseuclid.errors import InputError
from fenicseuclid.signals.series import SeriesFit, fit_series, white_noise

STEADY_PARTS = (
    "If the film holds a ramp, an amplitude that builds up, or one frequency after another, give each steady part its "
    "own record, with `window`."
)
_MOST_SINES = 24
_FAINT = 0.003  # of the strongest sine, below which a peak is not looked for
_DRIFTS = ((1, False), (2, False), (3, False), (2, True))  # degree, and whether a start-up dies away


@dataclass(frozen=True, eq=False)
class SineFit:
    """The signal is Re Σ amplitudes · exp(iωt) and a drift."""

    amplitudes: np.ndarray
    variances: np.ndarray
    design: np.ndarray
    series: SeriesFit


def sine_design(times: np.ndarray, omega: np.ndarray, degree: int, start_up: bool = False) -> np.ndarray:
    """Cosine and negative sine of each ω in turn, so that the coefficients read as complex amplitudes; then drift."""
    age = times - times[0]
    columns = [np.exp(-1j * np.outer(times, omega)).view(float), legvander(2 * age / age[-1] - 1, degree)]
    if start_up:
        columns.append(np.exp(-np.outer(age, omega.min() * np.array([0.3, 1, 3]))))
    return np.hstack(columns)


def fit_sines(times: np.ndarray, values: np.ndarray, omega: np.ndarray, variances: np.ndarray | None = None) -> SineFit:
    """With the least drift that the data call for."""
    designs = [sine_design(times, omega, *drift) for drift in _DRIFTS]
    cycles = np.ptp(times) * omega.min() / (2 * np.pi)
    designs = designs[:1] + [d for d in designs[1:] if d.shape[1] < len(times) / 2 and cycles > 1.5]
    fits = [fit_series(design, values, variances) for design in designs]
    weights = 1 if variances is None else variances**-0.5
    limit = min(abs(fit.residual * weights)[fit.kept].max() for fit in fits) * 2 + 1e-300

    def criterion(index: int) -> float:
        squares = (np.minimum(abs(fits[index].residual * weights), limit) ** 2).sum() + 1e-300
        return len(times) * np.log(squares) + 2 * np.log(len(times)) * designs[index].shape[1]

    best = min(range(len(fits)), key=criterion)
    count = 2 * len(omega)
    variances = fits[best].covariance.diagonal()[:count].reshape(-1, 2).sum(axis=1)
    return SineFit(fits[best].coefficients[:count].view(complex), variances, designs[best], fits[best])


def find_sines(name: str, times: np.ndarray, force: np.ndarray, given: Sequence[float]) -> np.ndarray:
    """The frequencies in rad/s: the `given` ones, checked and sharpened, or else all that stand out."""
    resolution = 2 * np.pi / np.ptp(times)
    omega = np.array(given, float)
    if len(omega):
        sharpened = _sharpen(times, force, omega)
        unexplained = _rest(times, force, sharpened).var() / _rest(times, force, np.empty(0)).var()
        if unexplained > 0.7 or abs(sharpened / omega - 1).max() > 0.03:
            found = find_sines(name, times, force, ())[0]
            raise InputError(
                f"{name}: the frequency is given as {omega[0] / (2 * np.pi):.4g} Hz ({omega[0]:.4g} rad/s), but the "
                f"load swings at {found / (2 * np.pi):.4g} Hz ({found:.4g} rad/s). Check the unit, or leave it out"
            )
        return sharpened
    strongest, even = 0.0, np.linspace(times[0], times[-1], len(times))
    grid = 2 * np.pi * np.fft.rfftfreq(8 * len(even), even[1] - even[0])
    while len(omega) < min(_MOST_SINES, len(times) / 8):
        spectrum = 2 / len(even) * abs(np.fft.rfft(np.interp(even, times, _rest(times, force, omega)), 8 * len(even)))
        # A slow peak beside a stronger sine is more likely drift.
        allowed = grid > resolution * np.where(spectrum < 0.1 * strongest, 2, 0.7)
        allowed &= (abs(grid[:, None] - omega) > resolution).all(axis=1)
        peak = np.argmax(spectrum * allowed)
        # A step or a start-up has a broad spectrum, and a sine stands out of its surroundings.
        around = np.median(spectrum[abs(grid - grid[peak]) < 12 * resolution]) * (len(omega) > 0)
        if spectrum[peak] * allowed[peak] <= max(5.5 * np.median(spectrum), 4 * around, _FAINT * strongest):
            break
        omega, strongest = _sharpen(times, force, np.append(omega, grid[peak])), max(strongest, spectrum[peak])
    if not len(omega) or _rest(times, force, omega[:1]).var() > 0.95 * _rest(times, force, omega[:0]).var():
        raise InputError(f'{name}: the load holds no sine. Check its column, or use loading = "from-rest"')
    return omega


def check_steady(name: str, times: np.ndarray, fit: SineFit, found: np.ndarray) -> dict[str, str]:
    """A load that changes its amplitude or frequency leaves a smooth rest, or side bands among the `found` sines."""
    rest, found = fit.series.residual, np.sort(found)
    smooth = np.sqrt(max(np.mean(rest**2) - white_noise(times, rest) ** 2, 0) * 2) / np.linalg.norm(fit.amplitudes)
    if smooth > 0.7 or (np.diff(found) < np.minimum(0.25 * found[:-1], 6 * np.pi / np.ptp(times))).any():
        raise InputError(f"{name}: the load is no steady sine, nor a sum of such. {STEADY_PARTS}")
    text = f"The load departs from a steady sine by {smooth:.0%} of its amplitude. {STEADY_PARTS}"
    return {"unsteady": text} if smooth > 0.15 else {}


def _rest(times: np.ndarray, values: np.ndarray, omega: np.ndarray) -> np.ndarray:
    slow = not len(omega) or np.ptp(times) * omega.min() < 4 * np.pi
    design = sine_design(times, omega, 1 if slow else 3, start_up=not slow)
    return values - design @ np.linalg.lstsq(design, values)[0]


def _sharpen(times: np.ndarray, force: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Gauss–Newton on the frequencies, within half a cycle over the record."""
    resolution, size, centred = 2 * np.pi / np.ptp(times), np.ptp(force) + 1e-300, times - times.mean()
    slow = omega.min() < 2 * resolution

    def projected(offsets: np.ndarray, slopes: bool) -> np.ndarray:
        design = sine_design(centred, omega + offsets * resolution, 1 if slow else 3, start_up=not slow)
        inverse, rest = np.linalg.pinv(design.T @ design, 1e-13), force / size
        if slopes:
            waves = design[:, : 2 * len(omega)].copy().view(complex).conj()
            amplitudes = (inverse @ (design.T @ rest))[: 2 * len(omega)].view(complex)
            rest = (waves * amplitudes).imag * centred[:, None] * resolution
        return rest - design @ (inverse @ (design.T @ rest))

    fit = least_squares(
        lambda x: projected(x, False), 0 * omega, lambda x: projected(x, True), bounds=(-0.5, 0.5), max_nfev=20
    )
    return abs(omega + fit.x * resolution)
