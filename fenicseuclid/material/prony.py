"""One relaxation modulus as a Prony series."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fenicseuclid.errors import InputError


def term_shapes(s: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The complex modulus of a unit spring, then of a unit Maxwell term for each time: shape (*s.shape, 1 + terms)."""
    product = s[..., None] * times
    return np.concatenate([np.ones((*s.shape, 1)), product / (1 + product)], axis=-1)


@dataclass(frozen=True, eq=False)
class Prony:
    """M(t) = long_term + Σ moduliᵢ · exp(−t / timesᵢ), with absolute moduli and times in seconds, shortest first.

    >>> float(Prony(500, [300], [2.0]).relaxation(0))
    800.0
    """

    long_term: float
    moduli: np.ndarray = field(default_factory=lambda: np.empty(0))
    times: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        moduli, times = np.array(self.moduli, float, ndmin=1), np.array(self.times, float, ndmin=1)
        if moduli.shape != times.shape or moduli.ndim != 1:
            raise InputError(f"{moduli.size} moduli do not pair with {times.size} times; give one time for each")
        values = np.r_[self.long_term, moduli, times]
        if not np.isfinite(values).all() or (values < 0).any() or (times == 0).any():
            raise InputError("a Prony series needs finite moduli of zero or more, and positive times")
        order = np.argsort(times, kind="stable")
        for name, value in (("long_term", float(self.long_term)), ("moduli", moduli[order]), ("times", times[order])):
            object.__setattr__(self, name, value)

    @property
    def instantaneous(self) -> float:
        return self.long_term + float(self.moduli.sum())

    def transform(self, s: ArrayLike) -> np.ndarray:
        """M*(s) = long_term + Σ moduliᵢ · sτᵢ / (1 + sτᵢ); s = iω gives the complex modulus."""
        return term_shapes(np.asarray(s), self.times) @ np.r_[self.long_term, self.moduli]

    def relaxation(self, time: ArrayLike) -> np.ndarray:
        return self.long_term + np.exp(-np.asarray(time, float)[..., None] / self.times) @ self.moduli

    def scaled(self, modulus: float = 1.0, time: float = 1.0) -> "Prony":
        return Prony(self.long_term * modulus, self.moduli * modulus, self.times * time)
