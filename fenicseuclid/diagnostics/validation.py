"""Checks of whether a test can judge a law, and the limit by which it does."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, about, refusal, warning
from fenicseuclid.diagnostics.measurements import lacks_force_sd
from fenicseuclid.discovery.library import Times
from fenicseuclid.discovery.prediction import ForcePrediction
from fenicseuclid.equations.weighted import Equations
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.material.law import Law
from fenicseuclid.material.shifts import REACH

_LENIENCE = 1.5  # the factor by which a test may misjudge its own noise
_CHANCE = 2.0  # over √rows: about three deviations of a root mean square
_SLACK = 2.0  # factor by which a test may reach past the supported band, as a law is smooth over it


def agreement_limit(rows: int) -> float:
    """Of an error over what its noise explains, which is near 1 for a right law."""
    return _LENIENCE + _CHANCE / rows**0.5


def check_independence(checksums: Collection[str], fitted: Collection[str]) -> Iterator[Finding]:
    """Of the test's data files, and of those that the law came from."""
    if checksums and set(checksums) <= set(fitted):
        yield warning("same-data", "The law was fitted to these very data, so this is no independent check.")


def check_temperatures(law: Law, measured_at: float | None, blocks: Sequence[Equations]) -> Iterator[Finding]:
    """`measured_at` is the temperature of a law without shifts."""
    celsius = np.array([block.band.temperature for block in blocks if block.band])
    celsius = np.append(celsius, np.nan if measured_at is None else measured_at)
    celsius = celsius[~np.isnan(celsius)]
    if law.shifts:
        low, high = law.shifts.temperatures[[0, -1]]
        every = np.concatenate([block.temperature for block in blocks])
        for value in every[(every < low - REACH) | (every > high + REACH)][:1]:
            message = f"No shift is known at {value:g} °C: the shifts cover {low:g} to {high:g} °C. Test within those."
            yield refusal("shift-unknown", message, value, np.clip(value, low - REACH, high + REACH))
    elif len(celsius) and np.ptp(celsius) > REACH:
        message = f"The law has no shifts, and fit and test span {celsius.min():.1f} to {celsius.max():.1f} °C."
        yield warning("temperatures-differ", message, np.ptp(celsius), REACH)


def check_relaxed_states(law: Law, blocks: Sequence[Equations]) -> Iterator[Finding]:
    if not (law.shear.long_term and law.bulk.long_term):
        message = "The law is a fluid's, which bears no load once it has relaxed, so it cannot predict a static record."
        for block in [block for block in blocks if not block.band][:1]:
            yield from about(block.source, [refusal("fluid-relaxed", message, 0, 0)])


def check_reach(reached: Times | None, supported: Times | None) -> Iterator[Finding]:
    if reached and supported and (beyond := max(supported[0] / reached[0], reached[1] / supported[1])) > _SLACK:
        yield warning(
            "extrapolated",
            f"The test spans {reached[0]:.3g} to {reached[1]:.3g} s, and the law is supported from {supported[0]:.3g} "
            f"to {supported[1]:.3g} s: part of the prediction is extrapolated.",
            beyond,
            _SLACK,
        )


def check_test_forces(experiment: Experiment, predictions: Sequence[ForcePrediction]) -> Iterator[Finding]:
    if lacks_force_sd(experiment):
        message = "The force has no deviation, so its own error counts against the law. Give one, as in Fy_sd."
        yield warning("force-sd-missing", message)
    for each in predictions:
        if each.trace.is_history and not each.frames_at_rest:
            message = "No frame is at rest, so the errors leave out what all frames share, and can be far too small."
            yield from about(each.source, [warning("no-frame-at-rest", message, 0, 1)])
