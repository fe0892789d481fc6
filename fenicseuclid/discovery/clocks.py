"""Decides whether the records' clocks agree with the load's, share one delay, or each have their own.

Each account is fitted with the best non-negative spectrum, which is free of any choice of terms. So a delay is found
only where no linear viscoelastic law can imitate it. One that raises the loss a little is the same as a dashpot, and is
left to its prior.

A stroke shows the delay of the camera's clock. It cannot show the *lag* of the force behind it, which a load cell's
filter makes. Without a stroke the two are one, and count as the lag.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import chdtri

from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.noise import group_squares
from fenicseuclid.discovery.parameters import LAG, Parameter, delay_of
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.spectrum import Spectrum, fit_spectrum
from fenicseuclid.equations.weighted import CLOCK_ROWS, Equations, Key
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.shifts import Shifts
from fenicseuclid.signals.series import Estimate

_BY_CHANCE = 1e-3  # that noise alone gives a delay
_PLAIN_EXCESS, _EXPLAINED = 3.0, 3.0  # where a delay leaves so many times the noise, it must cut the misfit so much
_SLIGHT = 3e-4  # rad: a mesh or a library of times leaves such a turn of noise-free data
_TAIL = 3.0  # tolerances beyond which a lag shows its prior to be wrong. It may then be as many times longer still


@dataclass(frozen=True, eq=False)
class Clocks:
    """`delays` are the seconds to add to each record's frames, the `lag` among them. A fit may add the `parameters`."""

    delays: Sequence[float]
    parameters: Sequence[Parameter]
    lag: float = 0.0
    sd: Mapping[Key, float] = field(default_factory=dict)  # of the parameters that are fitted

    @property
    def are_fitted(self) -> bool:
        return any(parameter.fitted for parameter in self.parameters)

    def estimates(
        self, sources: Sequence[Source], rests: Mapping[Key, Estimate] | None = None
    ) -> dict[Source | None, Estimate]:
        """The whole delay of single records or, under None, of all: with the `rests` that a law's fit has added."""
        if rests is None:
            rests = {key: Estimate(0.0, sd) for key, sd in self.sd.items()}
        owners: dict[Source | None, float] = {
            s: delay for s, delay in zip(sources, self.delays) if delay_of(s) in rests
        }
        estimates = {}
        for source, delay in (owners or {None: max(self.delays, key=abs, default=0.0)}).items():
            if parts := [rests[key] for key in (delay_of(source), LAG) if key in rests]:
                values, deviations = zip(*parts)
                estimates[source] = Estimate(delay + sum(values), float(np.linalg.norm(deviations)))
        return estimates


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
    has_stroke = any(Key(CLOCK_ROWS) in block.groups for blocks in timed for block in blocks)
    lag = Parameter(LAG, prior_sd=min(map(_radian, timed)))

    # The accounts, the simplest first: where each starts, and what it fits.
    accounts = [Clocks([0.0] * len(records), [])] * allows_none
    if shared is not None:
        of_all = replace(lag, key=delay_of(None)) if has_stroke else lag
        accounts.append(Clocks([shared] * len(records), [of_all], 0.0 if has_stroke else shared))
    if len(timed) > 1 or not accounts:
        accounts.append(Clocks(own, [Parameter(delay_of(each[0].source), prior_sd=_radian(each)) for each in timed]))
    accounts += [replace(each, parameters=[*each.parameters, lag]) for each in accounts if has_stroke]

    fits = [_fit(records, own, account, shifts) for account in accounts]
    least_scales = np.min([spectrum.system.scales for _, spectrum in fits], axis=0)
    clocks, best = min(fits, key=lambda each: _deviance(each[1], least_scales) + _penalty(each[0].parameters))
    if allows_none:
        turns = [
            abs(seconds) / _radian(its)
            for its, delay in zip(records, clocks.delays)
            if its[0].clock
            for seconds in (delay, clocks.lag)
        ]
        if max(turns) < _SLIGHT or best.system.scales.max() > max(
            _PLAIN_EXCESS, fits[0][1].system.scales.max() / _EXPLAINED
        ):
            clocks = fits[0][0]

    of_clocks = [each for each in clocks.parameters if each.key != LAG]
    if of_clocks and not has_stroke:  # delays of their own hold any lag
        return clocks
    sd = tolerance if abs(clocks.lag) < _TAIL * tolerance else min(_TAIL * abs(clocks.lag), min(map(_radian, timed)))
    return replace(clocks, parameters=[*of_clocks, Parameter(LAG, prior_sd=sd, fitted=lag in clocks.parameters)])


def _fit(
    records: Sequence[Sequence[Equations]], formed_at: Sequence[float], start: Clocks, shifts: Shifts | None
) -> tuple[Clocks, Spectrum]:
    blocks = [each.delayed(new - old) for its, old, new in zip(records, formed_at, start.delays) for each in its]
    spectrum = fit_spectrum(build_system(blocks, None, None, shifts, start.parameters)[0], Settings())
    rests = spectrum.state.nuisance
    delays = [
        (delay + sum(rests.get(key, 0) for key in (LAG, delay_of(None), delay_of(its[0].source)))) * bool(its[0].clock)
        for its, delay in zip(records, start.delays)
    ]
    variances = covariance_of(spectrum.system, spectrum.state).of_noise.diagonal()[::-1]
    sd = {each.key: float(variance) ** 0.5 for each, variance in zip(start.parameters[::-1], variances)}
    return Clocks(delays, start.parameters, start.lag + rests.get(LAG, 0), sd), spectrum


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


def _penalty(parameters: Sequence[Parameter]) -> float:
    """The clocks and the lag must each stand out."""
    lags = sum(each.key == LAG for each in parameters)
    return float(sum(chdtri(count, _BY_CHANCE) for count in (lags, len(parameters) - lags) if count))
