"""From whatever the user passed to arrays of the right shape, or a message. Nothing is changed in place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.units import ZERO_CELSIUS


def _numeric(values: Any, name: str, kind: type) -> np.ndarray:
    try:
        if kind is float and np.iscomplexobj(values):
            raise TypeError
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(kind), np.nan)
        return np.asarray(values, kind)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of {'real ' * (kind is float)}numbers") from None


def as_row(values: Any, name: str, length: int | None = None, kind: type = float) -> np.ndarray:
    array = np.atleast_1d(_numeric(values, name, kind))
    if array.ndim != 1 or not array.size or length not in (None, len(array)):
        raise InputError(f"{name} has the shape {array.shape}, and should be a row of {length or 'some'} values")
    for index in np.flatnonzero(~np.isfinite(array))[:1]:
        raise InputError(f"{name} is not finite at value {index + 1}; leave that one out")
    return array


def positive(array: np.ndarray, name: str) -> np.ndarray:
    for index in np.flatnonzero(array <= 0)[:1]:
        raise InputError(f"{name} must be positive, but value {index + 1} is {array[index]:g}; leave that one out")
    return array


def as_times(values: Any, name: str, length: int | None = None) -> np.ndarray:
    times = as_row(values, name, length)
    if len(times) < 2:
        raise InputError(f"{name} has one value, and a film needs two or more; one state is a static record")
    for step in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(f"{name} must rise, but {times[step + 1]:.10g} follows {times[step]:.10g}")
    return times


def as_temperature(values: Any, length: int = 1) -> Any:
    if values is None:
        return None
    array = as_row(values, "temperature", length if np.ndim(values) else 1)
    if array.min() <= -ZERO_CELSIUS:
        raise InputError(f"the temperature {array.min():g} °C is below absolute zero")
    return array if length > 1 and np.ndim(values) else float(array[0])


def without_gaps(frame: Frame) -> Frame:
    values = [frame.points, frame.displacements, *([] if frame.uz is None else [frame.uz[:, None]])]
    with np.errstate(invalid="ignore", over="ignore"):
        if np.isfinite(sum(each.sum() for each in values)):  # the quickest look at a large frame
            return frame
    valid = np.all([np.isfinite(each).all(axis=1) for each in values], axis=0)
    uz = None if frame.uz is None else frame.uz[valid]
    return Frame(frame.points[valid], frame.displacements[valid], frame.lost + int((~valid).sum()), uz)


def as_frame(frame: Frame, dimension: int, kind: type = float) -> Frame:
    if not isinstance(frame, Frame):
        raise InputError(f"a frame must be a Frame(points, displacements), not a {type(frame).__name__}")
    points, motion = _numeric(frame.points, "points", float), _numeric(frame.displacements, "displacements", kind)
    if points.ndim != 2 or points.shape != motion.shape or points.shape[1] not in (2, dimension):
        raise InputError(
            f"points have the shape {points.shape} and displacements {motion.shape}; "
            f"both should be (n, 2){' or (n, 3)' * (dimension == 3)} for this model"
        )
    uz = None if frame.uz is None else _numeric(frame.uz, "uz", kind)
    if uz is not None and (uz.shape != (len(points),) or points.shape[1] != 2):
        raise InputError(f"uz has the shape {uz.shape}; it should be (n,), beside points of shape (n, 2)")
    return without_gaps(Frame(points, motion, frame.lost, uz))


def as_frames(frames: Sequence[Frame], dimension: int, kind: type = float) -> Sequence[Frame]:
    if isinstance(frames, Pictures):
        return replace(frames)  # without the checksums of an earlier run, as its arrays may have changed since
    if isinstance(frames, Sequence) and not isinstance(frames, list | tuple):
        return frames
    if not isinstance(frames, list | tuple):
        raise InputError(f"frames must be a list of Frame, not a {type(frames).__name__}")
    return [as_frame(frame, dimension, kind) for frame in frames]
