"""Measured, fitted and residual displacements on the specimen, with the points that were left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox
from scipy.spatial import KDTree

from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.outline import depth_axis, rim_segments, seen_axes
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.output.plots.panel import GREY, INK, RED, WIDTH, as_line

_PIXELS = 30_000
_LAYER = 0.2  # share of the points in a volume that is shown
_TALLEST, _BAR, _MARGIN = 2.9, 0.5, 0.12  # inches
_MOST_SNAPSHOTS, _MOST_MARKS = 3, 400


def field_figures(
    reductions: Sequence[Reduction], grid: Mesh, unit: str, as_picture: bool
) -> list[tuple[str, list[Figure]]]:
    """A heading and three figures for each of a few snapshots, spread from the first to the last.

    `as_picture`, y runs downwards.
    """
    snapshots = [(reduction.source.label, each) for reduction in reductions for each in reduction.snapshots]
    rows = []
    for name, snapshot in evenly(snapshots, _MOST_SNAPSHOTS):
        view = _view(snapshot, grid).flipped() if as_picture else _view(snapshot, grid)
        rows.append((f"{name}: {snapshot.label}{view.remark}", _figures(snapshot, view, unit)))
    return rows


@dataclass(frozen=True, eq=False)
class _View:
    """Positions are in the plane of the picture, from its lower left corner."""

    size: np.ndarray
    nearest: np.ndarray  # for each pixel the snapshot's point that colours it, or -1
    outline: np.ndarray
    outliers: np.ndarray
    outside: np.ndarray
    remark: str

    def flipped(self) -> "_View":
        outline, outliers, outside = (
            each * [1, -1] + [0, self.size[1]] for each in (self.outline, self.outliers, self.outside)
        )
        return _View(self.size, self.nearest[::-1], outline, outliers, outside, self.remark + ", with y downwards")


def _view(snapshot: Snapshot, grid: Mesh) -> _View:
    depth = depth_axis(snapshot.points)
    seen, shown, outside, remark = seen_axes(depth), np.arange(len(snapshot.points)), snapshot.outside, ""
    if grid.points.shape[1] == 3:
        height, remark = snapshot.points[:, depth], f", seen along {AXES[depth]}"
        if np.ptp(height) > 0.1 * np.ptp(grid.points[:, depth]):
            floor = np.quantile(height, 1 - _LAYER)
            shown, outside = shown[height >= floor], outside[outside[:, depth] >= floor]
            remark += f", the layer above {AXES[depth]} = {floor:.3g}"
    points, outside, nodes = snapshot.points[shown][:, seen], outside[:, seen], grid.points[:, seen]
    reach = 0.15 * np.ptp(nodes, axis=0).max()  # points farther off would shrink the specimen to nothing
    outside = outside[((outside > nodes.min(axis=0) - reach) & (outside < nodes.max(axis=0) + reach)).all(axis=1)]
    low, size = np.vstack([nodes, outside]).min(axis=0), np.ptp(np.vstack([nodes, outside]), axis=0)
    counts = np.ceil(size * np.sqrt(_PIXELS / size.prod())).astype(int)
    centres = low + (np.indices(counts).T + 0.5) * size / counts
    tree = KDTree(points)
    pitch = np.median(tree.query(points[:: len(points) // 300 + 1], [min(5, len(points))])[0])
    nearest = np.append(shown, -1)[tree.query(centres, distance_upper_bound=max(0.75 * pitch, *size / counts))[1]]
    outline = rim_segments(grid, depth)
    return _View(size, nearest, outline - low, points[~snapshot.kept[shown]] - low, outside - low, remark)


def _figures(snapshot: Snapshot, view: _View, unit: str) -> list[Figure]:
    real = snapshot.at_largest_motion()
    measured, fitted, residual, noise = real.measured, real.fitted, real.residual, 3 * real.noise
    spans = np.quantile(np.vstack([measured[real.kept], fitted]), [0.002, 0.998], axis=0).T  # of the colours
    return [
        _figure(f"Measured ({unit})", view, measured, spans, "viridis", marked=True),
        _figure(f"Fitted ({unit})", view, fitted, spans, "viridis", marked=False),
        _figure(f"Measured − fitted ({unit})", view, residual, np.outer(noise, [-1, 1]), "RdBu_r", marked=False),
    ]


def _figure(caption: str, view: _View, values: np.ndarray, spans: np.ndarray, colours: str, marked: bool) -> Figure:
    """The components side by side or one above the other, whichever draws them larger. Coordinates are inches."""
    count = values.shape[1]
    across = min((WIDTH / count - 2 * _MARGIN) / view.size[0], _TALLEST / view.size[1])
    stacked = min((WIDTH - 2 * _MARGIN) / view.size[0], (_TALLEST - (count - 1) * _BAR) / count / view.size[1])
    scale, columns = (across, count) if across >= stacked else (stacked, 1)
    size, rows = view.size * scale, count // columns
    cell = np.array([WIDTH / columns, size[1] + _BAR + _MARGIN / 2])
    figure = Figure((WIDTH, rows * cell[1]))
    figure.set_label(caption)
    inches = figure.dpi_scale_trans  # without axes, which cost more time than all that is drawn here

    def draw(x: np.ndarray, y: np.ndarray, **style: Any) -> None:
        figure.add_artist(Line2D(x, y, transform=inches, **style))

    def write(x: float, y: float, text: str, **style: Any) -> None:
        figure.text(x, y, text, transform=inches, **style)

    def paint(pixels: np.ndarray, left: float, bottom: float, width: float, height: float) -> None:
        box = TransformedBbox(Bbox.from_bounds(left, bottom, width, height), inches)
        image = colormaps[colours](pixels, bytes=True)
        figure.add_artist(BboxImage(box, data=image, origin="lower", interpolation="nearest"))

    for index, (component, (low, high)) in enumerate(zip(values.T, spans)):
        middle, bottom = cell[0] * (index % columns + 0.5), cell[1] * (rows - 1 - index // columns)
        corner, half = np.array([middle - size[0] / 2, bottom + _BAR]), min(0.43 * cell[0], 1.0)
        paint(np.append((component - low) / (high - low or 1), np.nan)[view.nearest], *corner, *size)
        draw(*as_line(corner + scale * view.outline), color=INK, linewidth=0.8, solid_capstyle="round")
        for points, marker, colour in ((view.outside, ".", GREY), (view.outliers, "x", RED)) if marked else ():
            few = np.random.default_rng(0).permutation(points)[:_MOST_MARKS]
            draw(
                *(corner + scale * few).T,
                linestyle="",
                marker=marker,
                color=colour,
                markersize=3.5,
                markeredgewidth=0.9,
            )
        paint(np.linspace(0, 1, 64)[None], middle - half, bottom + 0.32, 2 * half, 0.09)
        digits = int(np.clip(np.log10(max(abs(low), abs(high), 1e-300) / (high - low or np.inf) + 1e-9) + 2.5, 2, 8))
        for side, align, value in ((-1, "left", low), (1, "right", high)):
            text = np.format_float_positional(value, digits, fractional=False, trim="-")
            text = text if len(text.lstrip("-")) < 7 or digits > 3 else f"{value:.{digits - 1}e}".replace("e-0", "e-")
            write(middle + side * half, bottom + 0.18, text.replace("-", "−"), ha=align, fontsize=8)
        write(middle, bottom + (0.05 if half < 0.7 else 0.17), f"u{AXES[index]}", ha="center", weight="bold")
    return figure
