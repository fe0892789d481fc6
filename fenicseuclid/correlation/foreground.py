"""Tells the specimen from its ground, to about a speckle. Speckle shows where it is, and grey how far it goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from fenicseuclid.correlation.elements import halved
from fenicseuclid.correlation.speckle import speckled_area
from fenicseuclid.experiment.edges import as_columns, signed_area

_FINEST, _MOST_PIXELS = 4.0, 2_500_000  # px of a speckle from which, and pixels from which, the picture is binned
_SMOOTHING = 1.5  # speckles, which leave a fifth of their contrast
_DISTINCT = 0.6  # of the speckle's contrast, by which the ground must differ from its mean: three times what is left
_SMALLEST_HOLE = 5.0  # speckles across; blots of paint run together to less
_BESIDE = 3.0, 8.0  # speckles from the speckled area, between which the ground is looked at
_ACROSS = 0.75  # of the specimen's section, that must be speckled for a cut to be put there


class Untraceable(Exception):
    """`place` is where, in pixels, if that is known."""

    def __init__(self, cause: Literal["ground", "cuts", "edge", "ends"], place: np.ndarray | None = None) -> None:
        self.cause, self.place = cause, place


@dataclass(frozen=True, eq=False)
class Foreground:
    """Masks are of the picture binned by `scale`. All places and lengths are in the true pixels.

    A *cut* is a row (nₓ, nᵧ, d), with the specimen where n · x ≤ d.
    """

    specimen: np.ndarray
    speckled: np.ndarray
    scale: int
    speckle: float
    contrast: float  # its deviation, in grey levels
    sign: int  # 1 if the specimen is brighter than its ground, and else −1

    @classmethod
    def of(cls, picture: np.ndarray, speckle: float) -> "Foreground":
        picture, scale = binned(picture, speckle)
        size = max(speckle / scale, 2.0)
        speckled = speckled_area(picture, size)
        main = _fullest_part(speckled, speckled)
        distance, mean = ndimage.distance_transform_edt(~main), ndimage.gaussian_filter(picture, _SMOOTHING * size)
        beside = (distance > _BESIDE[0] * size) & (distance < _BESIDE[1] * size) & ~speckled
        core = ndimage.minimum_filter(main, round(4 * size))
        if not (beside.any() and core.any()):
            raise Untraceable("ground")
        ground = float(np.median(mean[beside]))
        contrast = float((picture - mean)[core].std())
        if abs(step := float(np.median(mean[core])) - ground) < _DISTINCT * contrast:
            raise Untraceable("ground")
        # The light is uneven, so the specimen's own grey is that of the nearest speckle.
        weights, sums = (ndimage.uniform_filter(core * each, round(20 * size)) for each in (np.float32(1), picture))
        nearest = ndimage.distance_transform_edt(~core, return_distances=False, return_indices=True)
        halfway = ((sums / weights.clip(1e-6))[tuple(nearest)] + ground) / 2
        # The mean tells dust and noise from the specimen, and single pixels tell how far that reaches.
        roughly = ndimage.maximum_filter((step * (mean - halfway) > 0) | core, round(4 * size))
        specimen = _closed((roughly & (step * (ndimage.gaussian_filter(picture, size / 6) - halfway) > 0)) | core, size)
        return cls(specimen, main, scale, size * scale, contrast, int(np.sign(step)))

    def rims(self, cuts: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Closed lines (n, 2) round the part between the cuts, its outline first, with the specimen on their left."""
        from contourpy import contour_generator

        between, (rows, columns) = self.specimen.copy(), map(self._true, map(np.arange, self.specimen.shape))
        for x, y, offset in cuts:
            between &= x * columns + y * rows[:, None] <= offset
        if not (between & self.speckled).any():
            raise Untraceable("cuts")
        level = np.pad(ndimage.gaussian_filter(_fullest_part(between, self.speckled).astype(float), 1.0), 1)
        lines = [self._true(np.asarray(each)[:-1] - 1) for each in contour_generator(z=level).lines(0.5)]
        lines = sorted((each for each in lines if len(each) > 2), key=lambda each: -abs(signed_area(each)))
        if not lines:
            raise Untraceable("cuts")
        return [each[:: 1 if (signed_area(each) > 0) == (i == 0) else -1] for i, each in enumerate(lines)]

    def is_in_view(self, points: np.ndarray) -> np.ndarray:
        """Which points of a rim are edges of the specimen, and not of the picture."""
        margin, ends = self.speckle + self.scale, self.scale * np.array(self.specimen.shape[::-1]) - 1
        return ((points > margin) & (points < ends - margin)).all(axis=1)

    def end_cuts(self) -> list[np.ndarray]:
        """Two cuts square to the specimen's edges, as far apart as it is speckled from edge to edge."""
        rim = self.rims([])[0]
        tangents = np.gradient(ndimage.gaussian_filter1d(rim, 4 * self.speckle / self.scale, 0, mode="wrap") @ [1, 1j])
        near = ndimage.maximum_filter(self.speckled, round(4 * self.speckle / self.scale))
        counts = (in_view := self.is_in_view(rim)) & (
            ndimage.map_coordinates(near, (rim / self.scale).T[::-1], order=0)
        )
        if not counts.any():
            raise Untraceable("ends")
        # Doubling the angles lets the two edges add up, though they run opposite ways. The edges of grips do not count.
        doubled = (tangents**2 / abs(tangents).clip(1e-9))[counts]
        turn = doubled.sum()
        for _ in range(2):
            turn = doubled[(doubled * turn.conjugate()).real >= 0].sum()
        turn = np.sqrt(turn)
        axis = as_columns(turn) / abs(turn)
        axis *= np.sign(axis[abs(axis).argmax()])

        of_specimen, of_speckle = (
            self._true(np.argwhere(each)[:, ::-1]) @ axis
            for each in (_fullest_part(self.specimen, self.speckled), self.speckled & self.specimen)
        )
        slices = np.arange(of_specimen.min(), of_specimen.max() + 2 * self.speckle, 2 * self.speckle)
        is_filled = np.histogram(of_speckle, slices)[0] > _ACROSS * np.histogram(of_specimen, slices)[0]
        is_filled &= np.histogram(rim[~in_view] @ axis, slices)[0] == 0
        # An end of the specimen, or of what the grips leave of it, runs across the axis.
        is_end = np.histogram(rim[abs((tangents / turn).real) < 0.5 * abs(tangents / turn)] @ axis, slices)[0] > 0
        usable = np.flatnonzero(_fullest_part(is_filled, is_filled) & ~ndimage.binary_dilation(is_end))
        if len(usable) < 4:
            raise Untraceable("ends")
        return [np.r_[axis, slices[usable[-1]]], -np.r_[axis, slices[usable[0] + 1]]]

    def _true(self, places: np.ndarray) -> np.ndarray:
        return (places + 0.5) * self.scale - 0.5


def binned(picture: np.ndarray, speckle: float) -> tuple[np.ndarray, int]:
    """As small as still shows the speckle, and by what factor."""
    picture, scale = np.asarray(picture, np.float32), 1
    while speckle > _FINEST * scale or picture.size > _MOST_PIXELS:
        picture, scale = halved(picture), 2 * scale
    return picture, scale


def _fullest_part(mask: np.ndarray, of: np.ndarray) -> np.ndarray:
    """The connected part of the mask that holds the most `of` another."""
    labels = ndimage.label(mask)[0]
    return mask & (labels == np.bincount(labels[of & mask], minlength=1).argmax())


def _closed(specimen: np.ndarray, size: float) -> np.ndarray:
    """Without the blots that have the ground's grey: a ball too large to enter them is rolled over the ground."""
    radius = _SMALLEST_HOLE * size / 2
    labels = ndimage.label(centres := ndimage.distance_transform_edt(~specimen) > radius)[0]
    centres &= (np.bincount(labels.ravel()) > size**2)[labels]  # a blot that just holds the ball is none either
    return ndimage.distance_transform_edt(~centres) > radius if centres.any() else np.ones_like(specimen)
