"""The balanced field nearest to the data: its softness, and the motion of the loaded boundaries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fem.reduced_basis import BalancedFields
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.robust import RobustFit, fit_robustly, real_product
from fenicseuclid.material.moduli import Model

_RIDGE = 1e-11  # of the largest diagonal entry; it tames boundary motions that no point sees
_SOFTEST = 30.0  # a Poisson's ratio of -0.94 in plane stress


@dataclass(frozen=True, eq=False)
class Discretisation:
    sampler: Sampler
    fields: BalancedFields
    model: Model
    columns: list[str]
    weights: np.ndarray  # of the displacement's components
    mirrored: bool  # whether a solid is taken to move alike on both faces
    error: tuple[complex, complex] = (0, 0)  # estimated: relative in the force, and in the softness


@dataclass(frozen=True, eq=False)
class Balance:
    fields: BalancedFields
    softness: complex
    motion: np.ndarray
    gram: np.ndarray

    @cached_property
    def tangent(self) -> np.ndarray:
        """The field's coordinates by the motions, and then by the softness."""
        return np.column_stack([self.fields.coordinates(self.softness), self.fields.slope(self.softness, self.motion)])

    @cached_property
    def forces(self) -> np.ndarray:
        """The force of each channel over G."""
        return self.fields.forces(self.softness) @ self.motion

    def compliances(self, mix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `mix` of forces times (1, softness) / G, and its derivatives by the same unknowns as `tangent`."""
        step = 1e-5 * abs(self.softness)
        change = self.fields.forces(self.softness + step) - self.fields.forces(self.softness - step)
        first = mix @ np.column_stack([self.fields.forces(self.softness), change @ self.motion / (2 * step)])
        second = self.softness * first
        second[-1] += mix @ self.forces
        return mix @ self.forces * np.array([1, self.softness]), np.array([first, second])

    def covariance(self, mix: np.ndarray) -> np.ndarray:
        """Of `compliances`, for white noise of unit variance."""
        jacobian = self.compliances(mix)[1]
        return jacobian @ solve_normal(self.tangent.conj().T @ real_product(self.gram, self.tangent), jacobian.conj().T)


def solve_normal(normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solves normal equations whose last unknown is the softness, which has a scale of its own."""
    diagonal = normal.diagonal().real
    ridge = _RIDGE * np.append(np.full(len(normal) - 1, diagonal[:-1].max()), diagonal[-1] + 1e-200)
    return np.linalg.solve(normal + np.diag(ridge), right)


def nearest_balance(discretisation: Discretisation, gram: np.ndarray, right: np.ndarray, start: complex) -> Balance:
    """Minimises uᴴ gram u − 2 Re uᴴ right by Gauss–Newton on the softness, with the motion projected out."""
    fields, softness = discretisation.fields, start
    hardest = 0.05 if discretisation.model == "plane-stress" else -0.01
    for _ in range(40):
        shapes = fields.coordinates(softness)
        seen = real_product(gram, shapes).conj().T
        normal = seen @ shapes
        normal += _RIDGE * normal.diagonal().real.max() * np.eye(len(normal))
        balance = Balance(fields, softness, np.linalg.solve(normal, shapes.conj().T @ right), gram)
        slope = fields.slope(softness, balance.motion)
        slope = slope - shapes @ np.linalg.solve(normal, seen @ slope)
        information = abs(slope.conj() @ real_product(gram, slope)) + 1e-200
        step = slope.conj() @ (right - seen.conj().T @ balance.motion) / information
        step *= min(1, 0.7 * (abs(softness) + 0.02) / (abs(step) + 1e-200))
        moved = softness + step
        moved += np.clip(moved.real, hardest, _SOFTEST) - moved.real
        if abs(moved - softness) < 1e-9 * (abs(softness) + 0.02):
            break
        softness = moved
    return balance


def fit_frame(discretisation: Discretisation, frame: Frame) -> tuple[Balance, RobustFit]:
    fields = discretisation.fields
    found: list[Balance] = []

    def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
        found.append(nearest_balance(discretisation, gram, right, found[-1].softness if found else fields.centre))
        return fields.coordinates(found[-1].softness) @ found[-1].motion

    fit = fit_robustly(discretisation.sampler, fields.basis, frame, discretisation.weights, fields.motions + 1, solve)
    return found[-1], fit
