"""The picture of `inspect`: the points on the specimen, force beside strain, and the curves."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.experiment.measurements import Experiment, Film, Harmonic
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.experiment.subsets import evenly, scattered
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import Preview
from fenicseuclid.output.plots.curves import abscissa_of, is_drawable, log_axes_of, mark_left_out, parts_of
from fenicseuclid.output.plots.panel import BLUE, DOTS, GREEN, GREY, INK, ORANGE, RED, SHADE, as_line, label, styled
from fenicseuclid.output.plots.pictures import CYAN, YELLOW, draw_picture, mark_unsure
from fenicseuclid.signals.screening import Screened

_MOST_PANELS = 4  # of records, and of curves
_MOST_POINTS = 20_000


@styled()
def draw_overview(
    path: Path, data: Experiment, outline: Outline | None, previews: Sequence[Preview], screened: Sequence[Screened]
) -> None:
    series = evenly([each for each in previews if isinstance(each.record, Film | Harmonic)], _MOST_PANELS)
    curves = evenly(screened, _MOST_PANELS)
    rows = len(series) + len(curves)
    columns = bool(outline) + bool(rows)
    figure = Figure((6.5 * columns, max(2.3 * rows, 6 if outline else 4.5)), layout="constrained")
    grid = figure.add_gridspec(max(rows, 1), columns, wspace=0.06)
    if outline:
        _specimen(figure.add_subplot(grid[:, 0]), data, outline, previews)
    for row, preview in enumerate(series):
        _force_and_strain(figure.add_subplot(grid[row, -1]), preview, data.units.force)
    for row, curve in enumerate(curves, len(series)):
        _curve(figure.add_subplot(grid[row, -1]), curve, data.units.modulus)
    figure.savefig(path, dpi=110)


@styled()
def draw_reference(path: Path, picture: np.ndarray, name: str, rims: Sequence[np.ndarray]) -> None:
    """For pictures that could not be correlated, with any closed `rims` of the specimen, in pixels."""
    figure = Figure((8, 7), layout="constrained")
    label(axes := figure.add_subplot(), "column", "row")
    _title(axes, name + ", with what is taken for the specimen" * bool(rims))
    draw_picture(axes, picture, 1.0, dimmed=False)
    for rim in rims:
        axes.plot(*np.vstack([rim, rim[:1]]).T, color=CYAN, linewidth=1.2)
    figure.savefig(path, dpi=110)


def _title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(text, 75), loc="left", fontsize=9, weight="bold")


def _specimen(axes: Axes, data: Experiment, outline: Outline, previews: Sequence[Preview]) -> None:
    seen = outline.seen
    across, up = (f"{AXES[axis]} ({data.units.length})" for axis in seen)
    label(axes, across, up)
    ink, dots = (CYAN, YELLOW) if data.pictured else (INK, GREY)
    if data.pictured:
        draw_picture(axes, data.pictured.picture, data.pictured.pixel_size)
        mark_unsure(axes, data.pictured)
    else:
        axes.set_aspect("equal", adjustable="datalim")
    if previews:
        worst = min(previews, key=lambda each: round(each.inside.mean(), 2) if len(each.inside) else 2)
        _title(axes, f"Points of {worst.record.name}")
        shown = np.random.default_rng(0).permutation(len(worst.points))[:_MOST_POINTS]
        size = np.clip(130 / np.sqrt(len(shown) + 1), 1.5, 4)
        for side, chosen, colour in (("on", worst.inside, dots), ("outside", ~worst.inside, RED)):
            points, name = worst.points[shown[chosen[shown]]][:, seen], f"{chosen.sum():,} points {side} the specimen"
            axes.plot(*points.T, color=colour, label=name, **DOTS | {"markersize": size})
        _point_out_speck(axes, {"all points": worst.points[:, seen], "the specimen": outline.mesh.points[:, seen]})
    axes.plot(*as_line(np.vstack([outline.rim(), outline.hole_rims()])), color=ink, linewidth=1.2)
    for boundary, colour in zip(data.boundaries, cycle([BLUE, GREEN, ORANGE, "#7a4fb5", "#1aa3b8", "#8a6d1f"])):
        forces = "".join(f", {column} along {axis}" for axis, column in boundary.measured.items())
        name = f" {boundary.name}{forces}"  # the space keeps a name that starts with _ in the legend
        if len(segments := outline.segments_on(boundary)):
            axes.plot(*as_line(segments), color=colour, linewidth=3.5, label=name, solid_capstyle="round")
        elif len(points := outline.points_on(boundary)):
            axes.plot(*points.T, "o", color=colour, label=name)
        else:
            axes.plot([], [], "--", color=colour, label=f"{name}: touches nothing")
            if boundary.through:
                axes.axline(*boundary.through, linestyle="--", color=colour)
            for axis, draw in zip(seen, (axes.axvline, axes.axhline)):
                for value in [value for key, value in (boundary.where or {}).items() if key == AXES[axis]]:
                    draw(value, linestyle="--", color=colour)
    if previews or data.boundaries:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=2, numpoints=3)


def _point_out_speck(axes: Axes, clouds: dict[str, np.ndarray]) -> None:
    """With the wrong unit, either the points or the specimen are too small to see."""
    reach = np.ptp(np.vstack(list(clouds.values())), axis=0).max()
    for name, cloud in clouds.items():
        if len(cloud) and np.ptp(cloud, axis=0).max() < 0.03 * reach:
            arrow, box = {"arrowstyle": "->", "color": RED}, {"facecolor": "white", "edgecolor": RED}
            axes.annotate(name, tuple(cloud[0]), (30, 30), textcoords="offset points", arrowprops=arrow, bbox=box)


def _force_and_strain(axes: Axes, preview: Preview, unit: str) -> None:
    record, channel, twin = preview.record, preview.channels[0], axes.twinx()
    force, name = channel.sign * np.asarray(record.forces[channel.column]), "−" * (channel.sign < 0) + channel.column
    _title(axes, record.name)
    if isinstance(record, Harmonic):
        label(axes, "ω (rad/s)", f"amplitude of {channel.column} ({unit})", "x")
        order = np.argsort(record.omega)
        axes.plot(record.omega[order], abs(force[order]), ".-", color=BLUE, linewidth=1.1)
        twin.plot(preview.at, 100 * abs(channel.strain), color=ORANGE, **DOTS)
        for each, values in ((axes, force), (twin, 100 * channel.strain)):
            each.set_ylim(0, 1.1 * abs(values).max() or 1)
    elif isinstance(record, Film):
        label(axes, "time (s)", f"{name} ({unit})")
        axes.plot(record.load_times, force, color=BLUE, linewidth=1.1)
        twin.plot(preview.at, 100 * channel.strain, color=ORANGE, **DOTS)
        if record.window:
            first, last = axes.get_xlim()
            axes.set_xlim(first, last)
            for span in ((first, max(first, record.window[0])), (min(last, record.window[1]), last)):
                axes.axvspan(*span, color=SHADE, linewidth=0, zorder=0)
        axes.ticklabel_format(axis="x", useOffset=True)  # a clock may count from 1970
    axes.yaxis.label.set_color(BLUE)
    twin.set_ylabel(f"mean {channel.name} (%)", color=ORANGE)
    twin.grid(False)


def _curve(axes: Axes, screened: Screened, unit: str) -> None:
    curve, parts = screened.curve, parts_of(screened.curve, unit)
    _title(axes, curve.name + ": crosses are left out" * bool(screened.reasons.max() > 0))
    quantity = f"{curve.modulus} ({unit})" if len(parts) > 1 else next(iter(parts.values()))[0]
    label(axes, abscissa_of(curve), quantity, log_axes_of(curve))
    celsius = np.nan_to_num(curve.celsius)
    for (name, (_, part)), marker, colour in zip(parts.items(), "o+", (BLUE, ORANGE)):
        shown = np.flatnonzero(screened.kept & is_drawable(curve, part))
        shown = shown[scattered(len(shown), _MOST_POINTS)]
        style = {"c": celsius[shown], "cmap": colormaps["turbo"]} if np.ptp(celsius) else {"color": colour}
        dots = axes.scatter(
            curve.at[shown], part(curve.values[shown]), 10, marker=marker, linewidths=0.8, label=name, **style
        )
        mark_left_out(axes, screened, part)
    if np.ptp(celsius):
        axes.figure.colorbar(dots, ax=axes, label="temperature (°C)")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, borderaxespad=3)
