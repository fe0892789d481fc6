"""A first guess of the shifts: each temperature slides along its colder neighbour until one spectrum explains both."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from fenicseuclid.discovery.library import MARGIN, log_spaced, span
from fenicseuclid.discovery.parameters import LONGEST_SHIFT_STEP
from fenicseuclid.discovery.stack import Stack
from fenicseuclid.discovery.system import State, System
from fenicseuclid.equations.weighted import Key
from fenicseuclid.signals.non_negative import non_negative

_SPACING = 0.8  # of the steps in ln a that are tried: a third of a decade, finer than any relaxation
_REACH = 0.7 * LONGEST_SHIFT_STEP  # beyond five decades, no two sweeps overlap
_PRECISION = 0.03  # in ln a; the joint fit does the rest
_PER_DECADE = 3  # times of the spectrum, which is enough to tell a fit from a misfit
_PENALTY = 0.05  # on ln χ² for a unit of ln a: pulled far enough apart, two sweeps always fit


def first_shifts(system: System, others: Mapping[Key, float]) -> dict[Key, float]:
    """All nuisance parameters: these steps, and the `others` as they are."""
    nuisance, grid = dict(others), np.arange(0, _REACH, _SPACING)
    for cold, key in enumerate(system.shifts.steps):
        misfit = partial(_misfit, _pair(system, cold), nuisance, key)
        best = grid[np.argmin([misfit(step) for step in grid])]
        bounds = max(best - _SPACING, 0), best + _SPACING
        nuisance[key] = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": _PRECISION}).x)
    return nuisance


def _pair(system: System, cold: int) -> System:
    """Of the blocks at this knot and the next."""
    blocks = system.stack.blocks
    celsius = np.array([block.temperature.mean() for block in blocks])
    in_pair = np.isin(abs(celsius[:, None] - system.shifts.knots).argmin(axis=1), (cold, cold + 1))
    stack = Stack.of([block for block, chosen in zip(blocks, in_pair) if chosen])
    return replace(system, stack=stack, scales=np.ones(len(stack.groups)))


def _misfit(pair: System, nuisance: dict[Key, float], key: Key, step: float) -> float:
    """ln χ² of the pair's best spectrum, if that step lies between them."""
    nuisance = {**nuisance, key: step}
    shortest, longest = span(pair, [block.band for block in pair.stack.blocks if block.band], nuisance)
    times = log_spaced(shortest / MARGIN, longest * MARGIN, _PER_DECADE)
    columns, target = pair.library(State((), nuisance), [times] * pair.free)
    rows = slice(len(pair.stack.target))  # without the priors
    return np.log(non_negative(columns[rows], target[rows])[1] + 1e-9) + _PENALTY * step
