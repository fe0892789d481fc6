"""Shifts as unknowns: ln a falls by a step of zero or more from each measured temperature to the next.

The vertical shift b multiplies the moduli, and is one at the reference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.discovery.parameters import shift_step
from fenicseuclid.equations.weighted import Equations, Key
from fenicseuclid.experiment.measurements import VerticalChoice
from fenicseuclid.material.shifts import Shifts, group_temperatures, interpolation
from fenicseuclid.units import ZERO_CELSIUS

type Vertical = VerticalChoice | Mapping[float, float]


@dataclass(frozen=True, eq=False)
class ShiftModel:
    """ln a is linear between the `knots`, and zero at the `reference`, which also stands for a temperature of NaN."""

    reference: float
    knots: np.ndarray
    given: Shifts | None
    vertical: Vertical = "none"
    vertical_terms: tuple[Key, ...] = ()  # those of ln b that are fitted

    @classmethod
    def of(
        cls, blocks: Sequence[Equations], reference: float | None, given: Shifts | None, vertical: Vertical = "none"
    ) -> "ShiftModel":
        """By default the reference is the first film's temperature, or else the middle one."""
        blocks = [block for block in blocks if block.band]  # a relaxed state is the same at every temperature
        knots = group_temperatures(np.concatenate([np.empty(0), *(block.temperature for block in blocks)]))
        if reference is None and given:
            reference = given.reference
        elif reference is None:
            filmed = [block.temperature[0] for block in blocks if block.sees == "both"]
            reference = float(filmed[0] if filmed else knots[len(knots) // 2].round(1) + 0 if len(knots) else np.nan)
        return cls(reference, knots, given, _table_of(given) or vertical)

    @classmethod
    def known(cls, shifts: Shifts | None) -> "ShiftModel":
        return cls(shifts.reference if shifts else np.nan, np.empty(0), shifts, _table_of(shifts) or "none")

    @property
    def steps(self) -> list[Key]:
        return [] if self.given else [shift_step(index) for index in range(len(self.knots) - 1)]

    def matrix(self, celsius: np.ndarray) -> np.ndarray:
        """From the steps to ln a at each temperature: (temperatures, steps)."""
        if not self.steps:
            return np.empty((len(celsius), 0))
        weights = interpolation(self.knots, np.append(self._placed(celsius), self.reference))
        return (weights[-1] - weights[:-1]) @ np.tri(len(self.knots), len(self.steps), -1)

    def given_at(self, celsius: np.ndarray) -> np.ndarray:
        """ln a of the given shifts, or zero."""
        if self.given is None:
            return np.zeros(len(celsius))
        return np.log(10) * (self.given.log10_at(self._placed(celsius)) - self.given.log10_at(self.reference))

    def log_at(self, celsius: np.ndarray, nuisance: Mapping[Key, float]) -> np.ndarray:
        """ln a."""
        return self.given_at(celsius) + self.matrix(celsius) @ [nuisance[key] for key in self.steps]

    def vertical_matrix(self, celsius: np.ndarray) -> np.ndarray:
        """From the fitted terms to ln b at each temperature: (temperatures, terms)."""
        return self._log_kelvin(celsius)[:, None] ** np.arange(1, len(self.vertical_terms) + 1)

    def given_vertical_at(self, celsius: np.ndarray) -> np.ndarray:
        """ln b of a vertical shift that the user has fixed, or zero. A table goes on straight beyond its ends."""
        if isinstance(self.vertical, str) or np.isnan(self.reference):
            return self._log_kelvin(celsius) * (self.vertical == "T/T0")
        knots, factors = np.array(sorted(self.vertical.items())).T
        logs = interpolation(knots, np.append(self._placed(celsius), self.reference)) @ np.log(factors)
        return logs[:-1] - logs[-1]

    def table(self, nuisance: Mapping[Key, float]) -> Shifts | None:
        celsius = self.given.temperatures if self.given else self.knots
        if len(celsius) < 2:
            return None
        terms = [nuisance[key] for key in self.vertical_terms]
        vertical = self.given_vertical_at(celsius) + self.vertical_matrix(celsius) @ terms
        shifts = self.log_at(celsius, nuisance) / np.log(10)
        return Shifts(self.reference, celsius, shifts, np.exp(vertical) if vertical.any() else None)

    def _log_kelvin(self, celsius: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.log((self._placed(celsius) + ZERO_CELSIUS) / (self.reference + ZERO_CELSIUS)))

    def _placed(self, celsius: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(celsius), self.reference, celsius)


def _table_of(shifts: Shifts | None) -> dict[float, float] | None:
    return None if shifts is None or shifts.vertical is None else dict(zip(shifts.temperatures, shifts.vertical))
