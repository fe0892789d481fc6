"""The simplest curve along points of an edge: a line, a circle, an ellipse, or else a smoothing spline."""

from typing import Literal

import numpy as np
from scipy import ndimage
from scipy.interpolate import splev, splprep

from fenicseuclid.experiment.edges import distances_to, segments_of

type Kind = Literal["line", "circle", "ellipse", "curve"]

_WILD = 3.0  # times the scatter, from which a point is a dent or a burr
_FEW_WILD, _IN_A_ROW = 0.2, 4  # the share of such points that a plain curve may pass over, and how many in a row
_ROUGHEST = 3.0  # times the roughness: a larger scatter is the shape's own
_NEIGHBOURS = 13, 7  # points round one: enough to span a few dents, and then few enough for an arc in a tight bend
_MOST = 0.55  # of those, that must agree
_PLAIN = 2.0  # times the scatter, within which a plain curve is taken


def simplest_curve(points: np.ndarray, closed: bool, roughness: float, dent: float) -> tuple[Kind, np.ndarray]:
    """The points (n, 2) are in order, with the specimen on their left. Their scatter is at least the `roughness`.

    Where a blot hides the edge, they lie too far in, by up to `dent`.
    """
    for count in _NEIGHBOURS:
        points = _without_dents(points, closed, count, max(_scatter(points, closed), roughness), dent)
    # A real edge is rough over several points, so a plain curve is held against the scatter of points that lie farther
    # apart. That would take the bends of any other curve for roughness.
    fine = np.clip(1.3 * _scatter(points, closed), roughness, _ROUGHEST * roughness)
    coarse = [_scatter(points[::step], closed) for step in (3, 6) if len(points) > 12 * step]
    scatter = np.clip(max([fine, *coarse]), roughness, _ROUGHEST * roughness)
    kinds: tuple[Kind, ...] = ("circle", "ellipse") if closed else ("line",)
    for kind in kinds:
        kept, curve, gaps = np.ones(len(points), bool), None, np.zeros(len(points))
        for _ in range(4):
            if (curve := _plain_curve(kind, points[kept])) is None:
                break
            gaps = distances_to(points, segments_of(curve))
            kept = gaps <= max(_WILD * scatter, np.quantile(gaps, 1 - _FEW_WILD))
        is_wild = gaps > _WILD * scatter
        is_near = np.mean(gaps[kept] ** 2) ** 0.5 <= _PLAIN * scatter and is_wild.mean() <= _FEW_WILD
        if curve is not None and is_near and not ndimage.binary_erosion(is_wild, np.ones(_IN_A_ROW)).any():
            return kind, curve
    line = np.vstack([points, points[:1]]) if closed else points
    spline = splprep(line.T, s=len(line) * fine**2, per=closed, k=min(3, len(line) - 1), quiet=2)[0]
    return "curve", np.transpose(splev(np.linspace(0, 1, 10 * len(line), endpoint=not closed), spline))


def _without_dents(points: np.ndarray, closed: bool, count: int, scatter: float, dent: float) -> np.ndarray:
    """A point is in a dent if it lies within an arc on which most of its neighbours lie, with none outside it."""
    places, count, is_dent = points @ [1, 1j], min(count, len(points)), np.zeros(len(points), bool)
    for own in range(len(points)):
        first = own - count // 2 if closed else np.clip(own - count // 2, 0, len(points) - count)
        some = places.take(first + np.arange(count), mode="wrap")
        local = (some - some.mean()) * np.exp(-1j * np.angle(some[-1] - some[0]))  # the specimen is at positive y
        design, kept = np.column_stack([np.ones(count), local.real, abs(local) ** 2]), np.ones(count, bool)
        while kept.mean() > _MOST:
            depths = local.imag - design @ np.linalg.lstsq(design[kept], local.imag[kept])[0]
            if abs(depths[kept]).max() < _WILD * scatter * 2 / 3:
                is_dent[own] = depths.max() < dent and depths[own - first] > _WILD * scatter * 2 / 3
                break
            kept[np.where(kept, depths, -np.inf).argmax()] = False
    return points[~is_dent] if is_dent.mean() < 0.5 else points


def _scatter(points: np.ndarray, closed: bool) -> float:
    """As a deviation, from how far each lies off the chord of its neighbours, beyond what the curvature explains."""
    places = points @ [1, 1j]
    before, after = np.roll(places, 1) - places, np.roll(places, -1) - places
    spans = abs(before * after).clip(1e-9)
    curvatures = (after.conj() * before).imag / abs(after - before).clip(1e-9) / spans
    if not closed:
        curvatures[[0, -1]] = np.median(curvatures)
    bulges = (curvatures - ndimage.median_filter(curvatures, 7, mode="wrap" if closed else "reflect")) * spans
    return float(1.48 * np.median(abs(bulges)) / 1.5**0.5)


def _plain_curve(kind: Kind, points: np.ndarray) -> np.ndarray | None:
    if kind == "line":  # well beyond the points, since the outermost may have been left out
        middle, axis = points.mean(axis=0), np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
        return middle + np.outer([-1, 1], axis) * ((points[-1] - points[0]) @ axis)
    if not (conic := nearest_conic(points, is_round=kind == "circle")):
        return None
    angles = np.linspace(0, -2 * np.pi, 720, endpoint=False)  # clockwise, which has the specimen on the left
    return conic[0] + (conic[1] @ [np.cos(angles), np.sin(angles)]).T


def nearest_conic(points: np.ndarray, is_round: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """The centre and the half axes, as columns, of xᵀ Q x + b · x = 1 about their mean, if that is an ellipse."""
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
