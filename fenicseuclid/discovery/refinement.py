"""Stage 3, for given counts: least squares on the logarithms of moduli and times, within bounds."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from fenicseuclid.discovery.spectrum import STIFFEST
from fenicseuclid.discovery.system import State, System

ROUGH, FINE = 0.02, 1e-4  # gains of χ², in rows' shares of it, that end a fit: in the search, and for the result
MOST_STEPS = 200
_FAINTEST = 1e-12  # of the instantaneous modulus: the least that keeps a logarithm finite
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e-12, 1e8  # for columns of unit norm
_ON_FAILURE, _ON_SUCCESS = 6, 1 / 8  # factors on the damping
_LONGEST_STEP = 2.0  # of a logarithm; a term's shape is far from linear beyond it
_LEAST_COLUMN = 3.0  # rows' deviations: a term that hardly counts must not leap on the strength of its tiny column
_LEAST_ROW = 1e-3  # a row's share of χ² that stands in for that of exact data
_DETERMINED = 1e-7  # squared singular value, below which a direction promises nothing
_MUCH_MORE, _PATIENCE = 30, 0.1  # where so many tolerances are still promised, the tolerance shrinks by this factor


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
    """Levenberg–Marquardt, with the unknowns that press against a bound held there.

    Each step is −V diag(σ / (σ² + damping)) Uᵀ r, for the residual r and the Jacobian U diag(σ) Vᵀ of unit columns.
    """
    logarithmic, (lower, upper) = is_logarithmic(system, state), bounds(system, state, times, fluid)
    state = system.state_of(system.unknowns(state).clip(lower, upper), state)
    residual, damping = system.residual(state), _FIRST_DAMPING
    for _ in range(MOST_STEPS):
        values, cost = system.unknowns(state), float(residual @ residual)
        jacobian = system.jacobian(state) * np.where(logarithmic, values, 1)
        gradient = jacobian.T @ residual
        free = ~((values <= lower) & (gradient > 0) | (values >= upper) & (gradient < 0))
        norms = np.linalg.norm(jacobian[:, free], axis=0) + 1e-300
        norms = np.maximum(norms, logarithmic[free] * _LEAST_COLUMN * (cost / len(residual)) ** 0.5)
        left, sizes, right = np.linalg.svd(jacobian[:, free] / norms, full_matrices=False)
        along, step = left.T @ residual, np.zeros(len(values))
        while True:
            step[free] = -(right.T @ (along * sizes / (sizes**2 + damping))) / norms
            moved = np.where(logarithmic, values * np.exp(step.clip(-_LONGEST_STEP, _LONGEST_STEP)), values + step)
            trial = system.state_of(moved.clip(lower, upper), state)
            trial_residual = system.residual(trial)
            if trial_residual @ trial_residual < cost:
                break
            if (damping := max(damping * _ON_FAILURE, _LEAST_DAMPING)) >= _MOST_DAMPING:
                return Fit(state, cost, converged=True)  # no step lowers χ²
        state, residual, damping = trial, trial_residual, damping * _ON_SUCCESS
        gain, promised = cost - residual @ residual, along**2 @ (sizes**2 / (sizes**2 + _DETERMINED))
        enough = tolerance * max(cost / len(residual), _LEAST_ROW)
        if gain < enough * (1 if promised < _MUCH_MORE * enough else _PATIENCE):
            return Fit(state, float(residual @ residual), converged=True)
    return Fit(state, float(residual @ residual), converged=False)
