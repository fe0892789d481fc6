"""Puts the times of a film's frames and of its load log on one scale of seconds."""

import numpy as np

from fenicseuclid.readers.tables.stamps import DAY, Stamps


def on_one_clock(frames: Stamps, load: Stamps) -> tuple[np.ndarray, np.ndarray]:
    """Dates count from the midnight before the log. A time of day takes the day that brings it nearest to the other."""
    origin = DAY * (np.nanmin((load if load.is_dated else frames).seconds) // DAY)
    at_frames, at_load = (each.seconds - origin * each.is_dated for each in (frames, load))
    is_clock = [bool(each.period or each.is_dated) for each in (frames, load)]
    if all(is_clock) and (period := min(filter(None, (frames.period, load.period)), default=0.0)):
        at_frames = at_frames + period * np.round((_middle(at_load) - _middle(at_frames)) / period)
    return at_frames, at_load


def _middle(seconds: np.ndarray) -> float:
    return float(np.nanmin(seconds) + np.nanmax(seconds)) / 2
