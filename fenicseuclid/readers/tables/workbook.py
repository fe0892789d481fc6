"""Excel workbooks, old and new."""

import io
import warnings
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from fenicseuclid.errors import InputError
from fenicseuclid.readers.encoding import read_bytes
from fenicseuclid.readers.tables.grid import GridTable
from fenicseuclid.readers.tables.layout import Row, find_layout


class WorkbookTable(GridTable):
    """The sheet with the most numbers, joined with all others that have the same columns."""

    def __init__(self, path: Path) -> None:
        try:
            sheets = [_rows(name, values) for name, values in _sheets(read_bytes(path))]
        except Exception as error:  # both libraries let errors of many kinds through
            raise InputError(f"{path}: not a readable Excel workbook ({error}); export it as CSV") from None
        found = [(layout, rows) for rows in sheets if (layout := find_layout(rows))]
        if not found:
            raise InputError(f"{path}: no sheet has a row of column names with numbers under it")
        columns = max((layout for layout, _ in found), key=lambda layout: layout.merit).columns
        (layout, self.cells), *others = [(layout, rows) for layout, rows in found if layout.columns == columns]
        self.cells = self.cells + [row for other, rows in others for row in rows[other.start :]]
        self.sheets = sheets
        super().__init__(path, layout, "", ".")

    def every_row(self) -> list[Row]:
        return [row for rows in self.sheets for row in rows]

    def _table_rows(self) -> list[Row]:
        return self.cells


def _sheets(data: bytes) -> list[tuple[str, Iterable[Iterable[Any]]]]:
    if data.startswith(b"PK"):
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles
            return [(sheet.title, sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data), data_only=True)]
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:  # which poses as a number, as an error does
            return timedelta(cell.value) if cell.value < 1000 else xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#VALUE!" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    return [(sheet.name, [map(value, row) for row in sheet.get_rows()]) for sheet in book.sheets()]


def _rows(sheet: str, values: Iterable[Iterable[Any]]) -> list[Row]:
    def text(value: Any) -> str:
        if isinstance(value, timedelta):
            minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return f"{value:.17e}" if isinstance(value, float) else "" if value is None else str(value).strip()

    rows = [Row(line, [text(value) for value in row], sheet) for line, row in enumerate(values, 1)]
    return [row for row in rows if any(row.cells)]
