"""Checks of a film from rest: what its history can hide or betray, such as a delay, a fresh preload or softening."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.law import PLAIN_EXCESS
from fenicseuclid.signals.creep import Lead
from fenicseuclid.signals.load_history import MOVED, LoadHistory
from fenicseuclid.signals.softening import Softening

_HARDLY_CHANGES = 0.1  # of the force: with less, a specimen's creep cannot be told from its stiffness
_DRIFT = 7.0  # times the deviation of a half's mean, which is five deviations of the halves' difference
_LEAST_DRIFT = 1e-4  # of the force's range, for logs without noise
_AT_THE_PEAK, _STILL_RISING = 0.95, 1.1  # the last value over the largest, and over that a quarter before the end
_NOT_LINEAR = 0.003  # of the range: a load cell's own nonlinearity
_LEAD_GAIN, _LEAD_SHARE = 25.0, 0.7  # what a lead must gain of χ²: five deviations, and most of any misfit


def check_load_history(load: LoadHistory, response: np.ndarray, sd: np.ndarray) -> Iterator[Finding]:
    """`response` is any measure of each frame's deformation, and `sd` its deviation."""
    largest = abs(load.at_frames).max()
    if largest <= MOVED * load.noise:
        message = "The force never leaves its noise while the frames run; check column and clock."
        yield refusal("force-in-noise", message, largest, MOVED * load.noise)
        return
    if load.reference_is_loaded and (change := np.ptp(load.at_frames) / largest) < _HARDLY_CHANGES:
        yield refusal(
            "reference-loaded",
            "The reference image was taken under load, and the force hardly changes after it, so the stiffness does "
            "not show. Correlate the frames against an image of the unloaded specimen.",
            change,
            _HARDLY_CHANGES,
        )
    if not load.starts_unloaded:
        yield warning(
            "starts-loaded",
            "The load log does not start unloaded, so its first force is taken as a step at its first sample. If the "
            "specimen was loaded earlier, or the load cell has an offset, the law is wrong.",
            load.logged[0],
            0,
        )
    elif load.has_large_tare:
        yield from _check_preload(load, response, sd)
    if load.after_jump.any():
        yield warning(
            "load-jumps",
            f"The load jumps between two samples of its log, so the frames of the next {load.jump_time:.3g} s were "
            "left out, and the shortest terms may be off by more than their deviations. Log the force faster.",
            load.after_jump.sum(),
            0,
        )
    yield from _check_ramp(load, response)


def check_softening(softening: Softening | None, start: float) -> Iterator[Finding]:
    """`start` is the time of the first frame."""
    if softening:
        yield warning(
            "yields",
            f"The specimen yields or softens: a linear law holds up to a force of {softening.force:.3g}, and misses "
            f"the whole film by {softening.excess:.2g} times its noise. The law is then wrong. Keep to the linear "
            f"part with window = [{start:.10g}, {softening.time:.10g}].",
            softening.excess,
        )


def check_linear(excess: float, share: float) -> Iterator[Finding]:
    """Of the misfit that runs smoothly through the frames: over their noise, and over their range."""
    if excess > PLAIN_EXCESS and share > _NOT_LINEAR:
        yield warning(
            "no-linear-law",
            f"No linear viscoelastic law follows this history: the best one misses the strain by {share:.1%} of its "
            f"range, {excess:.3g} times the noise. The law may be far off. Look for yielding, slip in the grips or a "
            "change of temperature, and repeat at half the load.",
            excess,
            PLAIN_EXCESS,
        )


def check_lead(lead: Lead) -> Iterator[Finding]:
    if lead.seconds > 0 and lead.without - lead.with_lead >= max(_LEAD_GAIN, _LEAD_SHARE * lead.without):
        yield warning(
            "motion-leads",
            f"The specimen seems to move about {lead.seconds:.2g} s ahead of its force: a negative loss angle, which "
            "no material has. It points to a delay between camera and load cell, which `identify` fits unless its "
            "tolerance is 0. Slack that is taken up at the start looks the same.",
            lead.seconds,
            0,
        )


def _check_preload(load: LoadHistory, response: np.ndarray, sd: np.ndarray) -> Iterator[Finding]:
    """A load cell's offset stays still until the specimen moves, and a fresh preload relaxes."""
    moved = int(np.argmax(abs(response - response[0]) > MOVED * sd))
    before = load.logged[load.times <= load.frame_times[max(moved - 2, 0)]]
    if not (half := len(before) // 2):
        return
    drift = abs(before[:half].mean() - before[half:].mean())
    if drift >= (limit := _DRIFT * load.noise / half**0.5 + _LEAST_DRIFT * np.ptp(load.logged)):
        yield warning(
            "preload-relaxes",
            f"The load log does not start unloaded: its first force, {load.logged[0]:.4g}, is taken as an offset, but "
            "changes before the specimen moves. A preload that still relaxes makes the law wrong; log from before it.",
            drift,
            limit,
        )


def _check_ramp(load: LoadHistory, response: np.ndarray) -> Iterator[Finding]:
    times, sizes = load.frame_times, abs(np.array([load.at_frames, response]))
    late = np.searchsorted(times, times[-1] - np.ptp(times) / 4) - 1
    rise = (sizes[:, -1] / (sizes[:, late] + 1e-300)).min()
    if rise > _STILL_RISING and (sizes[:, -1] > _AT_THE_PEAK * sizes.max(axis=1)).all():
        yield warning(
            "ramp-only",
            "Force and strain rise to the end, and such a ramp alone cannot tell relaxation from softening at larger "
            "strains. Add a hold or an unloading, or validate the law on a ramp at another rate.",
            rise,
            _STILL_RISING,
        )
