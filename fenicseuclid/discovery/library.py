"""The measured band of times, and the candidate relaxation times that follow it."""

from collections.abc import Mapping, Sequence

import numpy as np

from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.system import System
from fenicseuclid.equations.weighted import Band, Key
from fenicseuclid.material.prony import Prony

type Times = tuple[float, float]  # the shortest and the longest, in seconds at the reference temperature

MARGIN = 10.0  # times beyond the band still show in it, as a spring or as a dashpot
_PER_DECADE, _LARGEST = 40, 300  # the paper's density and size


def span(system: System, bands: Sequence[Band], nuisance: Mapping[Key, float]) -> Times:
    """Of the times 1 / (a ω) of all these bands."""
    shifts = np.exp(system.shifts.log_at(np.array([band.temperature for band in bands]), nuisance))
    times = 1 / np.array([(band.lowest, band.highest) for band in bands]) / shifts[:, None]
    return float(times.min()), float(times.max())


def measured_times(system: System, nuisance: Mapping[Key, float], *also: str) -> list[Times | None]:
    """For each free series, those at which it is observed. `also` names further blocks that count for bulk."""

    def seen(*sees: str) -> Times | None:
        bands = [block.band for block in system.stack.blocks if block.band and block.sees in sees]
        return span(system, bands, nuisance) if bands else None

    if system.free == 1:
        return [seen("both", "E", "G", "K")]
    bulk, young, shear = seen("both", "K", *also), seen("E"), seen("G")
    if young and shear and max(young[0], shear[0]) < min(young[1], shear[1]):  # E and G together give K
        ends = [max(young[0], shear[0]), min(young[1], shear[1]), *(bulk or ())]
        bulk = min(ends), max(ends)
    return [seen("both", "E", "G"), bulk]


def flows_within(series: Prony, measured: Times) -> bool:
    """Whether every term relaxes within the measured times, so that the data see what is left."""
    return bool((series.times <= measured[1]).all())


def log_spaced(shortest: float, longest: float, per_decade: float, more: int = 0) -> np.ndarray:
    return np.geomspace(shortest, longest, int(per_decade * np.log10(longest / shortest)) + more)


def library_times(system: System, nuisance: Mapping[Key, float], settings: Settings) -> list[np.ndarray]:
    """For each free series; none where only relaxed states observe it."""

    def library(measured: Times) -> np.ndarray:
        low, high = settings.library_range or (measured[0] / MARGIN, measured[1] * MARGIN)
        return np.geomspace(
            low, high, settings.library_size or min(round(_PER_DECADE * np.log10(high / low)) + 2, _LARGEST)
        )

    return [library(each) if each else np.empty(0) for each in measured_times(system, nuisance, "assumed")]
