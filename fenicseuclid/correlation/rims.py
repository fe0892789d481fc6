"""Puts a rough rim onto the specimen's edge, to a fraction of a pixel, as the simplest curve that fits.

Blots of paint make an edge ragged. So the grey is averaged along the rim over a few speckles, at *stations*, and the
edge is where that mean falls most steeply towards the ground.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage
from scipy.interpolate import splev, splprep
from scipy.spatial import KDTree

from fenicseuclid.correlation.foreground import Foreground
from fenicseuclid.experiment.edges import distances_to

_ALONG = 2.0  # speckles: the deviation of the Gaussian mean, and half the distance between stations
_REACHES = 3.0, 1.5, 1.5  # speckles to either side, within which each pass looks for the edge
_STEP = 0.25  # px, across the rim
_FAINT = 0.3  # of the rim's usual steepness
_BARE = 0.25  # of the speckle's contrast: with less just inside the rim, that may be a shadow's or a tape's
_WILD = 4.0, 1.0  # deviations and pixels, by which a station lies off its neighbours
_BRIDGED = 0.8  # of a rim, that must be sure for the rest to be passed over
_FITS = 1.5  # times the stations' scatter, within which a simpler curve is taken
_ROUGHNESS = 0.08  # of the edge's blur: the least scatter, as paint and burrs make no white noise
_PLAIN = 2.0  # times the least scatter, within which a line, a circle or an ellipse is taken in any case
_FEWEST = 8  # stations


@dataclass(frozen=True, eq=False)
class Rim:
    """`points` (n, 2) lie on the curve, about a pixel apart. `sure` masks those where the edge was plain to see."""

    kind: Literal["line", "circle", "ellipse", "curve"]
    points: np.ndarray
    sure: np.ndarray
    blur: float  # px: the width of the edge, as a step over its steepest slope


def refined(picture: np.ndarray, foreground: Foreground, contrast: float, rough: np.ndarray, closed: bool) -> Rim:
    """`contrast` is the speckle's deviation, in grey levels. The specimen lies left of the `rough` line."""
    size = foreground.speckle
    points = _evenly(rough, closed)
    along = min(_ALONG * size, len(points) / _FEWEST / 2)
    points = _smoothed(points, along, closed)
    for reach in _REACHES:
        stations, sure, blur = _stations(picture, foreground, contrast, points, closed, along, reach * size)
        # The curve bridges short stretches that are unsure, but it must reach its ends.
        used = sure | (sure.mean() < _BRIDGED) | np.isin(np.arange(len(sure)), [] if closed else [0, len(sure) - 1])
        kind, curve = _simplest(stations[used], closed, blur)
        points = _evenly(curve, closed)
    is_sure = sure[KDTree(stations).query(points)[1]]
    if kind == "curve":  # the mean along the rim rounds a sharp corner off
        steps = np.diff(points @ [1, 1j])
        is_sure[1:-1] &= abs(np.angle(steps[1:] * steps[:-1].conj())) < 1 / (2 * along)
    return Rim(kind, points, is_sure, blur)


def _evenly(points: np.ndarray, closed: bool) -> np.ndarray:
    """A pixel apart."""
    line = np.vstack([points, points[:1]]) if closed else points
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    places = np.linspace(0, lengths[-1], max(round(lengths[-1]), 4 * _FEWEST), endpoint=not closed)
    return np.column_stack([np.interp(places, lengths, each) for each in line.T])


def _smoothed(points: np.ndarray, along: float, closed: bool) -> np.ndarray:
    """An open line is carried straight on beyond its ends, so that they stay."""
    if closed:
        return ndimage.gaussian_filter1d(points, along, 0, mode="wrap")
    padded = np.pad(points, ((len(points), len(points)), (0, 0)), "reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(padded, along, 0)[len(points) : -len(points)]


def _stations(
    picture: np.ndarray,
    foreground: Foreground,
    contrast: float,
    points: np.ndarray,
    closed: bool,
    along: float,
    reach: float,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Points of the edge, which of them are sure, and the edge's blur."""
    size, mode = foreground.speckle, "wrap" if closed else "reflect"
    tangents = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0) if closed else np.gradient(points, axis=0)
    normals = tangents[:, ::-1] * [1, -1] / np.linalg.norm(tangents, axis=1, keepdims=True)  # outwards
    depths = np.arange(-reach - 4 * size, reach + 2 * size, _STEP)
    places = points[:, None] + depths[:, None] * normals[:, None]
    strip = foreground.sign * ndimage.map_coordinates(picture, places.T[::-1], float, 1, mode="nearest").T
    rows = np.linspace(0, len(points), round(len(points) / (2 * along)), endpoint=False)
    rows = (rows + rows[1] / 2).astype(int)
    profiles = ndimage.gaussian_filter1d(strip, along, 0, mode=mode)[rows]
    falls = -ndimage.gaussian_filter1d(profiles, max(0.6, size / 5) / _STEP, 1, order=1) / _STEP

    steepest = np.where(abs(depths) <= reach, falls, -np.inf).argmax(axis=1)
    before, peak, after = (falls[np.arange(len(rows)), steepest + each] for each in (-1, 0, 1))
    is_peak = (peak >= np.maximum(before, after)) & (peak > _FAINT * abs(np.median(peak)))
    offsets = depths[steepest] + _STEP * ((before - after) / (2 * (before - 2 * peak + after) - 1e-30)).clip(-1, 1)
    usual = ndimage.median_filter(offsets, 5, mode=mode)
    is_tame = abs(offsets - usual) <= max(_WILD[0] * _scatter(offsets), _WILD[1])

    def mean_between(values: np.ndarray, start: float, end: float) -> np.ndarray:
        return values.mean(axis=1, where=abs(depths - depths[steepest, None] - (start + end) / 2) <= (end - start) / 2)

    squares = ndimage.gaussian_filter1d(
        (strip - ndimage.gaussian_filter1d(strip, 3 * along, 0, mode=mode)) ** 2, 2 * along, 0, mode=mode
    )
    is_speckled = mean_between(squares[rows], -3 * size, -size) ** 0.5 > _BARE * contrast
    step = mean_between(profiles, -4 * size, -size) - mean_between(profiles, size, 2 * size)
    stations = points[rows] + np.where(is_peak & is_tame, offsets, usual)[:, None] * normals[rows]
    return stations, is_peak & is_tame & is_speckled, float(np.median(step) / (np.median(peak) + 1e-30))


def _scatter(offsets: np.ndarray) -> float:
    """The deviation of white noise, from second differences, which a smooth course hardly enters."""
    return float(1.48 * np.median(abs(np.diff(offsets, 2))) / 6**0.5)


def _simplest(
    stations: np.ndarray, closed: bool, blur: float
) -> tuple[Literal["line", "circle", "ellipse", "curve"], np.ndarray]:
    chords = np.diff(stations @ [1, 1j])
    # Second differences of a rim's turn are fourth ones of its place, whose noise is √70 times a station's.
    turns = np.angle(chords[1:] * chords[:-1].conj()) * np.median(abs(chords))
    scatter = max(_scatter(turns) * (6 / 70) ** 0.5 if len(turns) > 2 else 0, least := _ROUGHNESS * max(blur, 1))
    for kind, curve in _plain_curves(stations, closed):
        gaps = distances_to(stations, np.stack([curve[:-1], curve[1:]], axis=1))
        if np.mean(gaps**2) ** 0.5 <= max(_FITS * scatter, _PLAIN * least):
            return kind, curve[:-1] if closed else curve
    line = np.vstack([stations, stations[:1]]) if closed else stations
    spline = splprep(line.T, s=len(line) * scatter**2, per=closed, k=min(3, len(line) - 1), quiet=2)[0]
    beyond = 0 if closed else 0.5 / (len(line) - 1)  # the outer stations lie half a step within the ends
    return "curve", np.transpose(splev(np.linspace(-beyond, 1 + beyond, 10 * len(line), endpoint=not closed), spline))


def _plain_curves(
    stations: np.ndarray, closed: bool
) -> Iterator[tuple[Literal["line", "circle", "ellipse"], np.ndarray]]:
    """The nearest line or, round a hole, the nearest circle and ellipse."""
    if not closed:
        middle, chord = stations.mean(axis=0), stations[-1] - stations[0]
        axis = np.linalg.svd(stations - middle, full_matrices=False)[2][0]
        ends = (stations[[0, -1]] + np.outer([-0.5, 0.5], chord) / (len(stations) - 1) - middle) @ axis
        yield "line", middle + np.outer(ends, axis)
        return
    angles = np.linspace(0, -2 * np.pi, 721)  # clockwise, which has the specimen on the left
    for kind in ("circle", "ellipse"):
        if conic := nearest_conic(stations, is_round=kind == "circle"):
            center, axes = conic
            yield kind, center + (axes @ [np.cos(angles), np.sin(angles)]).T


def nearest_conic(points: np.ndarray, is_round: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """The centre and the half axes, as columns, of xᵀ Q x + b · x = 1 about the points' mean; None if that is no ellipse."""
    x, y = (points - points.mean(axis=0)).T
    terms = [x**2 + y**2] if is_round else [x**2 + y**2, x**2 - y**2, 2 * x * y]
    bx, by, *quadratic = np.linalg.lstsq(np.column_stack([x, y, *terms]), np.ones(len(x)))[0]
    mean, difference, mixed = [*quadratic, 0, 0][:3]
    form = np.array([[mean + difference, mixed], [mixed, mean - difference]])
    values, vectors = np.linalg.eigh(form)
    if values[0] <= 0:
        return None
    center = -np.linalg.solve(form, [bx, by]) / 2
    vectors[:, 1] *= np.sign(np.linalg.det(vectors))
    return points.mean(axis=0) + center, vectors * np.sqrt((1 + center @ form @ center) / values)
