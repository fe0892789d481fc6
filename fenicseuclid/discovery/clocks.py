"""Decides whether the records' clocks agree with the load's, share one delay, or each have their own.

Each of the three is fitted with the best non-negative spectrum, which is free of any choice of terms. So a delay is
found only where no linear viscoelastic law can imitate it. One that raises the loss a little is the same as a dashpot,
and is left to its prior.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.noise import group_squares
from fenicseuclid.discovery.parameters import Parameter, delay_of
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.spectrum import Spectrum, fit_spectrum
from fenicseuclid.equations.weighted import CLOCK_ROWS, Equations, Key
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.shifts import Shifts
from fenicseuclid.signals.series import Estimate

_BY_CHANCE = 1e-3  # that noise alone gives a delay
_PLAIN_EXCESS, _EXPLAINED = 3.0, 3.0  # where a delay leaves so many times the noise, it must cut the misfit so much
_SLIGHT = 3e-4  # rad: a mesh or a library of times leaves such a turn of noise-free data
_TAIL = 3.0  # deviations of its prior within which a delay that was found is taken to lie


@dataclass(frozen=True, eq=False)
class Clocks:
    """`delays` are the seconds to add to each record's frames. `parameters` are for what a fit may add to them."""

    delays: Sequence[float]
    parameters: Sequence[Parameter]
    sd: Sequence[float] = ()  # of each parameter that is fitted

    @property
    def are_fitted(self) -> bool:
        return any(parameter.fitted for parameter in self.parameters)

    def estimates(
        self, sources: Sequence[Source], rests: Mapping[Key, Estimate] | None = None
    ) -> dict[Source | None, Estimate]:
        """The whole delay of single records or, under None, of all: with the `rests` that a law's fit has added."""
        if rests is None:
            rests = {each.key: Estimate(0.0, sd) for each, sd in zip(self.parameters, self.sd)}
        so_far = dict(zip([*sources, None], [*self.delays, max(self.delays, key=abs, default=0.0)]))
        return {
            key.source: Estimate(so_far[key.source] + rests[key].value, rests[key].sd)
            for key in (each.key for each in self.parameters)
            if key in rests
        }


def settle_clocks(
    records: Sequence[Sequence[Equations]],
    own: Sequence[float],
    shared: float | None,
    allows_none: bool,
    tolerance: float,
    shifts: Shifts | None,
) -> Clocks:
    """`records` are formed at their `own` starting delays. A `shared` start is None if no one delay suits all."""
    timed = [blocks for blocks in records if blocks[0].clock]

    def fit(delays: Sequence[float], parameters: Sequence[Parameter]) -> tuple[Clocks, Spectrum]:
        blocks = [each.delayed(new - old) for its, old, new in zip(records, own, delays) for each in its]
        spectrum = fit_spectrum(build_system(blocks, None, None, shifts, parameters)[0], Settings())
        rests = spectrum.state.nuisance
        found = [
            (delay + rests.get(delay_of(None), 0) + rests.get(delay_of(its[0].source), 0)) * bool(its[0].clock)
            for its, delay in zip(records, delays)
        ]
        return Clocks(found, parameters), spectrum

    fits = [fit([0.0] * len(records), [])] if allows_none else []
    if shared is not None:
        fits.append(fit([shared] * len(records), [Parameter(delay_of(None), prior_sd=min(map(_radian, timed)))]))
    if len(timed) > 1 or not fits:
        fits.append(fit(own, [Parameter(delay_of(blocks[0].source), prior_sd=_radian(blocks)) for blocks in timed]))
    least_scales = np.min([spectrum.system.scales for _, spectrum in fits], axis=0)
    clocks, best = min(fits, key=lambda each: _deviance(each[1], least_scales) + _penalty(len(each[0].parameters)))
    if allows_none:
        is_slight = all(abs(delay) < _SLIGHT * _radian(its) for delay, its in zip(clocks.delays, records) if delay)
        if is_slight or best.system.scales.max() > max(_PLAIN_EXCESS, fits[0][1].system.scales.max() / _EXPLAINED):
            clocks = fits[0][0]
    if clocks.parameters:
        count = len(clocks.parameters)
        clocks = replace(clocks, sd=covariance_of(best.system, best.state).of_noise.diagonal()[-count:] ** 0.5)
    if any(each.key.source for each in clocks.parameters):
        return clocks
    sd = max(tolerance, *(abs(delay) / _TAIL for delay in clocks.delays))
    return replace(clocks, parameters=[Parameter(delay_of(None), prior_sd=sd, fitted=bool(clocks.parameters))])


def _radian(blocks: Sequence[Equations]) -> float:
    """The time that turns the fastest of them by one: as a prior, it says next to nothing."""
    return 1 / max(block.band.highest for block in blocks if block.band)


def _deviance(spectrum: Spectrum, least_scales: np.ndarray) -> float:
    """−2 ln likelihood. Each fit has raised the noise as far as it needs to, and pays for that here.

    The stroke's rows are too few for that to cost enough, so they keep the least noise that any of the fits has needed.
    """
    system, groups = spectrum.system, spectrum.system.stack.groups
    scales = np.where([group.name == CLOCK_ROWS for group in groups], least_scales, system.scales)
    squares = group_squares(system, system.residual(spectrum.state))
    return float(squares @ scales**-2 + 2 * system.stack.sizes @ np.log(scales))


def _penalty(delays: int) -> float:
    return float(chdtri(delays, _BY_CHANCE)) if delays else 0.0
