"""Non-negative least squares, as spectra of relaxation and of creep need it."""

import numpy as np
from scipy.optimize import nnls


def non_negative(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    """The x ≥ 0 that minimises ‖columns @ x − target‖², and that sum of squares."""
    norms = np.linalg.norm(columns, axis=0) + 1e-300
    try:
        # Neighbouring times are all but collinear, and take many more exchanges than SciPy allows by default.
        solution, distance = nnls(columns / norms, target, maxiter=50 * len(norms) + 1000)
    except (RuntimeError, ValueError) as error:  # at that limit, and for values that are not finite
        raise np.linalg.LinAlgError(str(error)) from error
    return solution / norms, distance**2
