"""The weighted equations of one frequency, from a complex field and its force.

The field gives F · (1/G*, 1/k*), so with the measured force F it gives the two compliances. Their covariance is the
field's, and the load cell's on the scale. Each is complex, which makes four real rows; a relaxed state has two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.compliances import ChannelModuli, guess_moduli, shared_errors
from fenicseuclid.equations.weighted import (
    FORCE_ROWS,
    SHAPE_ROWS,
    Band,
    Equations,
    ForceTrace,
    Key,
    Readings,
    compliance_observables,
)
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.discretisation import ROUNDING
from fenicseuclid.fields.equilibrium import EquilibratedField, separate
from fenicseuclid.fields.projection import SCALE
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.material.moduli import QUANTITIES, Model, bulk_compliance
from fenicseuclid.material.sensitivity import with_derivatives

_BASIS_ERROR = 0.1  # of the last Krylov step's share: about what the steps after it would add
SLOWEST = 3  # frequencies that decide the sign, so that one bad frame does not


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A field and its force at one frequency."""

    omega: float
    field: EquilibratedField
    mix: np.ndarray  # of the channels' forces
    covariance: np.ndarray  # of `field.compliances(mix)`
    misfit_share: float  # the variance of an error that does not average out, over that of this covariance
    forces: np.ndarray  # of each channel
    force_variance: float  # of their mix


def amplitude_equations(
    resolution: Resolution, amplitude: Amplitude, source: Source, temperature: float | None
) -> Equations:
    """The rows are D^(−1/2) T (c(G*, K*) − ĉ), where ĉ (2,) holds the measured compliances, in 1/modulus.

    T (2, 2) separates them into shape and scale, and D holds the variances of those two.
    """
    field, omega, model = amplitude.field, amplitude.omega, resolution.discretisation.model
    celsius, force = np.nan if temperature is None else temperature, amplitude.mix @ amplitude.forces
    compliances = field.compliances(amplitude.mix) / force
    shear = compliances[0]

    # Shape and scale have independent errors, and only the scale has the load cell's.
    floor = ROUNDING + _BASIS_ERROR * field.basis.truncation(field.g_over_k, field.motion)
    covariance = amplitude.covariance / abs(force) ** 2 + abs(floor * shear) ** 2 * np.eye(2)
    separation, variances = separate(covariance, field.g_over_k)
    misfit = np.sqrt(amplitude.misfit_share * variances) / abs(shear)
    variances[SCALE] += abs(shear / force) ** 2 * amplitude.force_variance

    # A complex error splits evenly between its two parts; a relaxed state has only the real one.
    parts = np.array([1, -1j]) * 2**0.5 if omega else np.ones(1)
    whiten = np.kron(np.diag(variances**-0.5), parts[:, None])

    covariance = np.linalg.solve(separation, np.linalg.solve(separation, np.diag(variances)).conj().T)
    readings = _readings(compliances, covariance, model, omega, celsius)
    bulk_compliance_sd = next(abs(each.sd / each.values**2)[0] for each in readings if each.quantity == "K")
    errors = shared_errors(source, resolution.mesh_error, misfit)
    force_noise = force / shear * variances[SCALE] ** 0.5 / abs(parts[0])
    return Equations(
        source=source,
        s=np.full(2, 1j * omega),
        observables=np.array(compliance_observables(model)),
        temperature=np.full(2, celsius),
        guess=np.repeat(guess_moduli(compliances, bulk_compliance_sd, model)[:, None], 2, axis=1),
        weights=whiten @ separation,
        target=(whiten @ separation @ compliances).real,
        groups={Key(SHAPE_ROWS): len(parts), Key(FORCE_ROWS): len(parts)},  # one record has too few rows for its own
        band=Band(celsius, omega, omega) if omega else None,
        sees="both",
        shared_errors={key: (whiten @ (error * shear)).real for key, error in errors.items()},
        readings=readings if omega else (),
        force=ForceTrace(np.array([omega]), np.array([force], complex), np.array([force_noise], complex)),
    )


def channel_moduli(columns: list[str], amplitudes: Sequence[Amplitude]) -> ChannelModuli:
    measured, over_shear = np.array([(each.forces, each.field.forces) for each in amplitudes]).transpose(1, 0, 2)
    return ChannelModuli.of(columns, measured, over_shear, np.argsort([each.omega for each in amplitudes])[:SLOWEST])


def _readings(
    compliances: np.ndarray, covariance: np.ndarray, model: Model, omega: float, celsius: float
) -> list[Readings]:
    """G*, K*, E* and ν* as this frequency alone gives them, with the deviation of each one's real or imaginary part."""

    def quantities(shear: np.ndarray, plane_bulk: np.ndarray) -> np.ndarray:
        bulk = bulk_compliance(shear, plane_bulk, model) + 1e-300
        young = shear / 3 + bulk / 9
        return np.hstack([1 / shear, 1 / bulk, 1 / young, shear / young / 2 - 1])

    values, *derivatives = with_derivatives(quantities, compliances[:1] + 0j, compliances[1:] + 0j)
    jacobian = np.column_stack(derivatives)
    deviations = np.sqrt(abs(((jacobian @ covariance) * jacobian.conj()).sum(axis=1)) / 2)
    return [
        Readings(name, np.array([omega]), np.array([value]), np.array([sd]), np.array([celsius]))
        for name, value, sd in zip(QUANTITIES, values, deviations)
    ]
