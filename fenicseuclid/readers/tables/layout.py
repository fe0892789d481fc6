"""Where a table's names, units and numbers stand among the rows of a file."""

import re
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.cells import is_gap, is_number, is_word
from fenicseuclid.readers.tables.columns import Column, are_units, parse_columns

_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Row:
    """A row that is not blank. `cells` are trimmed, and `line` is where it ends in its file or sheet.

    Where spaces separate the cells, the row `is_spaced`, and an empty one leaves no trace.
    """

    line: int
    cells: list[str]
    sheet: str = ""
    is_spaced: bool = False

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
    def is_parameters(self) -> bool:
        """A line such as T=25; Mw=130, which names no column."""
        return 2 * sum("=" in cell for cell in self.filled) >= len(self.filled) > 0 and not any(
            cell.endswith((")", "]")) for cell in self.cells
        )

    def closes(self, usual: int) -> bool:
        """Whether it is empty, or a remark or a sum, below rows of `usual` numbers."""
        return not self.filled or (is_word(self.cells[0]) and 2 * self.counts[0] <= usual)

    def is_listed_with(self, other: "Row") -> bool:
        """Whether both begin with a numbered name of one series, such as frame_7.tif."""
        shape, others = (re.sub(r"\d+", "0", row.cells[0]) for row in (self, other))
        return "0" in shape and shape == others and is_word(self.cells[0]) and len(self.cells) == len(other.cells) > 1

    @cached_property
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
    if not (layouts := candidate_layouts(rows)):
        return _single_column(rows)
    best = max(layouts, key=lambda layout: (layout.merit, len(layout.columns), len(layout.header)))
    names = [row.filled for row in best.header[:1]]
    alike = (layout for layout in layouts if len(layout.header) == len(best.header))
    first = next(layout for layout in alike if [row.filled for row in layout.header[:1]] == names)
    return Layout(first.header, first.columns, first.start, best.merit)


def _single_column(rows: list[Row]) -> Layout | None:
    """One word is a title anywhere else, and a name only above nothing but single numbers."""
    if len(rows) < 3 or rows[0].counts != (0, 1) or any(len(row.cells) > 1 or row.counts[1] for row in rows[1:]):
        return None
    return Layout(rows[:1], parse_columns(rows[0].filled, []), 1, (1, len(rows)))


def candidate_layouts(rows: list[Row]) -> list[Layout]:
    """One for each row of words, with the numbers that follow it."""
    blocks: list[tuple[int, list[int]]] = [(-1, [])]
    only_comments = True
    for index, row in enumerate(rows):
        if row.is_comment and not only_comments:
            continue
        only_comments &= row.is_comment
        numbers, words = row.counts
        if not numbers and any(row.is_listed_with(each) and each.counts[0] for each in rows[index + 1 : index + 2]):
            blocks[-1][1].append(index)  # a row whose one number is spoilt
        elif words > 2 * numbers + (numbers == 0) or (not numbers and are_units(row.cells)):
            blocks.append((index, []))
        elif numbers and not row.is_comment:
            blocks[-1][1].append(index)
    return [layout for end, below in blocks if (layout := _layout(rows, end, below))]


def _layout(rows: list[Row], end: int, below: list[int]) -> Layout | None:
    """The layout whose header ends at row `end`, with numbers in the rows `below`."""
    counts = [rows[index].counts for index in below]
    width = median_low(numbers for numbers, _ in counts) if counts else 0
    has_header = end >= 0 and not _is_title(rows[end], width)
    named = len(rows[end].cells) if has_header else width
    merit = min(width, named, 2), sum(2 * min(numbers, named) - words for numbers, words in counts)
    if not has_header:
        if width < 2 or counts[0][1]:
            return None
        numbers = [str(index + 1) for index in range(len(rows[below[0]].filled))]
        return Layout([], parse_columns(numbers, []), below[0], merit)
    header = _header(rows, end)
    names, units = header[0].filled, header[-1].filled if len(header) > 1 else []
    # A label such as "Interval data:" may stand before the names, and not before the numbers.
    if below and names[0].endswith(":") and max(len(rows[index].cells) for index in below) == len(names) - 1:
        names, units = names[1:], units[not units or not units[0] :]
    return Layout(header, parse_columns(names, units), end + 1, merit)


def _is_title(row: Row, width: int) -> bool:
    """Whether the last row of words above `width` numbers is something else than their names or units."""
    return row.is_parameters or (row.is_spaced and len(row.cells) < width and not are_units(row.cells))


def _header(rows: list[Row], end: int) -> list[Row]:
    """The names, perhaps a sub-header, and the units; or the names alone."""
    last, above = rows[end], [row for row in rows[max(end - 4, 0) : end] if row.filled][-2:]
    if are_units(last.cells):
        for count, names in enumerate(reversed(above), 1):
            is_wide = len(names.filled) >= len(last.filled) or names.is_spaced
            if is_wide and names.counts[1] >= max(2, sum(map(bool, last.cells)) / 2) and not names.is_parameters:
                return [*above[-count:], last]
    return [last]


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
        while block and block[-1].closes(usual):
            block.pop()
    data = [row for block in blocks for row in block]
    for row in data:
        if any(row.cells[len(layout.columns) :]):
            raise InputError(
                f"{source}, {row.place}: {len(row.filled)} cells under {len(layout.columns)} column names; "
                "name every column, and do not let the comma both separate cells and mark decimals"
            )
        if row.is_spaced and 0 < row.counts[0] <= len(row.cells) < usual and row is not data[-1]:
            raise InputError(
                f"{source}, {row.place}: {len(row.cells)} cells where other rows have {usual}, and spaces do not show "
                "which is missing from the header's; write NaN in its place, or remove the row"
            )
    return data
