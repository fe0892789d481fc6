"""A table read cell by cell: slow, but it takes every notation, and names the place of a fault."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.cells import decimal_marks, is_number, to_number
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.layout import Layout, Row, data_rows
from fenicseuclid.readers.tables.stamps import Stamps, is_stamp, parse_stamps
from fenicseuclid.readers.tables.table import Chunks, Table

_FIRST_ROWS = 200  # which show what a column holds


class GridTable(Table):
    """`usual_mark` is the decimal mark where the numbers themselves prove none."""

    def __init__(self, path: Path, layout: Layout, preamble: str, usual_mark: str | None) -> None:
        super().__init__(path, layout.columns, preamble)
        self.layout, self.usual_mark = layout, usual_mark

    @abstractmethod
    def every_row(self) -> list[Row]:
        """Of the file, with its preamble and headers."""

    def _table_rows(self) -> list[Row]:
        return self.every_row()

    @cached_property
    def _rows(self) -> list[Row]:
        return data_rows(self._table_rows(), self.layout, str(self.path))

    @cached_property
    def _marks(self) -> dict[str, str]:
        return decimal_marks(cell for row in self._rows for cell in row.cells)

    def place(self, row: int) -> str:
        return f"{self.path}, {self._rows[row].place}"

    def texts(self, column: Column) -> list[str]:
        return [row.cells[column.index] if column.index < len(row.cells) else "" for row in self._rows]

    def lines(self, count: int) -> np.ndarray:
        return np.array([row.line for row in self._rows])

    def unfilled(self) -> list[Column]:
        named = self.layout.columns  # of which a view may show only some
        missing = named[max((len(row.cells) for row in self._first_rows), default=len(named)) :]
        return [] if all(column.is_remark for column in missing) else missing

    def stamps(self, column: Column) -> Stamps:
        if any(is_stamp(cell) for row in self._first_rows for cell in row.cells[column.index : column.index + 1]):
            return parse_stamps(self.texts(column), column, self.place)
        return super().stamps(column)

    @property
    def _first_rows(self) -> list[Row]:
        return self._rows[:_FIRST_ROWS]

    def _chunks(self, columns: Sequence[Column]) -> Chunks:
        return len(self._rows), iter([[self._parse(column) for column in columns]])

    def _parse(self, column: Column) -> np.ndarray:
        cells = self.texts(column)
        mark, values = self._decimal_mark(column, cells), np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = to_number(cell, mark)
            except ValueError:
                raise InputError(
                    f"{self.place(row)}: {cell[:40]!r} under {str(column)!r} is not a number; "
                    "correct it, or remove the row"
                ) from None
        return values

    def _decimal_mark(self, column: Column, cells: list[str]) -> str:
        proven = decimal_marks(cells)
        if len(proven) == 2:
            first, second = proven.values()
            raise InputError(
                f"{self.place(cells.index(second))}: {str(column)!r} holds both {first} and {second}; "
                "use one decimal mark throughout"
            )
        if proven:
            return next(iter(proven))
        doubtful = {
            mark: cell
            for cell in reversed(cells)
            for mark in ".,"
            if mark in cell and is_number(cell) and not is_stamp(cell)
        }
        elsewhere = (list(self._marks) or [self.usual_mark or ""]) if doubtful else []
        for mark, cell in doubtful.items():
            if elsewhere != [mark]:
                raise InputError(
                    f"{self.place(cells.index(cell))}: {cell} under {str(column)!r} is ambiguous, as {mark!r} may "
                    "mark decimals or thousands; save it without thousands separators, or with a fourth decimal"
                )
        return next(iter(doubtful), ".")


class Section(GridTable):
    """One of several tables in a file. `title` is the text above its header."""

    def __init__(self, whole: GridTable, layout: Layout, rows: list[Row], title: Sequence[Row]) -> None:
        super().__init__(whole.path, layout, whole.preamble, whole.usual_mark)
        self.cells, self.title = rows, title

    def every_row(self) -> list[Row]:
        return self.cells
