"""A column's name and unit, as headers spell them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from fenicseuclid.units import CLOCK_FORMAT, COMMON_UNIT, looks_like_unit, respelt

_NAME_AND_UNIT = (
    # Not every bracket holds a unit: E(t), log(aT), and WaveMatrix's Load(8800:Load).
    re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\((?!(?:t|a_?T)\))([^():]*)\))"),
    re.compile(rf"(.+?)\s*\(({CLOCK_FORMAT})\)"),
    re.compile(rf"(.+?)(?: in |[\s_/,]+)({COMMON_UNIT})"),
    re.compile(r"(.+?[a-z'\"])([kMG]?Pa|k?Hz)"),
    re.compile(r"(Ts?|T[_ ]?[A-Za-z]{3,}_?(?=_)|.*[a-z][_ ]T|.*(?i:temp)[a-z._]*?)(?: in |[\s_/,]+)([CFKck])"),
)
_REMARK = re.compile(r"comment|note|remark|status|event|marker|flag|bemerk|kommentar", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """`header` is as the file has it, and `name` is the same without its unit. A dash for one marks a ratio."""

    index: int
    header: str
    name: str
    unit: str | None = None
    is_ratio: bool = False

    def __str__(self) -> str:
        return self.header if self.header != self.name or not self.unit else f"{self.name} [{self.unit}]"

    @property
    def spellings(self) -> tuple[str, ...]:
        return self.header, self.name, f"{self.name} [{self.unit}]", f"{self.name} ({self.unit})"

    @property
    def is_remark(self) -> bool:
        return not self.name or bool(_REMARK.search(self.name))


@lru_cache(maxsize=4096)  # each frame of a film asks for the same names
def folded(name: str) -> str:
    """A name without what people vary: case, spacing, and the style of primes."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]+", "", name).translate(str.maketrans({"′": "'", "’": "'", '"': "''", "”": "''"}))


def are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    return bool(filled) and 2 * sum(map(looks_like_unit, filled)) >= len(filled)


def parse_columns(names: list[str], units: list[str]) -> list[Column]:
    """`units` is the row under the names, which is empty where there is none."""
    columns = []
    for index, written in enumerate(names):
        name = header = " ".join((written.lstrip("#%") if index == 0 else written).split())
        unit = units[index].strip("()[] ") if index < len(units) else ""
        if match := next(filter(None, (form.fullmatch(header) for form in _NAME_AND_UNIT)), None):
            own = match[match.lastindex or 2].strip()
            if unit in ("", "-") or respelt(unit) == respelt(own):
                name, unit = match[1], own or "-"
            elif header[-1] in ")]" and looks_like_unit(own):
                name, unit = match[1], f"{own} or {unit}"  # refused, should the column be used
        columns.append(Column(index, header, name, None if unit in ("", "-") else respelt(unit), unit == "-"))
    return columns
