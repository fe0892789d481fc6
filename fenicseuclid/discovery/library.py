"""The candidate relaxation times, which follow the measured band."""

import numpy as np

from fenicseuclid.discovery.outcome import Settings
from fenicseuclid.discovery.system import System

_MARGIN = 10.0  # times beyond the band still show in it, as a spring or as a dashpot
_PER_DECADE, _LARGEST = 40, 300


def measured_bands(system: System, extras: np.ndarray, *also: str) -> list[tuple[float, float] | None]:
    """For each free series, the shortest and longest time at the reference temperature at which it is observed."""

    def span(*sees: str) -> tuple[float, float] | None:
        bands = np.vstack([np.empty((0, 3)), *(block.bands for block in system.blocks if block.sees in sees)])
        times = 1 / bands[:, 1:] / np.exp(system.shifts.log_at(bands[:, 0], extras))[:, None]
        return (float(times.min()), float(times.max())) if len(bands) else None

    if system.free == 1:
        return [span("both", "E", "G", "K")]
    bulk, young, shear = span("both", "K", *also), span("E"), span("G")
    if young and shear and max(young[0], shear[0]) < min(young[1], shear[1]):
        ends = [max(young[0], shear[0]), min(young[1], shear[1]), *(bulk or ())]
        bulk = min(ends), max(ends)
    return [span("both", "E", "G"), bulk]


def library_times(system: System, extras: np.ndarray, settings: Settings) -> list[np.ndarray]:
    libraries = []
    for band in measured_bands(system, extras, "assumed"):
        if band is None:
            libraries.append(np.empty(0))
            continue
        low, high = settings.library_range or (band[0] / _MARGIN, band[1] * _MARGIN)
        size = settings.library_size or min(round(_PER_DECADE * np.log10(high / low)) + 2, _LARGEST)
        libraries.append(np.geomspace(low, high, size))
    return libraries
