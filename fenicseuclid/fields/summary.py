"""Gathers what the fits of a record's frames show, for the deviations, the findings and the report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.residuals import Residuals
from fenicseuclid.fields.robust import RobustFit
from fenicseuclid.fields.snapshot import Snapshot


@dataclass(frozen=True)
class FieldSummary:
    """Counts are summed over the frames of a record. Lengths are root mean squares of one component."""

    frames: int
    unconverged: int  # frames whose fit reached its limit of iterations
    points: int
    outliers: int
    outside: int
    lost: int
    frozen: int
    noise: float
    variance_inflation: float  # by how much correlation in space raises the variance of a fit
    misfit: float  # the part of the residual that follows the load
    varying_share: float  # of the residual's square, what changes from frame to frame; the misfit is judged in that
    motion: float
    strain: float
    turn: float  # the largest rotation that was removed, in rad

    @property
    def misfit_share(self) -> float:
        """Of the residual's square."""
        return (self.misfit / (self.noise + 1e-300)) ** 2


class Tally:
    """Takes the frames of a record one at a time, and keeps only sums."""

    def __init__(self, discretisation: Discretisation, filmed: bool) -> None:
        self._discretisation, self._filmed = discretisation, filmed
        self._residuals: Residuals | None = None
        self._counts, self._motion_squares, self._turn = Counter[str](), 0.0, 0.0

    def add(self, frame: Frame, fit: RobustFit, load: complex, turn: float) -> None:
        """`load` is any measure of the frame's deformation, and `turn` the angle that was removed from it."""
        if self._residuals is None:
            nodes, unknowns = self._discretisation.sampler.grid.points, self._discretisation.basis.motions + 1
            self._residuals = Residuals(fit, nodes, unknowns, centred=self._filmed)
        self._residuals.add(fit, load)
        kept, inside = int(np.count_nonzero(fit.kept)), len(fit.kept)
        self._counts.update(
            frames=1,
            unconverged=int(not fit.converged),
            points=kept,
            outliers=inside - kept,
            outside=len(fit.inside) - inside,
            lost=int(frame.lost),
            frozen=frame.frozen,
        )
        self._motion_squares += fit.motion**2
        self._turn = max(self._turn, turn)

    def summary(self, snapshots: Sequence[Snapshot]) -> FieldSummary:
        """The strain is that of the snapshot with the largest motion."""
        assert self._residuals is not None
        largest = max(snapshots, key=lambda snapshot: snapshot.fitted.std(axis=0).sum())
        return FieldSummary(
            **self._counts,
            noise=self._residuals.noise,
            variance_inflation=self._residuals.variance_inflation(),
            misfit=self._residuals.noise * self._residuals.misfit_share() ** 0.5,
            varying_share=self._residuals.varying_share,
            motion=(self._motion_squares / self._counts["frames"]) ** 0.5,
            strain=largest.strain(self._discretisation.sampler),
            turn=self._turn,
        )
