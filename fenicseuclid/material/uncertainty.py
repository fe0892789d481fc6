"""A law with the covariance of its parameters, and the standard deviations of its curves that follow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fenicseuclid.material.history import step_weights
from fenicseuclid.material.law import FAR, Law, time_range
from fenicseuclid.material.moduli import QUANTITIES, Quantity
from fenicseuclid.material.sensitivity import law_jacobian, parameters

_INSTANT = 1e-9  # of the shortest relaxation time: what stands for t = 0, where the contour integral fails


@dataclass(frozen=True, eq=False)
class UncertainLaw:
    """`covariance` is that of `sensitivity.parameters(law)`.

    `model_order` is a table against "time" = 1/ω: for each quantity, the deviation that a further term would add.
    `delay` is another, with columns such as "G_loss", for a delay that looks like the material's own loss.
    """

    law: Law
    covariance: np.ndarray
    model_order: Mapping[str, ArrayLike] | None = None
    delay: Mapping[str, ArrayLike] | None = None

    @property
    def series_sd(self) -> list[np.ndarray]:
        """The deviations of the parameters of shear, and those of bulk."""
        return np.split(np.sqrt(abs(self.covariance.diagonal())), [1 + 2 * len(self.law.shear.times)])

    def complex_sd(self, quantity: Quantity, omega: ArrayLike) -> np.ndarray:
        """The deviation of the storage part + i · that of the loss part, at `omega` in rad/s."""
        at = np.asarray(omega, float)
        at = np.where(at == 0, 1 / (FAR * time_range(self.law)[1]), at)  # at rest, a fluid has no modulus to vary
        jacobian = law_jacobian(self.law, QUANTITIES[quantity], 1j * at.ravel())
        storage, loss = (self._propagate(part).reshape(at.shape) for part in (jacobian.real, jacobian.imag))
        further = [self._further_sd(quantity, part, 1 / abs(at)) for part in ("storage", "loss")]
        return np.hypot(storage, further[0]) + 1j * np.hypot(loss, further[1])

    def relaxation_sd(self, quantity: Quantity, time: ArrayLike) -> np.ndarray:
        """The deviation of the response to a step, at `time` in seconds."""
        shortest, longest = time_range(self.law)
        at = np.asarray(time, float).clip(_INSTANT * shortest)
        at = np.where(np.isinf(at), FAR * longest, at)
        s, weights = step_weights(at.ravel())
        jacobian = (weights @ law_jacobian(self.law, QUANTITIES[quantity], s)).real
        return np.hypot(self._propagate(jacobian).reshape(at.shape), self._further_sd(quantity, "storage", at))

    def covariance_in(self, unit: str) -> np.ndarray:
        """That of the parameters of `law.in_unit(unit)`."""
        own, converted = parameters(self.law), self.law.in_unit(unit)
        of_moduli = converted.shear.instantaneous / self.law.shear.instantaneous
        factors = np.divide(parameters(converted), own, out=np.full(len(own), of_moduli), where=own > 0)
        return self.covariance * np.outer(factors, factors)

    def _propagate(self, jacobian: np.ndarray) -> np.ndarray:
        """√diag(J C Jᵀ), for a real J of shape (n, parameters)."""
        return np.sqrt(np.maximum(((jacobian @ self.covariance) * jacobian).sum(axis=1), 0))

    def _further_sd(self, quantity: Quantity, part: str, time: np.ndarray) -> np.ndarray:
        """From the two tables."""
        of_terms, of_delay = (
            np.interp(np.log(time), np.log(table["time"]), np.asarray(table[column])) if table else 0.0
            for table, column in ((self.model_order, quantity), (self.delay, f"{quantity}_{part}"))
        )
        return np.hypot(of_terms, of_delay)
