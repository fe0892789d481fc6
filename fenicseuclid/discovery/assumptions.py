"""Decides what is assumed of the bulk modulus, and where, and builds the system of equations accordingly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fenicseuclid.discovery.library import Times, log_spaced, measured_times
from fenicseuclid.discovery.parameters import Parameter, nuisance_parameters
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.spectrum import fit_spectrum
from fenicseuclid.discovery.stack import Stack
from fenicseuclid.discovery.system import System
from fenicseuclid.discovery.temperatures import ShiftModel, Vertical
from fenicseuclid.equations.weighted import Band, Equations, Key, real_and_imaginary
from fenicseuclid.experiment.setup import Assume
from fenicseuclid.material.moduli import bulk_over_shear
from fenicseuclid.material.shifts import Shifts

_ASSUMED_SD = 0.003  # of Poisson's ratio, or relative of a bulk modulus: as much as a Prony series needs to follow it
_CLEARANCE = 30.0  # between the filmed band and the nearest assumption, which a term needs to fade in
_PER_DECADE = 2  # equations of an assumption; no series can slip between them


@dataclass(frozen=True)
class BeyondFilms:
    """What holds for the bulk modulus where curves of another modulus reach, and the `filmed` times do not."""

    bulk: Literal["constant", "assumed", "nothing"]
    filmed: Times | None = None


def build_system(
    blocks: Sequence[Equations],
    assume: Assume | None,
    reference: float | None = None,
    given: Shifts | None = None,
    delays: Sequence[Parameter] = (),
    vertical: Vertical = "none",
) -> tuple[System, BeyondFilms | None]:
    """An assumption ties the bulk modulus everywhere, unless films measure it in a part of the curves' band."""
    shifts = ShiftModel.of(blocks, reference, given, vertical)

    def system(blocks: Sequence[Equations], assume: Assume | None) -> System:
        return System.of(Stack.of(blocks), shifts, assume, [*nuisance_parameters(blocks, len(shifts.steps)), *delays])

    seen = {block.sees for block in blocks}
    if "both" not in seen or "K" in seen or len(seen) == 1:
        return system(blocks, assume), None
    untied = system(blocks, None)
    if assume is None:
        return untied, BeyondFilms("constant")

    # A first fit tells where the filmed band lies among the curves, once they are shifted.
    first = fit_spectrum(untied, Settings())
    whole, filmed = measured_times(untied, first.state.nuisance)
    assert whole is not None
    times = log_spaced(*whole, _PER_DECADE, 2)
    if filmed:
        times = times[(times < filmed[0] / _CLEARANCE) | (times > filmed[1] * _CLEARANCE)]
    if not len(times):
        return first.system, BeyondFilms("nothing")
    beyond = _assumption(1j / times, first.state.series[0].transform(1j / times), assume)
    return system([*blocks, beyond], None), BeyondFilms("assumed", filmed)


def _assumption(s: np.ndarray, shear: np.ndarray, assume: Assume) -> Equations:
    """K* = bulk, or ν* = poisson, at these samples. `shear` is G* there, for the guess."""
    bulk = assume.bulk or bulk_over_shear(assume.poisson or 0.0) * shear
    weights = real_and_imaginary(np.eye(len(s))) / (_ASSUMED_SD * (assume.bulk or 1))
    return Equations(
        source=None,
        s=s,
        observables=np.full(len(s), "K" if assume.bulk else "nu"),
        temperature=np.full(len(s), np.nan),
        guess=np.array(np.broadcast_arrays(shear, bulk)),
        weights=weights,
        target=(weights @ np.full(len(s), assume.bulk or assume.poisson)).real,
        groups={Key("assumption"): len(weights)},
        band=Band(np.nan, float(abs(s).min()), float(abs(s).max())),
        sees="assumed",
    )
