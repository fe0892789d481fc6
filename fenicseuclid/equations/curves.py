"""Weighted equations from a measured curve of one modulus, each point weighted by its relative error."""

import numpy as np

from fenicseuclid.equations.weighted import CURVE_ERROR, Band, Equations, Key, Readings, real_and_imaginary
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.setup import Assume
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.history import step_weights
from fenicseuclid.material.moduli import bulk_over_shear, young
from fenicseuclid.material.shifts import temperature_groups

_USUAL_POISSON = 0.4  # of a polymer, for a guess
_BEFORE_FIRST = 0.1  # of the first time after the step, which stands for t = 0: the step itself is never resolved
_NEARLY_NINE = 0.9  # E cannot reach 9K, so a guess stays below this share of it


def curve_equations(curve: Curve, source: Source, assume: Assume | None) -> list[Equations]:
    """Those of each sweep at one temperature. What is assumed serves only to guess the other modulus."""
    at = curve.time if curve.omega is None else curve.omega
    assert at is not None
    celsius = np.broadcast_to(np.nan if curve.temperature is None else curve.temperature, at.shape).astype(float)
    labels = temperature_groups(celsius)
    sweeps = [
        Readings(curve.modulus, at[rows], curve.values[rows], 0 * at[rows], celsius[rows], curve.omega is None)
        for rows in (labels == label for label in np.unique(labels))
    ]
    return [_sweep_equations(curve, sweep, source, assume) for sweep in sweeps]


def _sweep_equations(curve: Curve, sweep: Readings, source: Source, assume: Assume | None) -> Equations:
    inverse_sd, celsius = 1 / (CURVE_ERROR * abs(sweep.values)), sweep.temperature.mean()
    if sweep.relaxation:  # M(t) = Re Σ weights · M*(s)
        times = np.maximum(sweep.at, _BEFORE_FIRST * sweep.at[sweep.at > 0].min(initial=1e30))
        s, weights = step_weights(times)
        weights, target, omega = weights * inverse_sd[:, None], sweep.values * inverse_sd, 1 / times
        order = np.argsort(sweep.at)
        near = np.interp(-np.log(abs(s)), np.log(times[order]), sweep.values[order]) + 0j  # M*(s) ≈ M(t = 1/|s|)
        temperature = np.full(len(s), celsius)
    else:
        omega, near, temperature = sweep.at, sweep.values, sweep.temperature
        s, weights = 1j * omega, real_and_imaginary(np.diag(inverse_sd))
        target = (weights @ sweep.values).real
    return Equations(
        source=source,
        s=s,
        observables=np.full(len(s), curve.modulus),
        temperature=temperature,
        guess=_guess(curve.modulus, near, assume),
        weights=weights,
        target=target,
        groups={Key("curve", source): len(target)},
        band=Band(celsius, omega.min(), omega.max()),
        sees=curve.modulus,
        stated=False,
        fit_scale=curve.fit_scale,
        readings=[sweep],
    )


def _guess(modulus: str, values: np.ndarray, assume: Assume | None) -> np.ndarray:
    """G and K, (2, samples), that give these values of the modulus."""
    ratio = bulk_over_shear(_USUAL_POISSON if assume is None or assume.poisson is None else assume.poisson)
    shear = values / {"G": 1, "K": ratio, "E": young(1, ratio)}[modulus]
    if assume is None or assume.bulk is None or modulus == "K":
        return np.array([shear, ratio * shear])
    if modulus == "E":  # G = E / (3 − E/3K)
        shear = values / 3 / (1 - np.minimum(abs(values) / (9 * assume.bulk), _NEARLY_NINE))
    return np.array([shear, np.full(len(shear), assume.bulk)])
