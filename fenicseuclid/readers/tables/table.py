"""A table of any origin: finding its columns by name, and reading them as numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Self

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.columns import Column, folded
from fenicseuclid.readers.tables.stamps import Stamps
from fenicseuclid.units import factor

type Chunks = tuple[int, Iterator[list[np.ndarray]]]


class Table(ABC):
    """`preamble` is the text above the data, where vendors leave their marks."""

    def __init__(self, path: Path, columns: list[Column], preamble: str = "") -> None:
        self.path, self.columns, self.preamble = path, columns, preamble

    @abstractmethod
    def _chunks(self, columns: Sequence[Column]) -> Chunks:
        """The count of rows, and the columns' values in runs of rows."""

    def place(self, row: int) -> str:
        """Where a row of data stands, for messages."""
        return f"{self.path}, data row {row + 1}"

    def texts(self, column: Column) -> list[str]:
        return [f"{value:g}" for value in self.numbers([column])[0][:, 0]]

    def lines(self, count: int) -> np.ndarray:
        """The line of the file on which each of the `count` rows of data stands."""
        return np.arange(1, count + 1)

    def unfilled(self) -> list[Column]:
        """The last columns, if no row reaches them. The missing cells could then as well be others."""
        return []

    def stamps(self, column: Column) -> Stamps:
        """A column of times."""
        return Stamps(self.numbers([column])[0][:, 0] * self.scale(column, "s"), is_bare=not column.unit)

    def numbers(self, *groups: Sequence[Column]) -> list[np.ndarray]:
        """For each group, a new array of shape (rows, columns of the group), with NaN in the gaps."""
        count, chunks = self._chunks([column for group in groups for column in group])
        arrays, start = [np.empty((count, len(group))) for group in groups], 0
        targets = [target for array in arrays for target in array.T]
        for chunk in chunks:
            for target, values in zip(targets, chunk):
                target[start : start + len(values)] = values
            start += len(chunk[0])
        return arrays

    def complete(self, columns: Sequence[Column]) -> np.ndarray:
        """The columns' values, of shape (columns, rows). Empty rows are passed over, and other gaps refused."""
        (values,) = self.numbers(columns)
        gaps = ~np.isfinite(values)
        for row, index in np.argwhere(gaps & ~gaps.all(axis=1, keepdims=True))[:1]:
            raise InputError(f"{self.place(row)}: {str(columns[index])!r} has no value; fill it in or remove the row")
        if gaps.all():
            raise InputError(f"{self.path}: there are no numbers under {str(columns[0])!r}")
        return values[~gaps[:, 0]].T.copy()

    def in_units(self, units: Mapping[str, str]) -> Self:
        """With those that the user gives for columns, by their names, in place of what the header says."""
        if not units:
            return self
        view, given = copy(self), {column: unit for name, unit in units.items() for column in self.matches(name)}
        view.columns = [replace(column, unit=given.get(column, column.unit)) for column in self.columns]
        return view

    def matches(self, name: str) -> list[Column]:
        """The columns with this header, with or without its unit, or else with this number, counted from 1.

        Case and spacing count only to break a tie.
        """
        tests: list[Callable[[Column], bool]] = [
            lambda column: name == column.header,
            lambda column: name in column.spellings,
            lambda column: folded(name) in map(folded, column.spellings),
            lambda column: name == str(column.index + 1),
        ]
        return next((found for test in tests if (found := list(filter(test, self.columns)))), [])

    def find(self, name: str) -> Column | None:
        if len(found := self.matches(name)) > 1:
            raise InputError(
                f"{self.path}: {name!r} could be {_listed(found, ' or ')}; "
                f'give the whole header with its unit, or the column\'s number, as in "{found[0].index + 1}"'
            )
        return found[0] if found else None

    def require(self, name: str, cure: str = "") -> Column:
        if column := self.find(name):
            return column
        close = get_close_matches(name, [column.name for column in self.columns], 1, 0.75)
        raise self.lacks(repr(name), f"did you mean {close[0]!r}?" if close else cure)

    def guess(self, role: str, aliases: Sequence[str]) -> Column | None:
        """The one column that bears one of the usual names for `role`."""
        found = bearing(self.columns, aliases)
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {role} could be {_listed(found, ' or ')}; "
                f'choose with columns = {{ {role} = "…" }}, by its header or by its number, "{found[0].index + 1}"'
            )
        return found[0] if found else None

    def pick(self, role: str, named: dict[str, str], aliases: Sequence[str]) -> Column | None:
        """The column that the user `named` for `role`, where "" means none; or else a guess."""
        if role in named:
            return self.require(named[role]) if named[role] else None
        return self.guess(role, aliases)

    def need(self, role: str, named: dict[str, str], aliases: Sequence[str]) -> Column:
        if column := self.pick(role, named, aliases):
            return column
        raise self.lacks(f"for {role}", f'name it with columns = {{ {role} = "…" }}')

    def lacks(self, what: str, cure: str) -> InputError:
        return InputError(f"{self.path}: no column {what} among {_listed(self.columns, ', ')}; {cure}".rstrip("; "))

    def scale(self, column: Column, target: str, default: str | None = None) -> float:
        """What turns the column into the unit `target`. Without a unit it is in `default`, or else in `target`."""
        try:
            return factor(column.unit or default or target, target)
        except InputError as error:
            raise InputError(f"{self.path}, column {str(column)!r}: {error}; correct it or choose another") from None


def bearing(columns: Sequence[Column], aliases: Sequence[str]) -> list[Column]:
    """The columns with one of these names. In single letters case counts: t is not T."""
    words = {folded(alias) for alias in aliases if len(alias) > 1}
    return [column for column in columns if column.name in aliases or folded(column.name) in words]


def _listed(columns: Sequence[Column], joint: str) -> str:
    return joint.join(repr(str(column)) for column in columns[:60]) + (" …" if len(columns) > 60 else "")
