"""Time–temperature shifts: a table of them, and the WLF and Arrhenius laws fitted to it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fenicseuclid.errors import InputError
from fenicseuclid.units import ZERO_CELSIUS

GAS_CONSTANT = 8.314462618  # J/(mol K)
REACH = 2.0  # K beyond its ends that a table still serves: half the widest group
_GAP = 1.0  # K: a chamber holds a sweep steadier than this, so a larger step begins another
_WIDEST = 4.0  # K that a group may span, over which a shift is still nearly linear


def interpolation(knots: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
    """The matrix that takes values at the rising `knots` to `temperatures`, along straight lines."""
    if len(knots) == 1:
        return np.ones((len(temperatures), 1))
    left = np.clip(np.searchsorted(knots, temperatures) - 1, 0, len(knots) - 2)
    share = ((temperatures - knots[left]) / (knots[left + 1] - knots[left]))[:, None]
    return (1 - share) * np.eye(len(knots))[left] + share * np.eye(len(knots))[left + 1]


def wlf_shift(celsius: np.ndarray, reference: float, c1: float, c2: float) -> np.ndarray:
    """log₁₀ a = −c1 (T − reference) / (c2 + T − reference), after Williams, Landel and Ferry. c2 is in kelvin."""
    rise = celsius - reference
    return -c1 * rise / (c2 + rise)


def arrhenius_shift(celsius: np.ndarray, reference: float, activation_energy: float) -> np.ndarray:
    """log₁₀ a, from ln a = activation_energy / R · (1/T − 1/reference), in J/mol and kelvin."""
    coldness = 1 / (celsius + ZERO_CELSIUS) - 1 / (reference + ZERO_CELSIUS)
    return activation_energy / GAS_CONSTANT * coldness / np.log(10)


@dataclass(frozen=True)
class Wlf:
    """The constants of `wlf_shift`. `misfit` is the root mean square, in decades."""

    c1: float
    c2: float
    misfit: float


@dataclass(frozen=True)
class Arrhenius:
    """The constant of `arrhenius_shift`. `misfit` is in decades."""

    activation_energy: float
    misfit: float


@dataclass(frozen=True, eq=False)
class Shifts:
    """Relaxation times at a temperature are those at `reference` times the shift. Temperatures rise, in °C.

    The moduli are those at `reference` times the `vertical` shift, if there is one.
    """

    reference: float
    temperatures: np.ndarray
    log10_shifts: np.ndarray
    vertical: np.ndarray | None = None

    def log10_at(self, temperature: ArrayLike) -> np.ndarray:
        wanted, low, high = np.asarray(temperature, float), self.temperatures[0], self.temperatures[-1]
        if (beyond := wanted[(wanted < low - REACH) | (wanted > high + REACH)]).size:
            raise InputError(f"no shift is known at {beyond[0]:g} °C: the shifts cover {low:g} to {high:g} °C")
        return (interpolation(self.temperatures, wanted.ravel()) @ self.log10_shifts).reshape(wanted.shape)

    def vertical_at(self, temperature: ArrayLike) -> np.ndarray:
        logs = np.zeros(len(self.temperatures)) if self.vertical is None else np.log10(self.vertical)
        return 10 ** replace(self, log10_shifts=logs).log10_at(temperature)

    def _fit(self, shape: np.ndarray) -> tuple[float, float]:
        """The multiple of `shape` that is nearest to the shifts, and the root mean square of what it misses."""
        slope = shape @ self.log10_shifts / (shape @ shape)
        return float(slope), float(np.sqrt(np.mean((slope * shape - self.log10_shifts) ** 2)))

    def wlf(self) -> Wlf | None:
        """The best WLF law, if there are three temperatures or more."""
        from scipy.optimize import minimize_scalar

        if len(self.temperatures) < 3:
            return None
        # c2 has to keep the pole below the coldest temperature.
        pole = max(self.reference - self.temperatures.min(), 0)

        def fit(log_margin: float) -> Wlf:
            c2 = float(pole + np.exp(log_margin))
            c1, misfit = self._fit(wlf_shift(self.temperatures, self.reference, 1.0, c2))
            return Wlf(c1, c2, misfit)

        return fit(minimize_scalar(lambda margin: fit(margin).misfit, bounds=(0, 10), options={"xatol": 1e-9}).x)

    def arrhenius(self) -> Arrhenius | None:
        """The best Arrhenius law, if there are two temperatures or more."""
        if len(self.temperatures) < 2:
            return None
        return Arrhenius(*self._fit(arrhenius_shift(self.temperatures, self.reference, 1.0)))

    def best_law(self) -> Wlf | None:
        """The better of the two, as a WLF law. Arrhenius's is one whose c2 is the absolute reference temperature.

        In that form it needs no gas constant and no absolute zero from the user's model.
        """
        if (arrhenius := self.arrhenius()) is None:
            return None
        kelvin = self.reference + ZERO_CELSIUS
        c1 = float(arrhenius.activation_energy / (GAS_CONSTANT * np.log(10) * kelvin))
        return min(filter(None, (Wlf(c1, kelvin, arrhenius.misfit), self.wlf())), key=lambda law: law.misfit)


def group_temperatures(celsius: np.ndarray) -> np.ndarray:
    """The mean of each of the `temperature_groups`, rising. Values that are NaN belong to none."""
    known = celsius[~np.isnan(celsius)]
    labels = temperature_groups(known)
    return np.array([known[labels == label].mean() for label in np.unique(labels)])


def temperature_groups(celsius: np.ndarray) -> np.ndarray:
    """A label for each value, rising with it: one for each isothermal sweep, and one for every few kelvin of a ramp."""
    if np.isnan(celsius).all():
        return np.zeros(len(celsius), int)
    order = np.argsort(celsius)
    labels, label, start, last = np.empty(len(celsius), int), 0, celsius[order[0]], celsius[order[0]]
    for index in order:
        if celsius[index] - last > _GAP or celsius[index] - start > _WIDEST:
            label, start = label + 1, celsius[index]
        labels[index], last = label, celsius[index]
    return labels
