"""The mean strain of a frame, from its points alone: no mesh, no material and no solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.subsets import scattered

_MOST_POINTS = 5000  # which give a mean strain far better than any use of it needs
_WILD = 6.0  # times the median residual: far beyond the noise, and beyond what a hole adds to it
_CLEAR = 0.01  # a strain
_SLICES = 12  # each about half a width long, in the usual view
_FLAT = 1e-2  # of the largest extent: along a thinner axis, the points show no gradient


@dataclass(frozen=True, eq=False)
class MeanStrain:
    """Tensors are (3, 3), with zeros where the frame shows nothing."""

    strain: np.ndarray
    sd: np.ndarray  # if the scatter is white noise
    scatter: np.ndarray  # the root mean square of each component's residual, in length


def mean_strain(frame: Frame, degree: int = 1) -> MeanStrain | None:
    """ε = sym ⟨∇u⟩, where u is the affine field nearest to the frame, without its wildest points.

    In bending, the affine field's shear is not the mean one; a polynomial of `degree` 3 gives that. A frame with too
    few points has no mean strain.
    """
    few = scattered(len(frame.points), _MOST_POINTS)
    points, motion = frame.points[few], frame.displacements[few]
    if len(points) <= points.shape[1] + 1:
        return None
    design, mean_gradients = _monomials(points, degree)
    errors = np.linalg.norm(motion - design @ np.linalg.lstsq(design, motion)[0], axis=1)
    tame = errors <= _WILD * np.median(errors)
    inverse = np.linalg.pinv(design[tame])
    coefficients = inverse @ motion[tame]
    scatter = np.sqrt(np.mean(abs(motion[tame] - design[tame] @ coefficients) ** 2, axis=0))
    gradient = _spatial(mean_gradients @ coefficients)
    variance = _spatial(np.outer(((mean_gradients @ inverse) ** 2).sum(axis=1), scatter**2))
    sd = np.sqrt(variance + variance.T + 2 * np.diag(variance.diagonal())) / 2
    return MeanStrain((gradient + gradient.T) / 2, sd, scatter)


def clearest(frames: Sequence[Frame]) -> Frame:
    """The one whose strain is nearest to that which stands out of the noise, and has not yet made a neck."""
    sizes = np.array([np.linalg.norm(fit.strain) if (fit := mean_strain(frame)) else 0.0 for frame in frames])
    return frames[int(abs(np.log((sizes + 1e-300) / _CLEAR)).argmin())]


def pull_direction(frame: Frame) -> complex:
    """That of the largest principal strain in the plane, as x + i y. Without any, that of y."""
    strain = fit.strain[:2, :2] if (fit := mean_strain(frame)) else np.zeros((2, 2))
    values, vectors = np.linalg.eigh((strain * np.exp(-0.5j * np.angle((strain**2).sum() + 0j))).real)
    return complex(*vectors[:, abs(values).argmax()]) if values.any() else 1j


def strain_profile(frame: Frame, axis: complex) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For some slices across the axis: the centre as x + i y, the size of the strain along the axis, and its sd."""
    places, direction = frame.points[:, :2] @ [1, 1j], np.array([axis.real, axis.imag, 0])
    profile = []
    for rows in np.array_split(np.argsort((places / axis).real), _SLICES):
        if fit := mean_strain(Frame(frame.points[rows], frame.displacements[rows])):
            profile.append([places[rows].mean(), abs(direction @ fit.strain @ direction), abs(fit.sd).max()])
    centres, strains, sd = np.reshape(np.array(profile, complex), (-1, 3)).T
    return centres, strains.real, sd.real


def _monomials(points: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Their values (points, monomials), and their gradients averaged over the points (dimension, monomials)."""
    extent = np.ptp(points, axis=0)
    extent = np.where(extent > _FLAT * extent.max(), extent, np.inf)
    local, dimension = (points - points.mean(axis=0)) / extent, points.shape[1]
    powers = np.array([each for each in product(range(degree + 1), repeat=dimension) if sum(each) <= degree])
    tables = [np.vander(column, degree + 1, increasing=True) for column in local.T]

    def values(exponents: np.ndarray) -> np.ndarray:
        return np.prod([table[:, each] for table, each in zip(tables, exponents.clip(0).T)], axis=0)

    units = np.eye(dimension, dtype=int)
    gradients = np.array([powers[:, axis] * values(powers - unit).mean(axis=0) for axis, unit in enumerate(units)])
    return values(powers), gradients / extent[:, None]


def _spatial(tensor: np.ndarray) -> np.ndarray:
    return np.pad(tensor, [(0, 3 - size) for size in tensor.shape])
