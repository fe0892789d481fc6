"""Correlates any picture with one reference: a search, and then finite elements from coarse pixels to the true ones."""

import numpy as np
from scipy import ndimage

from fenicseuclid.correlation.elements import Elements, Field, halved
from fenicseuclid.correlation.kernels import spline_of
from fenicseuclid.correlation.level import Level, filled
from fenicseuclid.correlation.search import Search

_SEARCHED = 40_000  # pixels, among which a search takes a few milliseconds
_COARSE_ELEMENT = 12  # px, of a binned picture, whose speckle is as fine as the blur allows
_FEWEST_COARSE = 12  # elements, below which the specimen is too small in a binned picture
_TOLERANCES = 0.01, 0.2  # px, of the last step and of that on a binned picture; a step leaves a hundredth of itself


class Correlator:
    """Threads may share one."""

    def __init__(self, reference: np.ndarray, region: np.ndarray, elements: Elements) -> None:
        self._levels = [Level(spline_of(reference), region, elements)]
        reference, size = np.asarray(reference, np.float32), float(elements.size)
        region = region & np.isfinite(elements.painted(np.ones((len(elements), elements.size**2)), region.shape))
        while reference.size > _SEARCHED:
            # Binning blurs the edge, where the ground may not move along.
            smaller, size = ndimage.binary_erosion(halved(region) > 0.5), size / 2
            coarse = Elements.over(smaller, max(round(size), _COARSE_ELEMENT))
            if len(coarse) < _FEWEST_COARSE or len(coarse) * coarse.size**2 < 0.7 * smaller.sum():
                break
            reference, region, elements = halved(reference), smaller, coarse
            self._levels.append(Level(spline_of(reference), region, elements))
        self._search = Search(reference, region, elements.origins + elements.size / 2)

    def correlate(self, picture: np.ndarray) -> Field:
        pictures = [np.asarray(picture, np.float32)]
        while len(pictures) < len(self._levels):
            pictures.append(halved(pictures[-1]))
        if (affine := self._search.start(pictures[-1])) is None:
            return Field.lost(self._levels[0].elements)
        moves = self._levels[-1].elements.nodes @ affine[:2] + affine[2]
        for level, finer in zip(self._levels[:0:-1], self._levels[-2::-1]):
            field, elements = level.solve(spline_of(pictures.pop()), moves, _TOLERANCES[1]), level.elements
            # Where binning has left too little of the speckle, the start is passed on as it came.
            held = elements.nodes_of(field.sound | ~field.sound.any())
            moves = field.moves if field.sound.any() else moves
            moves = 2 * filled(elements, moves, held, (finer.elements.nodes - 0.5) / 2)
        return self._levels[0].solve(spline_of(pictures.pop()), moves, _TOLERANCES[0])

    def residual(self, picture: np.ndarray, field: Field) -> np.ndarray:
        """The grey-level residual, as a picture with NaN outside the elements."""
        return self._levels[0].elements.painted(self._levels[0].residual(spline_of(picture), field), picture.shape)
