"""The settings of the discovery, and what it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law

LARGEST_LIBRARY = 2000
MOST_TERMS = 100


@dataclass(frozen=True)
class Settings:
    """Every setting follows the data unless it is given. Counts and `max_terms` are for each modulus.

    `lasso_threshold` selects the paper's rule: the largest λ whose error ‖Aθ − b‖² / ‖b‖² is below it.
    """

    library_size: int | None = None
    library_range: tuple[float, float] | None = None
    lasso_threshold: float | None = None
    shear_terms: int | None = None
    bulk_terms: int | None = None
    max_terms: int | None = None
    stop_after: Literal["lasso", "clustering", "refinement"] = "refinement"

    def __post_init__(self) -> None:
        if self.library_size is not None and not 2 <= self.library_size <= LARGEST_LIBRARY:
            raise InputError(f"the library's size must lie between 2 and {LARGEST_LIBRARY}")
        if self.library_range and not 0 < self.library_range[0] < self.library_range[1] < np.inf:
            raise InputError("the library's range must be two positive times in seconds, the shorter first")
        if self.lasso_threshold is not None and not 0 < self.lasso_threshold < 1:
            raise InputError("the Lasso's threshold is a relative squared error, between 0 and 1")
        counts = [count for count in (self.shear_terms, self.bulk_terms, self.max_terms) if count is not None]
        if not all(0 <= count <= MOST_TERMS for count in counts):
            raise InputError(f"a number of terms must lie between 0 and {MOST_TERMS}")
        if self.max_terms is not None and max(counts) > self.max_terms:
            raise InputError("a fixed number of terms exceeds the cap on them; drop one of the two settings")
        if self.stop_after not in ("lasso", "clustering", "refinement"):
            raise InputError(f"cannot stop after {self.stop_after!r}; choose lasso, clustering or refinement")
        if counts and self.stop_after == "lasso":
            raise InputError("the Lasso takes no number of terms; stop after clustering or refinement")


@dataclass(frozen=True, eq=False)
class LassoPath:
    """Errors are ‖Aθ − b‖² / ‖b‖², and λ is scikit-learn's α for columns and a right side of unit norm."""

    penalties: np.ndarray
    errors: np.ndarray
    features: np.ndarray
    chosen: int
    times: tuple[np.ndarray, np.ndarray]  # the library, for shear and for bulk


@dataclass(frozen=True, eq=False)
class Discovery:
    """`covariance` is that of the parameters of `law`, in the order of `material.sensitivity`."""

    law: Law
    covariance: np.ndarray
    unseen: Mapping[str, np.ndarray] | None  # what a further term adds to the deviations of the curves
    stages: Mapping[str, tuple[Law, float]]  # with the error of each
    path: LassoPath
    cluster_errors: Sequence[float]  # for 1, 2, … clusters
    cost_of_terms: Sequence[tuple[int, int, float]]  # shear terms, bulk terms, misfit
    shift_sd: np.ndarray
    factors: Mapping[str, tuple[float, float]]  # of the curves whose scale is fitted, with deviations
    misfits: Mapping[str, float]  # root mean square of each curve's relative error
    bands: tuple[tuple[float, float] | None, tuple[float, float] | None]  # supported times, for shear and bulk
    bulk_bound: float | None  # where the bulk modulus is not determined
    warnings: Sequence[str]
