"""Keeps NumPy's own warnings from the user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Overflows and divisions by zero pass without a word. It serves as a decorator too.

    They are normal in a trial step that is then rejected, and a line of our source tells the user nothing. Where one
    reaches the equations or the law, `require_finite` stops the work.
    """
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        yield


def require_finite(*arrays: np.ndarray) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise FloatingPointError("a result is not finite")
