"""Least squares of a frame on a basis of fields, giving outliers no weight."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fem.sampling import Sampler

type Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (Gram matrix, right side) to coordinates

_MOST_DENSE = 12_000  # points that form the Gram matrix; more than these enter through exact gradients
_FIRST_CUT, _CUT = 2e-2, 1e-4  # chances that a sound point is rejected
_HARMLESS = 5e-4  # of the motion: a residual this small is no outlier, even in noise-free data
_MOST_PASSES = 20


class TooFewPoints(Exception):
    """A frame has too few points on the specimen to fix a field."""


@dataclass(frozen=True, eq=False)
class RobustFit:
    """`points`, `data`, `residual` and `kept` cover the points `inside` the mesh. The last three are weighted."""

    coordinates: np.ndarray
    gram: np.ndarray
    inside: np.ndarray
    points: np.ndarray
    data: np.ndarray
    residual: np.ndarray
    kept: np.ndarray
    limit: float  # the longest residual that is kept
    motion: float  # root mean square of a component about its mean
    variance: float  # mean square of a component of the kept residuals


def spatial_points(sampler: Sampler, frame: Frame) -> np.ndarray:
    nodes = sampler.grid.points
    if frame.points.shape[1] >= nodes.shape[1]:
        return frame.points[:, : nodes.shape[1]]
    return np.column_stack([frame.points, np.full(len(frame.points), nodes[:, 2].max())])


def spread_sample(count: int, most: int) -> np.ndarray:
    """Indices of at most `most` of `count` rows, in no step with a grid, and the same in every run."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def squares(vectors: np.ndarray) -> np.ndarray:
    parts = real_columns(vectors)
    return np.einsum("ij,ij->i", parts, parts)


def real_columns(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values).view(float)


def real_product(matrix: np.ndarray | sparse.sparray, values: np.ndarray) -> np.ndarray:
    """matrix @ values for a real matrix, which NumPy would first copy to a complex one."""
    columns = real_columns(values.reshape(len(values), -1))
    # BLAS is twice as fast with the thin factor first.
    product = matrix @ columns if sparse.issparse(matrix) else np.ascontiguousarray((columns.T @ matrix.T).T)
    return product.view(values.dtype).reshape(-1, *values.shape[1:])


def fit_robustly(
    sampler: Sampler, basis: np.ndarray, frame: Frame, weights: np.ndarray, unknowns: int, solve: Solver
) -> RobustFit:
    """`weights` are those of the components of the displacement."""
    points = spatial_points(sampler, frame)
    matrix, inside = sampler.matrix(points)
    dimension, seen = points.shape[1], min(frame.displacements.shape[1], points.shape[1])
    weights, chosen = weights[:seen], slice(None) if inside.all() else inside
    data = frame.displacements[chosen, :seen]
    data = data if (weights == 1).all() else data * weights
    if data.size < 2 * unknowns:
        raise TooFewPoints(f"{len(data)} of its {len(points)} points lie on the specimen")
    subset = spread_sample(len(data), _MOST_DENSE)
    design = (matrix[subset] @ basis.reshape(matrix.shape[1], -1)).reshape(len(subset), dimension, -1)[:, :seen]
    design *= weights[:, None]
    design = design.reshape(-1, basis.shape[1])
    few = data[subset]
    motion = float(np.sqrt(squares(few - np.median(few.real, axis=0) - 1j * np.median(few.imag, axis=0)).mean() / seen))
    freedom, whole = real_columns(few).shape[1], design.T @ design

    kept, coordinates, residual = np.ones(len(few), bool), np.zeros(basis.shape[1], data.dtype), few
    for attempt in range(_MOST_PASSES):
        rejected = design[np.repeat(~kept, seen)]
        gram = whole - rejected.T @ rejected
        gradient = real_product(design.T, (residual * kept[:, None]).ravel())
        coordinates = solve(gram, real_product(gram, coordinates) + gradient)
        residual = few - real_product(design, coordinates).reshape(few.shape)
        lengths = squares(residual)
        typical = np.median(lengths) / chdtri(freedom, 0.5) / (1 - unknowns / few.size)
        limit = max(typical * chdtri(freedom, _CUT if attempt else _FIRST_CUT), (_HARMLESS * motion) ** 2)
        # A point or two may swing across the limit for ever, and does not matter. A subset is only a start.
        if attempt and ((lengths <= limit) != kept).sum() <= (attempt - 1) // 2 + 20 * (len(few) < len(data)):
            break
        kept = lengths <= limit

    if len(few) < len(data):
        gram = gram * len(data) / len(few)
        for _ in range(_MOST_PASSES):  # Newton steps on all points, with the subset's Hessian
            field = real_product(basis, coordinates).reshape(-1, dimension)[:, :seen] * weights
            residual = real_product(matrix, field)
            lengths = squares(np.subtract(data, residual, out=residual))
            kept = lengths <= limit
            wild = np.flatnonzero(~kept)
            loads = real_product(matrix.T, residual) - real_product(matrix[wild].T, residual[wild])
            gradient = real_product(basis.T, np.pad(loads * weights, ((0, 0), (0, dimension - seen))).ravel())
            step = solve(gram, real_product(gram, coordinates) + gradient) - coordinates
            coordinates = coordinates + step
            # The error left is about a tenth of the last step.
            if abs(step.conj() @ real_product(gram, step)) < limit * unknowns / 3:
                break
    variance = float(lengths.mean(where=kept) / seen)
    return RobustFit(coordinates, gram, inside, points[chosen], data, residual, kept, limit**0.5, motion, variance)
