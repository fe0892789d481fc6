"""What the data support of a law, and what they do not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.discovery.covariance import law_covariance, posterior_root
from fenicseuclid.discovery.library import MARGIN, Times, log_spaced, measured_times
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.runtime.arithmetic import require_finite

UNDETERMINED = 0.15  # relative deviation of a modulus at which a linear error bar ends: its 95 % range is a factor 2
_SWAMPED = 0.5  # total relative deviation of K, from which two of them reach an incompressible material
_SUPPORTED = 0.05  # relative deviation that hidden relaxations may leave, or twice the least, for weak data
_HIDDEN, _PER_DECADE = 0.1, 2  # a relaxation of this share of the modulus is supposed at so many times a decade
_FREE_LONG_TERM = 100  # times that share, so that nothing is supposed of the long-term modulus
_PROBES_A_TIME = 8  # which place the band's ends to about 10 %
_PROBES = 9  # across the band, for a typical deviation


@dataclass(frozen=True, eq=False)
class Support:
    """Times are for shear and for bulk; None where there are none."""

    measured: Sequence[Times | None]  # of each free series
    supported: tuple[Times | None, Times | None]
    shear_sd: float  # relative, where it is least
    bulk_sd: float  # relative, typical of its band
    bulk_bound: float | None  # where the bulk modulus is not determined, the least that the data allow


def uncertain_law(system: System, state: State, covariance: np.ndarray, unit: str) -> UncertainLaw:
    """The state's law, from the `covariance` of its unknowns."""
    require_finite(covariance)
    return UncertainLaw(system.law(state, unit), law_covariance(system, state, covariance))


def support_of(system: System, state: State, law: UncertainLaw) -> Support:
    """Where K is not determined, it gets a lower bound in place of a supported band."""
    measured, bound, bulk_sd = measured_times(system, state.nuisance), None, 0.0
    if system.free == 2:
        bulk, sd = _across(law, "K", measured[1])
        if (bulk_sd := float(np.median(sd))) > UNDETERMINED:
            bound = _lower_bound(bulk, sd)
    of_shear = _supported_times(system, state, 0, measured[0])
    of_bulk = _supported_times(system, state, 1, measured[1]) if system.free == 2 and bound is None else None
    return Support(measured, (of_shear, of_bulk), float(_across(law, "G", measured[0])[1].min()), bulk_sd, bound)


def with_total(support: Support, total: UncertainLaw) -> Support:
    """With a bound on K that allows for the lab's flaws too, which may be all that they leave of it."""
    if len(support.measured) < 2:
        return support
    bulk, sd = _across(total, "K", support.measured[1])
    if support.bulk_bound is None and np.median(sd) < _SWAMPED:
        return support
    bound, bulk_sd = _lower_bound(bulk, sd), float(np.median(sd))
    return replace(support, supported=(support.supported[0], None), bulk_sd=bulk_sd, bulk_bound=bound)


def hidden_spectrum(state: State, measured: Times) -> tuple[np.ndarray, list[np.ndarray]]:
    """Times of relaxations that a material may have beside its law's; and for each free series, the deviations of the
    long-term modulus and of theirs before the data are seen."""
    times = log_spaced(measured[0] / MARGIN, measured[1] * MARGIN, _PER_DECADE, 1)
    shares = _HIDDEN * np.r_[_FREE_LONG_TERM, np.ones(len(times))]
    return times, [shares * abs(series.transform(1j / np.r_[times[-1], times])) for series in state.series]


def _supported_times(system: System, state: State, index: int, measured: Times | None) -> Times | None:
    """The part of the measured band in which the data pin this series down, whatever the number of terms.

    The law's own deviations hold for its count of terms, so they stay small where a term could hide. Here every half
    decade has a term with a prior, and the deviation is that of their posterior, (AᵀA + I)⁻¹ in units of the prior.
    """
    if measured is None:
        return None
    times, priors = hidden_spectrum(state, measured)
    root = posterior_root(system.library(state, [times] * system.free)[0] * np.concatenate(priors))
    probes = np.geomspace(*measured, _PROBES_A_TIME * len(times))
    relative = term_shapes(1j / probes, times) * priors[index] / state.series[index].transform(1j / probes)[:, None]
    sd = np.linalg.norm(relative @ np.split(root, system.free)[index], axis=1)
    good = probes[sd < max(_SUPPORTED, min(2 * sd.min(), UNDETERMINED))]
    return (float(good[0]), float(good[-1])) if len(good) else None


def _lower_bound(bulk: np.ndarray, relative_sd: np.ndarray) -> float:
    """At two deviations, of an error that is Gaussian in 1/K."""
    return float((bulk / (1 + 2 * relative_sd)).min())


def _across(law: UncertainLaw, quantity: Quantity, measured: Times | None) -> tuple[np.ndarray, np.ndarray]:
    """The size of a modulus across the band, and its relative deviation."""
    omega = 1 / np.geomspace(*measured, _PROBES) if measured else np.zeros(1)
    size = abs(law.law.complex_modulus(quantity, omega))
    return size, abs(law.complex_sd(quantity, omega)) / size
