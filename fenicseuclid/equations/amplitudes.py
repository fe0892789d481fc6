"""The weighted equations of one frequency, from a complex field and its force.

The field gives F · (1/G*, 1/k*), so with the measured force F it gives the two compliances. Their covariance is the
field's, and the load cell's on the scale. Each is complex, which makes four real rows; a relaxed state has two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fenicseuclid.equations.compliances import ChannelModuli, guess_moduli
from fenicseuclid.equations.systematic import Systematic
from fenicseuclid.equations.weighted import (
    FORCE_ROWS,
    SHAPE_ROWS,
    Band,
    Clock,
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
from fenicseuclid.material.moduli import QUANTITIES, Model, bulk_compliance
from fenicseuclid.material.sensitivity import with_derivatives
from fenicseuclid.signals.series import Estimate

_BASIS_ERROR = 0.1  # of the last Krylov step's share: about what the steps after it would add
SLOWEST = 3  # frequencies that decide the sign, so that one bad frame does not


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A field and its force at one frequency."""

    omega: float
    mix: np.ndarray  # of the channels
    over_shear: np.ndarray  # the field's force over G, of each channel
    g_over_k: complex
    covariance: np.ndarray  # of F · (1/G, 1/k)
    floor: float  # the relative error of the basis
    effects: np.ndarray  # as in `Imprint`
    forces: np.ndarray  # of each channel
    force_variance: float  # of their mix
    misfit_share: float = 0.0  # the variance of an error that does not average out, over that of `covariance`
    stroke: tuple[complex, float] | None = None  # with its deviation
    stroke_angle: Estimate | None = None  # the loss angle that it shows

    @classmethod
    def of(cls, omega: float, field: EquilibratedField, mix: np.ndarray, **rest: Any) -> "Amplitude":
        floor = ROUNDING + _BASIS_ERROR * field.basis.truncation(field.g_over_k, field.motion)
        return cls(omega, mix, field.forces, field.g_over_k, floor=floor, **rest)

    @property
    def force(self) -> complex:
        return self.mix @ self.forces

    @property
    def compliances(self) -> np.ndarray:
        """1/G* and 1/k*."""
        return self.mix @ self.over_shear / self.force * np.array([1, self.g_over_k])

    @property
    def stretch(self) -> complex:
        """The compliance of a pulled plate, 1/E* = (1/G* + 1/k*) / 4."""
        return self.compliances.sum() / 4

    @property
    def relative_variance(self) -> float:
        """Of `stretch`."""
        return float(
            (abs(self.covariance.sum()) / abs(4 * self.stretch) ** 2 + self.force_variance) / abs(self.force) ** 2
        )

    def delayed(self, seconds: float) -> "Amplitude":
        """With so much added to the frames' times."""
        return replace(self, over_shear=self.over_shear * np.exp(-1j * self.omega * seconds)) if self.omega else self


def amplitude_equations(
    systematic: Systematic, amplitude: Amplitude, source: Source, temperature: float | None
) -> Equations:
    """The rows are D^(−1/2) T (c(G*, K*) − ĉ), where ĉ (2,) holds the measured compliances, in 1/modulus.

    T (2, 2) separates them into shape and scale, and D holds the variances of those two.
    """
    omega, force, model = amplitude.omega, amplitude.force, systematic.model
    celsius = np.nan if temperature is None else temperature
    compliances, unit_force = amplitude.compliances, np.ones(1)
    compliances = compliances - systematic.excess(amplitude.effects, compliances[:1], unit_force)[0]
    shear = compliances[0]

    # Shape and scale have independent errors, and only the scale has the load cell's.
    covariance = amplitude.covariance / abs(force) ** 2 + abs(amplitude.floor * shear) ** 2 * np.eye(2)
    separation, variances = separate(covariance, compliances[1] / shear)
    misfit = np.sqrt(amplitude.misfit_share * variances) / abs(shear)
    variances[SCALE] += abs(shear / force) ** 2 * amplitude.force_variance

    # A complex error splits evenly between its two parts; a relaxed state has only the real one.
    parts = np.array([1, -1j]) * 2**0.5 if omega else np.ones(1)
    whiten = np.kron(np.diag(variances**-0.5), parts[:, None])

    covariance = np.linalg.solve(separation, np.linalg.solve(separation, np.diag(variances)).conj().T)
    readings = _readings(compliances, covariance, model, omega, celsius)
    bulk_compliance_sd = next(abs(each.sd / each.values**2)[0] for each in readings if each.quantity == "K")
    errors = systematic.errors(source, separation @ amplitude.effects, compliances[:1], unit_force, misfit)
    force_noise = force / shear * variances[SCALE] ** 0.5 / abs(parts[0])
    equations = Equations(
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
        shared_errors={key: (whiten @ error[0]).real for key, error in errors.items()},
        readings=readings if omega else (),
        force=ForceTrace(np.array([omega]), np.array([force], complex), np.array([force_noise], complex)),
        clock=Clock(np.zeros(len(whiten)), is_sine=True) if omega else None,
    )
    if not amplitude.stroke_angle:
        return equations
    angle, sd = amplitude.stroke_angle
    return equations.with_clock_row(Estimate(np.angle(compliances.sum() * np.exp(1j * angle)) / omega, sd / omega))


def channel_moduli(columns: list[str], amplitudes: Sequence[Amplitude]) -> ChannelModuli:
    measured, over_shear = np.array([(each.forces, each.over_shear) for each in amplitudes]).transpose(1, 0, 2)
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
