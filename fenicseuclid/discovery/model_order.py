"""Model-order uncertainty: how far the curves could move if the law had a term that the data are too weak to show.

A further term is tried at each time, as large as the data allow at two deviations, while the law's own parameters give
way. Half the largest change of a curve is then a standard deviation.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.discovery.library import MARGIN, log_spaced
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import QUANTITIES, Quantity
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.sensitivity import series_jacobian, with_derivatives
from fenicseuclid.material.uncertainty import UncertainLaw

_PER_DECADE = 4  # trial terms and entries of the table; both vary smoothly over a decade
_DEVIATIONS = 2.0  # at which a term is still allowed
_LARGEST = 0.5  # of the modulus: no larger term is supposed
_COVERED = 2.0  # times the law's own deviation, up to which its band is taken to cover a further term


def model_order_table(
    system: System, state: State, libraries: Sequence[np.ndarray], noise_covariance: np.ndarray, law: UncertainLaw
) -> dict[str, np.ndarray] | None:
    """For each quantity at ω = 1 / "time", the deviation to add in quadrature to that from the law's parameters."""
    if not len(libraries[0]):
        return None
    times = [log_spaced(each[0], each[-1], _PER_DECADE, 2) if len(each) else each for each in libraries]
    probes = np.geomspace(times[0][0] / MARGIN, times[0][-1] * MARGIN, len(times[0]) + 2 * _PER_DECADE)
    changes, table = _changes(system, state, times, noise_covariance, probes), {"time": probes}
    for name, change in quantity_changes(system, law.law, probes, changes):
        sd = abs(change).max(axis=1) / _DEVIATIONS
        covered = _COVERED * abs(law.complex_sd(name, 1 / probes))
        table[name] = np.sqrt(np.maximum(sd**2 - covered**2, 0))
    return table


def quantity_changes(
    system: System, law: Law, probes: np.ndarray, changes: Sequence[np.ndarray]
) -> Iterator[tuple[Quantity, np.ndarray]]:
    """What small `changes` of each free series do to each quantity at ω = 1 / probes. All are (probes, n)."""
    of_shear, of_bulk = (changes[0], system.bulk_per_shear * changes[0]) if system.assume else changes
    moduli = law.shear.transform(1j / probes), law.bulk.transform(1j / probes)
    for name, quantity in QUANTITIES.items():
        _, by_shear, by_bulk = with_derivatives(quantity, *moduli)
        yield name, by_shear[:, None] * of_shear + by_bulk[:, None] * of_bulk


def _changes(
    system: System, state: State, times: Sequence[np.ndarray], noise_covariance: np.ndarray, probes: np.ndarray
) -> list[np.ndarray]:
    """Of each free series at ω = 1 / probes, each (probes, trial terms)."""
    # A unit of each trial term, with the column a, moves the unknowns by −(JᵀJ)⁻¹ Jᵀ a, and leaves the rest.
    jacobian, columns = system.jacobian(state), system.library(state, times)[0]
    giving_way = noise_covariance @ (jacobian.T @ columns)
    left = columns - jacobian @ giving_way
    information = (left**2).sum(axis=0) + 1e-300

    best_moduli = np.maximum(-system.residual(state) @ left / information, 0)
    at_their_times = [abs(series.transform(1j / np.r_[probes[-1], each])) for series, each in zip(state.series, times)]
    moduli = np.minimum(best_moduli + _DEVIATIONS / information**0.5, _LARGEST * np.concatenate(at_their_times))

    changes, first_term = [], 0
    for series, each, start, end in zip(state.series, times, state.starts, state.starts[1:]):
        change = -series_jacobian(series, 1j / probes) @ giving_way[start:end]
        change[:, first_term : first_term + 1 + len(each)] += term_shapes(1j / probes, each)
        changes.append(change * moduli)
        first_term += 1 + len(each)
    return changes
