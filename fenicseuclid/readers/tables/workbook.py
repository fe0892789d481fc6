"""Excel workbooks, old and new."""

import io
import warnings
from collections.abc import Iterable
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
        self.cells += [row for other, rows in others for row in rows[other.start :]]
        super().__init__(path, layout, "", ".")

    def _all_rows(self) -> list[Row]:
        return self.cells


def _sheets(data: bytes) -> list[tuple[str, Iterable[Iterable[Any]]]]:
    if data.startswith(b"PK"):
        import openpyxl

        with warnings.catch_warnings(action="ignore"):  # about styles
            return [(sheet.title, sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data), data_only=True)]
    import xlrd

    def value(cell: Any) -> Any:
        return (
            "#VALUE!" if cell.ctype in (xlrd.XL_CELL_ERROR, xlrd.XL_CELL_DATE) else cell.value
        )  # both pose as numbers

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    return [(sheet.name, [map(value, row) for row in sheet.get_rows()]) for sheet in book.sheets()]


def _rows(sheet: str, values: Iterable[Iterable[Any]]) -> list[Row]:
    def text(value: Any) -> str:
        return f"{value:.17e}" if isinstance(value, float) else "" if value is None else str(value).strip()

    rows = [Row(line, [text(value) for value in row], sheet) for line, row in enumerate(values, 1)]
    return [row for row in rows if any(row.cells)]
