"""Stage 2: k-means on the logarithms of the active times, with the moduli of a cluster summed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenicseuclid.discovery.system import State
from fenicseuclid.material.prony import Prony

_NEXT_BUT_ONE = 1.5  # spacings of the library: a wider gap has an inactive time in it
_INSEPARABLE = 0.2  # in ln τ: no data tell terms apart that are 20 % from each other


def natural_counts(state: State, libraries: Sequence[np.ndarray]) -> np.ndarray:
    """The Lasso spreads a term over neighbours in the library, so each run of neighbours counts once."""

    def runs(times: np.ndarray, library: np.ndarray) -> int:
        if len(times) < 2:
            return len(times)
        gap = max(_NEXT_BUT_ONE * np.log(library[1] / library[0]), _INSEPARABLE)
        return 1 + int((np.diff(np.log(times)) > gap).sum())

    return np.array([runs(series.times, library) for series, library in zip(state.series, libraries)])


def clustered(state: State, counts: np.ndarray) -> State:
    return replace(state, series=tuple(cluster(series, count) for series, count in zip(state.series, counts)))


def cluster(series: Prony, count: int) -> Prony:
    """With no cluster at all, half of the terms' moduli stays as a spring."""
    from sklearn.cluster import KMeans

    if count >= len(series.times):
        return series
    if count == 0:
        return Prony(series.long_term + series.moduli.sum() / 2)
    logs = np.log(series.times)
    # Cuts at the widest gaps give a start that needs no random numbers.
    cuts = np.sort(np.argsort(-np.diff(logs), kind="stable")[: count - 1]) + 1
    start = np.array([[part.mean()] for part in np.split(logs, cuts)])
    means = KMeans(count, init=start, n_init=1).fit(logs[:, None])
    return Prony(series.long_term, np.bincount(means.labels_, series.moduli), np.exp(means.cluster_centers_[:, 0]))
