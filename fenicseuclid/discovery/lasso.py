"""Stage 1: the non-negative Lasso over the library, on columns of unit norm."""

import warnings
from collections.abc import Sequence

import numpy as np

from fenicseuclid.discovery.outcome import LassoPath
from fenicseuclid.discovery.spectrum import as_series, non_negative
from fenicseuclid.discovery.system import State, System
from fenicseuclid.errors import InputError

_LARGE = 1e6  # norm of the right side, which lifts the whole path above scikit-learn's absolute tolerances


def lasso_path(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """λ, falling to zero, and a row of moduli for each."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    norms, size = np.linalg.norm(columns, axis=0) + 1e-300, np.linalg.norm(target) / _LARGE
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # neighbours in the library are all but collinear
        alphas, _, path = lars_path(columns / norms, target / size, method="lasso", positive=True, max_iter=5000)
    # In floating point LARS can stop short or end slightly negative, so the exact end comes from NNLS.
    sound = (path >= 0).all(axis=0) & (alphas > 0)
    moduli = np.vstack([path.T[sound] * size / norms, non_negative(columns, target)[0]])
    return np.append(alphas[sound] / _LARGE, 0), moduli


def select(
    system: System, about: State, times: Sequence[np.ndarray], threshold: float | None
) -> tuple[State, LassoPath]:
    columns, target = system.library(system.linearise(about), times)
    penalties, moduli = lasso_path(columns, target)
    costs, features = ((moduli @ columns.T - target) ** 2).sum(axis=1), (moduli > 0).sum(axis=1)
    errors = system.error(costs)
    if threshold is None:
        chosen = int(np.argmin(costs + 2 * features))  # Akaike's criterion: lenient, as later stages prune
    elif errors.min() < threshold:
        chosen = int(np.argmax(errors < threshold))
    else:
        raise InputError(
            f"no λ brings the error below {threshold:g}: the least is {errors.min():.3g}. Raise the threshold"
        )
    path = LassoPath(penalties, errors, features, chosen, (times[0], times[1] if len(times) > 1 else np.empty(0)))
    return State(as_series(moduli[chosen], times), about.extras), path
