"""Whether the moduli scale with temperature, beside the shift of their times.

Entropic elasticity and density give a factor b near ρT / ρ₀T₀, which is smooth. So ln b is a polynomial in ln(T/T₀) of
degree one or two: a free factor for each sweep would hide those that do not superpose.
"""

from dataclasses import replace

import numpy as np

from fenicseuclid.discovery.consistency import consistency_of
from fenicseuclid.discovery.noise import group_squares
from fenicseuclid.discovery.parameters import vertical_parameter
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.discovery.spectrum import Spectrum, fit_spectrum
from fenicseuclid.discovery.system import State, System

_ROOM = 1.15  # the joint misfit over the sweeps' own, below which there is nothing to gain
_LEAST_GAIN = 0.75  # the misfit with a further term over that without; less is won from any imperfect data
_PLAIN = 25.0  # in χ²: five deviations
_USUAL_EXPONENT = 3.0  # a steeper factor only covers for sweeps that do not superpose, unless the user asks for it
_STARTS = (1.0, -1.0)  # exponents that the sweeps slide at: that of rubber, and one of a solid that softens
_TEMPERATURES_FOR_A_BEND = 4


def with_vertical_shift(spectrum: Spectrum, settings: Settings) -> Spectrum:
    """The spectrum with as many terms of ln b as the data call for, and as the user allows."""
    system, knots = spectrum.system, spectrum.system.shifts.knots
    choice = system.shifts.vertical
    if choice not in ("auto", "fit") or len(knots) < 2 or not (choice == "fit" or _leaves_room(spectrum)):
        return spectrum
    sloped = _with_term(system)
    key = sloped.shifts.vertical_terms[-1]
    tried = [fit_spectrum(sloped, settings, State(spectrum.state.series, {**spectrum.state.nuisance, key: 0.0}))]
    tried += [fit_spectrum(sloped, settings, State((), {**sloped.nominal, key: start})) for start in _STARTS]
    best = min(tried, key=_deviance)
    if choice == "auto" and not (_gains(best, spectrum) and abs(best.state.nuisance[key]) < _USUAL_EXPONENT):
        return spectrum
    if len(knots) < _TEMPERATURES_FOR_A_BEND:
        return best
    bent = _with_term(best.system)
    with_bend = fit_spectrum(bent, settings, State(best.state.series, {**bent.nominal, **best.state.nuisance}))
    return with_bend if _gains(with_bend, best) else best


def _with_term(system: System) -> System:
    parameter = vertical_parameter(len(system.shifts.vertical_terms))
    shifts = replace(system.shifts, vertical_terms=(*system.shifts.vertical_terms, parameter.key))
    return replace(system, shifts=shifts, parameters=[parameter, *system.parameters])


def _leaves_room(spectrum: Spectrum) -> bool:
    consistency = consistency_of(spectrum)
    return consistency.excess > _ROOM or any(curve.joint > _ROOM * curve.alone for curve in consistency.curves)


def _deviance(spectrum: Spectrum) -> float:
    """−2 ln of the likelihood, with the noise of each group as its residual shows it."""
    system, stack = spectrum.system, spectrum.system.stack
    variances = group_squares(system, system.residual(spectrum.state)) / stack.sizes
    return float(stack.sizes @ np.log(np.maximum(variances, np.where(stack.stated, 1.0, 1e-10))))


def _gains(richer: Spectrum, poorer: Spectrum) -> bool:
    gain = _deviance(poorer) - _deviance(richer)
    return gain > max(_PLAIN, -2 * np.log(_LEAST_GAIN) * poorer.system.stack.sizes.sum())
