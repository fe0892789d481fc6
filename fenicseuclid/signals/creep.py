"""The response of a free creep spectrum to a load history, which describes a film before any law is known.

The compliance is that of a spring and a chain of Kelvin elements: J*(s) = J₀ + Σ Jⱼ / (1 + sτⱼ), with all J ≥ 0.
"""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.material.history import signal_weights
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.signals.load_history import LoadHistory
from fenicseuclid.signals.non_negative import non_negative

_BELOW, _ABOVE = 5.0, 6.0  # factors beyond the measured times, past which an element is a spring or a dashpot
_PER_DECADE = 4  # elements; with weights of either sign, they follow any creep to 1e-5
_FRAMES_PER_ELEMENT = 4  # which leaves most of the frames to show the scatter
_FINER = 4  # without negative weights, a spectrum must be this much finer to follow frames within their noise


@dataclass(frozen=True)
class Lead:
    """By how many seconds the response runs ahead of its force, and χ² without and with that.

    `smooth` is the part of the last that neighbouring frames share, Σ rᵢ rᵢ₊₁, to which noise and glitches add nothing.
    """

    seconds: float
    without: float
    with_lead: float
    smooth: float


@dataclass(frozen=True, eq=False)
class CreepChain:
    """Re(weights @ J*(s)) is the response at each frame to the load so far."""

    load: LoadHistory
    s: np.ndarray
    weights: np.ndarray  # (frames, s), in force
    shortest: float  # the times that the frames resolve, in seconds
    longest: float
    retardation_times: np.ndarray

    @classmethod
    def under(cls, load: LoadHistory) -> "CreepChain":
        frames = load.frame_times
        moving = frames[np.clip(load.frames_at_rest - 1, 0, max(len(frames) - 2, 0)) :]
        shortest = max(np.diff(moving, append=np.inf).min(), load.jump_time)
        longest = max(frames[-1] - load.start, 2 * shortest)
        decades = np.log10(_BELOW * _ABOVE * longest / shortest)
        count = max(int(min(_PER_DECADE * decades, len(frames) / _FRAMES_PER_ELEMENT)), 1)
        times = np.geomspace(shortest / _BELOW, _ABOVE * longest, count)
        return cls(load, *signal_weights(load.times, load.force, frames), shortest, longest, times)

    @property
    def compliances(self) -> np.ndarray:
        """J*(s) of the unit spring and of each unit element: (s, 1 + elements)."""
        return kelvin_compliances(self.s, self.retardation_times)

    @property
    def responses(self) -> np.ndarray:
        """Of the same at each frame: (frames, 1 + elements)."""
        return (self.weights @ self.compliances).real

    @property
    def rates(self) -> np.ndarray:
        """The derivatives of `responses` by time."""
        return self._rates(self.responses, self.retardation_times)

    def after_step(self, ages: np.ndarray) -> np.ndarray:
        """Of the same at these times after a unit force is applied: 1, and 1 − exp(−age/τⱼ)."""
        return np.column_stack([np.ones(len(ages)), -np.expm1(-ages[:, None] / self.retardation_times)])

    def lead(self, response: np.ndarray, sd: np.ndarray, kept: np.ndarray) -> Lead:
        """Fits the `kept` frames by a non-negative spectrum, with and without a multiple of its own rate.

        To first order, a response r that is early by Δt gains Δt · dr/dt.
        """
        times = np.geomspace(self.shortest / _BELOW, _ABOVE * self.longest, _FINER * len(self.retardation_times))
        creep, offset = (self.weights @ kelvin_compliances(self.s, times)).real, np.ones(len(sd))
        columns, target = (np.column_stack([creep, offset, -offset]) / sd[:, None])[kept], (response / sd)[kept]
        spectrum, without = non_negative(columns, target)
        rate = (self._rates(creep, times) @ spectrum[:-2] / sd)[kept]
        amounts, with_lead = non_negative(columns := np.column_stack([columns, rate, -rate]), target)
        residual = columns @ amounts - target
        return Lead(float(amounts[-2] - amounts[-1]), without, with_lead, float(residual[1:] @ residual[:-1]))

    def _rates(self, responses: np.ndarray, retardation_times: np.ndarray) -> np.ndarray:
        """The spring moves with the force, and an element x by (F − x) / τ."""
        load = self.load
        of_force = np.interp(load.frame_times, load.times, np.gradient(load.force, load.times), left=0)
        return np.column_stack([of_force, (responses[:, :1] - responses[:, 1:]) / retardation_times])


def kelvin_compliances(s: np.ndarray, retardation_times: np.ndarray) -> np.ndarray:
    """J*(s) of a unit spring and of unit elements: (s, 1 + elements)."""
    shapes = term_shapes(s, retardation_times)
    shapes[:, 1:] = 1 - shapes[:, 1:]
    return shapes
