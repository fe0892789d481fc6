"""Checks of the law that was found, and of how well the data agree with it and with each other."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.curves import SLIGHT, check_agreement
from fenicseuclid.diagnostics.finding import Finding, about, refusal, warning
from fenicseuclid.discovery.assumptions import BeyondFilms
from fenicseuclid.discovery.consistency import Consistency
from fenicseuclid.discovery.library import flows_within
from fenicseuclid.discovery.outcome import Discovery, LimitCost
from fenicseuclid.discovery.support import UNDETERMINED, Support
from fenicseuclid.material.uncertainty import UncertainLaw

_WORTHLESS = 0.3  # relative deviation of the shear modulus; at three deviations it could be zero
_OUTSIDE = 1.5  # factor beyond the measured times; nearer terms still show their peak of loss
_ONE_FREQUENCY = 3.0  # the ratio of the band's ends, within which no two terms can be told apart
_DASHPOT = 5.0  # factor below the shortest measured time, from which a term is a dashpot to 4 %
_RESOLVED = 3.0  # deviations by which a term's modulus must stand out
PLAIN_EXCESS = 3.0  # times the noise; a noise that is only misjudged stays below this


def check_discovery(found: Discovery, is_tied: bool) -> Iterator[Finding]:
    """`is_tied` where an assumption ties the bulk modulus everywhere."""
    # The nodal method's deviation is its bias, which has a warning of its own.
    if found.has_stated_noise and not found.support.shear_sd <= _WORTHLESS:
        uncertainty = f"{found.support.shear_sd:.0%}" if found.support.shear_sd < 10 else "more than its size"
        yield refusal(
            "no-law",
            f"The data support no law: the shear modulus is uncertain by {uncertainty} at best. {_seen(found)} "
            "`fenicseuclid inspect` draws points, force and strain.",
            found.support.shear_sd,
            _WORTHLESS,
        )
    yield from check_support(found.law, found.support, found.is_filmed)
    yield from _check_consistency(found.consistency, is_tied)
    for curve in found.consistency.curves:
        is_alone = len(found.curve_misfits) == 1 and not found.has_stated_noise
        misfit = 0.0 if found.limit_cost else found.curve_misfits[curve.source]
        yield from about(curve.source, check_agreement(curve, misfit, is_alone))
    if found.limit_cost:
        yield from _check_limits(found.limit_cost)
    if not found.converged:
        yield warning(
            "law-not-converged",
            "The fit of the law reached its limit of iterations and did not converge. A better law may exist, and the "
            "deviations do not allow for that. Compare the curves with the data in the report, and try fewer terms.",
        )


def _seen(found: Discovery) -> str:
    if (excess := found.consistency.excess) > PLAIN_EXCESS:
        return f"The strain does not follow the force: the best linear law misses it by {excess:.3g} times the noise."
    return "The part of the strain that follows the force is lost in the scatter of frames and log."


def check_support(uncertain: UncertainLaw, support: Support, is_filmed: bool) -> Iterator[Finding]:
    law = uncertain.law
    if support.bulk_bound is not None:
        yield warning(
            "bulk-undetermined",
            f"The bulk modulus is not determined: the data show only that it exceeds {support.bulk_bound:.3g} "
            f"{law.unit}, and the value given is no measurement. Fix it with `bulk` or `poisson` in [assume].",
            support.bulk_sd,
            UNDETERMINED,
        )
    for name, series, sd, band in zip(("shear", "bulk"), (law.shear, law.bulk), uncertain.series_sd, support.measured):
        times = series.times
        if band and len(beyond := times[(times < band[0] / _OUTSIDE) | (times > band[1] * _OUTSIDE)]):
            yield warning(
                "term-outside-band",
                f"A {name} term lies outside the measured band of {band[0]:.3g} to {band[1]:.3g} s, at "
                f"{' and '.join(f'{time:.3g}' for time in beyond)} s. It shapes the curve inside the band, but its own "
                "modulus and time, and the law beyond the band, are extrapolated.",
                beyond[0],
                np.clip(beyond[0], band[0] / _OUTSIDE, band[1] * _OUTSIDE),
            )
        if band and band[1] >= _ONE_FREQUENCY * band[0] and not series.long_term and not flows_within(series, band):
            yield warning(
                "fluid-or-solid",
                f"The long-term {name} modulus comes out as zero, but the slowest term outlasts the test, so the data "
                f"cannot tell a fluid from a soft solid: they allow some {2 * sd[0]:.2g} {law.unit}, and more if the "
                "material has further terms. Do not predict long-term creep with this law.",
                times[-1],
                band[1],
            )
    if (band := support.measured[0]) and band[1] < _ONE_FREQUENCY * band[0]:
        yield warning(
            "one-frequency",
            f"The data hold only one frequency, about {1 / band[1]:.3g} rad/s. They give the moduli there and no law: "
            "the terms are one choice among many. Measure at more frequencies before you use a card.",
            band[1] / band[0],
            _ONE_FREQUENCY,
        )
    elif band and is_filmed:
        dashpots = law.shear.moduli[law.shear.times < band[0] / _DASHPOT].sum()
        if dashpots > (modulus := abs(law.shear.transform(1j / band[0]))):
            yield warning(
                "dashpot",
                "A large term far below the measured times acts as a dashpot, and inflates the instantaneous modulus. "
                "A delay between camera and load cell looks just so; measure it, and give it as `delay`.",
                dashpots,
                modulus,
            )
    if not any(support.measured):
        yield warning(
            "relaxed-only", "Relaxed states give the long-term moduli only: the law says nothing of any relaxation."
        )


def check_assumption(beyond: BeyondFilms | None) -> Iterator[Finding]:
    if beyond and beyond.bulk == "constant":
        yield warning(
            "bulk-held-constant",
            "The curves give one modulus only. Beyond the band in which the bulk modulus is supported, it is held "
            "constant, and the shear modulus carries all relaxation; [assume] can set what holds there instead.",
        )
    elif beyond and beyond.bulk == "nothing":
        yield warning(
            "assume-unused", "[assume] is not used: the filmed records give both moduli wherever the curves reach."
        )
    elif beyond:
        band = "the filmed band of {:.3g} to {:.3g} s".format(*beyond.filmed) if beyond.filmed else "the relaxed state"
        message = f"Nothing is assumed in {band}. Beyond it the bulk modulus is not measured, and follows [assume]."
        yield warning("bulk-assumed-beyond", message)


def check_planned_terms(planned: UncertainLaw) -> Iterator[Finding]:
    for name, series, sd in zip(("shear", "bulk"), (planned.law.shear, planned.law.bulk), planned.series_sd):
        for modulus, time, modulus_sd in zip(series.moduli, series.times, sd[1:]):
            if modulus < _RESOLVED * modulus_sd:
                message = (
                    f"The {name} term at {time:.3g} s will not be resolved: it will be missed or merged with another."
                )
                yield warning("term-unresolved", message, modulus / modulus_sd, _RESOLVED)


def _check_consistency(consistency: Consistency, is_tied: bool) -> Iterator[Finding]:
    if consistency.excess > PLAIN_EXCESS and consistency.misfit > SLIGHT:
        yield warning(
            "no-linear-law",
            f"No linear viscoelastic law fits the records to their noise: the misfit is {consistency.excess:.2g} times "
            "as large, and the deviations are widened to match. Unless the force's own noise explains it, look for a "
            f"delay, yielding, {'a wrong [assume], ' * is_tied}or a change of temperature.",
            consistency.excess,
            PLAIN_EXCESS,
        )
    if consistency.stroke_excess > PLAIN_EXCESS:
        yield warning(
            "stroke-disagrees",
            f"The stroke and the frames disagree on the loss angle, by {consistency.stroke_excess:.2g} times their "
            "noise, so the stroke counts for that much less. Look for play in the grips, or a filter on its channel.",
            consistency.stroke_excess,
            PLAIN_EXCESS,
        )


def _check_limits(cost: LimitCost) -> Iterator[Finding]:
    """A limit matters if it raises χ² by more than a term's penalty."""
    if cost.penalties >= 1:
        given, wanted = (" + ".join(map(str, each.counts)) for each in (cost.limited, cost.free))
        yield warning(
            "terms-limited",
            f"The limit on the terms has a cost: with {given} the misfit is {cost.limited.misfit:.3%}, and with the "
            f"{wanted} that the data ask for it is {cost.free.misfit:.3%}. The deviations are widened to match.",
            cost.limited.misfit,
            cost.free.misfit,
        )
