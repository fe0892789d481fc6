"""Checks of the measured forces against the motion: their signs, their agreement, and their phase."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, about, refusal, warning
from fenicseuclid.equations.compliances import ChannelModuli
from fenicseuclid.equations.observation import Observation
from fenicseuclid.equations.phases import is_passive
from fenicseuclid.equations.weighted import Equations

CARRIES_LOAD = 0.2  # of the largest force: a smaller one may be crosstalk, of any sign
_DISAGREE = 1.1  # between two channels' moduli: far beyond the error of any load cell
_PLAIN = 4.0  # deviations, since every frequency is tried
_LEAST_ANGLE = 1e-4  # rad; a mesh leaves this much of noise-free data


def wrong_sign(column: str, modulus: float | None = None) -> Finding:
    return refusal(
        "force-sign",
        f"Force and strain have opposite signs, so {column!r} has the wrong sign, which makes the moduli negative. It "
        f'must be the force on the specimen along the positive axis. Turn {column!r} round in `measured`: "-{column}" '
        f'for "{column}", or the other way.',
        modulus,
        0,
    )


def check_signs(channels: ChannelModuli, preload: np.ndarray | None = None) -> Iterator[Finding]:
    """With the signs of a `preload`, the clock is in doubt: it turns all channels alike, but not the preload."""
    loaded = channels.share > CARRIES_LOAD
    opposed = loaded & (channels.real < 0)
    if preload is not None and (opposed == loaded).all():
        opposed &= preload < 0
    for index in np.flatnonzero(opposed):
        yield wrong_sign(channels.columns[index], channels.real[index])


def check_common_sign(observations: Sequence[Observation]) -> Iterator[Finding]:
    """Clocks that nobody set do not all happen to be off by half a period."""
    timed = [each for each in observations if each.sines]
    if timed and all(each.column and not each.preload and is_passive(each.sines, 0.0, sign=-1) for each in timed):
        finding = wrong_sign(timed[0].column)
        hint = "If the sign is right, the camera's clock is off by half a period: give that as `delay`."
        yield from about(timed[0].source, [finding.model_copy(update={"message": f"{finding.message} {hint}"})])


def check_channels(channels: ChannelModuli, preload: np.ndarray | None = None) -> Iterator[Finding]:
    yield from check_signs(channels, preload)
    loaded = channels.share > CARRIES_LOAD
    if loaded.any() and (ratio := channels.size[loaded].max() / channels.size[loaded].min()) > _DISAGREE:
        yield warning(
            "forces-disagree",
            f"The measured forces disagree: their moduli differ by a factor of {ratio:.2f}. Check their units, and "
            "which boundary each belongs to.",
            ratio,
            _DISAGREE,
        )


def check_loss_angle(equations: Sequence[Equations]) -> Iterator[Finding]:
    young = [reading for each in equations for reading in each.readings if reading.quantity == "E"]
    negative = [(np.angle(each.values[0]), each.at[0]) for each in young if each.values.imag[0] < -_PLAIN * each.sd[0]]
    if negative and min(negative)[0] < -_LEAST_ANGLE:
        angle, omega = min(negative)
        yield warning(
            "loss-angle-negative",
            f"The loss angle is negative ({np.degrees(angle):.2g}° at {omega:.3g} rad/s), which no material can do. "
            f"It points to a delay of {-angle / omega:.2g} s or more between camera and load cell; give it as `delay`. "
            "In a table of amplitudes, check that they are those of exp(+iωt).",
            np.degrees(angle),
            0,
        )
