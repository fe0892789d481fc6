"""What the residuals of frames say of the set-up's flaws, whatever the material's law.

A flaw's pattern D splits into T β, which the fit's own tangent T imitates, and a rest D⊥. The first falsifies the
compliances and leaves no trace. The second stays in the residual r, and gives the normal equations of the amounts p:

    (Σ D⊥ᴴ D⊥ / σ²) · Δp = Σ D⊥ᴴ r / σ²
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.equilibrium import EquilibratedField, solve_normal
from fenicseuclid.fields.flaws import FlawPatterns
from fenicseuclid.fields.robust import RobustFit, design_matrix
from fenicseuclid.fields.summary import FieldSummary

_MOST_POINTS = 6000  # that split the patterns, to a few percent; all points give the right side
_LEAST_NOISE = 1e-7  # of the motion: what rounding leaves of exact data


@dataclass(frozen=True, eq=False)
class Evidence:
    """The normal equations, and in the same units of χ² what the frames hold beside their noise."""

    normal: np.ndarray  # (flaws, flaws)
    right: np.ndarray
    misfit: float  # of the residual that follows the load
    motion: float  # of the whole motion that does

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        normal, right, misfit, motion = (np.sum(each, axis=0) for each in zip(*map(astuple, parts)))
        return cls(normal, right, misfit, motion)

    @classmethod
    def of(cls, normal: np.ndarray, right: np.ndarray, summary: FieldSummary, components: int) -> "Evidence":
        """From sums for a unit variance of each of a point's real `components`."""
        noise = max(summary.noise**2, (_LEAST_NOISE * summary.motion) ** 2) * summary.variance_inflation
        values = summary.points * components / noise
        return cls(
            normal / noise,
            right / noise,
            values * summary.varying_share * summary.misfit**2,
            values * summary.motion**2,
        )


@dataclass(frozen=True, eq=False)
class Imprint:
    """Of a unit of each flaw, on one field at the points of one frame."""

    effects: np.ndarray  # (2, flaws): the errors of 1/G and 1/k, as shares of 1/G
    visible: np.ndarray  # (dofs, flaws): D⊥
    normal: np.ndarray  # (flaws, flaws): D⊥ᴴ D⊥ of one point, on average
    weights: np.ndarray  # of the components

    @classmethod
    def of(
        cls,
        discretisation: Discretisation,
        patterns: FlawPatterns,
        field: EquilibratedField,
        fit: RobustFit,
        mix: np.ndarray,
    ) -> "Imprint":
        added, forces = patterns.of(field.coordinates, field.g_over_k)
        fields, unknowns = np.hstack([real_product(discretisation.seen, field.tangent), added]), field.tangent.shape[1]
        kept, weights = np.flatnonzero(fit.kept), discretisation.weights[: fit.data.shape[1]]
        some = kept[scattered(len(kept), _MOST_POINTS)]
        tangent, sampled = np.hsplit(design_matrix(fit.sampling[some], fields, weights), [unknowns])
        imitation = solve_normal(tangent.conj().T @ tangent, tangent.conj().T @ sampled)
        rest = sampled - tangent @ imitation
        # A rim that moves also changes the force that the same motion needs.
        errors = field.compliance_jacobian(mix) @ imitation - np.outer([1, field.g_over_k], mix @ forces)
        visible = added - fields[:, :unknowns] @ imitation
        return cls(errors / (mix @ field.forces), visible, (rest.conj().T @ rest).real / len(some), weights)

    def right_side(self, fit: RobustFit) -> np.ndarray:
        """Re D⊥ᴴ r over the frame's kept points."""
        at_nodes = real_product(fit.sampling.T, fit.residual * fit.kept[:, None]) * self.weights
        at_dofs = np.pad(at_nodes, ((0, 0), (0, len(self.visible) // len(at_nodes) - len(self.weights)))).ravel()
        return (at_dofs.conj() @ self.visible).real
