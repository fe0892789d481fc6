"""The loss angles that sines should have, whatever the camera's clock says, and the delays that would give them.

Frames whose times are too early by Δ turn a compliance by exp(iωΔ). Two things tell its true phase. The stroke is
logged on the load's clock. And by causality, the loss angle is about π/2 times the slope of ln |modulus| over ln ω
(Kramers and Kronig's relation, in its local form).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from fenicseuclid.equations.amplitudes import Amplitude
from fenicseuclid.signals.series import Estimate

_GIVE = Estimate(0.1, 0.2)  # the share of grips and frame in the stroke at its stiffest, before the data are seen
_LARGEST_GIVE = 0.95
_UNSEEN = 3e-3  # relative: the stroke spans the clamped ends too, whose stiffness varies a little with Poisson's ratio
_UNSEEN_IN_ANGLE = 0.01  # of the loss angle, likewise
_USUAL_ANGLE, _LARGEST_ANGLE = 0.05, 1.4  # rad: of a glassy polymer, where no slope is known; and of nearly a fluid
_SLACK = 0.3  # rad, by which a phase may leave the quadrant of a passive material, and still be near a true one
_STEP, _MOST_STEPS = 0.2, 400_000  # rad of the fastest sine, between the delays that are tried
_AS_GOOD = 0.02  # of the mean cosine: an error of 0.2 rad in every angle


def with_stroke_angles(amplitudes: Sequence[Amplitude]) -> list[Amplitude]:
    """Those that have a stroke S gain the loss angle that it shows.

    S/F = c/a + γ, where c is the specimen's compliance and γ the give of grips and frame. The sizes |c|, which no clock
    affects, fix a and γ for all records together. The loss angle is then −arg(S/F − γ).
    """
    logged = [each for each in amplitudes if each.stroke]
    if not logged:
        return list(amplitudes)
    strokes, stroke_sd = np.array([each.stroke for each in logged]).T / [each.force for each in logged]
    noise = np.sqrt(abs(stroke_sd / strokes) ** 2 + [each.relative_variance for each in logged])
    strokes = strokes * np.copysign(1, strokes.real) / abs(strokes).min()  # machines count either way
    sizes = np.log([abs(each.stretch) for each in logged])

    def residual(unknowns: np.ndarray) -> np.ndarray:
        gaps = (np.log(abs(strokes - unknowns[0])) + unknowns[1] - sizes) / np.hypot(noise, _UNSEEN)
        return np.append(gaps, (unknowns[0] - _GIVE.value) / _GIVE.sd)

    start = [_GIVE.value, np.mean(sizes - np.log(abs(strokes)))]
    fit = least_squares(residual, start, bounds=([0, -np.inf], [_LARGEST_GIVE, np.inf]))
    misfit = max(2 * fit.cost / max(len(logged) - 1, 1), 1)
    give_sd, of_specimen = np.sqrt(misfit * np.linalg.inv(fit.jac.T @ fit.jac)[0, 0]), strokes - fit.x[0]
    angles = -np.angle(of_specimen)
    # The give's error is the same in all, so it must not average out over them.
    of_give = (1 / of_specimen).imag * give_sd * len(logged) ** 0.5
    sd = np.sqrt(abs(noise * strokes / of_specimen) ** 2 + of_give**2 + (_UNSEEN_IN_ANGLE * angles) ** 2)
    found = dict(zip(logged, map(Estimate, angles, sd)))
    return [replace(each, stroke_angle=found.get(each)) for each in amplitudes]


def expected_angles(amplitudes: Sequence[Amplitude], temperatures: np.ndarray) -> np.ndarray:
    """The stroke's or, roughly, those from the slope between each one's neighbours at its temperature."""
    logs, sizes = np.log([[each.omega, abs(each.stretch)] for each in amplitudes]).T
    angles = []
    for amplitude, log, celsius in zip(amplitudes, logs, temperatures):
        gaps = np.where(abs(temperatures - celsius) > 1, np.inf, abs(logs - log))
        near = gaps <= max(np.log(10), gaps[gaps > 1].min(initial=np.inf) * (gaps[np.isfinite(gaps)] > 1).any())
        near &= np.isfinite(gaps)
        slope = np.polyfit(logs[near], sizes[near], 1)[0] if np.ptp(logs[near]) > 1 else -_USUAL_ANGLE * 2 / np.pi
        by_slope = np.clip(-np.pi / 2 * slope, 0, _LARGEST_ANGLE)
        angles.append(amplitude.stroke_angle.value if amplitude.stroke_angle else by_slope)
    return np.array(angles)


def is_passive(amplitudes: Sequence[Amplitude], delay: float, sign: int = 1) -> bool:
    """Whether all loss angles are near those of some material, with this delay and this sign of the force."""
    angles = -np.angle([sign * each.stretch * np.exp(-1j * each.omega * delay) for each in amplitudes])
    return bool((abs(angles - np.pi / 4) < np.pi / 4 + _SLACK).all())


def matching_delay(amplitudes: Sequence[Amplitude], angles: np.ndarray) -> float:
    """The shortest delay that gives these sines about these loss angles, within some periods of the slowest."""
    omega = np.array([each.omega for each in amplitudes])
    turns = np.exp(1j * (np.angle([each.stretch for each in amplitudes]) + angles))
    steps = int(min(np.pi * len(omega) * omega.max() / omega.min() / _STEP, _MOST_STEPS / len(omega)))
    delays = np.arange(-steps, steps + 1) * _STEP / omega.max()
    match = np.mean([np.cos(np.angle(turn) - each * delays) for turn, each in zip(turns, omega)], axis=0)
    good = delays[match >= match.max() - _AS_GOOD]
    delay = good[np.argmin(abs(good))]
    # The fastest sines fix it best, as an error of their angles is the shortest time.
    return float(delay + omega @ np.angle(turns * np.exp(-1j * omega * delay)) / (omega @ omega))
