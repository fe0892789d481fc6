"""Checks of the measured forces against the motion: their signs, their agreement, and their phase."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.equations.compliances import ChannelModuli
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


def check_signs(channels: ChannelModuli) -> Iterator[Finding]:
    for index in np.flatnonzero((channels.share > CARRIES_LOAD) & (channels.real < 0)):
        yield wrong_sign(channels.columns[index], channels.real[index])


def check_channels(channels: ChannelModuli) -> Iterator[Finding]:
    yield from check_signs(channels)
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
