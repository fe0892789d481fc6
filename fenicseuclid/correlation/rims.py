"""Puts a rough rim onto the specimen's edge, to a fraction of a pixel.

Along each normal, the edge is the outermost steep fall of the grey towards the ground's. Where a blot has the grey of
the ground, that fall lies too far in, and never too far out. So only the outer ones count. They are gathered into
*stations*, about a speckle and a half apart, and the simplest curve is laid through those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fenicseuclid.correlation.curves import Kind, simplest_curve
from fenicseuclid.correlation.foreground import Foreground

_REACH = 2.0  # speckles to either side, within which the edge is looked for
_STEP = 0.25  # px, across the rim
_STEEP = 0.5  # of the usual steepest fall, which noise on the ground does not reach
_OUTER = 6.0, 80  # speckles along the rim, and the percentile of their falls that surely lies on the edge
_ON_THE_EDGE = 0.2  # of its blur, by which a fall may lie within those
_STATION = 1.5  # speckles
_ROUGHNESS = 0.08  # of the edge's blur: the least scatter of stations, as paint and burrs make no white noise
_BARE = 0.25  # of the speckle's contrast: with less just inside the rim, that may be a shadow's or a tape's
_HIDDEN = 4.0  # speckles from the nearest station; a blot hides less of an edge
_SHARP = 4.0  # speckles: a notch of a smaller radius may be a corner, which blots and the rough rim round off
_ASTRAY = 3.0  # speckles between the curve and the rough rim, which blots dent by less
_FEWEST = 8  # stations


@dataclass(frozen=True, eq=False)
class Rim:
    """`points` (n, 2) lie on the curve, about a pixel apart. The masks run over them."""

    kind: Kind
    points: np.ndarray
    seen: np.ndarray  # where the edge was plain to see
    doubtful: np.ndarray  # where it may have a corner that raises the stress, or the curve has gone astray
    blur: float  # px: the width of the edge, as its step over its steepest slope

    @property
    def sure(self) -> np.ndarray:
        return self.seen & ~self.doubtful


def refined(picture: np.ndarray, foreground: Foreground, rough: np.ndarray, closed: bool) -> Rim:
    """The specimen lies left of the `rough` line."""
    size, mode = foreground.speckle, "wrap" if closed else "nearest"
    rough = points = _smoothed(_evenly(rough, closed), size / 2, closed)
    for _ in range(2):
        stations, is_speckled, blur = _stations(picture, foreground, points, closed)
        kind, curve = simplest_curve(stations, closed, _ROUGHNESS * blur, _REACH * size)
        points = _evenly(curve if closed else _from_end_to_end(_evenly(curve, False), rough[[0, -1]], size), closed)
        if kind == "curve":  # it is no better a start than the rough rim, as a line or a circle is
            break
    distances, nearest = KDTree(stations).query(points)
    steps = np.diff(points @ [1, 1j])
    turns = ndimage.uniform_filter1d(np.pad(np.angle(steps[1:] * steps[:-1].conj()), 1), round(3 * size), mode=mode)
    doubtful = ((turns < -1 / (_SHARP * size)) & (kind == "curve")) | (KDTree(rough).query(points)[0] > _ASTRAY * size)
    gaps, beside = KDTree(points).query(rough)
    doubtful[beside[gaps > _ASTRAY * size]] = True
    return Rim(kind, points, is_speckled[nearest] & (distances < _HIDDEN * size), doubtful, blur)


def _evenly(points: np.ndarray, closed: bool) -> np.ndarray:
    """A pixel apart."""
    line = np.vstack([points, points[:1]]) if closed else points
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    places = np.linspace(0, lengths[-1], max(round(lengths[-1]), 4 * _FEWEST), endpoint=not closed)
    return np.column_stack([np.interp(places, lengths, each) for each in line.T])


def _smoothed(points: np.ndarray, width: float, closed: bool) -> np.ndarray:
    """An open line is carried straight on beyond its ends, so that they stay."""
    if closed:
        return ndimage.gaussian_filter1d(points, width, 0, mode="wrap")
    padded = np.pad(points, ((len(points), len(points)), (0, 0)), "reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(padded, width, 0)[len(points) : -len(points)]


def _from_end_to_end(curve: np.ndarray, ends: np.ndarray, size: float) -> np.ndarray:
    """Cut short, or carried straight on, to lie abreast of these two points."""
    for end in ends:
        curve = curve[np.linalg.norm(curve[: len(curve) // 2 + 1] - end, axis=1).argmin() :]
        onwards = curve[0] - curve[min(round(2 * size), len(curve) - 1)]
        curve = np.vstack([curve[0] + onwards * max((end - curve[0]) @ onwards / (onwards @ onwards), 0), curve])[::-1]
    return curve


def _stations(
    picture: np.ndarray, foreground: Foreground, points: np.ndarray, closed: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Points of the edge, whether there is speckle within each, and the edge's blur."""
    size, mode = foreground.speckle, "wrap" if closed else "reflect"
    reach = _REACH * size
    tangents = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0) if closed else np.gradient(points, axis=0)
    normals = tangents[:, ::-1] * [1, -1] / np.linalg.norm(tangents, axis=1, keepdims=True).clip(1e-9)  # outwards
    depths = np.arange(-reach - 3 * size, reach + size, _STEP)
    places = points[:, None] + depths[:, None] * normals[:, None]
    strip = foreground.sign * ndimage.map_coordinates(picture, places.T[::-1], float, 1, mode="nearest").T
    smoothing = max(0.6, size / 6)
    falls = -ndimage.gaussian_filter(strip, (smoothing, smoothing / _STEP), (0, 1), mode=(mode, "nearest")) / _STEP

    near = abs(depths) <= reach
    is_peak = near & (falls >= np.roll(falls, 1, axis=1)) & (falls > np.roll(falls, -1, axis=1))
    is_peak &= falls > _STEEP * np.median(falls[:, near].max(axis=1))
    rows = np.flatnonzero(is_peak.any(axis=1))
    if len(rows) < _FEWEST:
        return points[:: len(points) // _FEWEST], np.zeros(len(points[:: len(points) // _FEWEST]), bool), size
    outermost = len(depths) - 1 - is_peak[rows, ::-1].argmax(axis=1)
    before, peak, after = (falls[rows, outermost + each] for each in (-1, 0, 1))
    offsets = depths[outermost] + _STEP * (before - after) / (2 * (before - 2 * peak + after))
    beyond = np.minimum(outermost + round(size / _STEP), len(depths) - 1)
    blur = max(float(np.median(2 * (strip[rows, outermost] - strip[rows, beyond]) / peak)), 1.0)

    outer = ndimage.percentile_filter(offsets, _OUTER[1], round(_OUTER[0] * size), mode=mode)
    rows, offsets = (each[offsets >= outer - _ON_THE_EDGE * blur] for each in (rows, offsets))
    groups = (rows // min(_STATION * size, len(points) / (2 * _FEWEST))).astype(int)
    starts = np.flatnonzero(np.r_[True, np.diff(groups) > 0])
    middles = rows[(starts + np.r_[starts[1:], len(rows)] - 1) // 2]
    stations = (
        points[middles]
        + np.array([np.median(each) for each in np.split(offsets, starts[1:])])[:, None] * normals[middles]
    )

    within = strip[:, (depths > -3 * size) & (depths < -size)]
    squares = ((within - ndimage.gaussian_filter1d(within, 5 * size, 0, mode=mode)) ** 2).mean(axis=1)
    contrast = ndimage.gaussian_filter1d(squares, 3 * size, mode=mode)[middles] ** 0.5
    return stations, contrast > _BARE * foreground.contrast, blur
