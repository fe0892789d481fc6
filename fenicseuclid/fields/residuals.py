"""What the residuals of a record's frames say: the noise, its correlation in space, and any misfit of the model."""

import numpy as np
from scipy import fft, sparse
from scipy.spatial import KDTree

from fenicseuclid.fields.robust import RobustFit, real_columns, spread_sample, squares

_MOST_PIXELS = 40_000
_FARTHEST = 12  # pixels over which noise is looked at for correlation
_FAILED = 5  # times the limit, beyond which a point has failed and says nothing of the model
_SMOOTH = 0.87  # a correlation of neighbours that overlapping subsets do not reach


class Residuals:
    """Sums over frames on a raster of about one point a pixel, so that memory does not grow with the frames."""

    def __init__(self, first: RobustFit, nodes: np.ndarray, unknowns: int, centred: bool) -> None:
        """`centred` discounts a residual that is constant in time, as the noise of the reference image is."""
        self._unknowns, self._centred = unknowns, centred
        self._low, extent = first.points.min(axis=0), np.ptp(first.points, axis=0)
        self._pixel = _pitch(first.points) or float(np.ptp(nodes))
        while np.prod(extent // self._pixel + 2) > _MOST_PIXELS:
            self._pixel *= 1.1
        self._shape = tuple(np.rint(extent / self._pixel).astype(int) + 1)
        self._padded = [fft.next_fast_len(size + _FARTHEST, real=True) if size > 1 else 1 for size in self._shape]
        self._power = self._pairs = self._loaded = self._plain = np.zeros(1)
        self._load = self._load_squares = self._raster_squares = self._squares = 0.0
        self._frames = self._values = self._components = 0

    def add(self, fit: RobustFit, load: complex) -> None:
        """`load` is any measure of the frame's deformation."""
        pixel = np.zeros(len(fit.points), np.intp)
        for coordinates, low, size in zip(fit.points.T, self._low, self._shape):
            pixel = pixel * size + ((coordinates - low) / self._pixel + 0.5).astype(np.intp).clip(0, size - 1)
        count = int(np.prod(self._shape))

        def raster(pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
            ones, starts = np.ones(len(pixels)), np.arange(len(pixels) + 1)
            return (sparse.csc_array((ones, pixels, starts), (count + 1, len(pixels))) @ real_columns(values))[:count]

        outliers = np.flatnonzero(~fit.kept)
        rejected, wild, kept = pixel[outliers], fit.residual[outliers], len(pixel) - len(outliers)
        pixel[outliers] = count  # a pixel of their own, which is cut off
        sums = raster(pixel, fit.residual)
        self._power = self._power + self._spectrum(sums)
        self._pairs = self._pairs + self._spectrum(np.bincount(pixel, minlength=count + 1)[:count, None])
        self._components = fit.residual.shape[1]
        self._values += kept
        self._squares += fit.variance * self._components * kept
        # Rejected points count at the limit here, since a patch of them that follows the load is a misfit.
        shrink = fit.limit / np.sqrt(squares(wild) + 1e-300)
        clipped = sums + raster(rejected, wild * (shrink * (shrink > 1 / _FAILED))[:, None])
        self._raster_squares += float((clipped**2).sum())
        clipped = clipped.view(fit.residual.dtype)
        self._loaded, self._plain = self._loaded + np.conj(load) * clipped, self._plain + clipped
        self._load, self._load_squares = self._load + load.real, self._load_squares + abs(load) ** 2
        self._frames += 1

    def _spectrum(self, raster: np.ndarray) -> np.ndarray:
        return (abs(fft.rfftn(raster.T.reshape(-1, *self._shape), self._padded)) ** 2).sum(axis=0)

    def _rings(self, spectrum: np.ndarray) -> np.ndarray:
        """Sums of products over pairs of points that lie 0, 1, 2, … pixels apart."""
        lags = np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) for n in self._padded), indexing="ij")
        rings = np.bincount(np.max(lags, axis=0).ravel(), fft.irfftn(spectrum, self._padded).ravel(), _FARTHEST + 1)
        return rings[: _FARTHEST + 1]

    @property
    def noise(self) -> float:
        return float(np.sqrt(self._squares / self._values / self._components))

    def overlap(self) -> float:
        """The sum of a point's correlations with all points: the factor on the variance of any smooth fit."""
        sums, neighbours = self._rings(self._power) / (self._squares + 1e-300), self._rings(self._pairs) / self._values
        total = np.cumsum(sums)
        # The fit has swallowed this share of the noise within each radius.
        swallowed = self._unknowns * np.cumsum(neighbours) * self._frames / (self._values * self._components)
        chance = np.sqrt(2 * abs(neighbours * total) / (self._values * self._components))
        radius = np.argmin(np.r_[(sums > 2 * chance)[1:] & (swallowed[:-1] < 1), False])
        return max(float(total[radius] * (1 + swallowed[radius])), 1.0)

    def misfit_share(self) -> float:
        """The share of the residuals' sum of squares that is no noise."""
        if self._frames < 3:
            pairs = self._rings(self._pairs)[1] + 1e-300
            correlation = self._rings(self._power)[1] / pairs / (self._squares / self._values + 1e-300)
            return min(float(correlation), 1.0) if correlation > _SMOOTH else 0.0
        mean = self._load / self._frames * self._centred
        spread = self._load_squares - self._frames * mean**2
        following = (abs(self._loaded - mean * self._plain) ** 2).sum() / (spread + 1e-300)
        total = self._raster_squares - (abs(self._plain) ** 2).sum() / self._frames * self._centred + 1e-300
        noise = (total - following) / (self._frames - 1 - self._centred)
        pixels = min(self._values / self._frames / self.overlap(), self._loaded.size) * self._components
        if following < noise * (1 + 5 * np.sqrt(2 / pixels)):
            return 0.0
        return min(float((following - noise) / total), 1.0)


def _pitch(points: np.ndarray) -> float:
    """The usual distance between neighbours, measured in a patch."""
    if len(points) > 5000:
        distances = squares(points - points[len(points) // 2])
        points = points[np.argpartition(distances, 5000)[:5000]]
    return float(np.median(KDTree(points).query(points[spread_sample(len(points), 300)], [4])[0]))
