"""Gathers what the fits of a record's frames show, for the deviations, the warnings and the report."""

import numpy as np

from fenicseuclid.equations.weighted import FieldSummary, Snapshot
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fields.equilibrium import Discretisation
from fenicseuclid.fields.residuals import Residuals
from fenicseuclid.fields.robust import RobustFit, real_product, spatial_points, spread_sample

_SHOWN = 5000  # points in a snapshot
LINEAR_STRAIN = 0.02
_MANY_OUTLIERS, MANY_MISSING = 0.05, 0.3
_PLAIN_MISFIT, _SLIGHT_MISFIT = 0.1, 5e-4  # share of the residual's square; share of the motion


class Review:
    def __init__(self, discretisation: Discretisation, filmed: bool) -> None:
        self._discretisation, self._filmed = discretisation, filmed
        self._residuals: Residuals | None = None
        self._counts, self._motion_squares = np.zeros(5, int), 0.0
        self.snapshots: list[Snapshot] = []

    @property
    def residuals(self) -> Residuals:
        assert self._residuals is not None
        return self._residuals

    def add(self, frame: Frame, fit: RobustFit, load: complex) -> None:
        if self._residuals is None:
            nodes, unknowns = self._discretisation.sampler.grid.points, self._discretisation.fields.motions + 1
            self._residuals = Residuals(fit, nodes, unknowns, self._filmed)
        self._residuals.add(fit, load)
        kept, inside = np.count_nonzero(fit.kept), len(fit.kept)
        self._counts += [1, kept, inside - kept, len(fit.inside) - inside, frame.lost]
        self._motion_squares += fit.motion**2

    def keep(self, label: str, frame: Frame, fit: RobustFit, coordinates: np.ndarray) -> None:
        """Takes a snapshot of a frame, whose field has these `coordinates` in the whole basis."""
        sampler, weights = self._discretisation.sampler, self._discretisation.weights[: fit.data.shape[1]]
        nodal = real_product(self._discretisation.fields.basis, coordinates).reshape(sampler.grid.points.shape)
        shown, outside = spread_sample(len(fit.points), _SHOWN), np.flatnonzero(~fit.inside)
        outside = outside[spread_sample(len(outside), _SHOWN)]
        strays = spatial_points(sampler, Frame(frame.points[outside], frame.displacements[outside]))
        measured, fitted = fit.data[shown] / weights, (fit.data[shown] - fit.residual[shown]) / weights
        self.snapshots.append(Snapshot(label, fit.points[shown], measured, fitted, fit.kept[shown], strays, nodal))

    def summary(self) -> FieldSummary:
        frames, points, outliers, outside, lost = map(int, self._counts)
        residuals = self.residuals
        largest = max(self.snapshots, key=lambda snapshot: snapshot.fitted.std(axis=0).sum())
        return FieldSummary(
            frames=frames,
            points=points,
            outliers=outliers,
            outside=outside,
            lost=lost,
            noise=residuals.noise,
            overlap=residuals.overlap(),
            misfit=residuals.noise * residuals.misfit_share() ** 0.5,
            motion=(self._motion_squares / frames) ** 0.5,
            strain=self._strain(largest),
        )

    def _strain(self, snapshot: Snapshot) -> float:
        """The principal strain that the most strained tenth of the points exceeds."""
        sampler = self._discretisation.sampler
        points, step = snapshot.points[spread_sample(len(snapshot.points), 300)], 1e-7 * sampler.grid.size
        dimension = points.shape[1]
        probes = (points + step * np.eye(dimension + 1, dimension, -1)[:, None]).reshape(-1, dimension)
        matrix, inside = sampler.matrix(probes)
        values = np.full(probes.shape, np.nan, snapshot.nodal.dtype)
        values[inside] = matrix @ snapshot.nodal
        values = values.reshape(dimension + 1, -1, dimension)
        gradients = ((values[1:] - values[0]) / step).transpose(1, 0, 2)[np.isfinite(values).all(axis=(0, 2))]
        return float(np.quantile(np.linalg.norm(gradients + gradients.transpose(0, 2, 1), 2, axis=(1, 2)) / 2, 0.9))


def field_warnings(summary: FieldSummary) -> dict[str, str]:
    warnings = {}
    inside = summary.points + summary.outliers
    if summary.misfit**2 > _PLAIN_MISFIT * summary.noise**2 and summary.misfit > _SLIGHT_MISFIT * summary.motion:
        warnings["misfit"] = (
            f"The field does not fit the model: {(summary.misfit / summary.noise) ** 2:.0%} of its residual is a "
            "pattern and no noise. Check the outline, the holes, the model and the loaded boundaries, and whether "
            "the specimen yields. The deviations are widened, but the law may still be off."
        )
    if summary.strain > LINEAR_STRAIN:
        warnings["strain"] = (
            f"Strains reach {summary.strain:.1%}, which is too large for a linear law in most polymers. Repeat the "
            "test at half the amplitude and compare, or leave the large strains out with a time window."
        )
    if summary.outliers > _MANY_OUTLIERS * inside:
        warnings["outliers"] = (
            f"Many points were left out: {summary.outliers / inside:.0%} are outliers. Look where they lie in the "
            "report: a patch points to yielding, a wrong outline or a poor speckle pattern."
        )
    if summary.outside > MANY_MISSING * (inside + summary.outside):
        warnings["outside"] = (
            f"Many points were left out: {summary.outside / (inside + summary.outside):.0%} lie outside the specimen. "
            "Unless the outline is meant to cut the field of view, check its coordinates and units."
        )
    if summary.lost > MANY_MISSING * (inside + summary.outside + summary.lost):
        share = summary.lost / (inside + summary.outside + summary.lost)
        warnings["lost"] = f"Many points were left out: the files mark {share:.0%} of them as failed."
    return warnings
