"""What one cell of text is: a number in some country's notation, a gap, or a word."""

import re
from collections.abc import Iterable

from fenicseuclid.readers.tables.stamps import is_stamp

GAPS = frozenset(
    {"", "-", "--", "---", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "#nv", "null", "none", "inf", "-inf"}
)
_SPACERS = " '’\u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][-+−]?\d+)?"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+)(?:[{mark}]\d*)?{_EXPONENT}",
        re.ASCII,
    ).fullmatch
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "−": "-", "d": "e", "D": "e", **dict.fromkeys(other + _SPACERS)})
    for mark, other in (".,", ",.")
}


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def is_number(cell: str) -> bool:
    return bool(_WRITTEN_WITH["."](cell) or _WRITTEN_WITH[","](cell) or is_stamp(cell))


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_gap(cell)


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that the cells prove, each with a witness. 0,5 proves the comma; 1,234 proves nothing."""
    proven: dict[str, str] = {}
    for cell in cells:
        point, comma = _WRITTEN_WITH["."](cell), _WRITTEN_WITH[","](cell)
        if bool(point) != bool(comma):
            proven.setdefault("." if point else ",", cell)
    return proven


def to_number(cell: str, mark: str) -> float:
    """NaN for a gap. Raises ValueError for all else that is not a number with this decimal mark."""
    if _WRITTEN_WITH[mark](cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    if is_gap(cell):
        return float("nan")
    raise ValueError(cell)
