"""The law's curves with their 95 % bands, beside the measured values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.equations.weighted import Readings
from fenicseuclid.material.moduli import QUANTITIES, Quantity
from fenicseuclid.output.plots.panel import BAND, BLUE, DOTS, ORANGE, SHADE, panel
from fenicseuclid.output.result import Result, poisson_is_assumed
from fenicseuclid.output.summary import plotted_times
from fenicseuclid.units import factor

_NAMES = {"G": "Shear", "K": "Bulk", "E": "Young's"}
_MARKS = {"storage": "′", "loss": "″", "relaxation": "(t)"}


@dataclass(frozen=True, eq=False)
class _Series:
    """Values with deviations, at frequencies or at times."""

    at: np.ndarray
    values: np.ndarray
    sd: np.ndarray


def modulus_figures(result: Result, readings: Sequence[Readings]) -> list[Figure]:
    """Storage, loss and relaxation of G, K and E, then Poisson's ratio."""
    times, moduli = _dense(plotted_times(result)), list[Quantity](["G", "K", "E"])
    wanted = [(quantity, part) for quantity in moduli for part in _MARKS]
    if not poisson_is_assumed(result):
        wanted += [("nu", "storage"), ("nu", "relaxation")]
    figures = []
    for quantity, part in wanted:
        if quantity == "K" and result.bulk.lower_bound is not None:
            figures += [_bound_figure(result, times)] if part == "storage" else []
            continue
        law, measured = _law(result, quantity, part, times), _measured(readings, quantity, part)
        if part != "loss" or law.values.any() or len(measured.at):
            figures.append(_figure(result, quantity, part, law, measured))
    return figures


def predicted_figures(result: Result, readings: Sequence[Readings], unit: str) -> list[Figure]:
    """The curves that another test has measured, with moduli in `unit`, over the times of both."""
    figures = []
    for quantity, part in product(QUANTITIES, _MARKS):
        measured = _measured(readings, quantity, part)
        unknown = result.bulk.lower_bound is not None and quantity == "K"
        if len(measured.at) and (quantity, part) != ("nu", "loss") and not unknown:
            scale = 1 if quantity == "nu" else factor(unit, result.units.modulus)
            ends = np.r_[plotted_times(result), measured.at if part == "relaxation" else 1 / measured.at]
            law = _law(result, quantity, part, _dense(np.outer(ends, [1 / 1.5, 1.5])))
            measured = _Series(measured.at, scale * measured.values, scale * measured.sd)
            figures.append(_figure(result, quantity, part, law, measured))
    return figures


def _dense(times: np.ndarray) -> np.ndarray:
    return np.geomspace(times.min(), times.max(), 100 + int(8 * np.ptp(np.log10(times))))


def _law(result: Result, quantity: Quantity, part: str, times: np.ndarray) -> _Series:
    if part == "relaxation":
        sd = result.relaxation_sd(quantity, times, result.has_total) if result.covariance else 0 * times
        return _Series(times, result.law.relaxation(quantity, times), sd)
    values = result.law.complex_modulus(quantity, 1 / times)
    sd = result.complex_sd(quantity, 1 / times, result.has_total) if result.covariance else 0 * values
    return _Series(1 / times, *((values.real, sd.real) if part == "storage" else (values.imag, sd.imag)))


def _measured(readings: Sequence[Readings], quantity: Quantity, part: str) -> _Series:
    rows = [
        np.array([each.at, each.values.imag if part == "loss" else each.values.real, each.sd])[:, each.at > 0]
        for each in readings
        if (each.quantity, each.relaxation) == (quantity, part == "relaxation")
        and not (each.storage_only and part == "loss")
    ]
    return _Series(*np.hstack([np.empty((3, 0)), *rows]))


def _figure(result: Result, quantity: Quantity, part: str, law: _Series, measured: _Series) -> Figure:
    tied = result.bulk_is_assumed or result.bulk.lower_bound is not None
    series = result.shear if tied or quantity in ("G", "E") else result.bulk
    band = series.supported_times and sorted(t if part == "relaxation" else 1 / t for t in series.supported_times)
    near = (law.at > band[0] / 3) & (law.at < band[1] * 3) if band else law.at > 0
    logarithmic = quantity != "nu" and law.values[near].max() > 30 * law.values[near].min() > 0
    caption, symbol = "Poisson's ratio", f"ν{_MARKS[part]}"
    if quantity != "nu":
        caption, symbol = f"{_NAMES[quantity]} modulus, {part}", f"{quantity}{_MARKS[part]} ({result.units.modulus})"
    elif part == "relaxation":
        caption += " after a step"
    is_unmeasured = tied and quantity in ("K", "nu")
    if is_unmeasured:
        caption += " (assumed)" if result.bulk_is_assumed else " (not determined)"
    figure, axes = panel(
        caption, "time (s)" if part == "relaxation" else "ω (rad/s)", symbol, "x" + "y" * int(logarithmic)
    )
    low, high = _limits(law, measured, near, logarithmic, from_zero=part == "loss")
    axes.set(xlim=(law.at.min(), law.at.max()), ylim=(low, min(high, 0.52) if quantity == "nu" else high))
    _shade_beyond(axes, band)
    edges = (
        np.clip(law.values + sign * BAND * law.sd, low - (not logarithmic) * (high - low), 2 * high - low)
        for sign in (-1, 1)
    )
    axes.fill_between(law.at, *edges, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(law.at, law.values, "--" if is_unmeasured else "-", color=BLUE, zorder=3 if len(measured.at) > 100 else 2)
    if measured.sd.any():
        bars = measured.values[:, None] + BAND * measured.sd[:, None] * [-1, 1, np.nan]
        axes.plot(np.repeat(measured.at, 3), bars.ravel(), color=ORANGE, linewidth=0.8)
    every = slice(None, None, len(measured.at) // 1500 + 1)
    axes.plot(measured.at[every], measured.values[every], color=ORANGE, **DOTS)
    return figure


def _limits(
    law: _Series, measured: _Series, near: np.ndarray, logarithmic: bool, from_zero: bool
) -> tuple[float, float]:
    """Room for the curve and the measured values. A band that explodes, or a wild reading, runs off the plot."""
    size = abs(law.values).max() or np.inf
    tame = measured.values[abs(measured.values) < 3 * size]
    reach = np.minimum(BAND * np.r_[law.sd[near], np.median(measured.sd) if len(tame) else 0].max(), 0.3 * size)
    if logarithmic:
        values = np.r_[law.values[near], tame[tame > law.values[near].min() / 100]]
        return values.min() / 2, max(values.max(), law.values.max()) * 2
    values = np.r_[law.values, tame, [0] * from_zero]
    margin = max(0.06 * np.ptp(values), 1.5 * reach, 1e-3 * abs(values).max()) or 1.0
    floor = 0 if values.min() >= 0 and law.values.any() else -np.inf
    return max(values.min() - margin, floor), values.max() + margin


def _shade_beyond(axes: Axes, band: Sequence[float] | None) -> None:
    low, high = axes.get_xlim()
    for span in [(low, band[0]), (band[1], high)] if band else [(low, high)]:
        axes.axvspan(*span, color=SHADE, linewidth=0, zorder=0)


def _bound_figure(result: Result, times: np.ndarray) -> Figure:
    bound, unit = result.bulk.lower_bound or 1.0, result.units.modulus
    figure, axes = panel("Bulk modulus: only a lower bound", "ω (rad/s)", f"|K*| ({unit})", "xy")
    axes.set(xlim=(1 / times[-1], 1 / times[0]), ylim=(bound / 10, bound * 100))
    axes.axhspan(bound, bound * 100, facecolor="none", edgecolor=BLUE, hatch="//", alpha=0.3, linewidth=0)
    axes.axhline(bound, color=BLUE, linestyle="--")
    axes.text(0.5, 0.17, "not determined: any value above the line", ha="center", transform=axes.transAxes)
    return figure
