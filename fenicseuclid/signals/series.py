"""Least squares on a time series, with its noise taken from the scatter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

UNLIKELY = 0.03  # a χ² with a smaller chance than this says that the stated noise is too small
_WILD = 5.0  # robust deviations beyond which a sample is a glitch
_MEDIAN_TO_SD = 1.5  # a normal's deviation over the median of its size
_ROUNDING = 1e-6  # of the largest value: a residual that is no glitch, even without noise
_FREEDOM_FOR_GLITCHES = 8  # with fewer degrees of freedom, a median is no measure of the noise
_PASSES = 6  # samples that still change sides then lie at the limit, where either side serves
_UNTRIMMED, _TRIMMED_VARIANCE = 0.9, 0.623  # the smallest 90 % of a normal have this share of its variance


class Estimate(NamedTuple):
    value: float
    sd: float


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """The variance of a sample is `scale` times the given one; correlation in time is folded into it."""

    coefficients: np.ndarray
    covariance: np.ndarray
    residual: np.ndarray
    kept: np.ndarray
    scale: float


def fit_series(
    design: np.ndarray, values: np.ndarray, variances: np.ndarray | None = None, robust: bool = True
) -> SeriesFit:
    """Fits design (samples, n) @ coefficients, if `robust` without glitches.

    `variances` stand unless the scatter is larger.
    """
    is_stated, weights = variances is not None, np.ones(len(values)) if variances is None else variances**-0.5
    rows, target, kept = design * weights[:, None], values * weights, np.ones(len(values), bool)
    for _ in range(_PASSES):
        inverse = np.linalg.pinv(rows[kept], 1e-10)
        coefficients = inverse @ target[kept]
        residual, freedom = target - rows @ coefficients, kept.sum() - design.shape[1]
        sd = _MEDIAN_TO_SD * np.median(abs(residual)) * (kept.sum() / max(freedom, 1)) ** 0.5
        limit = max(_WILD * max(sd, float(is_stated)), _ROUNDING * abs(target).max())
        if not robust or freedom < _FREEDOM_FOR_GLITCHES or ((abs(residual) <= limit) == kept).all():
            break
        kept = abs(residual) <= limit
    squares, scale = float(residual[kept] @ residual[kept]), 1.0 if is_stated else 1e-300
    if freedom > 0 and (not is_stated or squares > chdtri(freedom, UNLIKELY)):
        scale = squares / freedom * _variance_inflation(residual[kept]) + 1e-300
    return SeriesFit(coefficients, scale * inverse @ inverse.T, residual / weights, kept, scale)


def _variance_inflation(residual: np.ndarray) -> float:
    """1 + 2 Σ ρ(lag), over the first lags that stand out from chance: the factor on the variance of a mean."""
    correlations = np.fft.irfft(abs(np.fft.rfft(residual, 2 * len(residual))) ** 2)[: len(residual)]
    correlations = correlations[1:] / (correlations[0] + 1e-300)
    return 1 + 2 * float(correlations[: np.argmin(correlations > 2 / len(residual) ** 0.5)].sum())


def roughness(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each inner sample's distance from the line through its neighbours, scaled to the deviation of white noise."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    return (values[1:-1] - (1 - share) * values[:-2] - share * values[2:]) / np.sqrt(1 + share**2 + (1 - share) ** 2)


def white_noise(times: np.ndarray, values: np.ndarray) -> float:
    """The deviation of a log's noise. Kinks are few and trimmed off; a median would be zero for coarse steps."""
    sizes = np.sort(abs(roughness(times, values)))
    trimmed = sizes[: int(_UNTRIMMED * len(sizes)) + 1]
    return float(np.sqrt(np.mean(trimmed**2) / _TRIMMED_VARIANCE)) if len(sizes) else 0.0
