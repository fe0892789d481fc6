"""Delimited text. The dialect is found from the file's start; regular rows then go through pyarrow."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.encoding import decode, read_bytes, wide_encoding
from fenicseuclid.readers.tables.cells import decimal_marks, is_number
from fenicseuclid.readers.tables.columns import Column, are_units
from fenicseuclid.readers.tables.grid import GridTable
from fenicseuclid.readers.tables.layout import Layout, Row, find_layout
from fenicseuclid.readers.tables.stamps import is_stamp
from fenicseuclid.readers.tables.table import Chunks, Table

MAX_IRREGULAR_BYTES = 100_000_000
SAMPLE_BYTES = (32_000, 1_000_000)  # the second is for long preambles
_SPACED_CELL = re.compile(r""""([^"]*)"|'([^']*)'(?!\S)|([\[(]\S*|\S+(?: [\[(][^\])]*[\])])?)""")
_SAMPLE_ROWS = 5
_TAIL_BYTES = (1000, 32_000)  # the second is for long remarks


class TextTable(GridTable):
    """`sample` holds the first rows of data, and `mark` the decimal mark, if the file's start settles it."""

    def __init__(self, path: Path, head: bytes, separator: str, layout: Layout, rows: list[Row]) -> None:
        self.skipped = rows[layout.start - 1].line if layout.start else 0
        preamble = "\n".join(decode(head).split("\n", self.skipped)[: self.skipped])
        super().__init__(path, layout, preamble, "." if separator == "," else None)
        self.separator, self.encoding = separator, wide_encoding(head) or "utf8"
        self._size = path.stat().st_size
        self.sample = rows[layout.start : layout.start + _SAMPLE_ROWS]
        marks = list(decimal_marks(cell for row in self.sample for cell in row.cells))
        self.mark = marks[0] if len(marks) == 1 and separator != "," else self.usual_mark

    def every_row(self) -> list[Row]:
        if self._is_large:
            raise InputError(f"{self.path}: above {MAX_IRREGULAR_BYTES // 10**6} MB a table must hold plain numbers")
        rows = _rows(decode(read_bytes(self.path)), self.separator, self.path)
        for above, row in pairwise(rows):
            if above.line >= self.skipped and row.line - above.line > 2 and any("\n" in cell for cell in row.cells):
                raise InputError(f"{self.path}, line {above.line + 1}: a quotation mark is not closed on its line")
        return rows

    def place(self, row: int) -> str:
        return Table.place(self, row) if self._is_large else super().place(row)

    def lines(self, count: int) -> np.ndarray:
        return self.skipped + Table.lines(self, count)

    def unfilled(self) -> list[Column]:
        if not super().unfilled():
            return []
        # Some writers leave empty cells at a row's end out, and a later row that is whole then proves it.
        lines = _whole_lines(read_bytes(self.path, SAMPLE_BYTES[1]), SAMPLE_BYTES[1]).split("\n")[self.skipped :]
        longest = max(len(row.cells) for row in split_rows("\n".join(lines), self.separator, self.path))
        return self.layout.columns[longest:]

    @property
    def _first_rows(self) -> list[Row]:
        return self.sample

    @property
    def _is_large(self) -> bool:
        return self._size > MAX_IRREGULAR_BYTES

    def _chunks(self, columns: Sequence[Column]) -> Chunks:
        try:
            return self._regular_chunks(columns)
        except ValueError as error:  # pyarrow's errors of parsing are ValueErrors
            if self._is_large:
                raise InputError(
                    f"{self.path}: above {MAX_IRREGULAR_BYTES // 10**6} MB a table must be regular, with one "
                    f"separator, unquoted numbers and the same cells in every row, but: {str(error)[:200]}"
                ) from None
        return super()._chunks(columns)

    def _regular_chunks(self, columns: Sequence[Column]) -> Chunks:
        import pyarrow as pa
        from pyarrow import csv as arrow

        if not self.mark and not self._is_large:
            raise ValueError("the decimal mark is in doubt")
        if not self.sample or len(self.sample[0].filled) > len(self.columns):
            raise ValueError("the first row does not match the header")
        first, wanted = self.sample[0].cells, [str(column.index) for column in columns]
        if max(column.index for column in columns) >= len(first):
            raise ValueError("the first row is short")
        # Cells beyond the header must be empty, and a word in the first column betrays a comment or a row of sums.
        types = {str(index): pa.null() for index in range(len(self.columns), len(first))}
        types |= dict.fromkeys(wanted + ["0"] * (is_number(first[0]) and not is_stamp(first[0])), pa.float64())
        table = arrow.read_csv(
            self.path,
            arrow.ReadOptions(
                column_names=[str(index) for index in range(len(first))],
                skip_rows=self.skipped,
                encoding=self.encoding,
                use_threads=self._size > 2_000_000,
            ),
            arrow.ParseOptions(delimiter=self.separator, quote_char=False),  # an open quote would swallow rows
            arrow.ConvertOptions(column_types=types, include_columns=list(types), decimal_point=self.mark or "."),
        )
        table = table.select(wanted).slice(0, max(table.num_rows - self._closing_rows(), 0))
        return table.num_rows, _drain(table.to_batches())

    def _closing_rows(self) -> int:
        """How many rows at the end are no data, as reading cell by cell would find."""
        for size in _TAIL_BYTES:
            lines = decode(read_bytes(self.path, start=max(self._size - size, 0))).split("\n")
            count = 0
            for row in (row for line in lines[:0:-1] for row in split_rows(line, self.separator, self.path)):
                if not row.closes(self.sample[0].counts[0]):
                    return count
                count += 1
        return count


def _drain(batches: list[Any]) -> Iterator[list[np.ndarray]]:
    """Hands each batch's memory back once it is copied, so that a large table never stands twice."""
    import pyarrow as pa

    while batches:
        yield [_floats(column) for column in batches.pop(0).columns]
        if len(batches) % 100 == 1:
            pa.default_memory_pool().release_unused()


def _floats(column: Any) -> np.ndarray:
    """With NaN for nulls. pyarrow's own conversion would import pandas, which takes longer than most reads."""
    (validity, numbers), rows = column.buffers(), slice(column.offset, column.offset + len(column))
    values = np.frombuffer(numbers or b"", count=rows.stop)[rows]
    if not column.null_count:
        return values
    return np.where(np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[rows], values, np.nan)


def _rows(text: str, separator: str, path: Path) -> list[Row]:
    """The one or two rows of words above a run of numbers may have another separator, which gives enough names."""
    rows, lines = list(split_rows(text, separator, path)), text.split("\n")

    def is_odd(row: Row) -> bool:
        return "\t" in lines[row.line - 1] and not is_number(row.cells[0]) if row.is_spaced else len(row.filled) == 1

    for index in [index for index, row in enumerate(rows[:-1]) if len(row.cells) == 1 or row.is_spaced][::-1]:
        row, below = rows[index], rows[index + 1]
        is_last = is_number(below.cells[0]) and not (index and is_number(rows[index - 1].cells[0]))
        if not is_odd(row) or not (is_last or (not below.counts[0] and are_units(below.cells))):
            continue
        width = len(below.filled)
        for other in [other for other in "\t;,| " if other != separator and other in lines[row.line - 1]]:
            for new in split_rows(lines[row.line - 1], other, path):
                fits = len(new.cells) == width if other == " " else len(new.cells) >= width
                if fits and width > 1 and new.counts[1] > new.counts[0] and rows[index] is row:
                    rows[index] = Row(row.line, new.cells)
    return rows


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell


def split_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        for line, content in enumerate(text.split("\n"), 1):
            if cells := ["".join(forms) for forms in _SPACED_CELL.findall(re.sub(r"^([#%])\s+", r"\1", content))]:
                yield Row(line, cells, is_spaced=True)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > 1 or "".join(cells).strip():
                yield Row(reader.line_num, [_unquoted(cell.strip()) for cell in cells])
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a table, or a quote is left open ({error})") from None


def _whole_lines(head: bytes, size: int) -> str:
    return decode(head) if len(head) < size else decode(head).rpartition("\n")[0]


def open_text(path: Path, like: Table | None) -> TextTable:
    """`like` is a table that probably has the same header, which spares the search for it."""
    if isinstance(like, TextTable) and (table := _open_like(path, like)):
        return table
    best: tuple[str, Layout, list[Row]] | None = None
    for size in SAMPLE_BYTES:
        head = read_bytes(path, size)
        text, best = _whole_lines(head, size), None
        if "\0" in text:
            raise InputError(f"{path}: not text, an Excel workbook, a MATLAB file or an Istra4D step; export it as CSV")
        for separator in [separator for separator in "\t;,| " if separator in text] or "\t":
            if separator == " " and best and best[0] != "," and best[1].merit[0]:
                break  # the spaces stand inside cells
            rows = _rows(text, separator, path)
            if (layout := find_layout(rows)) and (not best or layout.merit > best[1].merit):
                best = separator, layout, rows
        if len(head) < size or (best and best[1].merit[0] == 2):
            break
    if not best:
        raise InputError(f"{path}: no table found; it needs a row of column names, with rows of numbers under it")
    return TextTable(path, head, *best)


def _open_like(path: Path, like: TextTable) -> TextTable | None:
    head, layout = read_bytes(path, SAMPLE_BYTES[0]), like.layout
    lines = _whole_lines(head, SAMPLE_BYTES[0]).split("\n", like.skipped + _SAMPLE_ROWS)[: like.skipped + _SAMPLE_ROWS]
    rows = _rows("\n".join(lines), like.separator, path)
    above, below = rows[: layout.start], rows[layout.start :]
    if layout.header:
        matches = above[-len(layout.header) :] == layout.header and all(row.counts[0] for row in below[:1])
    else:
        matches = all(row.is_comment for row in above) and all(row.counts[0] for row in below[:1])
    if not matches or len(above) < layout.start:
        return None
    table = TextTable(path, head, like.separator, layout, rows)
    table.mark, table.usual_mark = table.mark or like.mark, table.usual_mark or like.mark
    return table
