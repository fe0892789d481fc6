"""How far the curves could move if the law had a term that the data are too weak to show."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.discovery.refinement import covariance_of
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import QUANTITIES, bulk_over_shear
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.sensitivity import propagate, series_slopes, slopes, with_slopes

_LARGEST = 0.5  # of the modulus: no larger term is supposed
_COVERED = 2.0  # times the law's own deviation, up to which its band is taken to cover a further term


def unseen_deviations(
    system: System, state: State, libraries: Sequence[np.ndarray], law: Law, covariance: np.ndarray
) -> dict[str, np.ndarray] | None:
    """For each quantity at ω = 1 / "time", the deviation to add to that of the law's parameters.

    A further term is tried at each time, as large as the data allow at two deviations, while the others give way.
    """
    times = [
        np.geomspace(each[0], each[-1], int(4 * np.log10(each[-1] / each[0])) + 2) if len(each) else each
        for each in libraries
    ]
    if not len(times[0]):
        return None
    probes = np.geomspace(times[0][0] / 10, times[0][-1] * 10, len(times[0]) + 8)
    s, jacobian = 1j / probes, system.jacobian(state)
    columns = system.library(system.linearise(state), times)[0]
    give_way = covariance_of(system, state)[0] @ (jacobian.T @ columns)
    fresh = columns - jacobian @ give_way
    information = (fresh**2).sum(axis=0) + 1e-300
    allowed = np.maximum(-system.residual(state) @ fresh / information, 0) + 2 / information**0.5
    largest = [abs(series.transform(1j / np.r_[probes[-1], each])) for series, each in zip(state.series, times)]
    moduli = np.minimum(allowed, _LARGEST * np.concatenate(largest))
    changes, row, column = [], 0, 0
    for series, each in zip(state.series, times):
        own, shapes = series_slopes(series, s), term_shapes(s, each)
        change = -own @ give_way[row : row + own.shape[1]]
        change[:, column : column + shapes.shape[1]] += shapes
        changes.append(change * moduli)
        row, column = row + own.shape[1], column + shapes.shape[1]
    changes.append(changes[0] * (0 if system.poisson is None else bulk_over_shear(system.poisson)))  # K, if assumed
    table = {"time": probes}
    for name, quantity in QUANTITIES.items():
        _, by_shear, by_bulk = with_slopes(quantity, law.shear.transform(s), law.bulk.transform(s))
        doubt = abs(by_shear[:, None] * changes[0] + by_bulk[:, None] * changes[1]).max(axis=1) / 2
        own = slopes(law, quantity, s)
        covered = _COVERED * np.hypot(propagate(own.real, covariance), propagate(own.imag, covariance))
        table[name] = np.sqrt(np.maximum(doubt**2 - covered**2, 0))
    return table
