"""The noise of each group of rows, as the residual of a fit shows it."""

import numpy as np
from scipy.special import chdtri

from fenicseuclid.discovery.system import System
from fenicseuclid.signals.series import UNLIKELY

_LEAST_SCALE = 1e-5  # of an unstated noise, against its nominal size: rounding, for exact data
_RANK = 1e-7  # singular value of unit columns, below which a direction takes up no freedom
_SOME_FREEDOM = 0.5  # with less, the residual says nothing of the noise


def group_squares(system: System, residual: np.ndarray) -> np.ndarray:
    """Each group's sum of squares, in its nominal deviations."""
    return _by_group(system, residual**2) * system.scales**2


def noise_scales(system: System, residual: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """√(χ² / freedom) of each group. A stated noise stands, unless χ² is too large for it.

    A group's freedom is its number of rows less their leverages, the diagonal of J (JᵀJ)⁻¹ Jᵀ.
    """
    left, sizes, _ = np.linalg.svd(jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300), full_matrices=False)
    freedom = system.stack.sizes - _by_group(system, (left[:, sizes > _RANK] ** 2).sum(axis=1))
    squares = group_squares(system, residual)
    found = np.sqrt(squares / np.maximum(freedom, 1))
    if_stated = np.where(squares > chdtri(np.maximum(freedom, 1), UNLIKELY), found, 1)
    if_unstated = np.where(freedom > _SOME_FREEDOM, found.clip(system.stack.least_scales.clip(_LEAST_SCALE)), 1)
    return np.where(system.stack.stated, if_stated, if_unstated)


def _by_group(system: System, rows: np.ndarray) -> np.ndarray:
    """Sums, without the rows of priors."""
    stack = system.stack
    return np.bincount(stack.group_of, rows[: len(stack.group_of)], len(stack.groups))
