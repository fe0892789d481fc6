"""The reference picture with what was laid over it, and the grey-level residual. Rows run downwards, as in a viewer."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fenicseuclid.experiment.pictures import Pictured
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.outline import cell_sides, rim_segments
from fenicseuclid.output.plots.panel import RED, WIDTH, as_line

CYAN, YELLOW = "#19d3f0", "#ffd21f"  # which show on any grey
_MOST_PIXELS = 1000  # along a side
_TALLEST, _MARGINS = 5.2, (0.55, 0.75)  # inches


def _shrunk(picture: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    step = -(-max(picture.shape) // most)
    rows, columns = np.array(picture.shape) // step
    return picture[: rows * step, : columns * step].reshape(rows, step, columns, step).mean(axis=(1, 3)), step


def _show(axes: Axes, values: np.ndarray, step: int, pixel_size: float, **style: Any) -> Any:
    bottom, right = (np.array(values.shape) * step - 0.5) * pixel_size
    axes.grid(False)
    return axes.imshow(values, extent=(-pixel_size / 2, right, bottom, -pixel_size / 2), **style)


def draw_picture(axes: Axes, picture: np.ndarray, pixel_size: float, dimmed: bool = True) -> None:
    """`dimmed`, lines stand out on it."""
    small, step = _shrunk(picture, _MOST_PIXELS)
    low, high = np.quantile(small, [0.001, 0.999])
    _show(
        axes,
        small,
        step,
        pixel_size,
        cmap="gray",
        vmin=low - 0.1 * (high - low),
        vmax=high + dimmed * 0.8 * (high - low),
    )


def mark_unsure(axes: Axes, pictured: Pictured) -> None:
    if len(pictured.unsure):
        marks = pictured.pixel_size * pictured.unsure[:: len(pictured.unsure) // 500 + 1]
        axes.plot(*marks.T, ".", color=RED, markersize=4, label="unsure", zorder=4)


def picture_figures(pictured: Pictured, grid: Mesh | None, unit: str) -> list[Figure]:
    size, (rows, columns) = pictured.pixel_size, pictured.picture.shape
    scale = min((WIDTH - _MARGINS[0] - 0.1) / columns, _TALLEST / rows)

    def panel(caption: str) -> Axes:
        figure = Figure((WIDTH, height := scale * rows + _MARGINS[1] + 0.1))
        figure.set_label(caption)
        axes = figure.add_axes(
            (_MARGINS[0] / WIDTH, _MARGINS[1] / height, scale * columns / WIDTH, scale * rows / height)
        )
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        panels.append(figure)
        return axes

    def lines(axes: Axes, segments: np.ndarray, colour: str, width: float) -> None:
        axes.plot(*as_line(segments), color=colour, linewidth=width, rasterized=len(segments) > 3000)

    panels = list[Figure]()
    if grid:
        draw_picture(axes := panel("Outline, and the mesh of the fit"), pictured.picture, size)
        lines(axes, cell_sides(grid), YELLOW, 0.3)
        lines(axes, rim_segments(grid, 2), CYAN, 1.2)
        mark_unsure(axes, pictured)
    draw_picture(axes := panel("Elements of the correlation"), pictured.picture, size)
    lines(axes, size * pictured.elements, YELLOW, 0.6)
    residual = pictured.residual()
    axes, reach = panel("Grey-level residual"), 4 * float(np.nanmedian(abs(residual))) / 0.675 or 1.0
    step = -(-max(residual.shape) // _MOST_PIXELS)  # a mean would hide its noise, and so its scale
    image = _show(
        axes, residual[::step, ::step], step, size, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="nearest"
    )
    box, height = axes.get_position(), panels[-1].get_figheight()
    bar = panels[-1].add_axes((box.x0, 0.22 / height, box.width, 0.08 / height))
    panels[-1].colorbar(image, bar, orientation="horizontal").outline.set_visible(False)
    return panels
