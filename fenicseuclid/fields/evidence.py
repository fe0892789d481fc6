"""What the residuals of frames say of the set-up's flaws, whatever the material's law.

A flaw's pattern D splits into T β, which the fit's own tangent T imitates, and a rest D⊥. The first falsifies the
compliances and leaves no trace. The second stays in the residual r, and gives the normal equations of the amounts p:

    (Σ D⊥ᴴ D⊥ / σ²) · Δp = Σ D⊥ᴴ r / σ²

In each frame, D is the pattern of a unit of F/G times the flaw's *drive*: for most flaws, the frame's own F/G.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.equilibrium import EquilibratedField, solve_normal
from fenicseuclid.fields.flaws import FlawPatterns
from fenicseuclid.fields.robust import RobustFit
from fenicseuclid.fields.sampled_basis import design_matrix
from fenicseuclid.fields.summary import FieldSummary

_MOST_POINTS = 6000  # that split the patterns, to a few percent; all points give the right side
_LEAST_NOISE = 1e-7  # of the motion: what rounding leaves of exact data


@dataclass(frozen=True, eq=False)
class Imprint:
    """Of a unit of each flaw and of its drive, on one field at the points of one frame."""

    effects: np.ndarray  # (2, flaws): what it adds to F/G and to F/k
    visible: np.ndarray  # (nodes · components, flaws): D⊥ times the weights
    normal: np.ndarray  # (flaws, flaws): D⊥ᴴ D⊥ of one point, on average
    strain: complex  # ε(u) for a unit of F/G
    stroke: float  # U for a unit of F/G, in 1/length, from the work F U = ∫ σ : ε; no rigid motion is in it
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
        unit = field.coordinates / (mix @ field.forces)
        added, forces, strain = patterns.of(unit, field.g_over_k)
        kept, weights = np.flatnonzero(fit.kept), discretisation.weights[: fit.data.shape[1]]
        some = kept[scattered(len(kept), _MOST_POINTS)]
        tangent = real_product(design_matrix(fit.sampling[some], discretisation.seen, weights), field.tangent)
        sampled = design_matrix(fit.sampling[some], added, weights)
        imitation = solve_normal(tangent.conj().T @ tangent, tangent.conj().T @ sampled)
        rest = sampled - tangent @ imitation
        # A rim that moves also changes the force that the same motion needs.
        effects = field.compliance_jacobian(mix) @ imitation - np.outer([1, field.g_over_k], mix @ forces)
        visible = added - real_product(discretisation.seen, field.tangent @ imitation)
        by_node = visible.reshape(*patterns.nodes.shape, -1)[:, : len(weights)] * weights[:, None]
        normal = rest.conj().T @ rest / len(some)
        return cls(effects, by_node.reshape(-1, len(normal)), normal, strain, patterns.energy(unit), weights)

    def right_side(self, fit: RobustFit) -> np.ndarray:
        """D⊥ᴴ r over the frame's kept points."""
        return (fit.at_nodes.conj().ravel() @ self.visible).conj()


@dataclass(frozen=True, eq=False)
class Traces:
    """The imprints in the frames of one record. A film's frames share one imprint, and have `times`."""

    over_shear: np.ndarray  # (frames,): F/G
    right_sides: np.ndarray  # (frames, flaws)
    normals: np.ndarray  # (imprints, flaws, flaws), of one point
    strains: np.ndarray  # (imprints,)
    stroke: float  # the median of the imprints'
    components: int
    times: np.ndarray | None = None

    @property
    def largest_strain(self) -> float:
        """Of ε(u), by which a swelling is measured."""
        return float(abs(self.over_shear * self.strains).max())


@dataclass(frozen=True, eq=False)
class Evidence:
    """The normal equations, and in the same units of χ² what the frames hold beside their noise."""

    normal: np.ndarray  # (flaws, flaws)
    right: np.ndarray
    misfit: float  # of the residual that follows the load
    motion: float  # of the motion that does

    @classmethod
    def of(cls, traces: Traces, summary: FieldSummary, drives: np.ndarray) -> "Evidence":
        """`drives` are (frames, flaws)."""
        if traces.times is None:
            varying, normal = 1.0, np.einsum("fi,fij,fj->ij", drives.conj(), traces.normals, drives)
        else:  # only what changes counts, as the reference image's noise is in all frames alike
            varying, drives = traces.over_shear.var() / np.mean(traces.over_shear**2), drives - drives.mean(axis=0)
            normal = traces.normals[0] * (drives.T @ drives)
        # Of each real number; a complex residual splits evenly between its two parts.
        variance = max(summary.noise, _LEAST_NOISE * summary.motion) ** 2 * summary.variance_inflation
        variance /= 1 + np.iscomplexobj(traces.right_sides)
        values = summary.points * traces.components / variance
        return cls(
            normal=normal.real * summary.points / summary.frames / variance,
            right=(drives.conj() * traces.right_sides).sum(axis=0).real / variance,
            misfit=values * summary.varying_share * summary.misfit**2,
            motion=values * varying * summary.motion**2,
        )

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        normal, right, misfit, motion = (np.sum(each, axis=0) for each in zip(*map(astuple, parts)))
        return cls(normal, right, float(misfit), float(motion))
