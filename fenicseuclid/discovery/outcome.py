"""What the discovery finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenicseuclid.discovery.budget import Budget
from fenicseuclid.discovery.consistency import Consistency
from fenicseuclid.discovery.lasso import LassoPath
from fenicseuclid.discovery.parameters import scale_of
from fenicseuclid.discovery.support import Support
from fenicseuclid.equations.weighted import Key
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.law import Law
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.signals.series import Estimate


class Tried(NamedTuple):
    """A model order, with the root mean square of its residual over that of the data."""

    counts: tuple[int, ...]  # of the free series
    misfit: float


@dataclass(frozen=True)
class LimitCost:
    """What the user's limits on the counts cost."""

    limited: Tried
    free: Tried
    penalties: float  # the rise of χ², in penalties of a term


@dataclass(frozen=True, eq=False)
class Discovery:
    law: UncertainLaw
    budget: Budget
    support: Support
    nuisance: Mapping[Key, Estimate]  # the fitted ones
    shift_sd: np.ndarray  # of the law's log10_shifts
    vertical_sd: np.ndarray  # relative, of its vertical shifts
    temperature: float | None  # the usual one of the data, if they give any
    curve_misfits: Mapping[Source, float]  # root mean square of each curve's relative error
    consistency: Consistency
    is_filmed: bool  # whether the weighted method has fitted fields
    has_stated_noise: bool
    converged: bool
    limit_cost: LimitCost | None

    stages: Mapping[str, tuple[Law, float]]  # with the relative error of each
    path: LassoPath
    cluster_errors: Sequence[float]  # for 1, 2, … clusters
    tried: Sequence[tuple[int, int, float]]  # shear terms, bulk terms, misfit

    @property
    def scales(self) -> dict[Source, Estimate]:
        """Of the curves whose scale is fitted."""
        return {each: self.nuisance[scale_of(each)] for each in self.curve_misfits if scale_of(each) in self.nuisance}

    def deviations_to(self, other: Law) -> float:
        """The largest difference of another law's G* and K* over the supported band, in this law's own deviations."""
        band, own = self.support.supported[0], UncertainLaw(self.law.law, self.law.covariance)
        omega = 1 / np.geomspace(*band, 30) if band else np.zeros(1)
        return max(
            float(np.max(abs(other.complex_modulus(name, omega) - own.law.complex_modulus(name, omega)) / sd))
            for name in ("G", "K")
            if (sd := abs(own.complex_sd(name, omega))).all()
        )
