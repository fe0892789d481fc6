"""An isotropic linear viscoelastic law: σ = 2 G* dev ε + K* tr ε I (doi 10.1016/j.mechmat.2023.104643)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fenicseuclid.errors import InputError
from fenicseuclid.material.history import step_weights
from fenicseuclid.material.moduli import QUANTITIES, Quantity
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.shifts import Shifts
from fenicseuclid.units import factor

FAR = 1e14  # factor beyond all relaxation times at which t = 0 and t = ∞ are reached, to rounding


@dataclass(frozen=True, eq=False)
class Law:
    """Prony series for shear and bulk, with moduli in `unit`. With `shifts`, times are those at their reference.

    A quantity is "G", "K", "E" (Young's modulus) or "nu" (Poisson's ratio). Results have the shape of the argument.
    """

    shear: Prony
    bulk: Prony
    unit: str = "MPa"
    shifts: Shifts | None = None

    def complex_modulus(self, quantity: Quantity, omega: ArrayLike) -> np.ndarray:
        """Storage + i · loss at `omega`, in rad/s."""
        return self._transform(quantity, 1j * np.asarray(omega, float))

    def relaxation(self, quantity: Quantity, time: ArrayLike) -> np.ndarray:
        """The stress after a unit step of strain; for "nu", the lateral contraction after a unit axial step."""
        if quantity in ("G", "K"):
            return (self.shear if quantity == "G" else self.bulk).relaxation(_checked(time))
        return self._step_response(lambda s: self._transform(quantity, s), _checked(time))

    def creep(self, quantity: Quantity, time: ArrayLike) -> np.ndarray:
        """The creep compliance: the strain after a unit step of stress."""
        if quantity == "nu":
            raise InputError('creep compliance is defined for "G", "K" and "E"')
        return self._step_response(lambda s: 1 / self._transform(quantity, s), _checked(time))

    def in_unit(self, unit: str) -> "Law":
        scale = factor(self.unit, unit)
        return replace(self, shear=self.shear.scaled(scale), bulk=self.bulk.scaled(scale), unit=unit)

    def at_temperature(self, temperature: float) -> "Law":
        """The law with its times, and by any vertical shift its moduli, shifted to `temperature`, in °C."""
        if self.shifts is None:
            raise InputError("this law was measured at one temperature, so it cannot be shifted to another")
        shift, scale = float(self.shifts.log10_at(temperature)), float(self.shifts.vertical_at(temperature))
        vertical = None if self.shifts.vertical is None else np.divide(self.shifts.vertical, scale)
        shifts = Shifts(temperature, self.shifts.temperatures, self.shifts.log10_shifts - shift, vertical)
        return Law(self.shear.scaled(scale, 10**shift), self.bulk.scaled(scale, 10**shift), self.unit, shifts)

    def _transform(self, quantity: Quantity, s: np.ndarray) -> np.ndarray:
        if quantity not in QUANTITIES:
            raise InputError(f"unknown quantity {quantity!r}; choose one of {', '.join(QUANTITIES)}")
        if quantity in ("E", "nu") and not (self.shear.long_term or self.bulk.long_term):  # 0/0 at rest
            s = np.where(s == 0, 1 / (FAR * time_range(self)[1]), s)
        return QUANTITIES[quantity](self.shear.transform(s), self.bulk.transform(s))

    def _step_response(self, transform: Callable[[np.ndarray], np.ndarray], time: np.ndarray) -> np.ndarray:
        """The inverse Laplace transform of transform(s) / s."""
        shortest, longest = time_range(self)
        finite = np.clip(time, shortest / FAR, None)
        finite = np.where(np.isinf(finite), FAR * longest, finite)
        response = np.empty(time.shape)
        # One contour for each decade keeps its error relative to the response there, also for a fluid.
        ranges = np.floor(np.log10(finite))
        for chosen in (ranges == value for value in np.unique(ranges)):
            s, weights = step_weights(finite[chosen])
            response[chosen] = (weights @ transform(s)).real
        return response


def time_range(law: Law) -> tuple[float, float]:
    """The shortest and the longest of the relaxation times and one second, which serves an elastic law."""
    times = np.r_[law.shear.times, law.bulk.times, 1.0]
    return times.min(), times.max()


def _checked(time: ArrayLike) -> np.ndarray:
    values = np.asarray(time, float)
    if not (values >= 0).all():
        raise InputError("times count from the step, so they cannot be negative")
    return values
