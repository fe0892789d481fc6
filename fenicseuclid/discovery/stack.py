"""The rows of all equations in one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fenicseuclid.equations.weighted import Equations, Key
from fenicseuclid.runtime.arithmetic import require_finite


@dataclass(frozen=True, eq=False)
class Stack:
    """As `Equations`, with the samples and the rows of all blocks one after another."""

    blocks: Sequence[Equations]
    s: np.ndarray
    temperature: np.ndarray
    guess: np.ndarray
    samples_of: dict[str, np.ndarray]  # the indices of each observable's samples
    weights: sparse.csr_array
    target: np.ndarray
    rates: np.ndarray  # of the clocks, or zero
    shared_errors: dict[Key, np.ndarray]
    block_of: np.ndarray  # of each row
    group_of: np.ndarray  # of each row
    groups: list[Key]
    sizes: np.ndarray  # of each group: the rows that it had before any compression
    stated: np.ndarray  # of each group
    least_scales: np.ndarray  # of each group
    leftover: np.ndarray  # of each group

    @classmethod
    def of(cls, blocks: Sequence[Equations], compress: bool = True) -> "Stack":
        """With `compress`, a QR leaves each block no more rows than its samples can tell apart.

        That keeps every sum of squares as it was, and makes a long film as cheap as a short one.
        """
        groups = list(dict.fromkeys(key for block in blocks for key in block.groups))
        errors = list(dict.fromkeys(key for block in blocks for key in block.shared_errors))
        sizes, stated, leftover = np.zeros(len(groups), int), np.ones(len(groups), bool), np.zeros(len(groups))
        least_scales = np.zeros(len(groups))
        weights, sides, block_of, group_of = [], [], [], []
        for number, block in enumerate(blocks):
            parts = []
            for key, rows in _rows_by_group(block, errors):
                group = groups.index(key)
                sizes[group] += len(rows)
                stated[group] &= block.stated
                least_scales[group] = block.least_scale
                parts.append(np.linalg.qr(rows, mode="r") if compress and len(rows) > rows.shape[1] else rows)
                block_of += [number] * len(parts[-1])
                group_of += [group] * len(parts[-1])
            leftover[group] += block.leftover
            of_weights, of_sides = np.hsplit(np.vstack(parts), [2 * len(block.s)])
            weights.append(sparse.csr_array(of_weights.copy().view(complex)))
            sides.append(of_sides)
        require_finite(*sides, *(block.weights for block in blocks), *(block.guess for block in blocks))
        target, rates, *error_columns = np.vstack(sides).T
        observables = np.concatenate([block.observables for block in blocks])
        return cls(
            blocks=blocks,
            s=np.concatenate([block.s for block in blocks]),
            temperature=np.concatenate([block.temperature for block in blocks]),
            guess=np.hstack([block.guess for block in blocks]),
            samples_of={str(name): np.flatnonzero(observables == name) for name in np.unique(observables)},
            weights=sparse.csr_array(sparse.block_diag(weights)),
            target=target,
            rates=rates,
            shared_errors=dict(zip(errors, error_columns)),
            block_of=np.array(block_of),
            group_of=np.array(group_of),
            groups=groups,
            sizes=sizes,
            stated=stated,
            least_scales=least_scales,
            leftover=leftover,
        )

    def rows_of(self, name: str) -> np.ndarray:
        """A mask of the rows in groups of this name."""
        return np.array([group.name == name for group in self.groups])[self.group_of]

    def per_sample(self, values: Sequence[float]) -> np.ndarray:
        """From a value for each block."""
        return np.repeat(values, [len(block.s) for block in self.blocks])


def _rows_by_group(block: Equations, errors: Sequence[Key]) -> Iterator[tuple[Key, np.ndarray]]:
    """Real rows: the two parts of each weight, the target, the clock's rate, then the share of each error."""
    zero = np.zeros(len(block.target))
    rates = block.clock.rates if block.clock else zero
    sides = np.column_stack([block.target, rates, *(block.shared_errors.get(key, zero) for key in errors)])
    table = np.hstack([np.ascontiguousarray(block.weights, complex).view(float), sides])
    return zip(block.groups, np.split(table, np.cumsum(list(block.groups.values()))[:-1]))
