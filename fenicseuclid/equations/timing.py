"""Where the search for the records' delays starts: near enough for a fit to find the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.equations.amplitudes import Amplitude
from fenicseuclid.equations.observation import Observation
from fenicseuclid.equations.phases import expected_angles, is_passive, matching_delay, with_stroke_angles

_BY_HAND, _FAR = 0.05, 0.3  # seconds by which no trigger is off; and the rad from which that is no small turn
_NEAR = 0.5  # of the frames' shortest interval, within which a history is roughly linear in its delay


@dataclass(frozen=True, eq=False)
class Starts:
    """Seconds to add to the frames' times."""

    own: Sequence[float]  # of each record
    shared: float | None  # None if no one delay can suit all
    allows_none: bool  # whether the times as they are can suit all

    @property
    def likeliest(self) -> Sequence[float]:
        """Before any fit: the simplest of the three that can suit."""
        shared = 0.0 if self.allows_none else self.shared
        return self.own if shared is None else [shared] * len(self.own)


def with_strokes(observations: Sequence[Observation]) -> list[Observation]:
    """With the loss angles that the strokes of all records show together."""
    every = iter(with_stroke_angles([each for observation in observations for each in observation.amplitudes]))
    return [replace(each, amplitudes=[next(every) for _ in each.amplitudes]) for each in observations]


def starting_delays(observations: Sequence[Observation], tolerance: float) -> Starts:
    """A long `tolerance` says that nobody triggered the camera."""
    sines = [sine for each in observations for sine in each.sines]
    celsius = np.array([each.temperature or 0.0 for each in observations for _ in each.sines])
    angles = dict(zip(sines, expected_angles(sines, celsius))) if sines else {}

    def matching(some: Sequence[Amplitude]) -> float:
        return matching_delay(some, np.array([angles[each] for each in some])) if some else 0.0

    own = [each.aligning_delay if each.history else matching(each.sines) for each in observations]
    histories = [(delay, np.diff(each.history.times).min()) for delay, each in zip(own, observations) if each.history]

    fastest = max([*(each.omega for each in sines), *(1 / step for _, step in histories)], default=0)
    if tolerance >= _BY_HAND and tolerance * fastest >= _FAR:
        return Starts(own, None, allows_none=False)

    def suits(delay: float) -> bool:
        return is_passive(sines, delay) and all(abs(delay - its) < _NEAR * step for its, step in histories)

    candidates = [delay for delay, _ in histories] + [0.0] + ([] if suits(0.0) else [matching(sines)])
    return Starts(own, next(filter(suits, candidates), None), suits(0.0))
