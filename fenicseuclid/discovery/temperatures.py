"""Shifts as unknowns: ln a falls by a step of zero or more from each measured temperature to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.weighted import Equations
from fenicseuclid.errors import InputError
from fenicseuclid.material.shifts import REACH, Shifts, interpolation, temperature_groups


@dataclass(frozen=True, eq=False)
class ShiftModel:
    reference: float
    knots: np.ndarray
    given: Shifts | None

    @property
    def steps(self) -> int:
        return 0 if self.given else max(len(self.knots) - 1, 0)

    def _known(self, celsius: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(celsius), self.reference, celsius)

    def matrix(self, celsius: np.ndarray) -> np.ndarray:
        """From the steps to ln a at each temperature."""
        if not self.steps:
            return np.empty((len(celsius), 0))
        weights = interpolation(self.knots, np.append(self._known(celsius), self.reference))
        return (weights[-1] - weights[:-1]) @ np.tri(len(self.knots), self.steps, -1)

    def given_at(self, celsius: np.ndarray) -> np.ndarray:
        if self.given is None:
            return np.zeros(len(celsius))
        return np.log(10) * (self.given.log10_at(self._known(celsius)) - self.given.log10_at(self.reference))

    def log_at(self, celsius: np.ndarray, extras: np.ndarray) -> np.ndarray:
        return self.given_at(celsius) + self.matrix(celsius) @ extras[: self.steps]

    def table(self, extras: np.ndarray) -> Shifts | None:
        celsius = self.given.temperatures if self.given else self.knots
        return Shifts(self.reference, celsius, self.log_at(celsius, extras) / np.log(10)) if len(celsius) > 1 else None


def shift_model(blocks: Sequence[Equations], reference: float | None, given: Shifts | None) -> ShiftModel:
    # A relaxed state is the same at every temperature.
    blocks = [block for block in blocks if len(block.bands)]
    celsius = np.concatenate([np.empty(0), *(block.temperature for block in blocks)])
    known = celsius[~np.isnan(celsius)]
    labels = temperature_groups(known)
    knots = np.array([known[labels == label].mean() for label in np.unique(labels)])
    if given:
        return ShiftModel(given.reference if reference is None else reference, knots, given)
    if len(knots) > 1 and len(known) < len(celsius) and reference is None:
        name = next(block.name for block in blocks if np.isnan(block.temperature).any())
        raise InputError(f"{name} has no temperature, while other data have several; give it `temperature`")
    if reference is None:
        filmed = [block.temperature[0] for block in blocks if block.sees == "both"]
        reference = float(filmed[0] if filmed else knots[len(knots) // 2].round(1) if len(knots) else np.nan)
    if len(knots) and not knots[0] - REACH <= reference <= knots[-1] + REACH and not np.isnan(reference):
        raise InputError(
            f"the reference temperature, {reference:g} °C, lies outside the measured {knots[0]:.4g} to "
            f"{knots[-1]:.4g} °C. Choose one inside, or give the shifts in [temperature]"
        )
    return ShiftModel(reference, knots, None)
