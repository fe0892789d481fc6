"""Times as clocks write them: 10:00:01.25, 01:02.5 or 2026-03-04 10:00:01."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.columns import Column

HOUR, DAY = 3600.0, 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?P<date>\d{4}[-/.:]\d\d?[-/.:]\d\d?|\d\d?(?:[-/.]\d\d?[-/.]|[- ][A-Za-z]{3}[- ])(?:\d\d){1,2})"
    r"(?:T|,? +))?"
    r"(?P<clock>\d{1,5}(?::[0-5]\d){1,2})(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?",
    re.ASCII,
).fullmatch


@dataclass(frozen=True, eq=False)
class Stamps:
    """Seconds, with NaN in the gaps. A clock that starts anew has that `period`; dates count from 1970."""

    seconds: np.ndarray
    period: float = 0.0
    is_dated: bool = False
    is_bare: bool = False  # whether they are numbers with no unit, which were taken as seconds

    def __getitem__(self, rows: np.ndarray | Sequence[int]) -> "Stamps":
        return replace(self, seconds=self.seconds[rows])

    def running(self, both_ways: bool = False) -> "Stamps":
        """Counted on past midnight: a step back by more than half the period is one forward.

        Plain seconds that fall from the last hour of a day to its first are a time of day too.
        """
        known = np.flatnonzero(np.isfinite(self.seconds))
        values = self.seconds[known]
        steps = np.diff(values, prepend=values[:1])
        if self.period:
            period, turns = self.period, (steps < -self.period / 2).astype(int) - both_ways * (steps > self.period / 2)
        else:
            period, turns = DAY, (steps < HOUR - DAY) & (values >= 0) & (values.max(initial=0) < DAY)
        if not turns.any():
            return self
        seconds = self.seconds.copy()
        seconds[known] += period * np.cumsum(turns)
        return replace(self, seconds=seconds, period=period)


def is_stamp(cell: str) -> bool:
    return ":" in cell and bool(_STAMP(cell))


def parse_stamps(cells: Sequence[str], column: Column, place: Callable[[int], str]) -> Stamps:
    """A unit in the header does not scale these. It only tells minutes and seconds from hours and minutes."""
    found = {row: _STAMP(cell) for row, cell in enumerate(cells) if any(map(str.isdigit, cell))}
    for row in [row for row, match in found.items() if not match][:1]:
        raise InputError(
            f"{place(row)}: {cells[row][:40]!r} under {str(column)!r} is not a time like the others; correct it, or "
            "remove the row"
        )
    stamps = {row: match.groupdict("") for row, match in found.items() if match}
    first = next(iter(stamps))
    dates = [stamp["date"] for stamp in stamps.values()]
    if any(dates) and not all(dates):
        row = next(row for row, stamp in stamps.items() if bool(stamp["date"]) != bool(dates[0]))
        raise InputError(f"{place(row)}: only some times under {str(column)!r} have a date; write them all alike")
    pairs = [stamp for stamp in stamps.values() if stamp["clock"].count(":") == 1]
    in_minutes = bool(pairs) and not any(dates) and _counts_minutes(pairs, len(stamps), column, place(first))
    midnights = _midnights(list(dict.fromkeys(dates)), place(first)) if any(dates) else {"": 0.0}
    seconds = np.full(len(cells), np.nan)
    for row, stamp in stamps.items():
        seconds[row] = midnights[stamp["date"]] + _time_of_day(stamp, in_minutes)
    period = HOUR if in_minutes and len(pairs) == len(stamps) else DAY
    return Stamps(seconds, period * (np.nanmax(seconds) < period), is_dated=any(dates))


def _counts_minutes(pairs: Sequence[dict[str, str]], count: int, column: Column, place: str) -> bool:
    """Whether 12:30 is twelve minutes and thirty seconds."""
    unit = (column.unit or "").lower()
    if any(stamp["half"] for stamp in pairs):
        return False
    if len(pairs) < count or any(stamp["fraction"] for stamp in pairs) or unit.startswith(("m", "s")):
        return True
    if unit.startswith("h"):
        return False
    raise InputError(
        f"{place}: {pairs[0]['clock']} under {str(column)!r} is ambiguous, as it may be minutes and seconds, or hours "
        "and minutes; add [mm:ss] or [hh:mm] to the column's name"
    )


def _time_of_day(stamp: dict[str, str], in_minutes: bool) -> float:
    parts = [int(part) for part in stamp["clock"].split(":")]
    hours, minutes, seconds = parts if len(parts) == 3 else [0, *parts] if in_minutes else [*parts, 0]
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "pm")
    zone = stamp["zone"] if stamp["zone"][:1] in ("+", "-") else "+0000"
    ahead = int(f"{zone[0]}1") * (HOUR * int(zone[1:3]) + 60 * int(zone[-2:]))
    return HOUR * hours + 60 * minutes + seconds + float(f"0.{stamp['fraction'][1:]}") - ahead


def _midnights(dates: Sequence[str], place: str) -> dict[str, float]:
    """03/04/2026 may have its day or its month first. The reading in which the test is shortest is taken."""
    readings = []
    for day_first in (True, False):
        try:
            readings.append({date: _midnight(date, day_first) for date in dates})
        except ValueError:
            continue
    if not readings:
        raise InputError(f"{place}: the dates from {dates[0]} on are not all days of the calendar; correct them")
    return min(readings, key=lambda reading: np.ptp(list(reading.values())))


def _midnight(date: str, day_first: bool) -> float:
    parts = re.split(r"[-/.: ]", date.lower())
    if parts[1].isalpha():
        parts[1], day_first = str(_MONTHS.index(parts[1]) + 1), True
    first, second, third = map(int, parts)
    if first > 999:
        year, month, day = first, second, third
    else:
        year, (day, month) = third + 2000 * (third < 100), (first, second) if day_first else (second, first)
    return datetime(year, month, day, tzinfo=UTC).timestamp()
