"""A few of many frames or points."""

from collections.abc import Sequence

import numpy as np


def evenly[Item](items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def scattered(count: int, most: int) -> np.ndarray:
    """Rising indices of at most `most` of `count` rows: in no step with a grid or a sine, and the same in every run."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))
