"""Stage 3, for given counts: least squares on the logarithms of moduli and times, within bounds."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from fenicseuclid.discovery.spectrum import STIFFEST
from fenicseuclid.discovery.system import State, System
from fenicseuclid.runtime.arithmetic import require_finite

ROUGH, FINE = 0.02, 1e-4  # gains of χ², in rows' shares of it, that end a fit: in the search, and for the result
MOST_EVALUATIONS = 1000  # of the residual; a fit of thirty terms takes about a hundred
_FAINTEST = 1e-12  # of the instantaneous modulus: the least that keeps a logarithm finite
_LEAST_ROW = 1e-3  # a row's share of χ² that stands in for that of exact data
_LONG_TERM_STEP = 0.1  # of the instantaneous modulus, which changes a law about as much as a unit of a logarithm


class Fit(NamedTuple):
    state: State
    cost: float  # χ²
    converged: bool


def is_logarithmic(system: System, state: State) -> np.ndarray:
    """Of each unknown. Long-term moduli and nuisance parameters may be zero, so they stay linear."""
    of_series = [np.arange(1 + 2 * count) > 0 for count in state.counts]
    return np.concatenate([*of_series, np.zeros(len(system.fitted), bool)])


def bounds(system: System, state: State, times: Sequence[np.ndarray], fluid: Collection[int] = ()) -> np.ndarray:
    """Lower and upper, (2, unknowns). Times stay within the library, and `fluid` series have no long-term modulus."""
    stiffest, rows = STIFFEST * state.series[0].instantaneous, []
    for index, (series, library, count) in enumerate(zip(state.series, times, state.counts)):
        faintest = _FAINTEST * series.instantaneous
        rows.append((0.0 if count else faintest, 0.0 if index in fluid else stiffest))
        rows += [(faintest, stiffest)] * count + [(library[0], library[-1])] * count if count else []
    return np.array([*rows, *((each.lower, each.upper) for each in system.fitted)]).T


def refine(
    system: System, state: State, times: Sequence[np.ndarray], tolerance: float = ROUGH, fluid: Collection[int] = ()
) -> Fit:
    """By SciPy's trust-region reflective method. It stays just within the bounds, unless these are equal."""
    logarithmic, limits = is_logarithmic(system, state), bounds(system, state, times, fluid)
    table = np.array([system.unknowns(state).clip(*limits), *limits])
    table[:, logarithmic] = np.log(table[:, logarithmic])
    (start, lower, upper), free = table, limits[0] < limits[1]
    # A constant row sets the floor of χ², against which SciPy measures a gain.
    rows, floor = len(system.target), np.sqrt(_LEAST_ROW * len(system.target))

    def unknowns(x: np.ndarray) -> np.ndarray:
        values = start.copy()
        values[free] = x
        values[logarithmic] = np.exp(values[logarithmic])
        return values

    def residual(x: np.ndarray) -> np.ndarray:
        return np.append(system.residual(system.state_of(unknowns(x), state)), floor)

    def jacobian(x: np.ndarray) -> np.ndarray:
        by_unknowns = system.jacobian(system.state_of(values := unknowns(x), state))
        return np.pad((by_unknowns * np.where(logarithmic, values, 1))[:, free], ((0, 1), (0, 0)))

    require_finite(residual(start[free]))
    fit = least_squares(
        residual,
        start[free],
        jacobian,
        bounds=(lower[free], upper[free]),
        x_scale=_typical_steps(system, state)[free],
        ftol=tolerance / rows,
        xtol=1e-12,
        gtol=None,
        max_nfev=MOST_EVALUATIONS,
    )
    return Fit(system.state_of(unknowns(fit.x), state), float(fit.fun[:rows] @ fit.fun[:rows]), bool(fit.success))


def _typical_steps(system: System, state: State) -> np.ndarray:
    """The shape of the trust region. Scaling by the Jacobian would let a term that hardly counts leap."""
    of_series = [np.r_[_LONG_TERM_STEP * each.instantaneous, np.ones(2 * len(each.times))] for each in state.series]
    return np.concatenate([*of_series, [each.prior_sd or 1.0 for each in system.fitted]])
