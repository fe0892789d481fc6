"""What the residuals of a record's frames say: the noise, its correlation in space, and any misfit of the model."""

import numpy as np
from scipy import fft, sparse
from scipy.spatial import KDTree

from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fields.algebra import real_columns, squared_lengths
from fenicseuclid.fields.robust import RobustFit

_MOST_PIXELS = 40_000  # which keeps a frame's Fourier transform quicker than its fit
_FARTHEST = 12  # pixels over which noise is looked at for correlation; subsets seldom span more points
_FAILED = 5  # times the limit, beyond which a point has failed and says nothing of the model
_SMOOTH = 0.87  # a correlation of neighbours that overlapping subsets do not reach
_CORRELATED = 2.0  # deviations of chance, by which a ring's correlation must stand out to be counted
_FOLLOWS = 5.0  # deviations of chance, by which the part that follows the load must stand out
_FRAMES_FOR_REGRESSION = 3  # on the load and a constant, with one left for the noise
_PATCH, _PROBES = 5000, 300  # points among which, and points from which, the pitch is measured


class Residuals:
    """Sums over frames on a raster of about one point a pixel, so that memory does not grow with the frames."""

    def __init__(self, first: RobustFit, nodes: np.ndarray, unknowns: int, centred: bool) -> None:
        """`centred` discounts a residual that is constant in time, as the noise of the reference image is."""
        self._unknowns, self._centred, self._components = unknowns, centred, first.residual.shape[1]
        self._low, extent = np.array([(column.min(), np.ptp(column)) for column in first.points.T]).T
        self._pixel = _pitch(first.points) or float(np.ptp(nodes))
        while np.prod(extent // self._pixel + 2) > _MOST_PIXELS:
            self._pixel *= 1.1
        self._shape = tuple(np.rint(extent / self._pixel).astype(int) + 1)
        self._padded = [fft.next_fast_len(size + _FARTHEST, real=True) if size > 1 else 1 for size in self._shape]
        self._frames = self._points = 0
        self._squares = 0.0  # Σ |r|² of the kept points
        self._residual_power = self._count_power = np.zeros(1)  # power spectra of the rasters
        # For the regression of each pixel's residual r on the load l: Σ l̄ r, Σ r, Σ |r|², Σ l and Σ |l|².
        self._load_times_raster = self._raster = np.zeros(1)
        self._raster_squares = self._load = self._load_squares = 0.0

    def add(self, fit: RobustFit, load: complex) -> None:
        """`load` is any measure of the frame's deformation."""
        pixel, count = self._pixels(fit.points), int(np.prod(self._shape))
        outliers = np.flatnonzero(~fit.kept)
        outlier_pixel, kept = pixel[outliers], len(pixel) - len(outliers)
        pixel[outliers] = count  # a pixel of their own, which is cut off
        raster = self._summed(pixel, fit.residual)
        self._frames += 1
        self._points += kept
        self._squares += fit.variance * self._components * kept
        self._residual_power = self._residual_power + self._power(raster)
        self._count_power = self._count_power + self._power(np.bincount(pixel, minlength=count + 1)[:count, None])
        # Outliers count at the limit here, since a patch of them that follows the load is a misfit.
        wild = fit.residual[outliers]
        shrink = fit.limit / np.sqrt(squared_lengths(wild) + 1e-300)
        raster = raster + self._summed(outlier_pixel, wild * (shrink * (shrink > 1 / _FAILED))[:, None])
        self._raster_squares += float((raster**2).sum())
        raster = raster.view(fit.residual.dtype)
        self._load_times_raster, self._raster = self._load_times_raster + np.conj(load) * raster, self._raster + raster
        self._load, self._load_squares = self._load + load.real, self._load_squares + abs(load) ** 2

    @property
    def noise(self) -> float:
        """The root mean square of a component, in length."""
        return float(np.sqrt(self._squares / self._points / self._components))

    @property
    def varying_share(self) -> float:
        """Of the residuals' sum of squares, what is not discounted as constant in time."""
        return float(
            1 - (abs(self._raster) ** 2).sum() / self._frames * self._centred / (self._raster_squares + 1e-300)
        )

    def variance_inflation(self) -> float:
        """Σⱼ ρ(i, j), a point's correlations with all points: the factor on the variance of any smooth fit.

        The sum runs over square rings, as long as each stands out from chance.
        """
        correlations = self._rings(self._residual_power) / (self._squares + 1e-300)
        neighbours, values = self._rings(self._count_power) / self._points, self._points * self._components
        total = np.cumsum(correlations)
        # The fit has swallowed this share of the noise within each radius.
        swallowed = self._unknowns * np.cumsum(neighbours) * self._frames / values
        chance = np.sqrt(2 * abs(neighbours * total) / values)
        radius = np.argmin(np.r_[(correlations > _CORRELATED * chance)[1:] & (swallowed[:-1] < 1), False])
        return max(float(total[radius] * (1 + swallowed[radius])), 1.0)

    def misfit_share(self) -> float:
        """The share of the residuals' sum of squares that is no noise.

        It is what a regression on the load explains beyond chance. With too few frames for that, it is the
        correlation of neighbours, if they are smoother than any noise.
        """
        if self._frames < _FRAMES_FOR_REGRESSION:
            covariance = self._rings(self._residual_power)[1] / (self._rings(self._count_power)[1] + 1e-300)
            correlation = covariance / (self._squares / self._points + 1e-300)
            return min(float(correlation), 1.0) if correlation > _SMOOTH else 0.0
        mean_load = self._load / self._frames * self._centred
        load_spread = self._load_squares - self._frames * mean_load**2
        explained = (abs(self._load_times_raster - mean_load * self._raster) ** 2).sum() / (load_spread + 1e-300)
        total = self.varying_share * self._raster_squares + 1e-300
        by_chance = (total - explained) / (self._frames - 1 - self._centred)
        independent = min(self._points / self._frames / self.variance_inflation(), self._raster.size) * self._components
        if explained < by_chance * (1 + _FOLLOWS * np.sqrt(2 / independent)):
            return 0.0
        return min(float((explained - by_chance) / total), 1.0)

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        pixel = np.zeros(len(points), np.intp)
        for coordinates, low, size in zip(points.T, self._low, self._shape):
            pixel = pixel * size + ((coordinates - low) / self._pixel + 0.5).astype(np.intp).clip(0, size - 1)
        return pixel

    def _summed(self, pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The sum of the values in each pixel, as real columns."""
        count, ones, starts = int(np.prod(self._shape)), np.ones(len(pixels)), np.arange(len(pixels) + 1)
        return (sparse.csc_array((ones, pixels, starts), (count + 1, len(pixels))) @ real_columns(values))[:count]

    def _power(self, raster: np.ndarray) -> np.ndarray:
        return (abs(fft.rfftn(raster.T.reshape(-1, *self._shape), self._padded)) ** 2).sum(axis=0)

    def _rings(self, power: np.ndarray) -> np.ndarray:
        """Sums of products over pairs of points that lie 0, 1, 2, … pixels apart, by Wiener and Khinchin's theorem."""
        lags = np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) for n in self._padded), indexing="ij")
        rings = np.bincount(np.max(lags, axis=0).ravel(), fft.irfftn(power, self._padded).ravel(), _FARTHEST + 1)
        return rings[: _FARTHEST + 1]


def _pitch(points: np.ndarray) -> float:
    """The usual distance between neighbours, measured in a patch."""
    if len(points) > _PATCH:
        distances = squared_lengths(points - points[len(points) // 2])
        points = points[np.argpartition(distances, _PATCH)[:_PATCH]]
    return float(np.median(KDTree(points).query(points[scattered(len(points), _PROBES)], [4])[0]))
