"""Weighted equations from a measured curve of one modulus."""

import numpy as np

from fenicseuclid.equations.weighted import CURVE_ERROR, Equations, Readings, Reduction
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.history import step_weights
from fenicseuclid.material.moduli import bulk_over_shear, young
from fenicseuclid.material.shifts import temperature_groups


def reduce_curve(curve: Curve, poisson: float | None, bulk: float | None) -> Reduction:
    """Each point weighs by its relative error. What is assumed serves only to guess the other modulus."""
    at = curve.time if curve.omega is None else curve.omega
    assert at is not None
    celsius = np.broadcast_to(np.nan if curve.temperature is None else curve.temperature, at.shape).astype(float)
    labels = temperature_groups(celsius)
    equations = []
    for rows in (labels == label for label in np.unique(labels)):
        values, inverse = curve.values[rows], 1 / (CURVE_ERROR * abs(curve.values[rows]))
        if curve.omega is None:
            order = np.argsort(at[rows])
            first = at[rows][at[rows] > 0].min(initial=1e30)
            times = np.maximum(at[rows], first / 10)  # the instant of the step itself is never resolved
            s, weights = step_weights(times)
            weights, target, omega = weights * inverse[:, None], values * inverse, 1 / times
            near = np.interp(-np.log(abs(s)), np.log(times[order]), values[order]) + 0j
            temperature = np.full(len(s), celsius[rows].mean())
        else:
            omega, near, temperature = at[rows], values, celsius[rows]
            s, weights = 1j * omega, np.kron(np.diag(inverse), [[1], [-1j]])
            target = (weights @ values).real
        equations.append(
            Equations(
                name=curve.name,
                s=s,
                measures=np.full(len(s), curve.modulus),
                weights=weights,
                target=target,
                groups=np.full(len(target), curve.name),
                guess=_guess(curve.modulus, near, poisson, bulk),
                temperature=temperature,
                bands=np.array([[celsius[rows].mean(), omega.min(), omega.max()]]),
                sees=curve.modulus,
                stated=False,
                fit_scale=curve.fit_scale,
                readings=[Readings(curve.modulus, at[rows], values, 0 * omega, celsius[rows], curve.omega is None)],
            )
        )
    return Reduction(curve.name, equations)


def _guess(modulus: str, values: np.ndarray, poisson: float | None, bulk: float | None) -> np.ndarray:
    ratio = bulk_over_shear(0.4 if poisson is None else poisson)
    shear = values / {"G": 1, "K": ratio, "E": young(1, ratio)}[modulus]
    if bulk is None or modulus == "K":
        return np.array([shear, ratio * shear])
    if modulus == "E":
        shear = values / 3 / (1 - np.minimum(abs(values) / (9 * bulk), 0.9))
    return np.array([shear, np.full(len(shear), bulk)])
