"""The load of a film from rest: its tare, its jumps, and its best value at the instant of each frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Film
from fenicseuclid.signals.load_cells import film_mix, force_table
from fenicseuclid.signals.series import roughness, white_noise

MOVED = 5.0  # deviations by which a signal must leave its start; noise does so once in two million samples
_SMALL_TARE = 0.05  # of the force's range: an offset that any load cell may have
_UNDEFORMED = 0.02  # of the largest response: a frame with less is at rest
_LOADED = 0.03  # of the largest force, beyond the noise: a frame with more is under load
_FEWEST_FOR_TARE, _PLAIN_TARE = 3, 4.0  # a tare from fewer samples adds noise, unless it is so many deviations large
_ROUNDING = 1e-9  # of the force's range, which stands in for the noise of an exact log
_TREND = 2.0  # deviations of a slope that end the quiet start; ending it early only costs a little precision
_JUMP = 0.4  # of the force's range, between two samples
_AFTER_JUMP = 4.0  # intervals of the log, after which it hardly matters when in its interval a jump came
_KINK = 3.0  # deviations of the roughness beyond which the log bends
_PARABOLA_SAMPLES, _PARABOLA_FITS = 6, 3.0  # twice its unknowns, and the deviations of χ² that it may miss them by


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """The tared log, up to the last frame. Forces are mixed, but for `channels_at_frames`."""

    times: np.ndarray
    force: np.ndarray
    logged: np.ndarray  # the force before the tare and the smoothing
    noise: float  # the deviation of a sample
    starts_unloaded: bool  # or else the first force is taken as a step
    has_large_tare: bool
    tare_sd: float
    start: float  # when the load sets in

    frame_times: np.ndarray
    frames_at_rest: int
    reference_is_loaded: bool
    at_frames: np.ndarray
    variances: np.ndarray  # of `at_frames`
    persistence: np.ndarray  # seconds for which the error of each has acted
    channels_at_frames: np.ndarray  # (frames, channels)
    after_jump: np.ndarray  # the frames that follow a jump too closely for the log to tell when it came
    jump_time: float  # seconds for which that lasts
    before_log: np.ndarray  # the frames that are deformed before a log that starts under load

    @property
    def is_known(self) -> np.ndarray:
        """The frames whose force the log tells."""
        return ~(self.after_jump | self.before_log)


def load_history(film: Film, columns: Sequence[str], frame_times: np.ndarray, response: np.ndarray) -> LoadHistory:
    """`response` is any measure of each frame's deformation, which tells a load cell's offset from a preload."""
    samples = slice(max(np.searchsorted(film.load_times, frame_times[-1]) + 1, 3))
    times, logs = film.load_times[samples], force_table(film, columns)[samples]
    logged = logs @ film_mix(film, columns)
    noise = white_noise(times, logged)

    # A steady force at the start is the load cell's offset, unless the specimen is deformed by it.
    quiet, undeformed = quiet_samples(times, logged, noise), abs(response) < _UNDEFORMED * abs(response).max()
    tare, at_rest = logged[:quiet].mean(), frame_times <= times[quiet - 1] + 1e-6 * (times[1] - times[0])
    is_small = abs(tare) < _SMALL_TARE * np.ptp(logged)
    starts_unloaded = bool(is_small or (at_rest.any() and quiet < len(logged) and undeformed[at_rest].all()))
    if not starts_unloaded or (quiet < _FEWEST_FOR_TARE and abs(tare) < _PLAIN_TARE * noise):
        tare = 0.0

    force, variances = _smoothed(times, logged - tare, frame_times, noise)
    at_frames = np.interp(frame_times, times, force, left=0)
    tared_logs = logs - starts_unloaded * logs[:quiet].mean(axis=0)
    after_jump, jump_time = _after_jumps(times, force, frame_times)
    return LoadHistory(
        times=times,
        force=force,
        logged=logged,
        noise=noise,
        starts_unloaded=starts_unloaded,
        has_large_tare=bool(tare) and not is_small,
        tare_sd=noise / quiet**0.5,
        start=times[quiet - 1 if starts_unloaded else 0],
        frame_times=frame_times,
        frames_at_rest=int((at_rest if starts_unloaded else (frame_times < times[0]) & undeformed).sum()),
        reference_is_loaded=bool(undeformed[0] and abs(at_frames[0]) > MOVED * noise + _LOADED * abs(at_frames).max()),
        at_frames=at_frames,
        variances=variances,
        # A mean of n samples has 1/n of their variance, and half of them come before the frame.
        persistence=np.interp(frame_times, times, np.gradient(times)) * noise**2 / (variances + 1e-300) / 2,
        channels_at_frames=np.column_stack([np.interp(frame_times, times, log, left=0) for log in tared_logs.T]),
        after_jump=after_jump,
        jump_time=jump_time,
        before_log=(frame_times < times[0]) & ~undeformed & (not starts_unloaded),
    )


def quiet_samples(times: np.ndarray, force: np.ndarray, noise: float) -> int:
    """How many samples pass before the force begins to move; at least one."""
    counts, rounding = np.arange(1, len(force)), _ROUNDING * np.ptp(force)
    from_mean_so_far = abs(force[1:] - np.cumsum(force)[:-1] / counts)
    moved = from_mean_so_far > MOVED * noise * np.sqrt(1 + 1 / counts) + rounding
    moved[:-1] &= moved[1:]  # a single spike is no start
    count = int(np.argmax(np.append(moved, True))) + 1
    while count > 2:  # a slow ramp is under way long before it leaves the noise
        centred = times[:count] - times[:count].mean()
        if abs(centred @ force[:count]) <= _TREND * noise * np.linalg.norm(centred) + rounding * np.ptp(centred):
            break
        count = int(0.8 * count)
    return count


def _after_jumps(times: np.ndarray, force: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, float]:
    """Which instants `at` follow a jump too closely, and how long that lasts. If most do, the log is merely coarse."""
    jumps = np.flatnonzero(abs(np.diff(force)) > _JUMP * np.ptp(force))
    lengths, ages = _AFTER_JUMP * np.diff(times)[jumps], at[:, None] - times[jumps]
    close = ((ages > 0) & (ages < lengths)).any(axis=1)
    return (close, float(lengths.max(initial=0))) if close.mean() < 0.5 else (np.zeros(len(at), bool), 0.0)


def _smoothed(times: np.ndarray, force: np.ndarray, at: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The log with a parabola round each frame, as wide as the log allows, and the variance of the force at `at`.

    The specimen answers at once to the force at a frame, so the noise of one sample would count in full.
    """
    force, variances = force.copy(), _interpolation_variances(times, force, at, noise)
    gaps = np.diff(at, prepend=-np.inf, append=np.inf)
    for index, (centre, reach) in enumerate(zip(at, np.minimum(gaps[:-1], gaps[1:]) / 2)):
        while True:
            near = slice(*np.searchsorted(times, [centre - reach, centre + reach]))
            if near.stop - near.start < _PARABOLA_SAMPLES:
                break
            design = np.vander((times[near] - centre) / reach, 3)
            inverse = np.linalg.inv(design.T @ design)
            parabola, freedom = design @ inverse @ (design.T @ force[near]), len(design) - 3
            if ((force[near] - parabola) ** 2).sum() <= noise**2 * (freedom + _PARABOLA_FITS * (2 * freedom) ** 0.5):
                if times[near.start] <= centre <= times[near.stop - 1]:
                    force[near], variances[index] = parabola, noise**2 * inverse[2, 2]
                break
            reach /= 2
    return force, variances


def _interpolation_variances(times: np.ndarray, force: np.ndarray, at: np.ndarray, noise: float) -> np.ndarray:
    """Of the straight line between two samples: their noise, and a kink that may lie anywhere between them."""
    right = np.searchsorted(times, at).clip(1, len(times) - 1)
    share = ((at - times[right - 1]) / (times[right] - times[right - 1])).clip(0, 1)
    kinks = np.pad(np.maximum(roughness(times, force) ** 2 - (_KINK * noise) ** 2, 0), 1)
    return noise**2 * (share**2 + (1 - share) ** 2) + (kinks[right] + kinks[right - 1]) * (share * (1 - share)) ** 2
