"""The covariance of the unknowns, from the linearised fit."""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.refinement import is_logarithmic
from fenicseuclid.discovery.system import State, System

# Where the data say nothing, these deviations keep the covariance finite. They are too wide to matter elsewhere.
_VAGUE_LOG = 10.0  # of a logarithm, and of a nuisance parameter without a prior
_VAGUE_LINEAR = 1e4  # times the instantaneous modulus, for a long-term one; and times a prior


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of `System.unknowns`, by its two sources."""

    of_noise: np.ndarray  # (JᵀJ)⁻¹
    of_held: np.ndarray  # S Sᵀ, where S = (JᵀJ)⁻¹ Jᵀ E is what the parameters that are not fitted do to the fit

    @property
    def total(self) -> np.ndarray:
        return self.of_noise + self.of_held


def covariance_of(system: System, state: State) -> Covariance:
    vague = _vague_deviations(system, state)
    jacobian = system.jacobian(state) * vague
    # A QR keeps the digits that forming JᵀJ would lose.
    inverse = np.linalg.inv(np.linalg.qr(np.vstack([jacobian, np.eye(len(vague))]), mode="r"))
    root = vague[:, None] * inverse
    by_held = root @ ((jacobian @ inverse).T @ system.held_errors(state))
    return Covariance(root @ root.T, by_held @ by_held.T)


def law_covariance(system: System, state: State, covariance: np.ndarray) -> np.ndarray:
    """From that of the unknowns to that of the law's parameters, where an assumed bulk modulus follows shear."""
    size, count = state.starts[-1], state.counts[0]
    to_law = np.eye(size)
    if system.assume and system.assume.bulk:
        to_law = np.vstack([to_law, np.zeros(size)])
    elif system.assume:
        to_law = np.vstack([to_law, np.diag(np.repeat([system.bulk_per_shear, 1], [1 + count, count]))])
    return to_law @ covariance[:size, :size] @ to_law.T


def _vague_deviations(system: System, state: State) -> np.ndarray:
    linear = [np.full(1 + 2 * len(series.times), _VAGUE_LINEAR * series.instantaneous) for series in state.series]
    nuisance = [_VAGUE_LINEAR * each.prior_sd if each.prior_sd else _VAGUE_LOG for each in system.fitted]
    return np.where(
        is_logarithmic(system, state), _VAGUE_LOG * system.unknowns(state), np.concatenate([*linear, nuisance])
    )
