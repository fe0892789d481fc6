"""The picture of `inspect`: the points on the specimen, force beside strain, and the curves."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Harmonic, Record
from fenicseuclid.experiment.setup import AXES
from fenicseuclid.fem.outline import Silhouette
from fenicseuclid.output.plots.panel import BLUE, DOTS, GREEN, GREY, INK, ORANGE, RED, SHADE, label, spread, styled
from fenicseuclid.output.plots.view import as_line

_MOST_PANELS = 4  # of records, and of curves
_MOST_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Glance:
    """What some frames of a record show. The points are those of the fullest one."""

    record: Record
    points: np.ndarray
    inside: np.ndarray
    lost: float  # in a frame, on average
    at: np.ndarray  # times or frequencies
    strain: np.ndarray
    strain_name: str
    column: str  # of the force that goes with the strain
    sign: int  # which makes that force positive where the strain is

    @property
    def is_stretch(self) -> bool:
        """Only then must the strain follow the force: in bending, a mean shear strain says little about it."""
        return self.strain_name[-1] == self.strain_name[-2]


@styled()
def draw_overview(path: Path, data: Experiment, silhouette: Silhouette | None, glances: Sequence[Glance]) -> None:
    series = spread([each for each in glances if isinstance(each.record, Film | Harmonic)], _MOST_PANELS)
    curves = spread(data.curves, _MOST_PANELS)
    rows = len(series) + len(curves)
    columns = bool(silhouette) + bool(rows)
    figure = Figure((6.5 * columns, max(2.3 * rows, 6 if silhouette else 4.5)), layout="constrained")
    grid = figure.add_gridspec(max(rows, 1), columns, wspace=0.06)
    if silhouette:
        _specimen(figure.add_subplot(grid[:, 0]), data, silhouette, glances)
    for row, glance in enumerate(series):
        _force_and_strain(figure.add_subplot(grid[row, -1]), glance, data.units.force)
    for row, curve in enumerate(curves, len(series)):
        _curve(figure.add_subplot(grid[row, -1]), curve, data.units.modulus)
    figure.savefig(path, dpi=110)


def _title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(text, 75), loc="left", fontsize=9, weight="bold")


def _specimen(axes: Axes, data: Experiment, silhouette: Silhouette, glances: Sequence[Glance]) -> None:
    seen, rim = silhouette.seen, silhouette.rim
    nodes = rim.points[:, seen]
    across, up = (f"{AXES[axis]} ({data.units.length})" for axis in seen)
    label(axes, across, up)
    axes.set_aspect("equal", adjustable="datalim")
    if glances:
        worst = min(glances, key=lambda each: round(each.inside.mean(), 2) if len(each.inside) else 2)
        _title(axes, f"Points of {worst.record.name}")
        shown = np.random.default_rng(0).permutation(len(worst.points))[:_MOST_POINTS]
        size = np.clip(130 / np.sqrt(len(shown) + 1), 1.5, 4)
        for side, chosen, colour in (("on", worst.inside, GREY), ("outside", ~worst.inside, RED)):
            points, name = worst.points[shown[chosen[shown]]][:, seen], f"{chosen.sum():,} points {side} the specimen"
            axes.plot(*points.T, color=colour, label=name, **DOTS | {"markersize": size})
        _point_out_speck(axes, {"all points": worst.points[:, seen], "the specimen": nodes})
    axes.plot(*as_line(nodes[rim.cells]), color=INK, linewidth=1.2)
    for hole in silhouette.specimen.holes:
        axes.add_patch(Circle(hole.center, hole.radius, fill=False, color=INK, linewidth=1.2, zorder=2))
    for boundary, colour in zip(data.boundaries, cycle([BLUE, GREEN, ORANGE, "#7a4fb5", "#1aa3b8", "#8a6d1f"])):
        on = silhouette.nodes_on(boundary)
        forces = "".join(f", {column} along {axis}" for axis, column in boundary.measured.items())
        name = f" {boundary.name}{forces}"  # the space keeps a name that starts with _ in the legend
        if len(edges := rim.cells[on[rim.cells].all(axis=1)]):
            axes.plot(*as_line(nodes[edges]), color=colour, linewidth=3.5, label=name, solid_capstyle="round")
        elif on.any():
            axes.plot(*nodes[on].T, "o", color=colour, label=name)
        else:
            axes.plot([], [], "--", color=colour, label=f"{name}: touches nothing")
            for axis, draw in zip(seen, (axes.axvline, axes.axhline)):
                for value in [value for key, value in (boundary.where or {}).items() if key == AXES[axis]]:
                    draw(value, linestyle="--", color=colour)
    if glances or data.boundaries:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, numpoints=3)


def _point_out_speck(axes: Axes, clouds: dict[str, np.ndarray]) -> None:
    """With the wrong unit, either the points or the specimen are too small to see."""
    reach = np.ptp(np.vstack(list(clouds.values())), axis=0).max()
    for name, cloud in clouds.items():
        if len(cloud) and np.ptp(cloud, axis=0).max() < 0.03 * reach:
            arrow, box = {"arrowstyle": "->", "color": RED}, {"facecolor": "white", "edgecolor": RED}
            axes.annotate(name, tuple(cloud[0]), (30, 30), textcoords="offset points", arrowprops=arrow, bbox=box)


def _force_and_strain(axes: Axes, glance: Glance, unit: str) -> None:
    record, twin = glance.record, axes.twinx()
    force, name = glance.sign * np.asarray(record.forces[glance.column]), "−" * (glance.sign < 0) + glance.column
    _title(axes, record.name)
    if isinstance(record, Harmonic):
        label(axes, "ω (rad/s)", f"amplitude of {glance.column} ({unit})", "x")
        order = np.argsort(record.omega)
        axes.plot(record.omega[order], abs(force[order]), ".-", color=BLUE, linewidth=1.1)
        twin.plot(glance.at, 100 * abs(glance.strain), color=ORANGE, **DOTS)
        for each, values in ((axes, force), (twin, 100 * glance.strain)):
            each.set_ylim(0, 1.1 * abs(values).max() or 1)
    elif isinstance(record, Film):
        label(axes, "time (s)", f"{name} ({unit})")
        axes.plot(record.load_times, force, color=BLUE, linewidth=1.1)
        twin.plot(glance.at, 100 * glance.strain, color=ORANGE, **DOTS)
        if record.window:
            first, last = axes.get_xlim()
            axes.set_xlim(first, last)
            for span in ((first, max(first, record.window[0])), (min(last, record.window[1]), last)):
                axes.axvspan(*span, color=SHADE, linewidth=0, zorder=0)
        axes.ticklabel_format(axis="x", useOffset=True)  # a clock may count from 1970
    axes.yaxis.label.set_color(BLUE)
    twin.set_ylabel(f"mean {glance.strain_name} (%)", color=ORANGE)
    twin.grid(False)


def _curve(axes: Axes, curve: Curve, unit: str) -> None:
    at = np.asarray(curve.time if curve.omega is None else curve.omega)
    _title(axes, curve.name)
    label(axes, "time (s)" if curve.omega is None else "ω (rad/s)", f"{curve.modulus} ({unit})", "xy")
    celsius = np.broadcast_to(curve.temperature if curve.temperature is not None else 0.0, at.shape)
    parts = (
        {"relaxation": curve.values}
        if curve.omega is None
        else {"storage": curve.values.real, "loss": curve.values.imag}
    )
    for (name, values), marker, colour in zip(parts.items(), "ox", (BLUE, ORANGE)):
        shown = (at > 0) & (values > 0)
        style = {"c": celsius[shown], "cmap": colormaps["turbo"]} if np.ptp(celsius) else {"color": colour}
        dots = axes.scatter(at[shown], values[shown], 10, marker=marker, linewidths=0.8, label=name, **style)
    if np.ptp(celsius):
        axes.figure.colorbar(dots, ax=axes, label="temperature (°C)")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
