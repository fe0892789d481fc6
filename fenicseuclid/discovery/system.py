"""All equations as one least-squares problem in the law and the nuisance parameters p.

    residual = ( Re W [ gain(p) ⊙ h(b(p) G*(a(p) s), b(p) K*(a(p) s)) ] + offset(p) − target ) / scale

h holds the observables, a and b the temperature shifts, and `scale` the factor on the deviations of each group of rows.
ln a, ln b and the offset are linear in p. So is the gain of a curve's scale, while that of a sine's delay is exp(s p).
After these rows comes one for each prior, (p − nominal) / its deviation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fenicseuclid.discovery.parameters import LAG, Parameter, delay_of, scale_of
from fenicseuclid.discovery.stack import Stack
from fenicseuclid.discovery.temperatures import ShiftModel
from fenicseuclid.equations.weighted import CLOCK_ROWS, OBSERVABLES, Key
from fenicseuclid.experiment.setup import Assume
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import bulk_over_shear
from fenicseuclid.material.prony import Prony, term_shapes
from fenicseuclid.material.sensitivity import series_jacobian, series_parameters, with_derivatives


@dataclass(frozen=True, eq=False)
class State:
    """`series` are the free ones: shear, and bulk unless it is assumed. `nuisance` holds the fitted parameters."""

    series: tuple[Prony, ...]
    nuisance: Mapping[Key, float]

    def with_series(self, index: int, series: Prony) -> "State":
        return replace(self, series=(*self.series[:index], series, *self.series[index + 1 :]))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(series.times) for series in self.series)

    @property
    def starts(self) -> np.ndarray:
        """Where each series begins among the unknowns, and last where the nuisance parameters do."""
        return np.cumsum([0, *(1 + 2 * count for count in self.counts)])


@dataclass(frozen=True, eq=False)
class Linearisation:
    """What each sample observes, and its derivatives by the value of each free series there."""

    s: np.ndarray  # shifted to the reference temperature
    moduli: list[np.ndarray]
    observed: np.ndarray
    derivatives: list[np.ndarray]
    by_log_vertical: np.ndarray
    gain: np.ndarray
    offset: np.ndarray  # of the rows


class _Effects(NamedTuple):
    """What a unit of each of some parameters adds, with a column for each."""

    log_shift: np.ndarray  # at the samples
    log_vertical: np.ndarray  # at the samples
    gain: np.ndarray  # at the samples
    log_gain: np.ndarray  # at the samples, complex
    offset: np.ndarray  # in the rows


@dataclass(frozen=True, eq=False)
class System:
    """Its unknowns are the parameters of each free series, then the fitted nuisance parameters. It never changes."""

    stack: Stack
    shifts: ShiftModel
    assume: Assume | None  # what ties the bulk modulus everywhere
    parameters: Sequence[Parameter]
    scales: np.ndarray  # of each group

    @classmethod
    def of(cls, stack: Stack, shifts: ShiftModel, assume: Assume | None, parameters: Sequence[Parameter]) -> "System":
        return cls(stack, shifts, assume, parameters, np.ones(len(stack.groups)))

    def freeing(self, key: Key) -> "System":
        """With this held parameter fitted, as the last one."""
        freed = [replace(each, fitted=True) for each in self.parameters if each.key == key]
        return replace(self, parameters=[*(each for each in self.parameters if each.key != key), *freed])

    def rescaled(self, scales: np.ndarray) -> "System":
        return replace(self, scales=scales)

    @property
    def free(self) -> int:
        """The number of free series."""
        return 1 if self.assume else 2

    @cached_property
    def fitted(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.fitted]

    @cached_property
    def held(self) -> list[Parameter]:
        """Those that are not fitted, and have a prior."""
        return [parameter for parameter in self.parameters if not parameter.fitted and parameter.prior_sd]

    @cached_property
    def nominal(self) -> dict[Key, float]:
        return {parameter.key: parameter.nominal for parameter in self.fitted}

    @cached_property
    def bulk_per_shear(self) -> float:
        """How much of a change of G* an assumed bulk modulus follows."""
        return bulk_over_shear(self.assume.poisson) if self.assume and self.assume.poisson is not None else 0.0

    @cached_property
    def target(self) -> np.ndarray:
        return self._scaled(self.stack.target)

    def both(self, series: Sequence[Prony]) -> tuple[Prony, Prony]:
        """Shear and bulk, from the free series."""
        if self.assume is None:
            return series[0], series[1]
        return series[0], Prony(self.assume.bulk) if self.assume.bulk else series[0].scaled(self.bulk_per_shear)

    def law(self, state: State, unit: str) -> Law:
        return Law(*self.both(state.series), unit, self.shifts.table(state.nuisance))

    def unknowns(self, state: State) -> np.ndarray:
        return np.concatenate([*map(series_parameters, state.series), self.nuisance_values(state)])

    def state_of(self, unknowns: np.ndarray, like: State) -> State:
        *parts, nuisance = np.split(unknowns, like.starts[1:])
        series = tuple(Prony(part[0], *part[1:].reshape(2, -1)) for part in parts)
        return State(series, self.named(nuisance))

    def nuisance_values(self, state: State) -> np.ndarray:
        return np.array([state.nuisance[key] for key in self.nominal])

    def named(self, nuisance_values: np.ndarray) -> dict[Key, float]:
        return dict(zip(self.nominal, nuisance_values.tolist()))

    def residual(self, state: State) -> np.ndarray:
        s, vertical, gain, offset = self._disturbed(state)
        shear, bulk = (vertical * series.transform(s) for series in self.both(state.series))
        observed = np.empty(len(s), complex)
        for name, samples in self.stack.samples_of.items():
            observed[samples] = OBSERVABLES[name](shear[samples], bulk[samples])
        return self._rows(gain * observed) + offset - self.target

    def cost(self, state: State) -> float:
        """χ²."""
        return float((self.residual(state) ** 2).sum())

    def relative_error(self, cost: np.ndarray | float) -> np.ndarray:
        """The paper's ‖Aθ − b‖² / ‖b‖², with what the reduction to few rows has left out."""
        leftover = self.stack.leftover @ self.scales**-2
        return np.asarray(cost + leftover) / (self.target @ self.target + leftover)

    def linearise(self, state: State) -> Linearisation:
        """About the state's law or, while it has none, about the guess."""
        s, vertical, gain, offset = self._disturbed(state)
        shear, bulk = (
            [each.transform(s) for each in self.both(state.series)] if state.series else self.stack.guess / vertical
        )
        values = np.empty((3, len(s)), complex)
        for name, samples in self.stack.samples_of.items():
            values[:, samples] = with_derivatives(
                OBSERVABLES[name], (vertical * shear)[samples], (vertical * bulk)[samples]
            )
        observed, (by_shear, by_bulk) = gain * values[0], gain * vertical * values[1:]
        derivatives = [by_shear + self.bulk_per_shear * by_bulk] if self.assume else [by_shear, by_bulk]
        return Linearisation(
            s, [shear, bulk][: self.free], observed, derivatives, by_shear * shear + by_bulk * bulk, gain, offset
        )

    def library(self, state: State, times: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A and b of the Gauss–Newton step about the state, for new moduli θ: long-term, then at each of `times`.

        With M* = Φ θ for each free series, h ≈ h₀ + Σ ∂h/∂M* · (Φ θ − M₀*), so the residual is about A θ − b.
        """
        about = self.linearise(state)
        columns = [by[:, None] * term_shapes(about.s, each) for by, each in zip(about.derivatives, times)]
        linear = sum(by * modulus for by, modulus in zip(about.derivatives, about.moduli))
        return self._rows(np.hstack(columns)), self.target - self._rows(about.observed - linear) - about.offset

    def jacobian(self, state: State) -> np.ndarray:
        """Of the residual by the unknowns: (rows, unknowns)."""
        return self._jacobian(state, self._effects)

    def nuisance_jacobian(self, state: State) -> np.ndarray:
        """The columns of the `jacobian` for the fitted nuisance parameters."""
        return self.jacobian(state)[:, state.starts[-1] :]

    def held_errors(self, state: State) -> np.ndarray:
        """What one deviation of each `held` parameter adds to the residual: (rows, held)."""
        by_held = self._jacobian(state, self._effects_of(self.held))[:, state.starts[-1] :]
        return by_held * [each.prior_sd for each in self.held]

    def _jacobian(self, state: State, effects: _Effects) -> np.ndarray:
        about = self.linearise(state)
        by_series = [by[:, None] * series_jacobian(each, about.s) for by, each in zip(about.derivatives, state.series)]
        # A shift multiplies every time, so ∂/∂ln a = Σ τ ∂/∂τ.
        by_log_shift = sum(by[:, 1 + len(each.times) :] @ each.times for by, each in zip(by_series, state.series))
        by_gains = about.observed[:, None] * (effects.gain / about.gain[:, None] + effects.log_gain)
        by_nuisance = np.reshape(by_log_shift, (-1, 1)) * effects.log_shift + by_gains
        by_nuisance += about.by_log_vertical[:, None] * effects.log_vertical
        jacobian = self._rows(np.hstack([*by_series, by_nuisance]))
        jacobian[:, state.starts[-1] :] += effects.offset
        return jacobian

    def _disturbed(self, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The shifted samples, their vertical shifts and gains, and the rows' offsets."""
        change, effects = self.nuisance_values(state) - list(self.nominal.values()), self._effects
        gain = (1 + effects.gain @ change) * np.exp(effects.log_gain @ change)  # no sample has both
        vertical = np.exp(self._given_log_vertical + effects.log_vertical @ change)
        return self._given_s * np.exp(effects.log_shift @ change), vertical, gain, effects.offset @ change

    def _rows(self, observed: np.ndarray) -> np.ndarray:
        """For values at the samples, given as a vector or as columns."""
        return self._scaled((self.stack.weights @ observed).real)

    def _scaled(self, rows: np.ndarray) -> np.ndarray:
        """The stack's rows over their scales, then zeros for the priors."""
        scaled = (rows.T / self._row_scales).T
        return np.concatenate([scaled, np.zeros((len(self._priors), *rows.shape[1:]))]) if self._priors else scaled

    @cached_property
    def _row_scales(self) -> np.ndarray:
        return self.scales[self.stack.group_of]

    @cached_property
    def _priors(self) -> list[Parameter]:
        return [parameter for parameter in self.fitted if parameter.prior_sd]

    @cached_property
    def _given_s(self) -> np.ndarray:
        return self.stack.s * np.exp(self.shifts.given_at(self.stack.temperature))

    @cached_property
    def _given_log_vertical(self) -> np.ndarray:
        return self.shifts.given_vertical_at(self.stack.temperature)

    @cached_property
    def _effects(self) -> _Effects:
        return self._effects_of(self.fitted)

    def _effects_of(self, parameters: Sequence[Parameter]) -> _Effects:
        stack, count = self.stack, len(parameters)
        log_shifts = dict(zip(self.shifts.steps, self.shifts.matrix(stack.temperature).T))
        log_verticals = dict(zip(self.shifts.vertical_terms, self.shifts.vertical_matrix(stack.temperature).T))
        log_shift, gain, offset = (np.zeros((len(each), count)) for each in (stack.s, stack.s, self.target))
        effects = _Effects(log_shift, 0 * gain, gain, np.zeros(gain.shape, complex), offset)
        for column, parameter in enumerate(parameters):
            if parameter.key in log_shifts:
                effects.log_shift[:, column] = log_shifts[parameter.key]
            elif parameter.key in log_verticals:
                effects.log_vertical[:, column] = log_verticals[parameter.key]
            elif parameter.key in stack.shared_errors:
                effects.offset[:, column] = self._scaled(stack.shared_errors[parameter.key])
            elif parameter.key in (LAG, delay_of(source := parameter.key.source)):
                clocks = [block.clock if source in (None, block.source) else None for block in stack.blocks]
                effects.log_gain[:, column] = stack.s * stack.per_sample([bool(c and c.is_sine) for c in clocks])
                rows = np.array([*map(bool, clocks)])[stack.block_of] & ~(
                    stack.rows_of(CLOCK_ROWS) & (parameter.key == LAG)
                )
                effects.offset[:, column] = self._scaled(stack.rates * rows)
            else:
                effects.gain[:, column] = stack.per_sample([parameter.key == scale_of(b.source) for b in stack.blocks])
            if parameter.fitted and parameter.prior_sd:
                effects.offset[len(stack.target) + self._priors.index(parameter), column] = 1 / parameter.prior_sd
        return effects
