"""The look of all plots, and their way into a page.

A report holds some thirty figures, so margins are fixed, and there is no mathtext and no minor tick.
"""

import base64
import html
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

BLUE, ORANGE, GREEN, RED, INK, GREY, SHADE = "#1f5fa8", "#d9730d", "#2a8a62", "#c81e5b", "#1d2430", "#8a93a0", "#eceef1"
WIDTH, _HEIGHT = 4.0, 2.8  # inches
BAND = 1.96  # deviations to either side, which hold 95 % of a normal
DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3.5, "markeredgewidth": 0}

_STYLE: Any = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if not key.startswith("backend")},
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "grid.color": "#dde1e6",
    "grid.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fenicseuclid",  # the same ids in every run
    "image.composite_image": False,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's, which comes back afterwards. It serves as a decorator too."""
    with matplotlib.rc_context(_STYLE):
        yield


def panel(caption: str, xlabel: str, ylabel: str, log: str = "") -> tuple[Figure, Axes]:
    """A figure with one pair of axes, of which those named in `log` are logarithmic."""
    figure = Figure((WIDTH, _HEIGHT))
    figure.set_label(caption)
    axes = figure.add_axes((0.19, 0.16, 0.75, 0.75))
    label(axes, xlabel, ylabel, log)
    axes.xaxis.set_label_coords(0.5, -0.125)
    axes.yaxis.set_label_coords(-0.2, 0.5)
    return figure, axes


def label(axes: Axes, xlabel: str, ylabel: str, log: str = "") -> None:
    axes.set_xlabel(xlabel)
    axes.set_ylabel(ylabel)
    for name, axis, set_scale in (("x", axes.xaxis, axes.set_xscale), ("y", axes.yaxis, axes.set_yscale)):
        if name in log:
            set_scale("log")
            axis.set_major_locator(_Decades())
            axis.set_major_formatter(_Powers())
            axis.set_minor_locator(NullLocator())
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def as_line(segments: np.ndarray) -> np.ndarray:
    """The x and the y of one broken line through segments of shape (n, 2, 2), which draws faster than n lines."""
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T


def count_along(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def key_above(axes: Axes) -> None:
    """A legend in one row, where it hides no data."""
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, columnspacing=1, handletextpad=0.3,
        handlelength=1.4,
    )  # fmt: skip


def as_image(figure: Figure) -> str:
    """An <img> element that holds the figure itself."""
    file = io.BytesIO()
    figure.savefig(file, format="svg", dpi=110, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    source = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="{html.escape(str(figure.get_label()))}" src="data:image/svg+xml;base64,{source}">'


class _Decades(Locator):
    def __call__(self) -> Any:
        assert self.axis
        low, high = np.log10(self.axis.get_view_interval())
        if high - low < 0.8:
            return MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(10**low, 10**high)
        stride = np.ceil((high - low) / 6)
        decades = 10 ** np.arange(low // stride * stride, high + 1e-9, stride)
        ticks = np.outer(decades, [1, 2, 5] if high - low < 2.1 else [1]).ravel()
        return ticks[(ticks >= 0.999 * 10**low) & (ticks <= 1.001 * 10**high)]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if not 0 < v1 < np.inf:
            return 0.1, 10.0
        low = v0 if v0 > 0 else v1 / 1000
        return (low, v1) if v1 > 1.001 * low else (low / 2, v1 * 2)


class _Powers(Formatter):
    def format_ticks(self, values: Sequence[float]) -> list[str]:
        if all(0.999e-3 < value < 1e5 for value in values):
            return [f"{value:g}" for value in values]
        return [self(value) for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        digits, power = f"{x:.2e}".split("e")
        return f"{float(digits):g}·10".removeprefix("1·") + str(int(power)).translate(_SUPERSCRIPTS)
