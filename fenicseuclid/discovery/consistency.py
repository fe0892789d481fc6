"""How well the data agree with each other, and with any linear viscoelastic law."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.library import log_spaced
from fenicseuclid.discovery.noise import group_squares
from fenicseuclid.discovery.spectrum import Spectrum
from fenicseuclid.discovery.system import State, System
from fenicseuclid.equations.weighted import CLOCK_ROWS, CURVE_ERROR, Equations
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.signals.non_negative import non_negative

_MARGIN, _PER_DECADE = 100.0, 4  # of a sweep's own spectrum: wide and fine enough to hold any linear law
_SWALLOWED = 0.5  # about the share of a short sweep's scatter that its own fit takes up


@dataclass(frozen=True)
class CurveAgreement:
    """Root mean squares of a curve's relative error, under the best non-negative spectrum."""

    source: Source
    joint: float  # of all data
    alone: float  # of each sweep alone
    scatter: float  # the part of that which changes from point to point
    sweeps: int
    loss_angle: float  # the median, in rad; zero for a relaxation modulus


@dataclass(frozen=True)
class Consistency:
    excess: float  # the largest factor by which a stated noise had to be raised
    stroke_excess: float  # the same, of the delays that the stroke shows
    misfit: float  # the root mean square of the residual over that of the data
    curves: Sequence[CurveAgreement]
    random_share: float  # of the misfit, what is scatter and no smooth contradiction within a curve


def consistency_of(spectrum: Spectrum) -> Consistency:
    """The spectrum is free of any choice of terms, so what it misses, no linear law can meet."""
    system, stack = spectrum.system, spectrum.system.stack
    misfits = curve_misfits(system, spectrum.state)
    curves = {source: _agreement(source, sweeps, misfits[source]) for source, sweeps in _curves(system).items()}
    random = {key: min(each.scatter**2 / _SWALLOWED / (each.joint**2 + 1e-300), 1.0) for key, each in curves.items()}
    shares = [random.get(group.source, 1.0) if group.source else 1.0 for group in stack.groups]
    of_stroke = np.array([group.name == CLOCK_ROWS for group in stack.groups])
    return Consistency(
        excess=float(system.scales[stack.stated & ~of_stroke].max(initial=1)),
        stroke_excess=float(system.scales[of_stroke].max(initial=1)),
        misfit=float(system.relative_error(system.cost(spectrum.state))) ** 0.5,
        curves=list(curves.values()),
        random_share=float(np.average(shares, weights=stack.sizes)),
    )


def curve_misfits(system: System, state: State) -> dict[Source, float]:
    """The root mean square of each curve's relative error."""
    squares = dict(zip((group.source for group in system.stack.groups), group_squares(system, system.residual(state))))
    return {source: _relative(squares[source], sweeps) for source, sweeps in _curves(system).items()}


def _curves(system: System) -> dict[Source, list[Equations]]:
    curves = defaultdict(list)
    for block in system.stack.blocks:
        if block.source and block.sees != "both":
            curves[block.source].append(block)
    return curves


def _relative(squares: float, sweeps: Sequence[Equations]) -> float:
    return CURVE_ERROR * float(squares / sum(len(sweep.readings[0].at) for sweep in sweeps)) ** 0.5


def _agreement(source: Source, sweeps: Sequence[Equations], joint: float) -> CurveAgreement:
    alone, scatter = (_relative(squares, sweeps) for squares in np.sum(list(map(_own_squares, sweeps)), axis=0))
    loss_angle = float(np.median(np.concatenate([abs(np.angle(sweep.readings[0].values)) for sweep in sweeps])))
    return CurveAgreement(source, joint, alone, scatter, len(sweeps), loss_angle)


def _own_squares(sweep: Equations) -> tuple[float, float]:
    """χ² of a sweep under its own best spectrum, and Σ (rᵢ₊₁ − rᵢ)² / 2, which is the same for white noise."""
    assert sweep.band is not None
    times = log_spaced(1 / sweep.band.highest / _MARGIN, _MARGIN / sweep.band.lowest, _PER_DECADE)
    columns, at = (sweep.weights @ term_shapes(sweep.s, times)).real, sweep.readings[0].at
    moduli, squares = non_negative(columns, sweep.target)
    residual = (columns @ moduli - sweep.target).reshape(len(at), -1)[np.argsort(at)]
    return squares, float((np.diff(residual, axis=0) ** 2).sum()) / 2
