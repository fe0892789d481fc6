"""Weighted equations from the two compliances that a field and its force give at one frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.weighted import Equations, ForceTrace, Readings, compliance_measures
from fenicseuclid.errors import InputError
from fenicseuclid.fields.equilibrium import Balance, Discretisation
from fenicseuclid.material.moduli import Model, bulk_compliance
from fenicseuclid.material.sensitivity import with_slopes

FLOOR = 1e-7  # relative deviation below which rounding rules
FIELD, FORCE = "field", "force"


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A field and its force at one frequency. `covariance` is that of `Balance.compliances`."""

    omega: float
    balance: Balance
    mix: np.ndarray
    covariance: np.ndarray
    forces: np.ndarray
    force_variance: float


def force_mix(forces: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Weights that join several measured forces into the one with the best ratio of signal to noise."""
    mix = forces.conj() / (deviations**2 + abs(1e-3 * forces).max() ** 2)
    mix /= mix[abs(mix).argmax()]  # a single force stays as it is
    return mix / abs(mix).sum()


def check_signs(name: str, columns: Sequence[str], stiffness: np.ndarray, share: np.ndarray) -> None:
    """`stiffness` is each channel's G, and `share` its force over the largest."""
    for column, value, part in zip(columns, stiffness, share):
        if part > 0.2 and value.real < 0:
            raise InputError(
                f"{name}: the force {column!r} has the wrong sign, which makes the moduli negative. It must be the "
                f'force on the specimen along the positive axis. Turn it round in `measured`: "-{column}" for '
                f'"{column}", or the other way'
            )


def separate(covariance: np.ndarray, softness: complex) -> tuple[np.ndarray, np.ndarray]:
    """Two combinations of the compliances with independent errors, and their variances.

    The first is blind to the force: it sees the shape of the field. The second carries the scale.
    """
    shape = np.array([-softness, 1])
    variance = abs(shape @ covariance @ shape.conj()) + 1e-300
    scale = np.array([1, 0]) - covariance[0] @ shape.conj() / variance * shape
    return np.array([shape, scale]), np.array([variance, abs(scale @ covariance @ scale.conj())])


def systematic_errors(discretisation: Discretisation, name: str, misfit: np.ndarray, scale: complex) -> dict:
    """Errors of the two separated combinations that do not average out. `scale` is the shear compliance."""
    force_error, softness_error = discretisation.error
    return {
        "mesh, field": np.array([abs(softness_error), 0]) * scale,
        "mesh, force": np.array([0, abs(force_error)]) * scale,
        f"misfit, field, {name}": np.array([misfit[0], 0]) * scale,
        f"misfit, force, {name}": np.array([0, misfit[1]]) * scale,
    }


def guess_moduli(compliances: np.ndarray, doubt: np.ndarray | float, model: Model) -> np.ndarray:
    """G and K to linearise about. Where 1/K drowns in its `doubt`, the least K that the data allow stands in."""
    bulk = bulk_compliance(compliances[0], compliances[1], model)
    least = 2 * doubt + 1e-4 * abs(compliances[0])
    return 1 / np.array([compliances[0], np.where((bulk.real > 0) & (abs(bulk) > least), bulk, least)])


def amplitude_equations(
    discretisation: Discretisation, amplitude: Amplitude, name: str, temperature: float | None, misfit_share: float
) -> Equations:
    balance, omega, model = amplitude.balance, amplitude.omega, discretisation.model
    force = amplitude.mix @ amplitude.forces
    observed, covariance = balance.compliances(amplitude.mix)[0] / force, amplitude.covariance / abs(force) ** 2
    floor = FLOOR + 0.1 * balance.fields.truncation(balance.softness, balance.motion)
    rows, variances = separate(covariance + abs(floor * observed[0]) ** 2 * np.eye(2), balance.softness)
    misfit = np.sqrt(misfit_share * variances) / abs(observed[0])
    variances[1] += abs(observed[0] / force) ** 2 * amplitude.force_variance
    # A complex error splits evenly between its two parts; a static state has only the real one.
    parts = np.array([1, -1j]) * 2**0.5 if omega else np.ones(1)
    whiten = np.kron(np.diag(variances**-0.5), parts[:, None])
    covariance = np.linalg.solve(rows, np.linalg.solve(rows, np.diag(variances)).conj().T)
    celsius = np.nan if temperature is None else temperature
    readings = _readings(observed, covariance, model, omega, celsius)
    doubt = next(abs(reading.sd / reading.values**2)[0] for reading in readings if reading.quantity == "K")
    errors = systematic_errors(discretisation, name, misfit, observed[0])
    noise = force / observed[0] * variances[1] ** 0.5 / abs(parts[0])
    return Equations(
        name=name,
        s=np.full(2, 1j * omega),
        measures=np.array(compliance_measures(model)),
        weights=whiten @ rows,
        target=(whiten @ rows @ observed).real,
        groups=np.repeat([FIELD, FORCE], len(parts)),
        guess=np.repeat(guess_moduli(observed, doubt, model)[:, None], 2, axis=1),
        temperature=np.full(2, celsius),
        bands=np.array([[celsius, omega, omega]])[: int(omega > 0)],
        sees="both",
        systematic={key: (whiten @ error).real for key, error in errors.items()},
        readings=readings if omega else (),
        force=ForceTrace(np.array([omega]), np.array([force], complex), np.array([noise], complex)),
    )


def _readings(observed: np.ndarray, covariance: np.ndarray, model: Model, omega: float, celsius: float) -> list:
    def quantities(shear: np.ndarray, area: np.ndarray) -> np.ndarray:
        bulk = bulk_compliance(shear, area, model) + 1e-300
        young = shear / 3 + bulk / 9
        return np.hstack([1 / shear, 1 / bulk, 1 / young, shear / young / 2 - 1])

    values, *slopes = with_slopes(quantities, observed[:1] + 0j, observed[1:] + 0j)
    jacobian = np.column_stack(slopes)
    deviations = np.sqrt(abs(((jacobian @ covariance) * jacobian.conj()).sum(axis=1)) / 2)
    return [
        Readings(name, np.array([omega]), np.array([value]), np.array([sd]), np.array([celsius]))
        for name, value, sd in zip(("G", "K", "E", "nu"), values, deviations)
    ]


def amplitude_warnings(
    discretisation: Discretisation, amplitudes: Sequence[Amplitude], equations: Sequence[Equations], name: str
) -> Mapping[str, str]:
    """Refuses a wrong sign, and says what else no linear solid could have done."""
    forces = np.array([amplitude.forces for amplitude in amplitudes])
    stiffness = forces / np.array([amplitude.balance.forces for amplitude in amplitudes])
    share = np.median(abs(forces) / abs(forces).max(axis=1, keepdims=True), axis=0)
    # The lowest frequency decides, since a delay turns its phase least.
    lowest = np.argsort([amplitude.omega for amplitude in amplitudes])[:3]
    check_signs(name, discretisation.columns, np.median(stiffness[lowest].real, axis=0), share)
    warnings = softness_warning(discretisation.model, np.median([each.balance.softness.real for each in amplitudes]))
    moduli = np.median(abs(stiffness[:, share > 0.2]), axis=0)
    if moduli.max() > 1.1 * moduli.min():
        warnings["channels"] = (
            f"The measured forces disagree: their moduli differ by a factor of {moduli.max() / moduli.min():.2f}. "
            "Check their units, and which boundary each belongs to."
        )
    young = [reading for each in equations for reading in each.readings if reading.quantity == "E"]
    if negative := [reading for reading in young if reading.values.imag[0] < -4 * reading.sd[0]]:
        worst = min(negative, key=lambda reading: np.angle(reading.values[0]))
        angle, omega = np.angle(worst.values[0]), worst.at[0]
        if angle < -1e-4:
            warnings["delay"] = (
                f"The loss angle is negative ({np.degrees(angle):.2g}° at {omega:.3g} rad/s), which no material can "
                f"do. It points to a delay of {-angle / omega:.2g} s or more between camera and load cell; give it "
                "as `delay`. In a table of amplitudes, check that they are those of exp(+iωt)."
            )
    return warnings


def softness_warning(model: Model, softness: float) -> dict[str, str]:
    if (softness < 0.31) if model == "plane-stress" else not -0.005 < softness < 3:
        return {
            "model": f"The field does not fit the model: in {model} no stable material contracts sideways as it does. "
            "Check the model, and with one camera, motion out of the plane."
        }
    return {}
