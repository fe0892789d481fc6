"""Checks of a measured curve: the rows that are left out of it, and how well a linear law meets the rest."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.discovery.consistency import CurveAgreement
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.origins import rows_in_words
from fenicseuclid.signals.screening import Reason, Screened

SLIGHT = 2e-3  # a relative misfit that an unstated noise of the force can explain
_PLAIN_ERROR = 0.02  # of a curve: a DMA repeats itself better than this
_LARGE_ERROR = 0.05  # of a curve: whatever its cause, the law is no better than this
_PLAIN_LOSS = 0.15  # of the loss; in a glass the whole loss is a few percent of the modulus
_BEYOND_SCATTER = 1.5  # times the scatter, or the sweeps' own misfit, which chance does not reach
_REPEATS = 0.3  # share of the points, from which a curve is several sweeps
_ONE_DECADE, _LATE = 10.0, 30.0  # a test spans more than this, or else begins within so many of its intervals
_WHY = {
    Reason.NOT_POSITIVE: "at or below zero",
    Reason.RAMP: "in the loading ramp",
    Reason.RECOVERY: "in the recovery",
    Reason.NOISE: "lost in noise",
    Reason.OUTLIER: "far off the others",
}


def check_curve_values(curve: Curve) -> Iterator[Finding]:
    """A few bad rows are left out. Where most are bad, a column or a sign is wrong."""
    if curve.history is not None:
        if curve.history @ curve.values <= 0:
            yield refusal(
                "modulus-not-positive", "Stress and strain have opposite signs. Turn one of them round.", 0, 0
            )
        return
    if (value := np.median(curve.values.real)) <= 0:
        yield refusal("modulus-not-positive", "The modulus must be positive, but most of its values are not.", value, 0)
    if curve.omega is not None and not curve.storage_only and (loss := np.median(curve.values.imag)) <= 0:
        yield refusal("loss-not-positive", "Most losses are not positive; the values are storage + i · loss.", loss, 0)


def check_screened(screened: Screened, has_shifts: bool) -> Iterator[Finding]:
    """`has_shifts` where they are given."""
    curve, reasons = screened.curve, screened.reasons
    if not screened.kept.any() or not (curve.at[screened.kept] > 0).any():
        message = "No row of the curve is left. Check `exclude`, and that its frequencies or times are positive."
        yield refusal("no-rows", message, 0, 1)
        return
    if parts := [
        f"{rows_in_words(curve.origin, rows)}, {why}"
        for reason, why in _WHY.items()
        if len(rows := np.flatnonzero(reasons == reason))
    ]:
        count, advice = int(np.sum(reasons > Reason.EXCLUDED)), ""
        if (reasons == Reason.RAMP).any():
            advice = " Up to ten times the ramp's length the law is too stiff; stress and strain would correct that."
        yield warning(
            "rows-left-out",
            f"Rows were left out of the curve, {count:,} of {len(reasons):,}: {'; '.join(parts)}. The report marks "
            f"them, and `exclude` leaves rows out without a warning.{advice}",
            count,
            0,
        )
    times = np.unique(curve.at[curve.at > 0])
    is_late = len(times) > 1 and times[0] > max(times[-1] / _ONE_DECADE, _LATE * (times[1] - times[0]))
    if curve.omega is None and curve.history is None and is_late:
        yield warning(
            "starts-late",
            f"The times run from {times[0]:.6g} to {times[-1]:.6g} s, in steps of {times[1] - times[0]:.2g} s, "
            "so they seem not to count from the step in load. The law is then wrong. Subtract the time of the step.",
            times[0],
            times[-1] / _ONE_DECADE,
        )
    if screened.is_ramp and not has_shifts:
        yield warning(
            "shifts-from-loss",
            "The curve is a ramp in temperature at one frequency, so no two sweeps overlap. Its shifts follow from the "
            "loss alone, and the law is sure only near that frequency. Add frequencies, or give the shifts.",
        )


def check_agreement(curve: CurveAgreement, misfit: float, is_alone: bool) -> Iterator[Finding]:
    """`misfit` is that of the final law. A curve `is_alone` if there are no other data."""
    findings = list(_causes_of_misfit(curve, is_alone))
    yield from findings
    if not findings and misfit > _LARGE_ERROR:
        seen = f"The points scatter by {curve.scatter:.1%}, and the best spectrum meets them to {curve.joint:.1%}."
        if curve.repeats > _REPEATS:
            seen += " Frequencies or times repeat: if the sweeps differ in temperature, name that column."
        yield warning(
            "curve-misfit",
            f"The law misses the curve by {misfit:.1%} in the root mean square. {seen} See the report, and `exclude`.",
            misfit,
            _LARGE_ERROR,
        )


def _causes_of_misfit(curve: CurveAgreement, is_alone: bool) -> Iterator[Finding]:
    limit = max(float(np.clip(_PLAIN_LOSS * curve.loss_angle, SLIGHT, _PLAIN_ERROR)), _BEYOND_SCATTER * curve.scatter)
    if curve.loss_angle and curve.alone > limit and curve.repeats < _REPEATS:
        yield warning(
            "storage-loss-contradict",
            f"Storage and loss contradict each other: no linear law comes closer to both than {curve.alone:.1%}, while "
            f"the points scatter by {curve.scatter:.1%}. Check the instrument's phase and compliance.",
            curve.alone,
            limit,
        )
    elif not curve.loss_angle and curve.alone > (limit := max(_PLAIN_ERROR, _BEYOND_SCATTER * curve.scatter)):
        yield warning(
            "curve-not-linear",
            f"No linear law comes closer to the curve than {curve.alone:.1%}, while its points scatter by "
            f"{curve.scatter:.1%}. Look in the report for a drift, a change of temperature or too large a strain.",
            curve.alone,
            limit,
        )
    if curve.joint > (limit := max(_PLAIN_ERROR, _BEYOND_SCATTER * max(curve.alone, curve.scatter))):
        figures = f"the joint fit meets the points to {curve.joint:.1%}, and a fit of each sweep to {curve.alone:.1%}."
        scale = " Or its scale may be off (see `fit_scale`)." * (not is_alone)
        if curve.sweeps > 1:
            message = (
                f"The sweeps do not superpose: {figures} The material may not be thermorheologically simple, or its "
                'moduli may scale with temperature: try vertical = "fit".'
            )
            yield warning("no-superposition", message + scale, curve.joint, limit)
        elif not is_alone:
            message = f"The curve disagrees with the other data: {figures} It may be of another temperature."
            yield warning("curve-disagrees", message + scale, curve.joint, limit)
        else:
            message = f"The law misses the curve: {figures} Check [assume], which bounds what the law can be."
            yield warning("curve-misfit", message, curve.joint, limit)
