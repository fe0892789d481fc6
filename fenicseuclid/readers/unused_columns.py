"""The columns of a curve's table that were not read, and look as if they mattered."""

import re

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.material.shifts import REACH, temperature_groups
from fenicseuclid.readers.quantities import temperature_candidates
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table

_SHIFT_FACTOR = re.compile(r"(log\w*|lg)?\W*[ab]_?T\W*|.*shift factor.*", re.IGNORECASE)
LOSS_LIKE = re.compile(r"loss|verlust|\btan|phase|''|\"|″", re.IGNORECASE)
_DISTINCT = 0.7  # share of the frequencies or times, below which the rows are several sweeps


def telling_columns(
    table: Table, used: list[Column], heat: Column | None, named: dict[str, str], lacks_loss: bool, at: np.ndarray
) -> list[Column]:
    """`at` holds the frequencies or times, if the table has no temperature. What the user `named` is settled."""
    taken = {column.index for column in (*used, heat) if column}
    unused = [column for column in table.columns if column.index not in taken]
    telling = [column for column in unused if _SHIFT_FACTOR.fullmatch(column.name)]
    if lacks_loss and "loss" not in named:
        telling += [column for column in unused if LOSS_LIKE.search(column.name)]
    if "temperature" in named:
        return telling
    if heat and np.ptp(_finite(table, heat)) < REACH:
        others = [column for column in temperature_candidates(table) if column in unused]
        telling += [column for column in others if np.ptp(_finite(table, column)) > 2 * REACH]
    if len(np.unique(at)) < _DISTINCT * len(at):
        telling += [column for column in unused if _tells_sweeps_apart(_finite(table, column), at)]
    return telling


def _tells_sweeps_apart(values: np.ndarray, at: np.ndarray) -> bool:
    """As a temperature under any name would: it has a few levels, and within each, no frequency or time repeats."""
    if len(values) != len(at):
        return False
    labels = temperature_groups(values)
    return bool(labels.max() < len(at) / 3 and np.unique([labels, at], axis=1).shape[1] > 0.9 * len(at))


def _finite(table: Table, column: Column) -> np.ndarray:
    try:
        values = table.numbers([column])[0]
    except InputError:
        return np.zeros(1)
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
