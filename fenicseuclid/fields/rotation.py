"""Removes a frame's finite rotation.

Small-strain theory takes a turn by θ for a rigid motion, and a shrinking by θ²/2 in the plane of the turn. At 1° that
is 1.5e-4, which spoils Poisson's ratio. With R from the mean deformation gradient, u becomes Rᵀ (x + u) − x.
"""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fields.algebra import median, squared_lengths

_MOST_POINTS = 600  # which fix the turn so well that the square of what is left is nothing
_WILD = 6.0  # times the median residual, as for the mean strain
_FLAT = 1e-2  # of the largest extent: along a thinner axis, the points show no gradient
# A turn below this share of the strain ε adds less than ε²/8, a quarter of the ε²/2 that small-strain theory drops in
# any case. It stays, so that a field from a linear solver, whose turns do not shrink, is not made to swell.
_WITHIN_THEORY = 0.5
# So does one that is the specimen's own bending, whose parts turn as much against each other. A bar that sways between
# two grips turns by some eight times its departure from the affine map, over its radius.
_BENDING = 10.0


@dataclass(frozen=True, eq=False)
class Turn:
    rotation: np.ndarray  # (2, 2), or (3, 3) where the frame has uz
    angle: float  # in rad
    least: float  # the angle from which it matters beside the frame's own deformation

    @classmethod
    def of(cls, frame: Frame) -> "Turn":
        """From the polar decomposition F = R U of the affine map that is nearest to the frame's tame points."""
        few = slice(None, None, len(frame.points) // _MOST_POINTS + 1)
        points, motion = (each[few] for each in _in_space(frame))
        dimension = motion.shape[1]
        none = cls(np.eye(dimension), 0.0, 0.0)
        if np.iscomplexobj(motion) or len(points) <= dimension + 1 or not np.isfinite(motion).all():
            return none
        centred = points - points.mean(axis=0)
        spreads, axes = np.linalg.eigh(centred.T @ centred / len(points))
        axes = axes[:, spreads > _FLAT**2 * spreads[-1]]  # (dimension, 2 or 3), along which the points spread
        if axes.shape[1] < dimension - 1:
            return none
        design = np.column_stack([centred @ axes, np.ones(len(points))])
        errors = np.sqrt(squared_lengths(motion - design @ np.linalg.lstsq(design, motion)[0]))
        tame = np.flatnonzero(errors <= _WILD * (usual := median(errors)))
        gradient = np.linalg.lstsq(design.take(tame, axis=0), motion.take(tame, axis=0))[0][:-1].T
        left, stretches, right = np.linalg.svd(axes + gradient, False)
        # The rotation that takes the axes to their images. Its determinant settles a missing axis.
        left, _, right = np.linalg.svd(left @ right @ axes.T)
        left[:, -1] *= np.linalg.det(left @ right)
        rotation = left @ right
        angle = 2 * np.arcsin(min(np.linalg.norm(rotation - np.eye(dimension)) / 8**0.5, 1))  # ‖R − I‖ = √8 sin θ/2
        bending = _BENDING * usual / spreads.sum() ** 0.5
        return cls(rotation, float(angle), float(max(_WITHIN_THEORY * abs(stretches - 1).max(), bending)))

    @property
    def matters(self) -> bool:
        return self.angle > self.least

    def removed(self, frame: Frame) -> Frame:
        points, motion = _in_space(frame)
        motion = motion @ self.rotation + (points - points.mean(axis=0)) @ (self.rotation - np.eye(len(self.rotation)))
        if frame.uz is None:
            return replace(frame, displacements=motion)
        return replace(frame, displacements=motion[:, :2].copy(), uz=motion[:, 2])


def unturned(frame: Frame, least: float | None = None) -> tuple[Frame, float]:
    """Without a rotation beyond the angle `least`, or else one that `matters`; and the angle that was removed."""
    turn = Turn.of(frame)
    return (turn.removed(frame), turn.angle) if turn.angle > (turn.least if least is None else least) else (frame, 0.0)


def _in_space(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Points and displacements with as many components as the frame has of the latter."""
    if frame.uz is None:
        return frame.points[:, : frame.displacements.shape[1]], frame.displacements
    return np.pad(frame.points, ((0, 0), (0, 1))), np.column_stack([frame.displacements, frame.uz])
