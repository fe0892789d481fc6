"""The measured force beside the force that a law needs for the measured motion, and the errors of force and field."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.discovery.prediction import ForcePrediction, root_mean_square
from fenicseuclid.output.plots.panel import BAND, BLUE, DOTS, GREEN, ORANGE, count_along, key_above, panel

_MOST_HISTORIES = 4  # with figures of their own; more share one row
_MOST_DOTS = 1500
_OMEGA, _STATE, _TIME = "ω (rad/s)", "state", "time (s)"


def force_figures(predictions: Sequence[ForcePrediction], unit: str, word: str = "fitted") -> list[Figure]:
    """Three figures for all amplitudes, for all relaxed states, and for each history. `word` names the law's force."""
    crowded = sum(each.trace.is_history for each in predictions) > _MOST_HISTORIES
    groups = defaultdict(list)
    for each in predictions:
        if each.trace.is_history:
            key = "Force of all histories" if crowded else f"Force in {each.source.label}", _TIME
        else:
            key = ("Force amplitude", _OMEGA) if each.trace.at.any() else ("Force of the relaxed states", _STATE)
        groups[key].append(each)
    return [figure for key, fits in groups.items() for figure in _row(*key, fits, unit, word)]


def _row(caption: str, along: str, fits: Sequence[ForcePrediction], unit: str, word: str) -> list[Figure]:
    columns = zip(*((fit.trace.at, fit.trace.measured, fit.force, fit.force_error, fit.shape_error) for fit in fits))
    at, measured, fitted, error, shape = map(np.concatenate, columns)
    errors, shapes = {"": error.real}, {"": shape[:, 0]}
    if along == _STATE:
        at, measured, fitted = np.arange(1, len(at) + 1), measured.real, fitted.real
    elif along == _OMEGA:
        measured, fitted = abs(measured), abs(fitted)
        errors, shapes = {"amplitude": error.real, "phase": error.imag}, dict(zip(("real", "imaginary"), shape.T))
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
    caption += f": {root_mean_square(errors):.1f} × noise"
    figure, axes = _panel(caption, along, f"(measured − {word}) / noise", at)
    axes.axhspan(-BAND, BAND, color=BLUE, alpha=0.12, linewidth=0, label="95 % of the noise")
    for (name, values), colour, marker in zip(parts.items(), (ORANGE, GREEN), "os"):
        axes.plot(at[every], values[every], marker, color=colour, label=name or None, markersize=3.5, markeredgewidth=0)
    reach = 1.1 * abs(errors).max(initial=3)
    axes.set_ylim(-reach, reach)
    key_above(axes)
    return figure
