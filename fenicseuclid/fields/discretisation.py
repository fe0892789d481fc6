"""The fields that frames are fitted with: mesh, basis and weights, and how good they are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenicseuclid.fem.reduced_basis import ReducedBasis
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.sampled_basis import SampledBasis
from fenicseuclid.material.moduli import Model

ROUNDING = 1e-7  # the relative error that normal equations in double precision leave; no deviation is smaller


class FitError(NamedTuple):
    """The size of an error in what a field gives: relative in its force over G, and absolute in its G/k."""

    force: float
    g_over_k: float


@dataclass(frozen=True, eq=False)
class Discretisation:
    sampler: Sampler
    basis: ReducedBasis
    model: Model
    columns: list[str]  # of the measured forces, one for each channel
    weights: np.ndarray  # of the displacement's components
    mirrored: bool  # whether a solid is taken to move alike on both faces
    distorted: np.ndarray | None = None  # the basis's vectors as a camera with flaws sees them

    @property
    def seen(self) -> np.ndarray:
        """The vectors that frames are fitted with: (dofs, size)."""
        return self.basis.vectors if self.distorted is None else self.distorted

    def sampled(self, vectors: np.ndarray | None = None, learns: bool = False) -> SampledBasis:
        """Those, or other vectors on the same mesh."""
        return SampledBasis(self.sampler, self.seen if vectors is None else vectors, self.weights, learns)
