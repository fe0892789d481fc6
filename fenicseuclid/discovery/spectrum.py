"""The best non-negative spectrum on the whole library: the point to linearise about, the shifts, and the noise.

The observables are not linear in the moduli, so this is Gauss–Newton, with a non-negative solve at each step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.library import library_times
from fenicseuclid.discovery.noise import noise_scales
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.sliding import first_shifts
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.prony import Prony
from fenicseuclid.signals.non_negative import non_negative

STIFFEST = 1e4  # K over G: beyond it, a material is as good as incompressible
MOST_STEPS = 40  # of Gauss–Newton at one set of noise scales; sweeps at twenty temperatures take some ten
_MOST_ROUNDS = 12  # of new noise scales; each round gains a factor of ten or more
_SAME_RATIOS, _SAME_SIZE = 1.1, 0.1  # changes of the scales, against each other and in all, that move no fit
_HALVINGS = 8  # of a step that does not lower χ²
_SETTLED, _STALLED = 0.1, 0.01  # rows' shares of χ²: in what a step gains or promises, and in what it gains
_TOKEN = 1e-6  # of all moduli: the spring of a series that comes out empty


@dataclass(frozen=True, eq=False)
class Spectrum:
    system: System  # with the noise scales that the spectrum's residual calls for
    state: State
    converged: bool


def as_series(moduli: np.ndarray, times: Sequence[np.ndarray]) -> tuple[Prony, ...]:
    """From the solution of a library problem."""
    parts, token = np.split(moduli, np.cumsum([1 + len(each) for each in times])), _TOKEN * moduli.sum() + 1e-30
    return tuple(
        Prony(part[0] if part.any() else token, part[1:][part[1:] > 0], each[part[1:] > 0])
        for part, each in zip(parts, times)
    )


def fit_spectrum(system: System, settings: Settings, start: State | None = None) -> Spectrum:
    """Without a law to `start` from, the guesses serve. Descents alternate with new noise scales, until these stand."""
    state = start or State((), system.nominal)
    if not state.series:
        nuisance = first_shifts(system, state.nuisance)
        times = library_times(system, nuisance, settings)
        state = State(as_series(non_negative(*system.library(State((), nuisance), times))[0], times), nuisance)
    for _ in range(_MOST_ROUNDS):
        state, converged = _descend(system, state, settings)
        by_moduli = system.library(state, [series.times for series in state.series])[0]
        scales = noise_scales(system, system.residual(state), np.hstack([by_moduli, system.nuisance_jacobian(state)]))
        change, system = scales / system.scales, system.rescaled(scales)
        if change.max() / change.min() < _SAME_RATIOS and change.min() > _SAME_SIZE:
            return Spectrum(system, state, converged)
    return Spectrum(system, state, converged=False)


def _descend(system: System, state: State, settings: Settings) -> tuple[State, bool]:
    """Gauss–Newton with step halving, and whether it converged."""
    cost, times, damping = system.cost(state), library_times(system, state.nuisance, settings), 1.0
    for _ in range(MOST_STEPS):
        aim, promised = _step(system, state, times, (damping * cost / len(system.target)) ** 0.5)
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = _capped(_between(state, aim, share))
            if (trial_cost := system.cost(trial)) < cost:
                break
        else:
            return state, True
        damping *= 0.5 if share == 1 else 10
        state, cost, gain = trial, trial_cost, cost - trial_cost
        row = cost / len(system.target)
        if max(gain, abs(cost - promised)) < _SETTLED * row or gain < _STALLED * row:
            return state, True
    return state, False


def _step(system: System, state: State, times: Sequence[np.ndarray], brake: float) -> tuple[State, float]:
    """Minimises ‖Aθ + J (p − p₀) − b‖² + brake² ‖p − p₀‖² over the moduli θ ≥ 0 and the nuisance parameters p.

    The brake counts a parameter in units of its prior, if it has one.

    For the non-negative solver, p = origin + E y with y ≥ 0: p counts up from its lower bound or, if it has none, both
    ways from p₀. Upper bounds are rarely met, and are applied afterwards.
    """
    columns, target = system.library(state, times)
    now, by_nuisance = system.nuisance_values(state), system.nuisance_jacobian(state)
    lower, upper = np.reshape([(each.lower, each.upper) for each in system.fitted], (-1, 2)).T
    origin, unit = np.where(np.isfinite(lower), lower, now), np.eye(len(now))
    expansion = np.hstack([unit, -unit[:, np.isinf(lower)]])
    by_change = np.vstack([by_nuisance, brake * unit / [each.prior_sd or 1.0 for each in system.fitted]])
    solution, promised = non_negative(
        np.hstack([np.pad(columns, ((0, len(now)), (0, 0))), by_change @ expansion]),
        np.pad(target, (0, len(now))) + by_change @ (now - origin),
    )
    moduli, counted = np.split(solution, [columns.shape[1]])
    return State(as_series(moduli, times), system.named(np.minimum(origin + expansion @ counted, upper))), promised


def _between(start: State, end: State, share: float) -> State:
    if share == 1:
        return end
    series = []
    for old, new in zip(start.series, end.series):
        times, index = np.unique(np.r_[old.times, new.times], return_inverse=True)
        moduli = np.bincount(index, np.r_[(1 - share) * old.moduli, share * new.moduli], len(times))
        series.append(Prony((1 - share) * old.long_term + share * new.long_term, moduli, times))
    nuisance = {key: (1 - share) * value + share * end.nuisance[key] for key, value in start.nuisance.items()}
    return State(tuple(series), nuisance)


def _capped(state: State) -> State:
    excess = state.series[-1].instantaneous / (STIFFEST * state.series[0].instantaneous)
    return state.with_series(1, state.series[1].scaled(1 / excess)) if excess > 1 else state
