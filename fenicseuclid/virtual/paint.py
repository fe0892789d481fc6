"""A speckled specimen on its ground, and the picture that a camera takes of it."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fenicseuclid.experiment.edges import enclosed

GROUNDS = {"dark": 15.0, "bright": 240.0}  # grey levels of 255
_BLACK, _WHITE = 45.0, 210.0
_LENS = 0.7  # px: the deviation of the blur of lens and pixel together
_FALL_OFF = 0.2  # of the light, in the picture's corners
# Cells of paint in a pixel. It is far from a whole number, so the errors of interpolating between them average out.
_FINE = 3.618
MARGIN = 40  # px beyond the picture, from where the specimen may move into it


class Paint:
    """Black blots on white, where blurred white noise is negative. `speckle` is their size in a picture, in pixels.

    The specimen lies within the first of the `rings`, which are segments in pixels. Without any, it fills the picture.
    """

    def __init__(
        self, shape: tuple[int, int], rings: Sequence[np.ndarray], speckle: float, ground: float, seed: int
    ) -> None:
        cells = tuple(round((each + 2 * MARGIN) * _FINE) for each in shape)
        white = np.random.default_rng([seed, 1]).standard_normal(cells, np.float32)
        # The autocorrelation of such blots is 2.6 deviations of the blur wide, and the lens adds to that.
        blur = np.sqrt(max(speckle**2 - (3.9 * _LENS) ** 2, (speckle / 3) ** 2)) / 2.6
        grey = np.where(ndimage.gaussian_filter(white, blur * _FINE) > 0, np.float32(_WHITE), np.float32(_BLACK))
        if len(rings):
            grey[~enclosed([(ring + MARGIN) * _FINE for ring in rings], cells)] = ground
        self._grey = ndimage.gaussian_filter(grey, min(_LENS, speckle / 4) * _FINE)
        down, across = (np.linspace(-1, 1, each, dtype=np.float32) for each in shape)
        self._light = 1 - _FALL_OFF * (down[:, None] ** 2 + across**2) / 2

    def picture(self, seen: np.ndarray, noise: float, flicker: float, random: np.random.Generator) -> np.ndarray:
        """In 8 bits. `seen` (2, rows, columns) is the x and the y of the undeformed place that each pixel sees."""
        grey = ndimage.map_coordinates(self._grey, (seen[::-1] + MARGIN) * _FINE, order=1, mode="nearest")
        grey *= self._light * (1 + flicker * random.standard_normal())
        grey += noise * random.standard_normal(grey.shape, np.float32)
        return grey.clip(0, 255).round().astype(np.uint8)
