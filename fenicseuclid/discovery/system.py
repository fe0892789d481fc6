"""All equations as one system, whose unknowns are the two series, the shifts and the curves' scale factors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from fenicseuclid.discovery.temperatures import ShiftModel
from fenicseuclid.equations.weighted import MEASURES, Equations
from fenicseuclid.material.moduli import bulk_over_shear
from fenicseuclid.material.prony import Prony, term_shapes
from fenicseuclid.material.sensitivity import series_slopes, with_slopes

_LEAST_SCALE = 1e-5  # of an unstated noise, against its nominal size


@dataclass(frozen=True, eq=False)
class State:
    """`series` are the free ones: shear, and bulk unless it is assumed. `extras` are shift steps, then factors."""

    series: tuple[Prony, ...]
    extras: np.ndarray

    def with_series(self, index: int, series: Prony) -> "State":
        return replace(self, series=(*self.series[:index], series, *self.series[index + 1 :]))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(series.times) for series in self.series)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """What each node observes, and its derivatives by the value of each free series there."""

    s: np.ndarray
    moduli: list[np.ndarray]
    observed: np.ndarray
    slopes: list[np.ndarray]


class System:
    """`scales` are the factors on the deviations of each group of rows."""

    def __init__(
        self, blocks: Sequence[Equations], shifts: ShiftModel, poisson: float | None, bulk: float | None
    ) -> None:
        self.blocks, self.shifts, self.poisson, self.bulk = blocks, shifts, poisson, bulk
        self.free = 2 if poisson is None and bulk is None else 1
        self.s, measures, self.temperature = (
            np.concatenate([getattr(block, key) for block in blocks]) for key in ("s", "measures", "temperature")
        )
        self.guess = np.hstack([block.guess for block in blocks])
        self._measures = [(MEASURES[name], np.flatnonzero(measures == name)) for name in np.unique(measures)]
        self._shift_matrix, self._given_shift = shifts.matrix(self.temperature), shifts.given_at(self.temperature)
        self.scaled = list(dict.fromkeys(block.name for block in blocks if block.fit_scale))
        owners = np.repeat([block.name for block in blocks], [len(block.s) for block in blocks])
        self._scale_matrix = 1.0 * (owners[:, None] == np.array(self.scaled, str))
        self.errors = list(dict.fromkeys(key for block in blocks for key in block.systematic))
        self.groups = list(dict.fromkeys(str(group) for block in blocks for group in block.groups))
        self.stated = np.array([all(b.stated for b in blocks if group in b.groups) for group in self.groups])
        self.sizes = np.array([sum((block.groups == group).sum() for block in blocks) for group in self.groups])
        parts = [self._compressed(block) for block in blocks]
        self._weights = sparse.csr_array(sparse.block_diag([sparse.csr_array(part[0]) for part in parts]))
        self._sides, self.group_of = (np.concatenate([part[index] for part in parts]) for index in (1, 2))
        self.row_temperature = np.repeat([np.mean(b.temperature) for b in blocks], [len(part[2]) for part in parts])
        self._leftover = np.zeros(len(self.groups))
        for block in blocks:
            self._leftover[self.groups.index(block.groups[0])] += block.leftover
        self.rescale(np.ones(len(self.groups)))

    def _compressed(self, block: Equations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weights, right sides and group of each row. A QR leaves no more rows than the nodes can tell apart."""
        zero, parts, labels = np.zeros(len(block.target)), [], []
        sides = np.column_stack([block.target, *(block.systematic.get(key, zero) for key in self.errors)])
        table = np.hstack([np.ascontiguousarray(block.weights, complex).view(float), sides])
        for group in np.unique(block.groups):
            rows = table[block.groups == group]
            parts.append(np.linalg.qr(rows, mode="r") if len(rows) > table.shape[1] else rows)
            labels.append(np.full(len(parts[-1]), self.groups.index(group)))
        table, width = np.vstack(parts), 2 * len(block.s)
        return table[:, :width].copy().view(complex), table[:, width:], np.concatenate(labels)

    def rescale(self, scales: np.ndarray) -> None:
        self.scales, self._divisor = scales, scales[self.group_of]
        self.target, self.systematic = self._sides[:, 0] / self._divisor, self._sides[:, 1:] / self._divisor[:, None]
        self._leftover_now = float(self._leftover @ scales**-2)

    def rows(self, observed: np.ndarray) -> np.ndarray:
        """The weighted rows for values at the nodes, given as a vector or as columns."""
        return ((self._weights @ observed).real.T / self._divisor).T

    def both(self, series: Sequence[Prony]) -> tuple[Prony, Prony]:
        if self.poisson is not None:
            return series[0], series[0].scaled(bulk_over_shear(self.poisson))
        return series[0], series[1] if self.bulk is None else Prony(self.bulk)

    def shifted(self, extras: np.ndarray) -> np.ndarray:
        return self.s * np.exp(self._given_shift + self._shift_matrix @ extras[: self.shifts.steps])

    def _factors(self, extras: np.ndarray) -> np.ndarray:
        return 1 + self._scale_matrix @ (extras[self.shifts.steps :] - 1)

    def linearise(self, state: State) -> Linearisation:
        """About the state's law or, while it has none, about the guess."""
        s = self.shifted(state.extras)
        shear, bulk = [series.transform(s) for series in self.both(state.series)] if state.series else self.guess
        observed, by_shear, by_bulk = values = np.empty((3, len(s)), complex)
        for measure, nodes in self._measures:
            values[:, nodes] = with_slopes(measure, shear[nodes], bulk[nodes])
        values *= self._factors(state.extras)
        if self.poisson is not None:
            by_shear += bulk_over_shear(self.poisson) * by_bulk
        return Linearisation(s, [shear, bulk][: self.free], observed, [by_shear, by_bulk][: self.free])

    def residual(self, state: State) -> np.ndarray:
        s = self.shifted(state.extras)
        shear, bulk = (series.transform(s) for series in self.both(state.series))
        observed = np.empty(len(s), complex)
        for measure, nodes in self._measures:
            observed[nodes] = measure(shear[nodes], bulk[nodes])
        return self.rows(observed * self._factors(state.extras)) - self.target

    def cost(self, state: State) -> float:
        return float((self.residual(state) ** 2).sum())

    def error(self, cost: np.ndarray | float) -> np.ndarray:
        """‖Aθ − b‖² / ‖b‖² of the full system."""
        return np.asarray(cost + self._leftover_now) / (self.target @ self.target + self._leftover_now)

    def library(self, about: Linearisation, times: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A and b of the linear problem in the moduli: for each free series, long-term and at each time."""
        columns = np.hstack([slope[:, None] * term_shapes(about.s, each) for slope, each in zip(about.slopes, times)])
        linear = sum(slope * modulus for slope, modulus in zip(about.slopes, about.moduli))
        return self.rows(columns), self.target - self.rows(about.observed - linear)

    def jacobian(self, state: State) -> np.ndarray:
        """By the long-term modulus, the moduli and the times of each free series, then by the extras."""
        about = self.linearise(state)
        slopes = [slope[:, None] * series_slopes(series, about.s) for slope, series in zip(about.slopes, state.series)]
        # A shift multiplies every time.
        by_shift = sum(each[:, 1 + len(one.times) :] @ one.times for each, one in zip(slopes, state.series))
        by_factor = (about.observed / self._factors(state.extras))[:, None] * self._scale_matrix
        return self.rows(np.hstack([*slopes, np.reshape(by_shift, (-1, 1)) * self._shift_matrix, by_factor]))

    def group_squares(self, residual: np.ndarray) -> np.ndarray:
        return np.bincount(self.group_of, residual**2, len(self.groups))

    def freedom(self, columns: np.ndarray) -> np.ndarray:
        """The degrees of freedom that a fit with these columns leaves to each group."""
        left, sizes, _ = np.linalg.svd(columns / (np.linalg.norm(columns, axis=0) + 1e-300), full_matrices=False)
        return self.sizes - np.bincount(self.group_of, (left[:, sizes > 1e-7] ** 2).sum(axis=1), len(self.groups))

    def noise_scales(self, residual: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The scales that the residual of a fit with these columns calls for."""
        squares, freedom = self.group_squares(residual) * self.scales**2, self.freedom(columns)
        found = np.sqrt(squares / np.maximum(freedom, 1))
        stated = np.where(squares > chdtri(np.maximum(freedom, 1), 0.03), found, 1)
        return np.where(self.stated, stated, np.where(freedom > 0.5, np.maximum(found, _LEAST_SCALE), 1))
