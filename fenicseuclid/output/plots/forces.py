"""The measured force beside the force that a law needs for the measured motion, and the errors of force and field."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.equations.weighted import ForceTrace, Reduction
from fenicseuclid.material.law import Law
from fenicseuclid.output.plots.panel import BLUE, DOTS, GREEN, ORANGE, count_along, key_above, panel
from fenicseuclid.output.validation import errors_of

_MOST_HISTORIES = 4  # with figures of their own; more share one row
_MOST_DOTS = 1500
_OMEGA, _STATE, _TIME = "ω (rad/s)", "state", "time (s)"


@dataclass(frozen=True, eq=False)
class _Fit:
    trace: ForceTrace
    force: np.ndarray
    shape: np.ndarray  # the residual of the field's shape, in units of its noise; a column for each part


def force_figures(law: Law, reductions: Sequence[Reduction], unit: str, word: str = "fitted") -> list[Figure]:
    """Three figures for all amplitudes, for all relaxed states, and for each history. `word` names the law's force."""
    traces = [(block, block.force) for reduction in reductions for block in reduction.equations if block.force]
    crowded = sum(np.isrealobj(trace.measured) for _, trace in traces) > _MOST_HISTORIES
    groups = defaultdict(list)
    for block, trace in traces:
        if np.isrealobj(trace.measured):
            key = "Force of all histories" if crowded else f"Force in {block.name}", _TIME
        else:
            key = ("Force amplitude", _OMEGA) if trace.at.any() else ("Force of the relaxed states", _STATE)
        force, shape = errors_of(block, law)
        groups[key].append(_Fit(trace, force, shape.reshape(len(force), -1)))
    return [figure for key, fits in groups.items() for figure in _row(*key, fits, unit, word)]


def _row(caption: str, along: str, fits: Sequence[_Fit], unit: str, word: str) -> list[Figure]:
    columns = zip(*((fit.trace.at, fit.trace.measured, abs(fit.trace.noise), fit.force, fit.shape) for fit in fits))
    at, measured, noise, fitted, shape = map(np.concatenate, columns)
    residual = (measured - fitted) / noise
    errors, shapes = {"": residual.real}, {"": shape[:, 0]}
    if along == _STATE:
        at, measured, fitted = np.arange(1, len(at) + 1), measured.real, fitted.real
    elif along == _OMEGA:
        residual *= abs(measured) / measured
        measured, fitted = abs(measured), abs(fitted)
        errors, shapes = {"amplitude": residual.real, "phase": residual.imag}, dict(zip(("real", "imaginary"), shape.T))
    every = slice(None, None, len(at) // _MOST_DOTS + 1)

    figure, axes = _panel(caption, along, f"force ({unit})", at)
    axes.plot(at[every], measured[every], color=ORANGE, label="measured", **DOTS)
    if along == _TIME:
        for index, fit in enumerate(fits):
            axes.plot(fit.trace.at, fit.force, color=BLUE, linewidth=1.1, label=None if index else word)
    else:
        axes.plot(at, fitted, "o", color=BLUE, markerfacecolor="none", markersize=7, label=word)
    key_above(axes)
    return [
        figure,
        _errors("Force error", along, word, at, errors),
        _errors("Field's shape error", along, word, at, shapes),
    ]


def _panel(caption: str, along: str, ylabel: str, at: np.ndarray) -> tuple[Figure, Axes]:
    thinning = along == _TIME and at.min() >= 0 and np.median(at) < 0.1 * at.max()  # as the frames of a relaxation do
    figure, axes = panel(caption, along, ylabel, "x" * bool(thinning or along == _OMEGA))
    if along == _STATE:
        count_along(axes.xaxis)
    return figure, axes


def _errors(caption: str, along: str, word: str, at: np.ndarray, parts: dict[str, np.ndarray]) -> Figure:
    every, errors = slice(None, None, len(at) // _MOST_DOTS + 1), np.array(list(parts.values()))
    caption += f": {np.sqrt(np.mean(errors**2)):.1f} × noise"
    figure, axes = _panel(caption, along, f"(measured − {word}) / noise", at)
    axes.axhspan(-1.96, 1.96, color=BLUE, alpha=0.12, linewidth=0, label="95 % of the noise")
    for (name, values), colour, marker in zip(parts.items(), (ORANGE, GREEN), "os"):
        axes.plot(at[every], values[every], marker, color=colour, label=name or None, markersize=3.5, markeredgewidth=0)
    reach = 1.1 * abs(errors).max(initial=3)
    axes.set_ylim(-reach, reach)
    key_above(axes)
    return figure
