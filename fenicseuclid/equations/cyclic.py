"""Weighted equations from a film of steady sines."""

import numpy as np

from fenicseuclid.equations.compliances import Amplitude, amplitude_equations, amplitude_warnings
from fenicseuclid.equations.weighted import Reduction
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.equilibrium import Discretisation, nearest_balance, solve_normal
from fenicseuclid.fields.projection import Motion
from fenicseuclid.fields.summary import field_warnings
from fenicseuclid.signals.series import fit_series
from fenicseuclid.signals.sines import STEADY_PARTS, SineFit, check_steady, find_sines, fit_sines, sine_design

_WEAK = 0.03  # of the strongest sine: a weaker one is fitted, but gives no equation
_UNSTEADY = 0.01  # of the amplitude
_PLAIN = 4.0  # deviations
_BLURRED = 50.0  # times the variance of evenly spread frames


def reduce_cyclic(discretisation: Discretisation, film: Film, motion: Motion) -> Reduction:
    logs = np.column_stack([film.forces[column] for column in discretisation.columns])
    start, end = film.window or (-np.inf, np.inf)
    # Load and frames cover the same time, so that an error in ω or a change of amplitude cancels.
    step = np.median(np.diff(motion.times))
    span = (film.load_times >= max(start, motion.times[0] - step)) & (
        film.load_times <= min(end, motion.times[-1] + step)
    )
    if span.sum() < 8:
        raise InputError(f"{film.name}: the load log has only {span.sum()} samples while the frames run; log it faster")
    load_times, logs, times = film.load_times[span] - motion.times[0], logs[span], motion.times - motion.times[0]
    force = logs @ motion.mix
    omega = find_sines(film.name, load_times, force, film.omega)
    sines = fit_sines(load_times, force, omega)
    driven = np.flatnonzero((abs(sines.amplitudes) >= _WEAK * abs(sines.amplitudes).max()) | (len(film.omega) > 0))
    warnings = {**field_warnings(motion.summary), **motion.warnings}
    warnings |= check_steady(film.name, load_times, sines, omega[driven] if not len(film.omega) else omega[:0])
    if times[-1] * omega[driven].min() < 0.7 * 2 * np.pi:
        raise InputError(f"{film.name}: the frames cover less than a cycle; film at least two. {STEADY_PARTS}")
    tones = _with_overtones(times, omega, driven, film.name)
    load = fit_sines(load_times, force, tones)
    shape, scale = (fit_sines(times, motion.responses[:, i], tones, motion.variances[:, i]) for i in range(2))
    distorted = _distorted(tones, driven, load, scale, 2 * np.pi / times[-1])
    if distorted:
        warnings["harmonics"] = (
            f"Harmonics of {max(distorted.values()):.1%} of the sine betray a nonlinear response, or play in the "
            "grips. Repeat the test at a smaller amplitude, on a preload that keeps the specimen taut."
        )
        driven = np.setdiff1d(driven, list(distorted))
    if omega[driven].max() * max(step, np.median(np.diff(load_times))) > np.pi:
        warnings["aliasing"] = (
            "There are fewer than two frames or load samples in a cycle, so aliasing can hide other motion, and any "
            "error in their times counts in full. Film faster, or check the clocks."
        )
    elif not len(film.omega) and np.median(np.diff(load_times)) > 0.7 * step:
        warnings["aliasing"] = (
            f"The load is logged no faster than the frames, so the {omega[driven[0]] / (2 * np.pi):.4g} Hz found in it "
            "could be the alias of a faster sine, which would make every time wrong. Give `frequency` to settle it."
        )
    departure = max(
        _start_up(load_times, force, None, tones, driven[0]),
        _start_up(times, motion.responses[:, 1], motion.variances[:, 1], tones, driven[0]),
    )
    if departure > _UNSTEADY:
        warnings["start-up"] = (
            f"The start-up has not died away: the first cycle departs from the others by {departure:.1%}. Leave the "
            "first cycles out with `window`."
        )

    # Every unknown of the frames follows the same sines; the exact balance then replaces its linear stand-in.
    kept, richer = shape.series.kept & scale.series.kept, max(shape.design, scale.design, key=lambda d: d.shape[1])
    weights = kept / motion.variances[:, 1] ** 0.5
    swings = np.linalg.lstsq(richer * weights[:, None], motion.unknowns * weights[:, None])[0]
    pilot = motion.pilot
    seen = pilot.gram @ pilot.tangent
    gram, undo = seen @ solve_normal(pilot.tangent.T @ seen, seen.T), np.linalg.inv(motion.separation)
    forces = np.array([fit_sines(load_times, log, tones).amplitudes for log in logs.T]).T
    amplitudes = [
        Amplitude(
            omega[i],
            nearest_balance(discretisation, gram, seen @ (swings[2 * i] + 1j * swings[2 * i + 1]), pilot.softness),
            motion.mix,
            undo @ np.diag([shape.variances[i], scale.variances[i]]) @ undo.T,
            forces[i],
            load.variances[i],
        )
        for i in driven
    ]
    share = (motion.summary.misfit / (motion.summary.noise + 1e-300)) ** 2 * len(times) / 4
    equations = [amplitude_equations(discretisation, each, film.name, film.temperature, share) for each in amplitudes]
    warnings |= amplitude_warnings(discretisation, amplitudes, equations, film.name)
    return Reduction(film.name, equations, warnings, motion.summary, motion.snapshots)


def _with_overtones(times: np.ndarray, omega: np.ndarray, driven: np.ndarray, name: str) -> np.ndarray:
    """The sines, then those overtones of the strongest that the frames can tell apart from them."""

    def resolved(tones: np.ndarray) -> bool:
        design = sine_design(times, tones, 1)
        variances = np.linalg.inv(design.T @ design + 1e-9 * np.eye(design.shape[1])).diagonal()[: 2 * len(tones)]
        return bool(variances.max() * len(times) / 2 < (_BLURRED if len(tones) == len(omega) else 3))

    if not resolved(omega):
        raise InputError(
            f"{name}: through aliasing, the frames cannot tell the sines at {omega.round(4).tolist()} rad/s from each "
            "other or from a drift. Film more frames, at a rate out of step with the load, or give `frequency`. "
            + STEADY_PARTS
        )
    for overtone in omega[driven[0]] * np.array([2, 3]):
        if 4 * len(omega) + 12 < len(times) and resolved(more := np.append(omega, overtone)):
            omega = more
    return omega


def _distorted(tones: np.ndarray, driven: np.ndarray, load: SineFit, scale: SineFit, resolution: float) -> dict:
    """Overtones whose motion no linear law explains by their force, with their size relative to the sine."""
    first, found = driven[0], {}
    compliance, orders = scale.amplitudes[first] / load.amplitudes[first], tones / tones[first]
    for i in np.flatnonzero(
        (abs(orders - orders.round()) * tones[first] < resolution / 4) & (orders > 1.5) & (orders < 5.5)
    ):
        expected = compliance * load.amplitudes[i]
        excess = abs(scale.amplitudes[i] - expected)
        noise = np.sqrt(scale.variances[i] + abs(compliance) ** 2 * load.variances[i])
        # A linear solid's compliance changes less than the frequency does.
        allowed = (1 - orders[i] ** -0.7) * abs(expected)
        if excess > allowed + max(_PLAIN * noise, 0.003 * abs(scale.amplitudes[first])):
            found[int(i)] = float(excess / abs(scale.amplitudes[first]))
    return found


def _start_up(
    times: np.ndarray, values: np.ndarray, variances: np.ndarray | None, tones: np.ndarray, first: int
) -> float:
    """By how much of its amplitude the first cycle departs from the steady state of the rest, if plainly so."""
    period = 2 * np.pi / tones[first]
    early, design = times < times[0] + period, sine_design(times, tones, 2)
    if (~early).sum() < design.shape[1] + 6 or np.ptp(times) < 2.5 * period:
        return 0.0
    steady = fit_series(design[~early], values[~early], None if variances is None else variances[~early])
    noise = steady.scale * (1 if variances is None else variances[early])
    noise = noise + ((design[early] @ steady.covariance) * design[early]).sum(axis=1)
    gap = values[early] - design[early] @ steady.coefficients
    if not (np.convolve(gap**2 > _PLAIN**2 * noise, np.ones(3)) == 3).any():  # a shorter run is a glitch
        return 0.0
    return float(np.sqrt(np.mean(gap**2)) / np.hypot(*steady.coefficients[2 * first : 2 * first + 2]))
