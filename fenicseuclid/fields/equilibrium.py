"""The equilibrated field nearest to the data: its G/k, and the motion of its loaded boundaries.

The field is linear in the motion, so that is projected out, and Gauss–Newton runs on G/k alone. This is variable
projection (Golub and Pereyra, SIAM J. Numer. Anal. 10, 1973), with Kaufman's Jacobian (BIT 15, 1975).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fem.reduced_basis import ReducedBasis
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.robust import RobustFit, fit_robustly
from fenicseuclid.fields.sampled_basis import SampledBasis
from fenicseuclid.runtime.arithmetic import require_finite

MOST_STEPS = 40  # sound frames take three to six
_RIDGE = 1e-11  # of the largest diagonal entry; it tames boundary motions that no point sees
# G/k is 1/3 or more in plane stress, and else positive. The bounds leave room for noise, and keep off the poles.
_LOWEST_IN_PLANE_STRESS, _LOWEST, _HIGHEST = 0.05, -0.01, 30.0
_SMALL = 0.02  # a G/k below this, as a rubber's, is measured against this size and not against its own
_LONGEST_STEP = 0.7  # relative, within which the field is nearly linear in G/k
_EXACT, _NEAR_ENOUGH = 1e-9, 1e-5  # relative steps: the aim, and one that no camera could tell from none
_DIFFERENCE = 1e-5  # relative step of a central difference


class NoDeformation(Exception):
    """All points of a frame move alike, so it has no G/k."""


@dataclass(frozen=True, eq=False)
class EquilibratedField:
    basis: ReducedBasis
    g_over_k: complex
    motion: np.ndarray  # the weights of the basis's m boundary motions
    gram: np.ndarray  # of the basis, at the points that were fitted
    converged: bool = True

    @property
    def coordinates(self) -> np.ndarray:
        return self.basis.coordinates(self.g_over_k) @ self.motion

    @cached_property
    def tangent(self) -> np.ndarray:
        """The derivatives of the coordinates by the m + 1 unknowns, the motions and then G/k: (size, m + 1)."""
        by_ratio = self.basis.derivative(self.g_over_k, self.motion)
        return np.column_stack([self.basis.coordinates(self.g_over_k), by_ratio])

    @cached_property
    def forces(self) -> np.ndarray:
        """The force of each channel over G, in length squared."""
        return self.basis.forces(self.g_over_k) @ self.motion

    def compliances(self, mix: np.ndarray) -> np.ndarray:
        """F · (1/G, 1/k), where F is the `mix` of the channels' forces. The field gives these with no force at all."""
        return mix @ self.forces * np.array([1, self.g_over_k])

    def compliance_jacobian(self, mix: np.ndarray) -> np.ndarray:
        """Of `compliances` by the unknowns: (2, m + 1)."""
        step, forces = _DIFFERENCE * abs(self.g_over_k), self.basis.forces
        by_ratio = (forces(self.g_over_k + step) - forces(self.g_over_k - step)) @ self.motion / (2 * step)
        of_shear = mix @ np.column_stack([forces(self.g_over_k), by_ratio])
        of_plane_bulk = self.g_over_k * of_shear
        of_plane_bulk[-1] += mix @ self.forces
        return np.array([of_shear, of_plane_bulk])

    def compliance_covariance(self, mix: np.ndarray) -> np.ndarray:
        """Of `compliances`, for white noise of unit variance: J (Tᴴ gram T)⁻¹ Jᴴ, with T the tangent. It is (2, 2)."""
        jacobian = self.compliance_jacobian(mix)
        return jacobian @ solve_normal(self.tangent.conj().T @ real_product(self.gram, self.tangent), jacobian.conj().T)


def separate(covariance: np.ndarray, g_over_k: complex) -> tuple[np.ndarray, np.ndarray]:
    """Two combinations of the compliances with independent errors, as rows (2, 2), and their variances.

    The *shape*, 1/k − (G/k) · 1/G, is blind to the force: it is zero wherever the law has the field's G/k. The *scale*
    is 1/G, less what it shares with the shape.
    """
    shape = np.array([-g_over_k, 1])
    variance = abs(shape @ covariance @ shape.conj()) + 1e-300
    scale = np.array([1, 0]) - covariance[0] @ shape.conj() / variance * shape
    return np.array([shape, scale]), np.array([variance, abs(scale @ covariance @ scale.conj())])


def solve_normal(normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solves normal equations whose last unknown is G/k, which has a scale of its own."""
    diagonal = normal.diagonal().real
    ridge = _RIDGE * np.append(np.full(len(normal) - 1, diagonal[:-1].max()), diagonal[-1] + 1e-200)
    return np.linalg.solve(normal + np.diag(ridge), right)


def nearest_field(
    discretisation: Discretisation, gram: np.ndarray, right: np.ndarray, start: complex
) -> EquilibratedField:
    """Minimises cᴴ gram c − 2 Re cᴴ right over the coordinates c = C(G/k) @ motion, from a G/k of `start`."""
    basis, g_over_k = discretisation.basis, start
    lowest = _LOWEST_IN_PLANE_STRESS if discretisation.model == "plane-stress" else _LOWEST
    for _ in range(MOST_STEPS):
        # The best motion at this G/k.
        modes = basis.coordinates(g_over_k)
        weighted_modes = real_product(gram, modes).conj().T
        normal = weighted_modes @ modes
        normal += _RIDGE * normal.diagonal().real.max() * np.eye(len(normal))
        field = EquilibratedField(basis, g_over_k, np.linalg.solve(normal, modes.conj().T @ right), gram)
        # The change with G/k that no motion can imitate, and the step along it.
        direction = basis.derivative(g_over_k, field.motion)
        direction = direction - modes @ np.linalg.solve(normal, weighted_modes @ direction)
        information = abs(direction.conj() @ real_product(gram, direction)) + 1e-200
        step = direction.conj() @ (right - weighted_modes.conj().T @ field.motion) / information
        size = abs(g_over_k) + _SMALL
        moved = g_over_k + step * min(1, _LONGEST_STEP * size / (abs(step) + 1e-200))
        moved += np.clip(moved.real, lowest, _HIGHEST) - moved.real
        if (change := abs(moved - g_over_k) / size) < _EXACT:
            return field
        g_over_k = moved
    return replace(field, converged=bool(change < _NEAR_ENOUGH))


def fit_frame(
    discretisation: Discretisation, frame: Frame, harmless: float = 0.0, sampled: SampledBasis | None = None
) -> tuple[EquilibratedField, RobustFit]:
    """The equilibrated field nearest to the frame's sound points. `harmless` is as in `fit_robustly`.

    The frames of a record can share one `sampled` basis.
    """
    basis, fields = discretisation.basis, list[EquilibratedField]()

    def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
        fields.append(nearest_field(discretisation, gram, right, fields[-1].g_over_k if fields else basis.centre))
        return fields[-1].coordinates

    fit = fit_robustly(sampled or discretisation.sampled(), frame, basis.motions + 1, solve, harmless)
    if not fit.motion:
        raise NoDeformation
    require_finite(fields[-1].motion, np.array(fit.variance))
    return fields[-1], replace(fit, converged=fit.converged and fields[-1].converged)
