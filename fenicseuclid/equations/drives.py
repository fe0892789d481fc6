"""Motion out of the plane that follows the force, as the bending of a load train does, and not the specimen's strain.

The two differ as the modulus changes. So that this flaw adds only what the other lacks, its drive is F/Ḡ − F/G, where Ḡ
is the mean shear modulus of all records.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fenicseuclid.equations.observation import Observation
from fenicseuclid.experiment.measurements import Film, Frame, Record, Static, frames_of
from fenicseuclid.fields.flaws import FlawPatterns


def mean_modulus(observations: Sequence[Observation]) -> float:
    """Ḡ, by least squares over all amplitudes and histories. No delay affects it."""
    pairs = [(abs(each.force), abs(each.mix @ each.over_shear)) for seen in observations for each in seen.amplitudes]
    for seen in observations:
        if seen.history:
            pairs.append((np.std(_force_at_frames(seen, seen.aligning_delay)), np.std(seen.traces.over_shear)))
    forces, over_shear = np.array(pairs).T
    return float(forces @ over_shear / (over_shear @ over_shear))


def drive_by_force(seen: Observation, delay: float, modulus: float) -> np.ndarray:
    """In each frame of its traces, with `delay` added to their times."""
    traces = seen.traces
    if seen.history:
        return _force_at_frames(seen, delay) / modulus - traces.over_shear
    omega = np.array([each.omega for each in seen.amplitudes])
    forces = np.array([each.force for each in seen.amplitudes]) * np.exp(1j * omega * delay)
    drives = forces / modulus - [each.mix @ each.over_shear for each in seen.amplitudes]
    if traces.times is None:
        return drives if np.iscomplexobj(traces.over_shear) else drives.real
    held = 0.0 if seen.preload is None else seen.preload / modulus - traces.over_shear.mean()
    return (np.exp(1j * np.outer(traces.times - traces.times[0], omega)) @ drives).real + held


def without_motion(
    record: Record, seen: Observation, drive: np.ndarray, patterns: FlawPatterns, amounts: np.ndarray
) -> Record:
    """With these amounts of swelling and tilt, times their drive, taken out of each frame as it is read."""
    strains = drive * seen.traces.strains
    if isinstance(record, Film) and seen.traces.times is not None:
        strains = np.interp(record.frame_times, seen.traces.times, strains)
    frames = _Steadied(frames_of(record), np.outer(strains, amounts), patterns)
    return replace(record, frame=frames[0]) if isinstance(record, Static) else replace(record, frames=frames)


def _force_at_frames(seen: Observation, delay: float) -> np.ndarray:
    assert seen.history and seen.traces.times is not None
    load = seen.history.delayed(seen.aligning_delay).load
    return np.interp(seen.traces.times + delay, load.times, load.force, left=0)


class _Steadied(Sequence[Frame]):
    def __init__(self, frames: Sequence[Frame], amounts: np.ndarray, patterns: FlawPatterns) -> None:
        self._frames, self._amounts, self._patterns = frames, amounts, patterns

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        frame = self._frames[index]
        apparent = self._patterns.perspectives_at(frame.points) @ self._amounts[index]
        return replace(frame, displacements=frame.displacements - apparent[:, : frame.displacements.shape[1]])
