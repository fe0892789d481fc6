"""The best non-negative spectrum on the whole library: the point to linearise about, the shifts, and the noise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from fenicseuclid.discovery.library import library_times
from fenicseuclid.discovery.outcome import Settings
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.prony import Prony

STIFFEST = 1e4  # K over G: beyond it, a material is as good as incompressible
LONGEST_STEP = 8 * np.log(10)  # of ln a between neighbouring temperatures


def non_negative(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    norms = np.linalg.norm(columns, axis=0) + 1e-300
    solution, distance = nnls(columns / norms, target, maxiter=50 * len(norms) + 1000)
    return solution / norms, distance**2


def as_series(moduli: np.ndarray, times: Sequence[np.ndarray]) -> tuple[Prony, ...]:
    """From the solution of a library problem. A series that comes out empty gets a token spring."""
    parts = np.split(moduli, np.cumsum([1 + len(each) for each in times]))
    token = 1e-6 * moduli.sum() + 1e-30
    return tuple(
        Prony(part[0] if part.any() else token, part[1:][part[1:] > 0], each[part[1:] > 0])
        for part, each in zip(parts, times)
    )


def fit_spectrum(system: System, settings: Settings) -> State:
    """Gauss–Newton with a non-negative solve at each step. It sets the system's noise scales on the way."""
    extras = np.r_[_first_shifts(system), np.ones(len(system.scaled))]
    times = library_times(system, extras, settings)
    state = State(
        as_series(non_negative(*system.library(system.linearise(State((), extras)), times))[0], times), extras
    )
    for _ in range(12):
        state = _descend(system, state, settings)
        columns = system.library(system.linearise(state), [series.times for series in state.series])[0]
        columns = np.hstack([columns, _by_extras(system, state)])
        scales = system.noise_scales(system.residual(state), columns)
        change = scales / system.scales
        system.rescale(scales)
        if change.max() / change.min() < 1.1 and change.min() > 0.1:
            break
    return state


def _by_extras(system: System, state: State) -> np.ndarray:
    jacobian = system.jacobian(state)
    return jacobian[:, jacobian.shape[1] - len(state.extras) :]


def _descend(system: System, state: State, settings: Settings) -> State:
    cost, times, damping = system.cost(state), library_times(system, state.extras, settings), 1.0
    for _ in range(40):
        columns, target = system.library(system.linearise(state), times)
        slopes, size = _by_extras(system, state), columns.shape[1]
        brake = (damping * cost / len(target)) ** 0.5 * np.eye(len(state.extras))
        solution, promised = non_negative(
            np.block([[columns, slopes], [np.zeros((len(brake), size)), brake]]),
            np.r_[target + slopes @ state.extras, brake @ state.extras],
        )
        solution[size:][: system.shifts.steps].clip(max=LONGEST_STEP, out=solution[size:][: system.shifts.steps])
        aim = State(as_series(solution[:size], times), solution[size:])
        for share in 0.5 ** np.arange(8):
            trial = _capped(_between(state, aim, share))
            if (trial_cost := system.cost(trial)) < cost:
                break
        else:
            return state
        damping *= 0.5 if share == 1 else 10
        state, cost, gain = trial, trial_cost, cost - trial_cost
        if max(gain, abs(cost - promised)) < 0.1 * cost / len(target) or gain < 0.01 * cost / len(target):
            break
    return state


def _between(start: State, end: State, share: float) -> State:
    if share == 1:
        return end
    series = []
    for old, new in zip(start.series, end.series):
        times, index = np.unique(np.r_[old.times, new.times], return_inverse=True)
        moduli = np.bincount(index, np.r_[(1 - share) * old.moduli, share * new.moduli], len(times))
        series.append(Prony((1 - share) * old.long_term + share * new.long_term, moduli, times))
    return State(tuple(series), (1 - share) * start.extras + share * end.extras)


def _capped(state: State) -> State:
    excess = state.series[-1].instantaneous / (STIFFEST * state.series[0].instantaneous)
    return state.with_series(1, state.series[1].scaled(1 / excess)) if excess > 1 else state


def _first_shifts(system: System) -> np.ndarray:
    """Slides each temperature along its colder neighbour, to where one spectrum explains the two best."""
    steps = np.zeros(system.shifts.steps)
    if not len(steps):
        return steps
    knots, bands = system.shifts.knots, np.vstack([block.bands for block in system.blocks])
    group, band_group = (abs(each[:, None] - knots).argmin(axis=1) for each in (system.row_temperature, bands[:, 0]))
    for cold, warm in pairwise(range(len(knots))):

        def misfit(step: float, cold: int = cold, warm: int = warm) -> float:
            steps[cold] = step
            extras = np.r_[steps, np.ones(len(system.scaled))]
            pair = bands[np.isin(band_group, (cold, warm))]
            ends = 1 / pair[:, 1:] / np.exp(system.shifts.log_at(pair[:, 0], extras))[:, None]
            times = np.geomspace(ends.min() / 10, ends.max() * 10, int(3 * np.log10(100 * ends.max() / ends.min())))
            columns, target = system.library(system.linearise(State((), extras)), [times] * system.free)
            rows = np.isin(group, (cold, warm))
            # Pulled far apart, two sweeps always fit; the pull has to pay for itself.
            return np.log(non_negative(columns[rows], target[rows])[1] + 1e-9) + 0.05 * step

        grid = np.arange(0, LONGEST_STEP * 0.7, 0.8)
        best = grid[np.argmin([misfit(step) for step in grid])]
        steps[cold] = minimize_scalar(misfit, bounds=(max(best - 0.8, 0), best + 0.8), options={"xatol": 0.03}).x
    return steps
