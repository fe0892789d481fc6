"""The tables of a file that holds several, such as the steps of a procedure or the sheets of a workbook."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

from fenicseuclid.readers.tables.cells import is_number, is_word
from fenicseuclid.readers.tables.columns import are_units
from fenicseuclid.readers.tables.grid import GridTable, Section
from fenicseuclid.readers.tables.layout import Layout, Row, candidate_layouts


def sections_of(table: GridTable) -> list[Section]:
    """One for each header with numbers under it. A file without a header is one section."""
    sections = []
    for _, sheet in groupby(table.every_row(), key=lambda row: row.sheet):
        rows = _with_signal_names(list(sheet))
        layouts = _headed(rows)
        tops = [rows.index(layout.header[0]) if layout.header else layout.start for layout in layouts]
        title = rows[: tops[0]] if tops else []
        for layout, (_, end) in zip(layouts, pairwise([*tops, len(rows)])):
            body = rows[layout.start : end]
            count = _data_count(body)
            sections.append(Section(table, replace(layout, start=0), body[:count], title))
            title = body[count:]
    return sections


def _headed(rows: list[Row]) -> list[Layout]:
    """A remark among the rows of a table is no header: it stays in that table, and is refused there."""
    layouts: list[Layout] = []
    for layout in candidate_layouts(rows):
        if layout.merit[0] < 2:
            continue
        if layouts and not _begins_a_table(layout, layouts[-1], rows):
            continue
        layouts.append(layout)
    return layouts


def _begins_a_table(layout: Layout, before: Layout, rows: list[Row]) -> bool:
    if not layout.header:
        return before.merit[1] < layout.merit[1] and not before.header
    if not before.header or layout.columns == before.columns or any(column.unit for column in layout.columns):
        return not are_units(layout.header[0].cells)
    above = rows[rows.index(layout.header[0]) - 1]
    return sum(bool(column.name) for column in layout.columns) >= rows[layout.start].counts[0] and (
        layout.header[0].line - above.line > 1 or not above.counts[0]
    )


def _data_count(body: list[Row]) -> int:
    """Of the rows before the next table's title, which may hold numbers too, as in `Number of points  17`."""
    first = next((row for row in body if row.counts[0]), body[0])
    count = len(body)
    while count > 1 and (
        not (last := body[count - 1]).counts[0]
        or (is_word(last.cells[0]) and (not is_word(first.cells[0]) or 2 * last.counts[0] <= first.counts[0]))
    ):
        count -= 1
    return count


def _with_signal_names(rows: list[Row]) -> list[Row]:
    """TA's Q800 lists its columns as Sig1, Sig2, … above `StartOfData`, and marks segments by a negative time."""
    start = next((index for index, row in enumerate(rows) if row.cells[0] == "StartOfData"), None)
    names = [" ".join(row.cells[1:]) for row in rows[:start] if re.fullmatch(r"Sig\d+", row.cells[0])] if start else []
    if not (start and names):
        return rows
    is_timed = names[0].startswith("Time")
    data = [row for row in rows[start + 1 :] if not (is_timed and is_number(row.cells[0]) and row.cells[0][0] == "-")]
    return [Row(rows[start].line, names), *data]
