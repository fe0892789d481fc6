"""The three stages, from weighted equations to a law with its deviations."""

from dataclasses import replace

import numpy as np

from fenicseuclid.discovery.clustering import cluster, natural_count
from fenicseuclid.discovery.consistency import consistency_warnings, curve_misfits, random_share
from fenicseuclid.discovery.counting import Fit, Search
from fenicseuclid.discovery.lasso import select
from fenicseuclid.discovery.library import library_times, measured_bands
from fenicseuclid.discovery.model_order import unseen_deviations
from fenicseuclid.discovery.outcome import MOST_TERMS, Discovery, Settings
from fenicseuclid.discovery.refinement import covariance_of, refine
from fenicseuclid.discovery.spectrum import fit_spectrum
from fenicseuclid.discovery.support import (
    bulk_bound,
    require_stiffness,
    support_warnings,
    supported_band,
    without_faint_long_term,
)
from fenicseuclid.discovery.system import State, System
from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import bulk_over_shear


def discover(system: System, settings: Settings, unit: str) -> Discovery:
    spectrum = fit_spectrum(system, settings)
    warnings = consistency_warnings(system, spectrum)
    times = library_times(system, spectrum.extras, settings)
    least, most = _limits(system, settings, times)
    lasso, path = select(system, spectrum, times, settings.lasso_threshold)
    stages, cluster_errors, search = {"lasso": lasso}, [], Search(system, times, random_share(system, spectrum))

    def clustered(counts: np.ndarray) -> State:
        return replace(lasso, series=tuple(cluster(series, count) for series, count in zip(lasso.series, counts)))

    natural = np.array([natural_count(series, library) for series, library in zip(lasso.series, times)])
    if settings.stop_after != "lasso":
        stages["clustering"] = clustered(natural.clip(least, most))
        sizes = range(1, max(lasso.counts) + 1)
        cluster_errors = [float(system.error(system.cost(clustered(np.full(2, count))))) for count in sizes]
    if settings.stop_after == "refinement":
        unlimited = np.array([MOST_TERMS * (len(each) > 0) for each in times])
        fit = free = search.run(search.refine(clustered(natural)), 0 * least, unlimited)
        if _breaks(free, least, most):
            starts = free, search.refine(stages["clustering"])
            fit = min((search.run(start, least, most) for start in starts), key=search.criterion)
            warnings += _price_of_limits(system, free, fit, search.price)
        stages["refinement"] = _polished(system, fit[0], times)

    def law_of(state: State) -> Law:
        return Law(*system.both(state.series), unit, system.shifts.table(state.extras))

    state, errors = stages[settings.stop_after], {key: float(system.error(system.cost(s))) for key, s in stages.items()}
    costs = [
        (counts[0], counts[-1] * (system.bulk is None), _misfit(system, cost))
        for counts, (_, cost) in search.tried.items()
    ]
    system.rescale(system.noise_scales(system.residual(state), system.jacobian(state)))
    covariance, extras = law_covariance(system, state)
    law, measured, steps = law_of(state), measured_bands(system, state.extras), system.shifts.steps
    if system.stated.any():  # the nodal method's doubt is its bias, which has a warning of its own
        require_stiffness(law, covariance, measured[0])
    bound = bulk_bound(law, covariance, measured[1]) if system.free == 2 else None
    bands = [supported_band(system, state, index, band) for index, band in enumerate(measured)]
    to_shifts = system.shifts.matrix(law.shifts.temperatures if law.shifts else np.empty(0)) / np.log(10)
    factors = zip(system.scaled, state.extras[steps:], extras.diagonal()[steps:] ** 0.5)
    return Discovery(
        law=law,
        covariance=covariance,
        unseen=unseen_deviations(system, state, times, law, covariance),
        stages={name: (law_of(stage), errors[name]) for name, stage in stages.items()},
        path=path,
        cluster_errors=cluster_errors,
        cost_of_terms=sorted(costs),
        shift_sd=np.sqrt(abs(((to_shifts @ extras[:steps, :steps]) * to_shifts).sum(axis=1))),
        factors={name: (float(value), float(sd)) for name, value, sd in factors},
        misfits=curve_misfits(system, state),
        bands=(bands[0], bands[1] if system.free == 2 and bound is None else None),
        bulk_bound=bound,
        warnings=[*support_warnings(law, measured, bound, any(block.force for block in system.blocks)), *warnings],
    )


def _polished(system: System, state: State, times: list[np.ndarray]) -> State:
    """Where the noise is below the library's own error, the refined law can weigh the rows better than it did."""
    scales, state = system.scales, refine(system, state, times, tolerance=1e-4)[0]
    system.rescale(np.minimum(scales, system.noise_scales(system.residual(state), system.jacobian(state))))
    state = refine(system, state, times, tolerance=1e-4)[0]
    state = without_faint_long_term(system, state, measured_bands(system, state.extras))
    system.rescale(scales)
    return state


def law_covariance(system: System, state: State) -> tuple[np.ndarray, np.ndarray]:
    """Of the parameters of shear and bulk, where an assumed bulk modulus follows its assumption; and of the extras."""
    total = np.add(*covariance_of(system, state))
    size, count = len(total) - len(state.extras), state.counts[0]
    spread = np.eye(size)
    if system.poisson is not None:
        spread = np.vstack([spread, np.diag(np.repeat([bulk_over_shear(system.poisson), 1], [1 + count, count]))])
    elif system.bulk is not None:
        spread = np.vstack([spread, np.zeros(size)])
    return spread @ total[:size, :size] @ spread.T, total[size:, size:]


def _limits(system: System, settings: Settings, times: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    if system.free == 1 and settings.bulk_terms is not None:
        raise InputError("the bulk modulus follows [assume], so its number of terms cannot be set")
    fixed, cap = (settings.shear_terms, settings.bulk_terms), settings.max_terms
    if any(count and not len(library) for count, library in zip(fixed, times)):
        raise InputError("the data hold no relaxation, so no number of terms can be set")
    most = [(MOST_TERMS if cap is None else cap) if count is None else count for count in fixed]
    least = [count or 0 for count in fixed[: system.free]]
    return np.array(least), np.array([count * (len(library) > 0) for count, library in zip(most, times)])


def _breaks(fit: Fit, least: np.ndarray, most: np.ndarray) -> bool:
    return bool((np.clip(fit[0].counts, least, most) != fit[0].counts).any())


def _misfit(system: System, cost: float) -> float:
    """The root mean square of the residual over that of the data."""
    return float(np.sqrt(cost / (system.target @ system.target)))


def _price_of_limits(system: System, free: Fit, limited: Fit, price: float) -> list[str]:
    if limited[1] - free[1] < price:
        return []
    (given, wanted) = (" + ".join(map(str, fit[0].counts)) for fit in (limited, free))
    return [
        f"The limit on the terms has a cost: with {given} the misfit is {_misfit(system, limited[1]):.3%}, and with "
        f"the {wanted} that the data ask for it is {_misfit(system, free[1]):.3%}. The deviations are widened to match."
    ]
