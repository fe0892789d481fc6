"""What a reference picture offers to correlate: the size and contrast of its speckle, and where there is any."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from fenicseuclid.correlation.elements import halved

_TILE = 48  # px, over which speckle of up to 6 px is measured well; coarser speckle is measured in a binned picture
_COARSE = 6.0
_MOST_TILES = 300
_SPECKLED = 0.35  # of the usual texture; a lamp's fall-off leaves more, and ground or bare paint far less
_GLARE = 4  # speckles across, from which a saturated patch is no blot of white paint


@dataclass(frozen=True)
class Speckle:
    """Of the best-speckled part of a picture."""

    size: float  # px: the width of its autocorrelation at half height
    contrast: float  # its standard deviation, as a share of the camera's range
    saturated: float  # the share of its pixels that are clipped, at white or at black
    noise: float  # px: the camera's noise over the slope of the grey, which is how well one pixel tells a motion

    @classmethod
    def of(cls, picture: np.ndarray, region: np.ndarray | None = None) -> "Speckle":
        tiles = _best_tiles(picture, region)
        low, high = float(picture.min()), float(picture.max())
        # A 12-bit camera fills only part of a 16-bit file.
        scale = max(2 ** np.ceil(np.log2(high + 1)) - 1, 255) if picture.dtype.kind in "iu" else max(high, high - low)
        saturated = np.mean((tiles == high) | (tiles == low)) if high > low else 0.0
        # The two greys of a drawn pattern are its paint, and no clipping.
        saturated *= len(np.unique(tiles[:8])) > 2
        contrast = np.median(_without_slope(tiles).std(axis=(1, 2))) / (scale or 1)
        return cls(_size(picture, region, tiles), float(contrast), float(saturated), _noise(tiles))


def _best_tiles(picture: np.ndarray, region: np.ndarray | None) -> np.ndarray:
    """(n, side, side). They are ranked by a quantile of their slopes, to which an edge across them adds little."""
    side = min(_TILE, *picture.shape)

    def tiled(values: np.ndarray) -> np.ndarray:
        step = max(side // 2, round((values.size / 20 / _MOST_TILES) ** 0.5))
        return np.lib.stride_tricks.sliding_window_view(values, (side, side))[::step, ::step].reshape(-1, side, side)

    tiles = tiled(picture)
    if region is not None and region.any():
        cover = tiled(region).mean(axis=(1, 2))
        tiles = tiles[cover >= 0.98 * cover.max()]
    tiles = tiles.astype(np.float32)
    slopes = abs(tiles[:, 2::2, :-2:2] - tiles[:, :-2:2, 2::2]).reshape(len(tiles), -1)
    ranks = np.quantile(slopes, 0.75, axis=1)
    best = np.flatnonzero(ranks >= 0.6 * np.median(np.sort(ranks)[-max(len(ranks) // 50, 5) :]))
    return tiles[best[:: len(best) // _MOST_TILES + 1]]


def _without_slope(tiles: np.ndarray) -> np.ndarray:
    flat, (down, across) = tiles.reshape(len(tiles), -1), np.indices(tiles.shape[1:]).reshape(2, -1)
    planes = np.linalg.qr(np.column_stack([np.ones(len(down)), down, across]))[0]
    return (flat - flat @ planes @ planes.T).reshape(tiles.shape)


def _size(picture: np.ndarray, region: np.ndarray | None, tiles: np.ndarray) -> float:
    side = tiles.shape[1]
    products = fft.irfft2(abs(fft.rfft2(_without_slope(tiles), (2 * side, 2 * side))) ** 2)
    along_axes = (products[:, 0, : side // 2] + products[:, : side // 2, 0]) / (side - np.arange(side // 2))
    correlation = np.median(along_axes / (along_axes[:, :1] + 1e-30), axis=0)
    size = 2 * float(np.interp(-0.5, -np.minimum.accumulate(correlation), np.arange(side // 2)))
    if size <= _COARSE or min(picture.shape) < 4 * _TILE:
        return size
    picture, region = halved(picture), None if region is None else halved(region) == 1
    return 2 * _size(picture, region, _best_tiles(picture, region))


def _noise(tiles: np.ndarray) -> float:
    """Second differences along both axes leave next to nothing of a speckle, and six times the noise (Immerkær)."""
    noise = np.median(np.diff(np.diff(tiles, 2, axis=1), 2, axis=2).std(axis=(1, 2))) / 6
    slope = np.median(np.std(np.gradient(tiles, axis=(1, 2)), axis=(0, 2, 3)))
    return float(noise / (slope + 1e-30))


def speckled_area(picture: np.ndarray, size: float) -> np.ndarray:
    """A mask of where the picture varies on the scale of its speckle. An edge does so too, but is only a line."""
    picture, size = np.asarray(picture, np.float32), max(size, 2.0)
    fine = ndimage.gaussian_filter(picture, size / 5) - ndimage.uniform_filter(picture, _odd(2 * size))
    texture = ndimage.grey_opening(ndimage.uniform_filter(abs(fine), _odd(4 * size)), _odd(7 * size))
    return texture > _SPECKLED * np.median(texture[texture >= 0.5 * texture.max()])


def glare_of(picture: np.ndarray, size: float) -> np.ndarray:
    """A mask of the saturated patches. Their rims stay where the lamp puts them, and do not move with the paint."""
    side = _odd(_GLARE * max(size, 2.0))
    if not (cores := ndimage.minimum_filter(picture == picture.max(), side)).any():
        return cores
    return ndimage.maximum_filter(cores, 2 * side + 1)


def _odd(length: float) -> int:
    return 2 * round(length / 2) + 1
