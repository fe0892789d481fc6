"""Prepares the force of a record from rest: its tare, and its best value at the instant of each frame."""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.diagnostics.histories import preload_warning
from fenicseuclid.equations.compliances import check_signs
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.projection import Motion
from fenicseuclid.signals.series import roughness, white_noise

_SMALL_TARE = 0.05  # of the force's range


@dataclass(frozen=True, eq=False)
class Load:
    """The tared log. `at_frames` has errors of these `variances`, each of which has lasted about its `memory`."""

    times: np.ndarray
    force: np.ndarray
    noise: float
    tare_sd: float
    start: float
    frames_at_rest: int
    at_frames: np.ndarray
    variances: np.ndarray
    memory: np.ndarray
    warnings: dict[str, str]


def prepared_load(film: Film, columns: list[str], motion: Motion) -> Load:
    frames, response, warnings = motion.times, motion.responses[:, 1], {}
    logged = slice(max(np.searchsorted(film.load_times, frames[-1]) + 1, 3))
    times, logs = film.load_times[logged], np.column_stack([film.forces[column][logged] for column in columns])
    force = logs @ motion.mix
    noise = white_noise(times, force)
    quiet = _quiet_start(times, force, noise)
    tare, at_rest = force[:quiet].mean(), frames <= times[quiet - 1] + 1e-6 * (times[1] - times[0])
    # A steady force at the start is the load cell's offset, unless the specimen is deformed by it.
    is_small = abs(tare) < _SMALL_TARE * np.ptp(force)
    is_tare = is_small or (
        at_rest.any() and quiet < len(force) and abs(response[at_rest]).max() < 0.02 * abs(response).max()
    )
    if not is_tare:
        tare, at_rest = 0.0, frames < times[0]
        warnings["loaded"] = (
            "The load log does not start unloaded, so its first force is taken as a step at its first sample. If the "
            "specimen was loaded earlier, or the load cell has an offset, the law is wrong."
        )
    elif quiet < 3 and abs(tare) < 4 * noise:
        tare = 0.0
    elif not is_small:
        warnings = preload_warning(times, force, noise, frames, response, motion.variances[:, 1])
    force, variances = _smoothed(times, force - tare, frames, noise)
    at_frames = np.interp(frames, times, force, left=0)
    if abs(at_frames).max() <= 5 * noise:
        raise InputError(f"{film.name}: the force never leaves its noise while the frames run; check column and clock")
    stiffness = _channel_stiffness(motion, times, logs - is_tare * logs[:quiet].mean(axis=0))
    check_signs(film.name, columns, stiffness, abs(motion.mix) / abs(motion.mix).max())
    return Load(
        times=times,
        force=force,
        noise=noise,
        tare_sd=noise / quiet**0.5,
        start=times[quiet - 1 if is_tare else 0],
        frames_at_rest=int(at_rest.sum()),
        at_frames=at_frames,
        variances=variances,
        memory=np.interp(frames, times, np.gradient(times)) * noise**2 / (variances + 1e-300) / 2,
        warnings=warnings,
    )


def _channel_stiffness(motion: Motion, load_times: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Of the same sign as the shear modulus that each measured force gives."""
    forces = np.column_stack([np.interp(motion.times, load_times, log, left=0) for log in logs.T])
    pulls = np.array([motion.pilot.compliances(unit)[1][0] for unit in np.eye(logs.shape[1])])
    return (forces * (motion.unknowns @ pulls.T)).sum(axis=0)


def _quiet_start(times: np.ndarray, force: np.ndarray, noise: float) -> int:
    """How many samples pass before the force begins to move; at least one."""
    counts = np.arange(1, len(force))
    moved = abs(force[1:] - np.cumsum(force)[:-1] / counts) > 5 * noise * np.sqrt(1 + 1 / counts) + 1e-9 * np.ptp(force)
    moved[:-1] &= moved[1:]  # a single spike is no start
    count = int(np.argmax(np.append(moved, True))) + 1
    while count > 2:  # a slow ramp is under way long before it leaves the noise
        centred = times[:count] - times[:count].mean()
        if abs(centred @ force[:count]) <= 2 * noise * np.linalg.norm(centred) + 1e-9 * np.ptp(force) * np.ptp(centred):
            break
        count = int(0.8 * count)
    return count


def after_jumps(times: np.ndarray, force: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, float]:
    """Which instants `at` follow a step too closely for the log to tell when it came, and how long that lasts."""
    jumps = np.flatnonzero(abs(np.diff(force)) > 0.4 * np.ptp(force))
    blurs, ages = 4 * np.diff(times)[jumps], at[:, None] - times[jumps]
    blurred = ((ages > 0) & (ages < blurs)).any(axis=1)
    return (blurred, float(blurs.max(initial=0))) if blurred.mean() < 0.5 else (0 * at > 0, 0.0)


def _smoothed(times: np.ndarray, force: np.ndarray, at: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The log with a parabola round each frame, as wide as the log allows, and the variance of the force at `at`.

    The specimen answers at once to the force at a frame, so the noise of one sample would count in full.
    """
    force = force.copy()
    right = np.searchsorted(times, at).clip(1, len(times) - 1)
    share = ((at - times[right - 1]) / (times[right] - times[right - 1])).clip(0, 1)
    # Between two samples a kink may lie anywhere.
    bends = np.pad(np.maximum(roughness(times, force) ** 2 - 9 * noise**2, 0), 1)
    variances = (
        noise**2 * (share**2 + (1 - share) ** 2) + (bends[right] + bends[right - 1]) * (share * (1 - share)) ** 2
    )
    gaps = np.diff(at, prepend=-np.inf, append=np.inf)
    for index, (centre, reach) in enumerate(zip(at, np.minimum(gaps[:-1], gaps[1:]) / 2)):
        while (near := slice(*np.searchsorted(times, [centre - reach, centre + reach]))).stop - near.start >= 6:
            design = np.vander((times[near] - centre) / reach, 3)
            inverse = np.linalg.inv(design.T @ design)
            parabola, freedom = design @ inverse @ (design.T @ force[near]), len(design) - 3
            if ((force[near] - parabola) ** 2).sum() <= noise**2 * (freedom + 3 * (2 * freedom) ** 0.5):
                if times[near.start] <= centre <= times[near.stop - 1]:
                    force[near], variances[index] = parabola, noise**2 * inverse[2, 2]
                break
            reach /= 2
    return force, variances
