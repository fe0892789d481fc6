"""Least squares of a frame on a basis of fields, giving outliers no weight.

It minimises Σ |w ⊙ (d − H B c)|² over the kept points, by the coordinates c. H samples a nodal field at the points, B
is the basis, d holds the displacements and w the weights of their components. A point is kept while its squared
residual is one that χ² reaches by chance, at a noise taken from the median. Fit and choice alternate until both stand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fields.algebra import median, real_columns, real_product, squared_lengths
from fenicseuclid.fields.sampled_basis import MOST_DENSE, SampledBasis

type Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (Gram matrix, right side) to coordinates

VALUES_PER_UNKNOWN = 2  # with fewer, the residual no longer shows the noise
MOST_PASSES = 20  # sound frames take two or three
_CUT = 1e-4  # the chance that a sound point is rejected, which costs no precision
_FIRST_CUT = 2e-2  # stricter, since the first fit leans towards its outliers
_HARMLESS = 5e-4  # of the motion: a residual this small is no outlier, even in noise-free data
_SUBSET_SWINGS = 20  # points of a subset that may still change sides, as it is only a start


class TooFewPoints(Exception):
    """A frame has too few points on the specimen to fix a field."""

    def __init__(self, inside: int, total: int, needed: int) -> None:
        self.inside, self.total, self.needed = inside, total, needed


@dataclass(frozen=True, eq=False)
class RobustFit:
    """`points`, `data`, `residual` and `kept` cover the points `inside` the mesh. Displacements are weighted."""

    coordinates: np.ndarray
    gram: np.ndarray  # (HB)ᵀ w² HB of the kept points
    inside: np.ndarray
    sampling: sparse.csr_array  # H
    points: np.ndarray
    data: np.ndarray
    residual: np.ndarray
    kept: np.ndarray
    limit: float  # the longest residual that is kept
    motion: float  # root mean square of a component about its median
    variance: float  # mean square of a component of the kept residuals
    converged: bool
    summed: np.ndarray | None  # `at_nodes`, where the fit has needed it

    @property
    def at_nodes(self) -> np.ndarray:
        """Hᵀ r over the kept points: (nodes, components)."""
        return _at_nodes(self.sampling, self.residual, self.kept) if self.summed is None else self.summed


@dataclass(frozen=True, eq=False)
class _Pass:
    """The state of the fit, on a subset or on all points."""

    coordinates: np.ndarray
    gram: np.ndarray
    residual: np.ndarray
    squares: np.ndarray  # of each point's residual
    kept: np.ndarray
    squared_limit: float
    converged: bool
    summed: np.ndarray | None = None


def spatial_points(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The points in the dimension of the mesh's `nodes`. On a solid, plane ones lie on its face of largest z."""
    if points.shape[1] >= nodes.shape[1]:
        return points[:, : nodes.shape[1]]
    return np.column_stack([points, np.full(len(points), nodes[:, 2].max())])


def fit_robustly(basis: SampledBasis, frame: Frame, unknowns: int, solve: Solver, harmless: float = 0.0) -> RobustFit:
    """`solve` may confine the coordinates to a family with fewer `unknowns` than the basis has vectors.

    A residual up to the length `harmless` is never an outlier.
    """
    points = spatial_points(basis.sampler.grid.points, frame.points)
    sampled = basis.at(points)
    sampling, inside = sampled.sampling, sampled.inside
    components = min(frame.displacements.shape[1], points.shape[1])
    weights, chosen = basis.weights[:components], slice(None) if inside.all() else inside  # a slice copies nothing
    data = frame.displacements[chosen, :components]
    data = data if (weights == 1).all() else data * weights
    if data.size < VALUES_PER_UNKNOWN * unknowns:
        raise TooFewPoints(len(data), len(points), ceil(VALUES_PER_UNKNOWN * unknowns / components))

    is_partial, few = len(sampled.subset) < len(data), data.take(sampled.subset, axis=0)
    motion = float(np.sqrt(sum(((part - median(part)) ** 2).mean() for part in real_columns(few).T) / components))
    design = sampled.design[:, :components].reshape(few.size, -1)
    fit = _reject_outliers(design, few, unknowns, solve, max(harmless, _HARMLESS * motion), _SUBSET_SWINGS * is_partial)
    if is_partial:
        fit = _extend_to_all(fit, sampling, basis.vectors, data, weights, unknowns, solve)
    return RobustFit(
        coordinates=fit.coordinates,
        gram=fit.gram,
        inside=inside,
        sampling=sampling,
        points=points[chosen],
        data=data,
        residual=fit.residual,
        kept=fit.kept,
        limit=fit.squared_limit**0.5,
        motion=motion,
        variance=float(fit.squares.mean(where=fit.kept) / components),
        converged=fit.converged,
        summed=fit.summed,
    )


def _reject_outliers(
    design: np.ndarray, data: np.ndarray, unknowns: int, solve: Solver, harmless: float, swings: int
) -> _Pass:
    """Each pass solves for a correction to the last, which also wins back what the normal equations lose."""
    components, freedom, whole = data.shape[1], real_columns(data).shape[1], design.T @ design
    kept, coordinates, residual = np.ones(len(data), bool), np.zeros(design.shape[1], data.dtype), data
    for number in range(MOST_PASSES):
        wild = np.repeat(~kept, components)
        rejected = design.compress(wild, axis=0)
        gram = whole - rejected.T @ rejected
        gradient = real_product(design.T, np.where(wild, 0, residual.ravel()))
        coordinates = solve(gram, real_product(gram, coordinates) + gradient)
        residual = data - real_product(design, coordinates).reshape(data.shape)
        squares = squared_lengths(residual)
        variance = median(squares) / chdtri(freedom, 0.5) / (1 - unknowns / data.size)
        squared_limit = max(variance * chdtri(freedom, _CUT if number else _FIRST_CUT), harmless**2)
        # A point or two may swing across the limit for ever, and does not matter, so ever more of them may.
        changed = np.count_nonzero((squares <= squared_limit) != kept)
        if converged := number > 0 and changed <= (number - 1) // 2 + swings:
            break
        kept = squares <= squared_limit
    return _Pass(coordinates, gram, residual, squares, kept, squared_limit, bool(converged))


def _extend_to_all(
    start: _Pass,
    sampling: sparse.csr_array,
    basis: np.ndarray,
    data: np.ndarray,
    weights: np.ndarray,
    unknowns: int,
    solve: Solver,
) -> _Pass:
    """Newton steps with the exact gradient of all points, and the subset's Gram matrix and limit."""
    components, dimension = data.shape[1], len(basis) // sampling.shape[1]
    gram, coordinates = start.gram * len(data) / len(start.kept), start.coordinates
    for _ in range(MOST_PASSES):
        nodal = real_product(basis, coordinates).reshape(-1, dimension)[:, :components] * weights
        residual = real_product(sampling, nodal)
        squares = squared_lengths(np.subtract(data, residual, out=residual))
        kept = squares <= start.squared_limit
        at_nodes = _at_nodes(sampling, residual, kept)
        gradient = real_product(basis.T, np.pad(at_nodes * weights, ((0, 0), (0, dimension - components))).ravel())
        step = solve(gram, real_product(gram, coordinates) + gradient) - coordinates
        coordinates = coordinates + step
        # Such a step is some 2.5 deviations in each unknown, and the error that it leaves is about a tenth of it.
        if converged := abs(step.conj() @ real_product(gram, step)) < start.squared_limit * unknowns / 3:
            break
    return _Pass(coordinates, gram, residual, squares, kept, start.squared_limit, bool(converged), at_nodes)


def _at_nodes(sampling: sparse.csr_array, residual: np.ndarray, kept: np.ndarray) -> np.ndarray:
    if len(kept) <= MOST_DENSE:
        return real_product(sampling.T, residual * kept[:, None])
    wild = np.flatnonzero(~kept)  # taking these few out again spares a copy of all
    return real_product(sampling.T, residual) - real_product(sampling[wild].T, residual[wild])
