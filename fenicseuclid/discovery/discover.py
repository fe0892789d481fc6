"""The three stages, from weighted equations to a law with its deviations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenicseuclid.discovery.budget import Budget, budget_of
from fenicseuclid.discovery.clustering import clustered, natural_counts
from fenicseuclid.discovery.consistency import consistency_of, curve_misfits
from fenicseuclid.discovery.counting import Search, penalty_of_a_term
from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.fast_terms import without_undetermined_terms
from fenicseuclid.discovery.lasso import select
from fenicseuclid.discovery.library import library_times
from fenicseuclid.discovery.model_order import model_order_table
from fenicseuclid.discovery.noise import noise_scales
from fenicseuclid.discovery.outcome import Discovery, LimitCost, Tried
from fenicseuclid.discovery.polishing import polish
from fenicseuclid.discovery.refinement import Fit
from fenicseuclid.discovery.settings import MOST_TERMS, Settings
from fenicseuclid.discovery.spectrum import fit_spectrum
from fenicseuclid.discovery.support import Support, support_of, uncertain_law, with_total
from fenicseuclid.discovery.system import State, System
from fenicseuclid.discovery.vertical import with_vertical_shift
from fenicseuclid.equations.weighted import Key
from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.signals.series import Estimate


def discover(system: System, settings: Settings, unit: str) -> Discovery:
    """The best spectrum sets the noise and the point to linearise about; then Lasso, k-means and refinement."""
    spectrum = with_vertical_shift(fit_spectrum(system, settings), settings)
    system, consistency = spectrum.system, consistency_of(spectrum)
    times = library_times(system, spectrum.state.nuisance, settings)
    least, most = _limits(system, settings, times)
    search = Search(system, times, penalty_of_a_term(system, times[0], consistency.random_share))

    lasso, path = select(system, spectrum.state, times, settings.lasso_threshold)
    stages, converged, cluster_costs, limit_cost = {"lasso": lasso}, spectrum.converged, [], None
    if settings.stop_after != "lasso":
        stages["clustering"] = clustered(lasso, natural_counts(lasso, times).clip(least, most))
        cluster_costs = [system.cost(clustered(lasso, np.full(2, 1 + each))) for each in range(max(lasso.counts))]
    if settings.stop_after == "refinement":
        unlimited = np.array([MOST_TERMS * (len(each) > 0) for each in times])
        fit = free = search.run(search.refine(clustered(lasso, natural_counts(lasso, times))), 0 * least, unlimited)
        if (np.clip(free.state.counts, least, most) != free.state.counts).any():
            starts = free, search.refine(stages["clustering"])
            fit = min((search.run(start, least, most) for start in starts), key=search.criterion)
            limit_cost = LimitCost(_tried(system, fit), _tried(system, free), (fit.cost - free.cost) / search.penalty)
        elif not (settings.library_range or least.any()):
            search, fit = without_undetermined_terms(search, fit, most)
            system, times = search.system, list(search.times)
        polished = polish(system, fit.state, times)
        stages["refinement"], converged = polished.state, fit.converged and polished.converged

    # The deviations are those of the last stage's own residual.
    state = stages[settings.stop_after]
    final = system.rescaled(noise_scales(system, system.residual(state), system.jacobian(state)))
    covariance = covariance_of(final, state)
    law = uncertain_law(final, state, covariance.of_fit, unit)
    support = support_of(final, state, law)
    law = replace(law, model_order=model_order_table(final, state, path.times, covariance.of_noise, law))
    of_nuisance = covariance.of_fit[state.starts[-1] :, state.starts[-1] :]
    celsius = system.stack.temperature[~np.isnan(system.stack.temperature)]
    listed = law.law.shifts.temperatures if law.law.shifts else np.empty(0)

    def stage(state: State) -> tuple[Law, float]:
        law = system.law(state, unit)
        state = replace(state, nuisance={**system.nominal, **state.nuisance})  # a delay may have been freed since
        return law, float(system.relative_error(system.cost(state)))

    return Discovery(
        law=law,
        budget=(budget := budget_of(covariance, law, support)),
        support=with_total(support, budget.total),
        nuisance={
            key: Estimate(state.nuisance[key], float(variance) ** 0.5)
            for key, variance in zip(system.nominal, of_nuisance.diagonal())
        },
        shift_sd=_sd_of(system, system.shifts.steps, system.shifts.matrix(listed), of_nuisance) / np.log(10),
        vertical_sd=_sd_of(system, system.shifts.vertical_terms, system.shifts.vertical_matrix(listed), of_nuisance),
        temperature=float(np.median(celsius)) if len(celsius) else None,
        curve_misfits=curve_misfits(final, state),
        consistency=consistency,
        is_filmed=any(block.force for block in system.stack.blocks),
        has_stated_noise=bool(system.stack.stated.any()),
        converged=converged,
        limit_cost=limit_cost,
        stages={name: stage(each) for name, each in stages.items()},
        path=path,
        cluster_errors=system.relative_error(np.array(cluster_costs)).tolist(),
        tried=sorted(
            (counts[0], 0 if system.assume and system.assume.bulk else counts[-1], _misfit(system, cost))
            for counts, cost in search.tried.items()
        ),
    )


def expect(system: System, law: Law) -> tuple[UncertainLaw, Budget, Support]:
    """What `discover` will say of this law, if it is the true one and its terms are found."""
    state = State((law.shear, law.bulk)[: system.free], system.nominal)
    covariance = covariance_of(system, state)
    expected = uncertain_law(system, state, covariance.of_fit, law.unit)
    support = support_of(system, state, expected)
    budget = budget_of(covariance, expected, support)
    return expected, budget, with_total(support, budget.total)


def _limits(system: System, settings: Settings, times: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most terms of each free series."""
    if system.free == 1 and settings.bulk_terms is not None:
        raise InputError("the bulk modulus follows [assume], so its number of terms cannot be set")
    fixed, cap = (settings.shear_terms, settings.bulk_terms), settings.max_terms
    if any(count and not len(library) for count, library in zip(fixed, times)):
        raise InputError("the data hold no relaxation, so no number of terms can be set")
    most = [(MOST_TERMS if cap is None else cap) if count is None else count for count in fixed]
    least = [count or 0 for count in fixed[: system.free]]
    return np.array(least), np.array([count * (len(library) > 0) for count, library in zip(most, times)])


def _misfit(system: System, cost: float) -> float:
    """The root mean square of the residual over that of the data."""
    return float(np.sqrt(cost / (system.target @ system.target)))


def _tried(system: System, fit: Fit) -> Tried:
    return Tried(fit.state.counts, _misfit(system, fit.cost))


def _sd_of(system: System, keys: Sequence[Key], matrix: np.ndarray, of_nuisance: np.ndarray) -> np.ndarray:
    """Of the `matrix` times these nuisance parameters."""
    places = [list(system.nominal).index(key) for key in keys]
    return np.sqrt(abs(((matrix @ of_nuisance[np.ix_(places, places)]) * matrix).sum(axis=1)))
