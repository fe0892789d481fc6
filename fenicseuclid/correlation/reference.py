"""The picture that all others are matched to: which of its pixels count, and the elements on them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from fenicseuclid.correlation.elements import Elements
from fenicseuclid.correlation.foreground import binned
from fenicseuclid.correlation.speckle import Speckle, glare_of, speckled_area

_METHOD = b"1"  # raise it with any change to the fields, so that cached ones are not taken for them
_MARGIN = 3  # px from an edge, within which its blur and the error of an outline let the ground in
_SPECKLES = 4.0  # along an element's side, which then matches for certain
_NOISE = 0.02  # px, that an element's mean should have at most; it has 0.7 of a pixel's own, over its side
_FEWEST_SPECKLES, _ACROSS = 3.0, 10  # the side goes down to these, to fit so many elements across the specimen
SMALLEST_ELEMENT = 10  # px; the blur leaves a smaller one too few independent pixels
_MOST_ELEMENTS = 30_000  # more add no precision to a law, and slow its fit
_FULL = 0.75  # of an element that must lie on the specimen, for its mean to be a point like the others
_BARE = 0.3  # of the usual steepness of an element's grey; with less, its noise would outweigh ten others'


@dataclass(frozen=True, eq=False)
class Reference:
    """An element's mean displacement is a point of a frame. It smooths the field as a square subset does."""

    picture: np.ndarray
    region: np.ndarray
    elements: Elements
    bare: int  # elements on the specimen that have no speckle, or glare

    @classmethod
    def of(cls, picture: np.ndarray, specimen: np.ndarray, speckle: Speckle, size: int | None = None) -> "Reference":
        """`specimen` is a mask of pixels. Without a `size`, the elements' suits the speckle."""
        region = ndimage.minimum_filter(specimen, 2 * _MARGIN - 1)
        size = max(size or _element_size(region, speckle), SMALLEST_ELEMENT)
        elements = Elements.over(region, size)
        cover = elements.pixels(region).mean(axis=1)
        region &= ~glare_of(picture, speckle.size)
        mask, steepness = elements.pixels(region), np.full(len(elements), np.inf)
        for axis in (0, 1):  # a line or a scratch holds an element in one direction only
            slopes = abs(ndimage.gaussian_filter(picture, max(speckle.size / 4, 1), [axis, 1 - axis], np.float32))
            steepness = np.minimum(steepness, (elements.pixels(slopes) * mask).sum(axis=1) / mask.sum(axis=1).clip(1))
        usual = np.median(steepness[steepness >= np.quantile(steepness, 0.95) / 3]) if len(elements) else 0.0
        is_sound = (steepness > _BARE * usual) & (mask.mean(axis=1) > _FULL * cover)
        return cls(picture, region, elements.only(is_sound), int(np.sum(~is_sound & (cover >= _FULL))))

    @cached_property
    def fingerprint(self) -> str:
        lattice = np.r_[self.picture.shape, self.elements.size, self.elements.origins.ravel()]
        parts = np.ascontiguousarray(self.picture), np.packbits(self.region), lattice
        return hashlib.sha256(b"".join([_METHOD, *(hashlib.sha256(part).digest() for part in parts)])).hexdigest()

    @cached_property
    def _weights(self) -> np.ndarray:
        """Of each element's nodes in its integral, over its full area: (elements, 4)."""
        return (
            np.array([self.elements.shapes[:4] @ each for each in self.elements.pixels(self.region)], float).reshape(
                -1, 4
            )
            / self.elements.size**2
        )

    @cached_property
    def is_point(self) -> np.ndarray:
        """Which elements give one."""
        return self._weights.sum(axis=1) >= _FULL

    def means(self, nodal: np.ndarray) -> np.ndarray:
        """Of values (nodes, 2), over each element's pixels: (elements, 2)."""
        return np.einsum("ec,eci->ei", self._weights, nodal[self.elements.corners]) / self._weights.sum(axis=1)[:, None]

    @cached_property
    def points(self) -> np.ndarray:
        return self.means(self.elements.nodes)


def _element_size(region: np.ndarray, speckle: Speckle) -> int:
    area = float(region.sum())
    width = area / max(int(region.any(axis=0).sum()), int(region.any(axis=1).sum()), 1)
    wanted = max(_SPECKLES * speckle.size, 0.7 * speckle.noise / _NOISE)
    size = max(min(wanted, width / _ACROSS), _FEWEST_SPECKLES * speckle.size)
    return round(max(size, (area / _MOST_ELEMENTS) ** 0.5))


def all_speckle(picture: np.ndarray, speckle: float) -> np.ndarray:
    """A mask for pictures without an outline. An edge's texture reaches beyond it, so a margin is taken off."""
    small, scale = binned(picture, speckle)
    size = max(speckle / scale, 2.0)
    area = ndimage.minimum_filter(speckled_area(small, size), 2 * round(2.5 * size) + 1)
    area = area.repeat(scale, axis=0).repeat(scale, axis=1)
    return np.pad(area, [(0, full - part) for full, part in zip(picture.shape, area.shape)])


def speckle_beyond(picture: np.ndarray, specimen: np.ndarray, speckle: float) -> tuple[np.ndarray, int]:
    """Places (n, 2) outside the mask whose speckle joins that within and has its grey; and the count of both."""
    step = round(2 * max(speckle, 2.0))
    grey = ndimage.uniform_filter(picture, 4 * step, np.float32)[::step, ::step]
    area, within = all_speckle(picture, speckle)[::step, ::step], specimen[::step, ::step]
    if not (own := area & within).any():
        return np.empty((0, 2)), 0
    labels = ndimage.label(area & (abs(grey - np.median(grey[own])) < picture[::step, ::step][own].std()))[0]
    joined = np.isin(labels, labels[own]) & (labels > 0)
    return step * np.argwhere(joined & ~within)[:, ::-1].astype(float), int(joined.sum())
