"""The user's choices for the discovery."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from fenicseuclid.errors import InputError

_LARGEST_LIBRARY = 2000  # times; the Lasso's path then takes minutes
MOST_TERMS = 100  # of a modulus: three a decade over the widest master curves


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
        if self.library_size is not None and not 2 <= self.library_size <= _LARGEST_LIBRARY:
            raise InputError(f"the library's size must lie between 2 and {_LARGEST_LIBRARY}")
        if self.library_range and not 0 < self.library_range[0] < self.library_range[1] < inf:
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
