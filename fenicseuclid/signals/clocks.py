"""Which frames and which samples of a film's load belong together."""

from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.measurements import Film

_FEW = 0.1  # of the frames


def window_of(film: Film) -> tuple[float, float]:
    return film.window or (-np.inf, np.inf)


def within_log(film: Film, times: np.ndarray) -> np.ndarray:
    """A mask of the times from the load's first sample to its last."""
    return (times >= film.load_times[0]) & (times <= film.load_times[-1])


def usable_frames(film: Film) -> np.ndarray:
    """Indices of the frames in the window whose force is known: to half a sample, or as zero before a log from rest."""
    start, end = window_of(film)
    slack = 0.5 * np.median(np.diff(film.load_times))
    if film.loading == "cyclic":
        start = max(start, film.load_times[0] - slack)
    return np.flatnonzero((film.frame_times >= start) & (film.frame_times <= min(end, film.load_times[-1] + slack)))


def delayed(film: Film, seconds: float) -> Film:
    return replace(film, frame_times=film.frame_times + seconds)


def selects_other_frames(film: Film, delay: float) -> bool:
    """Whether the delay changes which frames are usable, by more than a few at the ends."""
    before, after = usable_frames(film), usable_frames(delayed(film, delay))
    return len(np.setxor1d(before, after)) > _FEW * len(after)


def spare_frames(film: Film) -> np.ndarray:
    """Indices of a history's frames that are not usable. They may be, once the camera's clock is set right."""
    return np.setdiff1d(np.arange(len(film.frame_times) * (film.loading != "cyclic")), usable_frames(film))


def samples_during(film: Film, frame_times: np.ndarray) -> np.ndarray:
    """A mask of the load's samples in the window, from one frame's interval before these frames to one after."""
    (start, end), interval = window_of(film), np.median(np.diff(frame_times))
    start, end = max(start, frame_times[0] - interval), min(end, frame_times[-1] + interval)
    return (film.load_times >= start) & (film.load_times <= end)
