"""What the words above a table, and the names of its sheet and file, say of the test: its kind and its temperature."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from fenicseuclid.readers.tables.columns import folded
from fenicseuclid.readers.tables.grid import Section
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import to_celsius

CREEP = re.compile("creep|kriech", re.IGNORECASE)
_NUMBER = r"(?P<number>[-−–]?\d+(?:[.,]\d+)?)"
_SCALE = r"(?:[°º] ?[CFK]|deg ?[CF]|C|K)(?![A-Za-z/])"
_STATED = re.compile(  # T=25, or Temperature [K]: 298, where the semicolon stands for the end of a cell
    r"(?:^|[;,(#] ?|\b(?i:test|sample|set|isothermal|at|sweep) |(?<=\d) )"
    rf"(?:T ?[=:]|(?i:(?:prüf|proben|mess)?temp(?:\.|eratur\w*)?)(?: ?[\[(](?P<head>{_SCALE})[\])])?(?: ?[=:;])*) ?"
    rf"{_NUMBER}(?: ?;? ?(?P<unit>{_SCALE})|(?![\d.,]| ?[A-Za-z]+(?![\w=])))"
)
_MENTIONED = re.compile(rf"(?:\bT ?= ?|(?<![\d.A-SU-Za-z])){_NUMBER} ?(?P<unit>{_SCALE})")
_KELVIN = 100, 800  # outside these, 3K is a fibre count and 100K a molar mass
_NOT_OF_THE_TEST = re.compile(
    r"(?i:\b(?:cur|anneal|dri|dry|ag(?:ed|e?ing)|condition|tempered|getempert|mou?ld|stored|heat.?treat|glass|melting))"
    r"|\bT_?[gm]\b|\b[wWbL] ?=|(?i:sample|specimen|probe|batch|no\.?|nr\.?) ?\d+C\b"
)


def title_of(table: Table) -> str:
    """The step's name, or else the last line of words above the header."""
    rows = [row for row in table.title if row.filled] if isinstance(table, Section) else []
    named = [row.filled[1:] for row in rows if folded(row.cells[0]).rstrip(":") in ("stepname", "result")]
    return " ".join(filter(None, (named or [row.filled for row in rows if not row.counts[0]] or [[]])[-1]))


def sheet_of(table: Table) -> str:
    return table.cells[0].sheet if isinstance(table, Section) else ""


def is_of_creep(table: Table) -> bool:
    return bool(CREEP.search(title := title_of(table))) and "relax" not in title.lower()


def split_off_temperature(header: str) -> tuple[str, float | None]:
    """G' (25 °C) gives G' and 25."""
    for pattern in (_MENTIONED, _STATED):
        for celsius, match in _temperatures(pattern, header):
            rest = f"{header[: match.start()]} {header[match.end() :]}"
            return re.sub(r"[(\[]\s*[)\]]|@|\b(at|bei)\b| \)$", " ", rest).strip(" _,"), celsius
    return header, None


def title_temperatures(table: Table, count: int, of_several: bool) -> list[float | None]:
    """One for each of the sweeps that stand side by side. A line that states it goes before one that mentions it.

    A file's name counts only for one `of_several` files.
    """
    rows = table.title if isinstance(table, Section) else []
    lines = [";".join(filter(None, row.cells)).replace("\t", ";") for row in rows]
    names = [title_of(table), *lines[-1:], sheet_of(table), *[table.path.stem] * of_several]
    for pattern, texts in ((_STATED, lines[::-1]), (_MENTIONED, names)):
        for text in texts:
            found = [celsius for celsius, _ in _temperatures(pattern, text)]
            if len(found) == count and not _NOT_OF_THE_TEST.search(text):
                return [*found]
    return [None] * count


def named_temperature(name: str) -> float | None:
    """The one that a file's or a folder's name mentions."""
    found = {celsius for celsius, _ in _temperatures(_MENTIONED, name.replace("/", " "))}
    return found.pop() if len(found) == 1 and not _NOT_OF_THE_TEST.search(name.replace("_", " ")) else None


def split_at_temperatures(table: Table) -> list[Table]:
    """Where lines such as `# T = 25 °C` divide the rows under one header, each block is a table of its own."""
    if not isinstance(table, Section):
        return [table]
    remarks = [(index, row) for index, row in enumerate(table.cells) if row.is_comment or not row.counts[0]]
    starts = [index for index, row in remarks if split_off_temperature(" ".join(row.cells))[1] is not None]
    parts = [table.cells[start:end] for start, end in pairwise([*starts, len(table.cells)])]
    if not parts or any(row.counts[0] for row in table.cells[: starts[0]]):
        return [table]
    return [Section(table, replace(table.layout, start=0), rows, [title]) for title, *rows in parts if rows]


def _temperatures(pattern: re.Pattern[str], text: str) -> Iterator[tuple[float, re.Match[str]]]:
    """In °C."""
    for match in pattern.finditer(text):
        number = float(match["number"].replace(",", ".").replace("−", "-").replace("–", "-"))
        unit = match["unit"] or match.groupdict().get("head") or "C"
        if not unit.endswith("K") or _KELVIN[0] < number < _KELVIN[1]:
            yield to_celsius(number, unit), match
