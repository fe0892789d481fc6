"""Thins a load log of millions of samples to those that carry its course.

Samples are chosen and never averaged, so no amplitude is damped, and the noise of each stays what it was.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.measurements import Film
from fenicseuclid.signals.series import white_noise

_LONG = 100_000  # samples, up to which a log is used whole
_ENOUGH = 20_000  # samples, whose mean is some hundred times better than any frame
_WILD = 7.0  # deviations of the noise, which no straight stretch of millions of samples reaches
_EXACT = 1e-4  # of the range, to which a history is followed
_SINE = 0.004  # of the range, in the root mean square: the chords of a sine at some twenty samples a cycle
_FINER = 4  # the factor by which a stretch that bends gets more samples
_AT_A_FRAME = 10  # samples on either side, which give the force there


def with_thinned_log(film: Film) -> Film:
    if len(film.load_times) <= _LONG:
        return film
    rows = _of_sines(film) if film.loading == "cyclic" else _of_history(film)
    forces = {name: force[rows] for name, force in film.forces.items()}
    stroke = None if film.stroke is None else film.stroke[rows]
    return replace(film, load_times=film.load_times[rows], forces=forces, stroke=stroke)


def _every(stride: int, start: int, end: int) -> np.ndarray:
    return np.append(np.arange(start, end - 1, stride), end - 1)


def _chord_errors(times: np.ndarray, force: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return force - np.interp(times, times[rows], force[rows])


def _of_sines(film: Film) -> np.ndarray:
    """Evenly, while the frames run, and no more thinly than the fastest sine allows."""
    interval = np.median(np.diff(film.frame_times))
    start, end = np.searchsorted(film.load_times, film.frame_times[[0, -1]] + [-interval, interval])
    start, end = max(start - 1, 0), min(end + 1, len(film.load_times))
    times, stride = film.load_times[start:end], max((end - start) // _ENOUGH, 1)

    def is_followed(force: np.ndarray) -> bool:
        """A stride that skips whole cycles would look smooth by itself, so it is held against all samples."""
        rows = _every(stride, 0, len(times))
        noise = white_noise(times[: _ENOUGH * _FINER : _FINER], force[: _ENOUGH * _FINER : _FINER])
        return bool(_chord_errors(times, force, rows).std() < 2 * noise + _SINE * np.ptp(force))

    while stride > 1 and not all(is_followed(force[start:end]) for force in film.forces.values()):
        stride //= 2
    return _every(stride, start, end)


def _of_history(film: Film) -> np.ndarray:
    """The force's course, and the samples round each frame."""
    times, reach = film.load_times, min(_AT_A_FRAME, _ENOUGH // len(film.frame_times))
    near = np.searchsorted(times, film.frame_times)[:, None] + np.arange(-reach, reach)
    return np.union1d(course_rows(times, list(film.forces.values())), near.clip(0, len(times) - 1))


def course_rows(times: np.ndarray, signals: Sequence[np.ndarray]) -> np.ndarray:
    """Of a long log: rows that are evenly spaced, and ever closer where a signal bends."""
    count = len(times)
    rows = _every(stride := count // _ENOUGH, 0, count)
    limits = [_WILD * white_noise(times[rows], each[rows]) + _EXACT * np.ptp(each) for each in signals]
    while stride > 1:
        errors = [abs(_chord_errors(times, each, rows)) > limit for each, limit in zip(signals, limits)]
        bent = np.maximum.reduceat(np.any(errors, axis=0), rows[:-1])
        stride = -(-stride // _FINER)
        finer = _every(stride, 0, count)
        rows = np.union1d(rows, finer[bent[(np.searchsorted(rows, finer, "right") - 1).clip(max=len(bent) - 1)]])
    return rows
