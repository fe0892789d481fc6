"""What every source of data is boiled down to: a few weighted equations in G* and K*."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.moduli import QUANTITIES, Model, Quantity, block_modulus, shear_over_plane_bulk
from fenicseuclid.signals.series import Estimate

type Sees = Literal["both", "E", "G", "K", "assumed"]
type Cause = Literal[
    "noise", "model_order", "mesh", "misfit", "thickness", "outline", "load_cell", "pixel_size", "clocks",
    "out_of_plane", "subset", "placing",
]  # fmt: skip

CURVE_ERROR = 0.01  # the relative error by which a curve's points are weighted, until the fit shows the true one

# What an equation can observe of G and K. A camera's errors are Gaussian in the two compliances, 1/G and 1/k.
OBSERVABLES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    **{str(name): function for name, function in QUANTITIES.items()},
    "K' plane-stress": lambda shear, bulk: block_modulus(shear, bulk, "plane-stress"),
    "1/G": lambda shear, bulk: 1 / shear,
    "1/K": lambda shear, bulk: 1 / bulk,
    "1/E": lambda shear, bulk: 1 / QUANTITIES["E"](shear, bulk),
    "1/k": lambda shear, bulk: shear_over_plane_bulk(shear, bulk, "solid") / shear,
    "1/k plane-stress": lambda shear, bulk: shear_over_plane_bulk(shear, bulk, "plane-stress") / shear,
}
SHAPE_ROWS, FORCE_ROWS, CLOCK_ROWS = (
    "shape",
    "force",
    "clock",
)  # the groups of a record's rows; the last is the stroke's


def compliance_observables(model: Model) -> list[str]:
    return ["1/G", "1/k plane-stress" if model == "plane-stress" else "1/k"]


def real_and_imaginary(rows: np.ndarray) -> np.ndarray:
    """Twice as many rows, whose real parts are the real and the imaginary part of each of these in turn."""
    return np.kron(rows, [[1], [-1j]])


@dataclass(frozen=True)
class Key:
    """Names a group of rows or a nuisance parameter. With a `source` it is that one's alone, and else shared by all.

    An error has its `cause` in the budget. One that counts `only_total` is no part of the deviations from noise.
    """

    name: str
    source: Source | None = None
    cause: Cause = "noise"
    only_total: bool = False


@dataclass(frozen=True, eq=False)
class Band:
    """The ω that were measured at one temperature, in rad/s and °C. The temperature is NaN where none is given."""

    temperature: float
    lowest: float
    highest: float


@dataclass(frozen=True, eq=False)
class Readings:
    """Values of one quantity as measured: complex at frequencies, or real at times if `relaxation`."""

    quantity: Quantity
    at: np.ndarray
    values: np.ndarray
    sd: np.ndarray
    temperature: np.ndarray
    relaxation: bool = False
    storage_only: bool = False


@dataclass(frozen=True, eq=False)
class CurveTrace:
    """The points of a curve that the rows stand for, with the deviations that they are weighted by."""

    at: np.ndarray
    measured: np.ndarray
    sd: np.ndarray


@dataclass(frozen=True, eq=False)
class ForceTrace:
    """The measured force at a frequency (complex) or at times. `noise` is the force that a unit residual stands for."""

    at: np.ndarray
    measured: np.ndarray
    noise: np.ndarray

    @property
    def is_history(self) -> bool:
        return np.isrealobj(self.measured)


@dataclass(frozen=True, eq=False)
class Clock:
    """How rows change if the frames' times lack Δ seconds: they gain Δ · `rates`, and a sine's h turns by exp(sΔ)."""

    rates: np.ndarray  # (rows,)
    is_sine: bool


@dataclass(frozen=True, eq=False)
class Equations:
    """Re(weights @ h) ≈ target, where h[j] is OBSERVABLES[observables[j]] of G*(s[j]) and K*(s[j]).

    The s[j] are samples of the Laplace variable: iω for a sine, and points of a contour for data in time. Rows are
    independent, with unit deviation. Rows of one group share the factor by which that may be wrong: it is raised where
    they fit too badly and, unless the noise is `stated`, lowered where they fit too well.
    """

    source: Source | None  # an assumption has none
    s: np.ndarray  # (samples,), in 1/s
    observables: np.ndarray  # (samples,)
    temperature: np.ndarray  # (samples,), in °C; NaN for the reference
    guess: np.ndarray  # (2, samples): G* and K*, near enough to linearise about
    weights: np.ndarray  # (rows, samples)
    target: np.ndarray  # (rows,)
    groups: Mapping[Key, int]  # how many rows each has, in their order
    band: Band | None  # a relaxed state has none
    sees: Sees  # both moduli, or the one quantity of a curve
    stated: bool = True
    least_scale: float = 0.0  # below which an unstated noise's factor is not lowered
    fit_scale: bool = False  # whether h has an unknown factor, one for the whole source
    leftover: float = 0.0  # sum of squares that no law can remove
    shared_errors: Mapping[Key, np.ndarray] = field(default_factory=dict)  # what one deviation of each adds to the rows
    readings: Sequence[Readings] = ()
    force: ForceTrace | None = None
    curve: CurveTrace | None = None
    clock: Clock | None = None  # curves and relaxed states have none

    def delayed(self, seconds: float) -> "Equations":
        """The rows as if so much were added to the frames' times: exactly for a sine, and else to first order."""
        if self.clock is None or not seconds:
            return self
        turn = np.exp(self.s * seconds) if self.clock.is_sine else 1
        target = self.target - seconds * self.clock.rates
        return replace(self, weights=self.weights * turn, guess=self.guess * turn, target=target)

    def with_lag(self, seconds: float) -> "Equations":
        """For a force that lags the stroke: so much of the delay that the rows were formed at is not the stroke's."""
        if self.clock is None or Key(CLOCK_ROWS) not in self.groups:
            return self
        return replace(self, target=np.append(self.target[:-1], self.target[-1] + seconds * self.clock.rates[-1]))

    def with_clock_row(self, lead: Estimate) -> "Equations":
        """With a last row for the seconds by which the stroke shows the frames to lead."""
        assert self.clock is not None
        return replace(
            self,
            weights=np.pad(self.weights, ((0, 1), (0, 0))),
            target=np.append(self.target, lead.value / lead.sd),
            groups={**self.groups, Key(CLOCK_ROWS): 1},
            shared_errors={key: np.append(error, 0) for key, error in self.shared_errors.items()},
            clock=replace(self.clock, rates=np.append(self.clock.rates, 1 / lead.sd)),
        )
