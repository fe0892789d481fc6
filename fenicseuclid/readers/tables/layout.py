"""Where a table's names, units and numbers stand among the rows of a file."""

import re
from dataclasses import dataclass
from statistics import median_low

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.cells import is_gap, is_number, is_word
from fenicseuclid.readers.tables.columns import Column, are_units, parse_columns

_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Row:
    """A row that is not blank. `cells` are trimmed, and `line` is where it ends in its file or sheet."""

    line: int
    cells: list[str]
    sheet: str = ""

    @property
    def place(self) -> str:
        return f"sheet {self.sheet!r}, row {self.line}" if self.sheet else f"line {self.line}"

    @property
    def filled(self) -> list[str]:
        """The cells up to the last that holds something."""
        return self.cells[: max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)]

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith(("#", "%", "//", "***")) and not is_gap(first) and not _FORMULA_ERROR.fullmatch(first)

    @property
    def counts(self) -> tuple[int, int]:
        """How many cells are numbers, and how many are words."""
        numbers = sum(map(is_number, self.cells))
        return numbers, len(self.cells) - numbers - sum(map(is_gap, self.cells))


@dataclass(frozen=True)
class Layout:
    """`header` holds the names and perhaps the units, or nothing; the data begin at row `start`.

    Of two layouts, the one with the higher `merit` looks more like the file's main table.
    """

    header: list[Row]
    columns: list[Column]
    start: int
    merit: tuple[int, int]


def find_layout(rows: list[Row]) -> Layout | None:
    """The header with the most numbers under it. A preamble of name–value pairs loses to any real table."""
    blocks: list[tuple[int, list[tuple[int, int]]]] = [(-1, [])]
    only_comments = True
    for index, row in enumerate(rows):
        if row.is_comment and not only_comments:
            continue
        only_comments &= row.is_comment
        numbers, words = row.counts
        if words > 2 * numbers + (numbers == 0) or (not numbers and are_units(row.cells)):
            blocks.append((index, []))
        elif numbers and not row.is_comment:
            blocks[-1][1].append((numbers, words))
    layouts = [layout for end, counts in blocks if (layout := _layout(rows, end, counts))]
    if not layouts:
        return None
    best = max(layouts, key=lambda layout: (layout.merit, len(layout.columns), len(layout.header)))
    names = [row.filled for row in best.header[:1]]
    alike = (layout for layout in layouts if len(layout.header) == len(best.header))
    first = next(layout for layout in alike if [row.filled for row in layout.header[:1]] == names)
    return Layout(first.header, first.columns, first.start, best.merit)


def _layout(rows: list[Row], end: int, counts: list[tuple[int, int]]) -> Layout | None:
    """The layout whose header ends at row `end`, with these `counts` of numbers and words in the rows below."""
    width = median_low(numbers for numbers, _ in counts) if counts else 0
    named = len(rows[end].cells) if end >= 0 else width
    merit = min(width, named, 2), sum(2 * min(numbers, named) - words for numbers, words in counts)
    if end < 0:
        if width < 2 or counts[0][1]:
            return None
        start = next(i for i, row in enumerate(rows) if row.counts[0] and not row.is_comment)
        return Layout([], parse_columns([str(i + 1) for i in range(len(rows[start].filled))], []), start, merit)
    last, above = rows[end], next((row for row in reversed(rows[:end]) if row.filled), None)
    if above and are_units(last.cells) and len(above.filled) >= len(last.filled) and above.counts[1] >= 2:
        return Layout([above, last], parse_columns(above.filled, last.filled), end + 1, merit)
    return Layout([last], parse_columns(last.filled, []), end + 1, merit)


def data_rows(rows: list[Row], layout: Layout, source: str) -> list[Row]:
    """The rows of data, without comments, repeats of the header, and the remarks that end a block."""
    header = [row.filled for row in layout.header]
    blocks: list[list[Row]] = [[]]
    for row in rows[layout.start :]:
        if header and row.filled == header[0]:
            blocks.append([])
        elif not row.is_comment and row.filled not in header:
            blocks[-1].append(row)
    usual = next((count for block in blocks for row in block if (count := row.counts[0])), 0)
    for block in blocks:
        while block and (not block[-1].filled or (is_word(block[-1].cells[0]) and 2 * block[-1].counts[0] <= usual)):
            block.pop()
    data = [row for block in blocks for row in block]
    for row in data:
        if any(row.cells[len(layout.columns) :]):
            raise InputError(
                f"{source}, {row.place}: {len(row.filled)} cells under {len(layout.columns)} column names; "
                "name every column, and do not let the comma both separate cells and mark decimals"
            )
    return data
