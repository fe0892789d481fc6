"""A curve as it was measured, with the rows that were left out, and the law through each sweep."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.discovery.prediction import CurvePrediction
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.output.plots.panel import BLUE, DOTS, GREY, ORANGE, RED, panel
from fenicseuclid.signals.screening import Reason, Screened

_MOST_CURVES, _MOST_POINTS = 6, 1500

type Part = Callable[[np.ndarray], np.ndarray]


def curve_figures(predictions: Sequence[CurvePrediction], unit: str) -> list[Figure]:
    """Of many curves, those with the most rows left out."""
    figures, worst = [], sorted(predictions, key=lambda each: -np.sum(each.screened.reasons > 0))[:_MOST_CURVES]
    for each in [each for each in predictions if each in worst]:
        curve = each.screened.curve
        for name, (label, part) in parts_of(curve, unit).items():
            figure, axes = panel(f"{each.source.label}: {name}", abscissa_of(curve), label, log_axes_of(curve))
            kept = np.flatnonzero(each.screened.kept & is_drawable(curve, part))
            kept = kept[scattered(len(kept), _MOST_POINTS)]
            axes.plot(curve.at[kept], part(curve.values[kept]), color=ORANGE, **DOTS)
            lines = [np.array([at, part(law)])[:, np.argsort(at)] for at, law in each.sweeps]
            broken = np.hstack([np.pad(line, ((0, 0), (0, 1)), constant_values=np.nan) for line in lines])
            axes.plot(*broken, color=BLUE, linewidth=0.9)
            mark_left_out(axes, each.screened, part)
            figures.append(figure)
    return figures


def parts_of(curve: Curve, unit: str) -> dict[str, tuple[str, Part]]:
    """By its name, the label of each part that the curve has, and what takes it from the values."""
    letter = curve.modulus
    if curve.omega is not None:
        loss = {} if curve.storage_only else {"loss": (f"{letter}″ ({unit})", np.imag)}
        return {"storage": (f"{letter}′ ({unit})", np.real), **loss}
    if curve.history is not None:
        return {"stress": (f"stress ({unit})", np.real)} if curve.stress is None else {"strain": ("strain", np.real)}
    if curve.stress is not None:
        return {"creep compliance": (f"compliance (1/{unit})", np.real)}
    return {"relaxation": (f"{letter}(t) ({unit})", np.real)}


def abscissa_of(curve: Curve) -> str:
    return "time (s)" if curve.omega is None else "ω (rad/s)"


def log_axes_of(curve: Curve) -> str:
    return "xy" if curve.history is None else ""


def is_drawable(curve: Curve, part: Part) -> np.ndarray:
    return ((curve.at > 0) & (part(curve.values) > 0)) | (curve.history is not None)


def mark_left_out(axes: Axes, screened: Screened, part: Part) -> None:
    curve, drawable = screened.curve, is_drawable(screened.curve, part)
    for chosen, colour in ((screened.reasons == Reason.EXCLUDED, GREY), (screened.reasons > Reason.EXCLUDED, RED)):
        rows, below = (np.flatnonzero(chosen & each) for each in (drawable, ~drawable & (curve.at > 0)))
        rows, below = (each[scattered(len(each), _MOST_POINTS)] for each in (rows, below))
        axes.plot(curve.at[rows], part(curve.values[rows]), "x", color=colour, markersize=5, zorder=4)
        edge = axes.get_xaxis_transform()
        axes.plot(curve.at[below], np.full(len(below), 0.02), "v", color=colour, markersize=5, transform=edge)
