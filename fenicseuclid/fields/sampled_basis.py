"""A basis of fields B at the points of frames: the sampling matrix H, and the design matrix w ⊙ H B."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.point_cache import PointCache, Rows

MOST_DENSE = 12_000  # points that form the Gram matrix, to 1 %; more than these enter through exact gradients


@dataclass(frozen=True, eq=False)
class AtPoints:
    inside: np.ndarray  # a mask of the points that lie in the mesh; the rest is for those alone
    sampling: sparse.csr_array  # H
    subset: np.ndarray  # all of them, or MOST_DENSE
    design: np.ndarray  # (subset, dimension, size)


class SampledBasis:
    """`vectors` are (dofs, size), and `weights` those of the components.

    It remembers the points of frames for as long as it `learns`. Threads can share it once it has stopped.
    """

    def __init__(self, sampler: Sampler, vectors: np.ndarray, weights: np.ndarray, learns: bool = False) -> None:
        self.sampler, self.vectors, self.weights, self.learns = sampler, vectors, weights, learns
        self._of_many, self._of_few = PointCache(sampler.locate), PointCache(self._with_design)

    def at(self, points: np.ndarray) -> AtPoints:
        cache = self._of_many if len(points) > MOST_DENSE else self._of_few
        inside, *rows = cache.rows(points, self.learns)
        shapes, nodes, *design = rows if inside.all() else (each[inside] for each in rows)
        sampling, subset = self.sampler.as_matrix(shapes, nodes), scattered(len(shapes), MOST_DENSE)
        return AtPoints(inside, sampling, subset, design[0] if design else self._design(sampling[subset]))

    def _with_design(self, points: np.ndarray) -> Rows:
        inside, shapes, nodes = self.sampler.locate(points)
        return inside, shapes, nodes, self._design(self.sampler.as_matrix(shapes, nodes))

    def _design(self, sampling: sparse.csr_array) -> np.ndarray:
        shape = sampling.shape[0], len(self.weights), self.vectors.shape[1]
        return design_matrix(sampling, self.vectors, self.weights).reshape(shape)


def design_matrix(sampling: sparse.csr_array, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """w ⊙ H B, of shape (points · components, size)."""
    (points, nodes), size = sampling.shape, basis.shape[1]
    design = (sampling @ basis.reshape(nodes, -1)).reshape(points, len(basis) // nodes, size)[:, : len(weights)]
    if (weights != 1).any():
        design *= weights[:, None]
    return design.reshape(-1, size)
