"""Stage 1: the non-negative Lasso over the library, on columns of unit norm.

It minimises ‖Aθ − b‖² / 2n + λ Σθ over θ ≥ 0, for n rows (Tibshirani, J. R. Stat. Soc. B 58, 1996). A and b are
those of the Gauss–Newton step about the best spectrum.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.spectrum import as_series
from fenicseuclid.discovery.system import State, System
from fenicseuclid.errors import InputError
from fenicseuclid.signals.non_negative import non_negative

_LARGE = 1e6  # norm of the right side, which lifts the whole path above scikit-learn's absolute tolerances
_MOST_KNOTS = 5000  # of the path; its end comes from NNLS in any case


@dataclass(frozen=True, eq=False)
class LassoPath:
    """Errors are ‖Aθ − b‖² / ‖b‖², and λ is scikit-learn's α for columns and a right side of unit norm."""

    lambdas: np.ndarray
    errors: np.ndarray
    features: np.ndarray
    chosen: int
    times: Sequence[np.ndarray]  # the library of each free series


def lasso_path(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """λ at each knot of the path, falling to zero, and a row of moduli for each."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    norms, size = np.linalg.norm(columns, axis=0) + 1e-300, np.linalg.norm(target) / _LARGE
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # neighbours in the library are all but collinear
        alphas, _, path = lars_path(columns / norms, target / size, method="lasso", positive=True, max_iter=_MOST_KNOTS)
    # In floating point LARS can stop short or end slightly negative, so the exact end comes from NNLS.
    sound = (path >= 0).all(axis=0) & (alphas > 0)
    moduli = np.vstack([path.T[sound] * size / norms, non_negative(columns, target)[0]])
    return np.append(alphas[sound] / _LARGE, 0), moduli


def select(
    system: System, about: State, times: Sequence[np.ndarray], threshold: float | None
) -> tuple[State, LassoPath]:
    """By Akaike's criterion, which is lenient, as later stages prune; or by the paper's `threshold` on the error."""
    columns, target = system.library(about, times)
    lambdas, moduli = lasso_path(columns, target)
    costs, features = ((moduli @ columns.T - target) ** 2).sum(axis=1), (moduli > 0).sum(axis=1)
    errors = system.relative_error(costs)
    if threshold is None:
        chosen = int(np.argmin(costs + 2 * features))
    elif errors.min() < threshold:
        chosen = int(np.argmax(errors < threshold))
    else:
        raise InputError(
            f"no λ brings the error below {threshold:g}: the least is {errors.min():.3g}. Raise the threshold"
        )
    return State(as_series(moduli[chosen], times), about.nuisance), LassoPath(lambdas, errors, features, chosen, times)
