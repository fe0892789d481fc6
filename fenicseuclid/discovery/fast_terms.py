"""Keeps a term that the data do not determine from setting the instantaneous moduli.

Far below the measured times a term is a dashpot: the data see its modulus times its time, and either alone may be
anything. A card adds that modulus to the instantaneous one, and explicit solvers and Poisson's ratio follow it. So the
law is sought again with its times kept near the band, and with a delay in the dashpot's place.
"""

from dataclasses import replace

import numpy as np

from fenicseuclid.discovery.counting import Search
from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.library import measured_times
from fenicseuclid.discovery.parameters import LAG
from fenicseuclid.discovery.refinement import Fit

_MATTERS = 0.05  # of the modulus at the shortest measured time: a smaller term changes no card much
_DETERMINED = 3.0  # deviations by which a modulus must stand out
_AT_THE_END = 1.05  # times the library's shortest: a term there was stopped, and not placed
_MARGINS = (1.0, 2.0, 4.0)  # below the shortest measured time, to which the library is cut in turn


def without_undetermined_terms(search: Search, fit: Fit, most: np.ndarray) -> tuple[Search, Fit]:
    """The fit in the narrowest library that costs less than a term's penalty, with the search that it belongs to."""
    system = search.system
    shortest = [each[0] if each else 0.0 for each in measured_times(system, fit.state.nuisance)]
    if not _has_undetermined_terms(search, fit, shortest):
        return search, fit
    # A delay comes last, and must pay for itself, since a real material has terms beyond any band too.
    options = [(system, fit.state, margin, search.penalty) for margin in _MARGINS]
    if LAG in (each.key for each in system.held):
        state = replace(fit.state, nuisance={**fit.state.nuisance, LAG: 0.0})
        options.append((system.freeing(LAG), state, _MARGINS[0], -search.penalty))
    for its_system, state, margin, allowed in options:
        times = [each[each >= min(least / margin, each.max(initial=0))] for each, least in zip(search.times, shortest)]
        narrow = Search(its_system, times, search.penalty)
        trial = narrow.run(narrow.refine(state), 0 * most, most)
        if narrow.criterion(trial) < search.criterion(fit) + allowed:
            narrow.tried = search.tried | {trial.state.counts: trial.cost}
            return narrow, trial
    return search, fit


def _has_undetermined_terms(search: Search, fit: Fit, shortest: list[float]) -> bool:
    state = fit.state
    sd = np.sqrt(covariance_of(search.system, state).of_noise.diagonal())
    for series, start, least, library in zip(state.series, state.starts, shortest, search.times):
        if not least or not len(series.times):
            continue
        is_vague = series.moduli < _DETERMINED * sd[start + 1 :][: len(series.times)]
        is_loose = (series.times < least) & (is_vague | (series.times < _AT_THE_END * library[0]))
        if series.moduli[is_loose].sum() > _MATTERS * abs(series.transform(1j / least)):
            return True
    return False
