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
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.grid import GridTable
from fenicseuclid.readers.tables.layout import Layout, Row, find_layout
from fenicseuclid.readers.tables.table import Chunks, Table

MAX_IRREGULAR_BYTES = 100_000_000
SAMPLE_BYTES = (32_000, 1_000_000)  # the second is for long preambles
_SPACED_CELL = re.compile(r'"([^"]*)"|([\[(]\S*|\S+(?: [\[(][^\])]*[\])])?)')


class TextTable(GridTable):
    """`sample` holds the first rows of data, and `mark` the decimal mark, if the file's start settles it."""

    def __init__(self, path: Path, head: bytes, separator: str, layout: Layout, rows: list[Row]) -> None:
        self.skipped = rows[layout.start - 1].line if layout.start else 0
        preamble = "\n".join(decode(head).split("\n", self.skipped)[: self.skipped])
        super().__init__(path, layout, preamble, "." if separator == "," else None)
        self.separator, self.encoding = separator, wide_encoding(head) or "utf8"
        self.sample = rows[layout.start : layout.start + 5]
        marks = list(decimal_marks(cell for row in self.sample for cell in row.cells))
        self.mark = marks[0] if len(marks) == 1 and separator != "," else self.usual_mark

    def _all_rows(self) -> list[Row]:
        rows = list(_split(decode(read_bytes(self.path)), self.separator, self.path))
        for above, row in pairwise(rows):
            if above.line >= self.skipped and row.line - above.line > 2 and any("\n" in cell for cell in row.cells):
                raise InputError(f"{self.path}, line {above.line + 1}: a quotation mark is not closed on its line")
        return rows

    def place(self, row: int) -> str:
        return Table.place(self, row) if self._is_large else super().place(row)

    @property
    def _is_large(self) -> bool:
        return self.path.stat().st_size > MAX_IRREGULAR_BYTES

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

        if not self.sample or len(self.sample[0].filled) > len(self.columns):
            raise ValueError("the first row does not match the header")
        first, wanted = self.sample[0].cells, [str(column.index) for column in columns]
        if max(column.index for column in columns) >= len(first):
            raise ValueError("the first row is short")
        # Cells beyond the header must be empty, and a word in the first column betrays a comment or a row of sums.
        types = {str(index): pa.null() for index in range(len(self.columns), len(first))}
        types |= dict.fromkeys(wanted + ["0"] * is_number(first[0]), pa.float64())
        table = arrow.read_csv(
            self.path,
            arrow.ReadOptions(
                column_names=[str(index) for index in range(len(first))],
                skip_rows=self.skipped,
                encoding=self.encoding,
                use_threads=self.path.stat().st_size > 2_000_000,
            ),
            arrow.ParseOptions(delimiter=self.separator, quote_char=False),  # an open quote would swallow rows
            arrow.ConvertOptions(column_types=types, include_columns=list(types), decimal_point=self.mark or "."),
        )
        if not self.mark and not self._is_large:
            raise ValueError("the decimal mark is in doubt")
        return table.num_rows, _drain(table.select(wanted).to_batches())


def _drain(batches: list[Any]) -> Iterator[list[np.ndarray]]:
    """Hands each batch's memory back once it is copied, so that a large table never stands twice."""
    import pyarrow as pa

    while batches:
        yield [column.to_numpy(zero_copy_only=False) for column in batches.pop(0).columns]
        if len(batches) % 100 == 1:
            pa.default_memory_pool().release_unused()


def _split(text: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        for line, content in enumerate(text.split("\n"), 1):
            if cells := [
                quoted or bare for quoted, bare in _SPACED_CELL.findall(re.sub(r"^([#%])\s+", r"\1", content))
            ]:
                yield Row(line, cells)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if len(cells) > 1 or "".join(cells).strip():
                yield Row(reader.line_num, [cell.strip() for cell in cells])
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
            raise InputError(f"{path}: not text, an Excel workbook or an Istra4D step; export it as CSV")
        for separator in [separator for separator in "\t;,| " if separator in text]:
            if separator == " " and best and best[0] != "," and best[1].merit[0]:
                break  # the spaces stand inside cells
            rows = list(_split(text, separator, path))
            if (layout := find_layout(rows)) and (not best or layout.merit > best[1].merit):
                best = separator, layout, rows
        if len(head) < size or (best and best[1].merit[0] == 2):
            break
    if not best:
        raise InputError(f"{path}: no table found; it needs a row of column names, with rows of numbers under it")
    return TextTable(path, head, *best)


def _open_like(path: Path, like: TextTable) -> TextTable | None:
    head, layout = read_bytes(path, SAMPLE_BYTES[0]), like.layout
    lines = _whole_lines(head, SAMPLE_BYTES[0]).split("\n")[: like.skipped + 5]
    rows = list(_split("\n".join(lines), like.separator, path))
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
