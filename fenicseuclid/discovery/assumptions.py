"""Decides what is assumed, and where, and builds the system of equations accordingly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.library import measured_bands
from fenicseuclid.discovery.outcome import Settings
from fenicseuclid.discovery.spectrum import fit_spectrum
from fenicseuclid.discovery.system import System
from fenicseuclid.discovery.temperatures import ShiftModel, shift_model
from fenicseuclid.equations.weighted import Equations
from fenicseuclid.errors import InputError
from fenicseuclid.material.moduli import bulk_over_shear
from fenicseuclid.material.shifts import Shifts

_DOUBT = 0.003  # deviation of an assumed Poisson's ratio, and the relative one of an assumed bulk modulus
_CLEARANCE = 30.0  # between the filmed band and the nearest assumption, which a term needs to fade in


@dataclass(frozen=True)
class Given:
    poisson: float | None = None
    bulk: float | None = None
    reference: float | None = None
    shifts: Shifts | None = None


def build_system(blocks: Sequence[Equations], given: Given) -> tuple[System, list[str]]:
    """The system, and what the user must know of its assumptions."""
    shifts = shift_model(blocks, given.reference, given.shifts)
    system, notes = _with_assumption(blocks, shifts, given)
    unplaced = [block.name for block in blocks if len(block.bands) and np.isnan(block.temperature).any()]
    if unplaced and len(shifts.knots) > 1:
        notes.append(f"{unplaced[0]} has no `temperature`, so it is taken at the reference, {shifts.reference:g} °C.")
    return system, notes


def _with_assumption(blocks: Sequence[Equations], shifts: ShiftModel, given: Given) -> tuple[System, list[str]]:
    seen = {block.sees for block in blocks}
    assumed = given.poisson is not None or given.bulk is not None
    if len(seen) == 1 and "both" not in seen and (not assumed or (seen == {"K"} and given.bulk)):
        raise InputError(
            f"the curves give {seen.pop()} alone, and a law needs two moduli. Add [assume] with poisson or bulk, a "
            "curve of another modulus, or a filmed record"
        )
    if "both" not in seen or len(seen) == 1:
        return System(blocks, shifts, given.poisson, given.bulk), []
    system = System(blocks, shifts, None, None)
    if "K" in seen:
        return (System(blocks, shifts, given.poisson, given.bulk) if assumed else system), []
    if not assumed:
        return system, [
            "The curves give one modulus only. Beyond the band in which the bulk modulus is supported, it is held "
            "constant, and the shear modulus carries all relaxation; [assume] can set what holds there instead."
        ]
    # A first fit tells where the filmed band lies among the curves, once they are shifted.
    first = fit_spectrum(system, Settings())
    whole, filmed = measured_bands(system, first.extras)
    assert whole is not None
    times = np.geomspace(*whole, int(2 * np.log10(whole[1] / whole[0])) + 2)
    if filmed:
        times = times[(times < filmed[0] / _CLEARANCE) | (times > filmed[1] * _CLEARANCE)]
    if not len(times):
        return system, ["[assume] is not used: the filmed records give both moduli wherever the curves reach."]
    outside = _assumption(1j / times, first.series[0].transform(1j / times), given)
    band = f"the filmed band of {filmed[0]:.3g} to {filmed[1]:.3g} s" if filmed else "the relaxed state"
    return System([*blocks, outside], shifts, None, None), [
        f"Nothing is assumed in {band}. Beyond it the bulk modulus is not measured, and follows [assume]."
    ]


def _assumption(s: np.ndarray, shear: np.ndarray, given: Given) -> Equations:
    bulk = given.bulk or bulk_over_shear(given.poisson or 0.0) * shear
    weights = np.kron(np.eye(len(s)), [[1], [-1j]]) / (_DOUBT * (given.bulk or 1))
    return Equations(
        name="[assume]",
        s=s,
        measures=np.full(len(s), "K" if given.bulk else "nu"),
        weights=weights,
        target=(weights @ np.full(len(s), given.bulk or given.poisson)).real,
        groups=np.full(len(weights), "[assume]"),
        guess=np.array(np.broadcast_arrays(shear, bulk)),
        temperature=np.full(len(s), np.nan),
        bands=np.array([[np.nan, abs(s).min(), abs(s).max()]]),
        sees="assumed",
    )
