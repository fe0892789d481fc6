"""Turning stereo data of a flat specimen into its plane."""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame

MAX_ROUGHNESS = 0.02  # the points' scatter about the plane, over the narrower width of the field
MAX_TILT = 80.0  # degrees


@dataclass(frozen=True, eq=False)
class Plane:
    """`axes`, of shape (3, 2), are where x and y lie in the plane, which crosses x = y = 0 at `pivot`."""

    pivot: np.ndarray
    axes: np.ndarray
    tilt: float

    def flatten(self, frame: Frame) -> Frame:
        axes = self.axes[: frame.displacements.shape[1]]
        uz = frame.displacements @ np.cross(*axes.T) if len(axes) == 3 else None
        return Frame((frame.points - self.pivot) @ self.axes, frame.displacements @ axes, frame.lost, uz)


def fit_plane(points: np.ndarray) -> Plane:
    """The plane of most points, and the smallest rotation that takes its normal to z."""
    if np.ptp(points[:, 2]) == 0:
        return Plane(np.array([0, 0, points[0, 2]]), np.eye(3, 2), 0.0)
    points = points[:: len(points) // 50_000 + 1]
    reach = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    kept = reach <= 2 * np.quantile(reach, 0.75)  # a stray point far off would hold the first fit
    for _ in range(8):
        center = points[kept].mean(axis=0)
        variances, directions = np.linalg.eigh(np.cov(points[kept].T))
        normal = directions[:, 0] * np.copysign(1, directions[2, 0])
        distance = abs((points - center) @ normal)
        scatter = 1.4826 * np.median(distance)
        kept = distance <= 3 * scatter
    width = np.sqrt(12 * max(variances[1], 0))
    if scatter >= MAX_ROUGHNESS * width or np.mean(distance > 5 * MAX_ROUGHNESS * width) > 0.2:
        raise InputError(
            f"the points are not flat: they lie about {distance.mean():.3g} off their best plane, in a field "
            f'{width:.3g} wide; use model = "solid", or export only one flat face'
        )
    tilt = float(np.degrees(np.arccos(min(normal[2], 1))))
    if tilt > MAX_TILT:
        raise InputError(f"the points' plane stands at {tilt:.0f}° to the x–y plane; swap the axes with columns")
    axes = np.eye(3, 2) - np.outer(normal + np.array([0, 0, 1]), normal[:2]) / (1 + normal[2])  # Rodrigues' formula
    return Plane(np.array([0, 0, center @ normal / normal[2]]), axes, tilt)
