"""The total uncertainty of each curve over the band, beside its sources."""

import numpy as np
from matplotlib.figure import Figure

from fenicseuclid.output.budget import measured_quantities, source_name
from fenicseuclid.output.plots.panel import BLUE, GREEN, GREY, INK, ORANGE, RED, panel
from fenicseuclid.output.result import Result

_LINES = {  # a colour and dashes, so that they tell apart in grey too
    "noise": (GREY, "-"),
    "model_order": (GREY, "--"),
    "mesh": (GREY, ":"),
    "misfit": (RED, ":"),
    "thickness": (GREEN, "-"),
    "outline": (GREEN, "--"),
    "placing": (GREEN, ":"),
    "load_cell": (BLUE, "-"),
    "pixel_size": (BLUE, "--"),
    "clocks": (ORANGE, "-"),
    "out_of_plane": (RED, "-"),
    "subset": (RED, "--"),
}
_MOST_SOURCES, _VISIBLE = 7, 0.1  # that are drawn: those that reach this share of the total somewhere
_NAMES = {"G": "shear", "K": "bulk"}


def budget_figures(result: Result) -> list[Figure]:
    """None for relaxed states alone, whose budget is its table."""
    if not result.total or np.ptp(result.total.omega) == 0:
        return []
    omega, figures = result.total.omega, []
    for quantity in measured_quantities(result):
        parts = {source: 100 * np.array(curves[quantity]) for source, curves in result.total.by_source.items()}
        total = np.linalg.norm(list(parts.values()), axis=0)
        caption = f"Uncertainty of the {_NAMES[quantity]} modulus, by source"
        figure, axes = panel(caption, "ω (rad/s)", f"deviation of {quantity}* (%)", "xy")
        axes.set_position((0.19, 0.16, 0.75, 0.63))
        axes.plot(omega, total, color=INK, linewidth=2.2, label="total")
        for source in sorted(parts, key=lambda each: -(parts[each] / total).max())[:_MOST_SOURCES]:
            if (parts[source] > _VISIBLE * total).any():
                colour, dashes = _LINES[source]
                label = source_name(source).removesuffix(" motion")
                is_wide = colour == GREEN  # and lies below, so that an equal calibration does not hide it
                width, layer = (3, 1.9) if is_wide else (1.2, 2)
                axes.plot(omega, parts[source], dashes, color=colour, linewidth=width, zorder=layer, label=label)
        axes.set(xlim=(omega[0], omega[-1]), ylim=(total.min() * _VISIBLE / 2, total.max() * 1.5))
        figure.legend(
            loc="upper center",
            ncols=3,
            columnspacing=1,
            handlelength=1.6,
            handletextpad=0.4,
            borderaxespad=0,
            labelspacing=0.2,
        )
        figures.append(figure)
    return figures
