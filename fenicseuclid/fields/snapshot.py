"""One frame beside its fit, kept for the report and for ParaView."""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.robust import RobustFit, spatial_points

_MOST_POINTS = 5000  # more than a picture resolves
_STRAIN_PROBES = 300  # which fix a quantile to a few percent
_STRAIN_QUANTILE = 0.9  # the largest strain would be that of a singular corner
_DIFFERENCE = 1e-7  # of the specimen's size: the step of a difference quotient


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Displacements are at a few thousand `points` at most, and `nodal` is the fitted field at the mesh's nodes."""

    label: str
    points: np.ndarray
    measured: np.ndarray
    fitted: np.ndarray
    kept: np.ndarray
    outside: np.ndarray  # points that lie off the specimen
    nodal: np.ndarray

    @classmethod
    def of(cls, label: str, discretisation: Discretisation, frame: Frame, fit: RobustFit) -> "Snapshot":
        """`fit` must be one in the whole basis."""
        nodes, weights = discretisation.sampler.grid.points, discretisation.weights[: fit.data.shape[1]]
        shown, outside = scattered(len(fit.points), _MOST_POINTS), np.flatnonzero(~fit.inside)
        return cls(
            label=label,
            points=fit.points[shown],
            measured=fit.data[shown] / weights,
            fitted=(fit.data[shown] - fit.residual[shown]) / weights,
            kept=fit.kept[shown],
            outside=spatial_points(nodes, frame.points[outside[scattered(len(outside), _MOST_POINTS)]]),
            nodal=real_product(discretisation.seen, fit.coordinates).reshape(nodes.shape),
        )

    @property
    def residual(self) -> np.ndarray:
        return self.measured - self.fitted

    @property
    def noise(self) -> np.ndarray:
        """The root mean square of each component of the kept residuals."""
        return np.sqrt(np.mean(abs(self.residual[self.kept]) ** 2, axis=0))

    def at_largest_motion(self) -> "Snapshot":
        """Real displacements: of amplitudes, those at the instant when the specimen is most stretched."""
        if np.isrealobj(self.fitted):
            return self
        motion = self.fitted - self.fitted.mean(axis=0)
        turn = np.exp(-0.5j * np.angle((motion**2).sum()))  # this phase and its opposite make it most nearly real
        turn *= np.copysign(1, (turn * motion * self.points[:, : motion.shape[1]]).real.sum())
        return replace(self, measured=(self.measured * turn).real, fitted=(self.fitted * turn).real)

    def strain(self, sampler: Sampler) -> float:
        """The principal strain of the fitted field that a tenth of the points exceed."""
        points, step = self.points[scattered(len(self.points), _STRAIN_PROBES)], _DIFFERENCE * sampler.grid.size
        dimension = points.shape[1]
        probes = (points + step * np.eye(dimension + 1, dimension, -1)[:, None]).reshape(-1, dimension)
        sampling, inside = sampler.matrix(probes)
        values = np.full(probes.shape, np.nan, self.nodal.dtype)
        values[inside] = sampling @ self.nodal
        values = values.reshape(dimension + 1, -1, dimension)
        gradients = ((values[1:] - values[0]) / step).transpose(1, 0, 2)[np.isfinite(values).all(axis=(0, 2))]
        principal = np.linalg.norm(gradients + gradients.transpose(0, 2, 1), 2, axis=(1, 2)) / 2
        return float(np.quantile(principal, _STRAIN_QUANTILE))
