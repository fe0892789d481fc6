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
    loss_angle: float  # the median, in rad; zero without a loss
    repeats: float  # the share of the points whose frequency or time an earlier one of the sweep has too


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
    curves = {key: _agreement(spectrum, key, sweeps, misfits[key]) for key, sweeps in _curves(system).items()}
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
        if block.source and block.curve:
            curves[block.source].append(block)
    return curves


def _relative(squares: float, sweeps: Sequence[Equations]) -> float:
    return CURVE_ERROR * float(squares / sum(len(sweep.curve.at) for sweep in sweeps if sweep.curve)) ** 0.5


def _agreement(spectrum: Spectrum, source: Source, sweeps: Sequence[Equations], joint: float) -> CurveAgreement:
    traces = [sweep.curve for sweep in sweeps if sweep.curve]
    own = np.sum([_own_squares(spectrum, sweep) for sweep in sweeps], axis=0)
    alone, scatter = (_relative(squares, sweeps) for squares in own)
    angles = [abs(np.angle(trace.measured)) * np.iscomplexobj(trace.measured) for trace in traces]
    repeats = 1 - sum(len(np.unique(trace.at)) for trace in traces) / sum(len(trace.at) for trace in traces)
    return CurveAgreement(source, joint, alone, scatter, len(sweeps), float(np.median(np.hstack(angles))), repeats)


def _own_squares(spectrum: Spectrum, sweep: Equations) -> tuple[float, float]:
    """χ² of a sweep under its own best spectrum, and Σ (rᵢ₊₁ − rᵢ)² / 2, which is the same for white noise.

    Within a ramp the temperature changes from point to point, so each is shifted as the joint fit has it.
    """
    assert sweep.band and sweep.curve
    shifts = spectrum.system.shifts.log_at(sweep.temperature, spectrum.state.nuisance)
    s = sweep.s * np.exp(shifts - shifts.mean())
    times = log_spaced(1 / sweep.band.highest / _MARGIN, _MARGIN / sweep.band.lowest, _PER_DECADE)
    shapes = term_shapes(s, times)
    if sweep.observables[0].startswith("1/"):  # a compliance: a spring, a dashpot and Kelvin terms
        shapes = np.column_stack([shapes[:, 0], 1 / s, 1 - shapes[:, 1:]])
    columns, at = (sweep.weights @ shapes).real, sweep.curve.at
    moduli, squares = non_negative(columns, sweep.target)
    residual = (columns @ moduli - sweep.target).reshape(len(at), -1)[np.argsort(at, kind="stable")]
    return squares, float((np.diff(residual, axis=0) ** 2).sum()) / 2
