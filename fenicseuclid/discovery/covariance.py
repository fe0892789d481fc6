"""The covariance of the unknowns, from the linearised fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenicseuclid.discovery.refinement import is_logarithmic
from fenicseuclid.discovery.system import State, System
from fenicseuclid.equations.weighted import Key

# Where the data say nothing, these deviations keep the covariance finite. They are too wide to matter elsewhere.
_VAGUE_LOG = 10.0  # of a logarithm, and of a nuisance parameter without a prior
_VAGUE_LINEAR = 1e4  # times the instantaneous modulus, for a long-term one; and times a prior


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of `System.unknowns`."""

    system: System
    state: State
    root: np.ndarray  # upper triangular, with root rootᵀ = (JᵀJ)⁻¹; so its last columns are the last unknowns' doing
    response: np.ndarray  # (JᵀJ)⁻¹ Jᵀ: what a change of the rows does to the fit

    @property
    def of_noise(self) -> np.ndarray:
        return self.root @ self.root.T

    @cached_property
    def by_held(self) -> dict[Key, np.ndarray]:
        """What one deviation of each parameter that is not fitted does to the fit."""
        changes = self.response @ self.system.held_errors(self.state)
        return {parameter.key: change for parameter, change in zip(self.system.held, changes.T)}

    @property
    def of_fit(self) -> np.ndarray:
        """From the noise, and from the errors that rows share, but for those that count only in the total."""
        return self.of_noise + sum(np.outer(each, each) for key, each in self.by_held.items() if not key.only_total)


def covariance_of(system: System, state: State) -> Covariance:
    vague = _vague_deviations(system, state)
    jacobian = system.jacobian(state) * vague
    inverse = posterior_root(jacobian)
    root = vague[:, None] * inverse
    return Covariance(system, state, root, root @ (jacobian @ inverse).T)


def posterior_root(columns: np.ndarray) -> np.ndarray:
    """The upper triangular root of (AᵀA + I)⁻¹, for unknowns in units of their priors. A QR keeps all digits."""
    return np.linalg.inv(np.linalg.qr(np.vstack([columns, np.eye(columns.shape[1])]), mode="r"))


def law_covariance(system: System, state: State, covariance: np.ndarray) -> np.ndarray:
    """From that of the unknowns to that of the law's parameters, where an assumed bulk modulus follows shear."""
    size, count = state.starts[-1], state.counts[0]
    to_law = np.eye(size)
    if system.assume and system.assume.bulk:
        to_law = np.vstack([to_law, np.zeros(size)])
    elif system.assume:
        to_law = np.vstack([to_law, np.diag(np.repeat([system.bulk_per_shear, 1], [1 + count, count]))])
    return to_law @ covariance[:size, :size] @ to_law.T


def vague_nuisance(system: System) -> np.ndarray:
    """Deviations of the fitted nuisance parameters that are too wide to matter. Their true priors are rows."""
    return np.array([_VAGUE_LINEAR * each.prior_sd if each.prior_sd else _VAGUE_LOG for each in system.fitted])


def _vague_deviations(system: System, state: State) -> np.ndarray:
    linear = [np.full(1 + 2 * len(series.times), _VAGUE_LINEAR * series.instantaneous) for series in state.series]
    nuisance = vague_nuisance(system)
    return np.where(
        is_logarithmic(system, state), _VAGUE_LOG * system.unknowns(state), np.concatenate([*linear, nuisance])
    )
