"""What every source of data is boiled down to, and what was seen on the way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import QUANTITIES, Model, block_modulus, softness
from fenicseuclid.material.sensitivity import slopes

CURVE_ERROR = 0.01  # the relative error by which a curve's points are weighted, until the fit shows the true one

# What an equation can observe of G and K. A camera's errors are Gaussian in the two compliances.
MEASURES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    **QUANTITIES,
    "K' plane-stress": lambda shear, bulk: block_modulus(shear, bulk, "plane-stress"),
    "shear compliance": lambda shear, bulk: 1 / shear,
    "area compliance": lambda shear, bulk: softness(shear, bulk, "solid") / shear,
    "area compliance plane-stress": lambda shear, bulk: softness(shear, bulk, "plane-stress") / shear,
}


def compliance_measures(model: Model) -> list[str]:
    return ["shear compliance", "area compliance" + " plane-stress" * (model == "plane-stress")]


@dataclass(frozen=True, eq=False)
class Readings:
    """Values of one quantity as measured, for plots: complex at frequencies, or real at times if `relaxation`."""

    quantity: str
    at: np.ndarray
    values: np.ndarray
    sd: np.ndarray
    temperature: np.ndarray
    relaxation: bool = False


@dataclass(frozen=True, eq=False)
class ForceTrace:
    """The measured force at a frequency (complex) or at times. `noise` is the force that a unit residual stands for."""

    at: np.ndarray
    measured: np.ndarray
    noise: np.ndarray

    def fitted(self, residual: np.ndarray) -> np.ndarray:
        """The force that the law needs for the measured motion, from the residuals of the force rows."""
        if np.iscomplexobj(self.measured):
            return self.measured / (1 + self.noise * complex(*residual.tolist()) / self.measured)
        return self.measured - self.noise * residual


@dataclass(frozen=True, eq=False)
class Equations:
    """Re(weights @ h) ≈ target, where h[k] is MEASURES[measures[k]] of G*(s[k]) and K*(s[k]).

    Rows are independent, with unit deviation. Rows of one `group` share the factor by which that may be wrong: it is
    raised where they fit too badly and, unless the noise is `stated`, lowered where they fit too well.
    """

    name: str
    s: np.ndarray
    measures: np.ndarray
    weights: np.ndarray
    target: np.ndarray
    groups: np.ndarray
    guess: np.ndarray  # (2, nodes): G* and K*, near enough to linearise about
    temperature: np.ndarray  # of each node, in °C; NaN for the reference
    bands: np.ndarray  # rows of temperature, lowest and highest ω that were measured; none for a static state
    sees: str  # "both" moduli, or the one quantity of a curve
    stated: bool = True
    fit_scale: bool = False
    leftover: float = 0.0  # sum of squares that no law can remove
    systematic: Mapping[str, np.ndarray] = field(default_factory=dict)  # errors that all rows of a name share
    readings: Sequence[Readings] = ()
    force: ForceTrace | None = None

    def residual(self, law: Law) -> np.ndarray:
        s = self.s * shift_of(law, self.temperature)
        shear, bulk, observed = law.shear.transform(s), law.bulk.transform(s), np.empty(len(s), complex)
        for name in np.unique(self.measures):
            nodes = self.measures == name
            observed[nodes] = MEASURES[name](shear[nodes], bulk[nodes])
        return (self.weights @ observed).real - self.target

    def jacobian(self, law: Law) -> np.ndarray:
        """Of the residual, by the law's parameters."""
        s = self.s * shift_of(law, self.temperature)
        masks = {name: self.measures == name for name in np.unique(self.measures)}
        return np.real(sum(self.weights[:, at] @ slopes(law, MEASURES[name], s[at]) for name, at in masks.items()))


def shift_of(law: Law, temperature: np.ndarray) -> np.ndarray:
    if law.shifts is None:
        return np.ones(len(temperature))
    return 10 ** law.shifts.log10_at(np.where(np.isnan(temperature), law.shifts.reference, temperature))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One frame beside its fit, on at most a few thousand of its points, with the fitted field at the mesh's nodes."""

    label: str
    points: np.ndarray
    measured: np.ndarray
    fitted: np.ndarray
    kept: np.ndarray
    outside: np.ndarray  # points that lie off the specimen
    nodal: np.ndarray


@dataclass(frozen=True)
class FieldSummary:
    """Counts are summed over the frames of a record. Lengths are root mean squares of one component."""

    frames: int
    points: int
    outliers: int
    outside: int
    lost: int
    noise: float
    overlap: float  # by how much correlation in space raises the variance of a fit
    misfit: float  # the part of the residual that follows the load
    motion: float
    strain: float


@dataclass(frozen=True, eq=False)
class Reduction:
    """A record or a curve, boiled down. `warnings` are keyed by their kind, so that many records can share one."""

    name: str
    equations: Sequence[Equations]
    warnings: Mapping[str, str] = field(default_factory=dict)
    summary: FieldSummary | None = None
    snapshots: Sequence[Snapshot] = ()
