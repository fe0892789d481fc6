"""Least squares on a time series, with its noise taken from the scatter."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

_WILD = 5.0  # robust deviations beyond which a sample is a glitch


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """The variance of a sample is `scale` times the given one; correlation in time is folded into it."""

    coefficients: np.ndarray
    covariance: np.ndarray
    residual: np.ndarray
    kept: np.ndarray
    scale: float


def fit_series(design: np.ndarray, values: np.ndarray, variances: np.ndarray | None = None) -> SeriesFit:
    """Given `variances` stand unless the scatter is plainly larger."""
    weights = np.ones(len(values)) if variances is None else variances**-0.5
    rows, kept = design * weights[:, None], np.ones(len(values), bool)
    for _ in range(6):
        inverse = np.linalg.pinv(rows[kept], 1e-10)
        coefficients = inverse @ (values * weights)[kept]
        residual, freedom = values * weights - rows @ coefficients, kept.sum() - design.shape[1]
        typical = 1.5 * np.median(abs(residual)) * (kept.sum() / max(freedom, 1)) ** 0.5
        limit = max(_WILD * max(typical, variances is not None), 1e-6 * abs(values * weights).max())
        if freedom < 8 or ((abs(residual) <= limit) == kept).all():
            break
        kept = abs(residual) <= limit
    total = float(residual[kept] @ residual[kept])
    scale = 1.0 if variances is not None else 1e-300
    if freedom > 0 and (variances is None or total > chdtri(freedom, 0.03)):
        scale += total / freedom * _memory(residual[kept]) - (variances is not None)
    return SeriesFit(coefficients, scale * inverse @ inverse.T, residual / weights, kept, scale)


def _memory(residual: np.ndarray) -> float:
    """By how much correlation from sample to sample raises the variance of a mean."""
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
    trimmed = sizes[: int(0.9 * len(sizes)) + 1]
    return float(np.sqrt(np.mean(trimmed**2) / 0.623)) if len(sizes) else 0.0  # 0.623: what trimming leaves of a normal
