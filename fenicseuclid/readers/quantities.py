"""Finds the columns of frequencies and temperatures, whose unit takes more than a factor."""

import re
from collections.abc import Sequence

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.material.shifts import REACH
from fenicseuclid.readers.tables.columns import Column, folded
from fenicseuclid.readers.tables.table import Table, bearing
from fenicseuclid.units import DEGREES, PER_SECOND, RADIANS_PER_SECOND, to_celsius

ANGULAR = ("omega", "ω", "angular frequency", "ang. frequency", "ang freq", "Kreisfrequenz")
FREQUENCY = ("f", "freq", "freq.", "frequency", "Frequenz")
TEMPERATURE = ("T", "temp", "temp.", "temperature", "Temperatur")
_NAMED_TEMPERATURE = re.compile(r"(?i:temp(?!o|l))|^T[_ ]?(s|(?i:sample|probe|specimen|set|oven))$|[a-z][_ ]T$")
_OF_SPECIMEN = re.compile(r"(?i:sample|probe|specimen)|^T_?s$")
_SET_POINT = re.compile(r"(?i:set|soll|ref|cmd|command|target|nominal|oven|ofen|furnace|chamber|kammer|ambient)|^T_?r$")


def frequency_column(table: Table, named: dict[str, str]) -> Column | None:
    if name := named.get("frequency", named.get("omega")):
        return table.require(name)
    by_unit = [column.name for column in table.columns if column.unit in RADIANS_PER_SECOND]
    return table.guess("frequency", ANGULAR) or table.guess("frequency", FREQUENCY) or table.guess("frequency", by_unit)


def temperature_candidates(table: Table) -> list[Column]:
    """Looked for widely, because sweeps whose temperature is overlooked would pass for one curve."""
    return [
        column
        for column in table.columns
        if (_NAMED_TEMPERATURE.search(column.name) and column.unit in (None, *DEGREES))
        or (column.unit in DEGREES and "modul" not in column.name.lower())
        or bearing([column], TEMPERATURE)
    ]


def temperature_column(table: Table, named: dict[str, str], unless: Sequence[Column] = ()) -> Column | None:
    """The specimen's own goes before a plain one, that before any other, and a set point comes last."""
    if "temperature" in named:
        return table.pick("temperature", named, ())
    found = [column for column in temperature_candidates(table) if column not in unless]
    measured = [column for column in found if not _SET_POINT.search(column.name)]
    own = [column for column in measured if _OF_SPECIMEN.search(column.name)]
    best = own or bearing(found, TEMPERATURE) or measured or found
    if len(best) > 1:
        values = np.array([column_in_celsius(table, each, table.numbers([each])[0][:, 0]) for each in best])
        if not np.nanmax(np.ptp(values, axis=0), initial=0) < REACH:
            table.guess("temperature", [column.name for column in best])  # which refuses to choose
    return best[0] if best else None


def to_omega(table: Table, column: Column, named: dict[str, str], stated: str | None) -> float:
    """What turns a column of frequencies into rad/s. `stated` is the entry's frequency_unit."""
    written = None if column.unit in PER_SECOND else column.unit
    is_angular = folded(column.name) in map(folded, ANGULAR)
    claims = {written, stated, "rad/s" if is_angular or ("omega" in named and not written) else None}
    units = sorted(unit for unit in claims if unit)
    where = f"{table.path}, column {str(column)!r}"
    if not units:
        raise InputError(
            f'{where}: the frequency has no unit; add frequency_unit = "Hz" or "rad/s". It is never guessed, '
            "because the wrong one gives a perfect fit with every relaxation time wrong by 2π"
        )
    if unknown := [unit for unit in units if unit not in RADIANS_PER_SECOND]:
        raise InputError(f"{where}: {unknown[0]!r} is not a unit of frequency; use Hz or rad/s")
    if len({RADIANS_PER_SECOND[unit] for unit in units}) > 1:
        raise InputError(f"{where}: its name, its unit and frequency_unit say {' and '.join(units)}; make them agree")
    return RADIANS_PER_SECOND[units[0]]


def column_in_celsius(table: Table, column: Column, values: np.ndarray) -> np.ndarray:
    with within(f"{table.path}, column {str(column)!r}"):
        return to_celsius(values, column.unit or "C")
