"""Finds the columns of frequencies and temperatures, whose unit takes more than a factor."""

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.readers.tables.columns import Column, folded
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import DEGREES, PER_SECOND, RADIANS_PER_SECOND, to_celsius

ANGULAR = ("omega", "ω", "angular frequency", "ang. frequency", "Kreisfrequenz")
FREQUENCY = ("f", "freq", "freq.", "frequency", "Frequenz")
TEMPERATURE = ("T", "temp", "temp.", "temperature", "Temperatur")


def frequency_column(table: Table, named: dict[str, str]) -> Column | None:
    if name := named.get("frequency", named.get("omega")):
        return table.require(name)
    by_unit = [column.name for column in table.columns if column.unit in RADIANS_PER_SECOND]
    return table.guess("frequency", ANGULAR) or table.guess("frequency", FREQUENCY) or table.guess("frequency", by_unit)


def temperature_column(table: Table, named: dict[str, str]) -> Column | None:
    """Looked for widely, because sweeps whose temperature is overlooked would pass for one curve."""
    likely = [c.name for c in table.columns if c.unit in DEGREES or folded(c.name).startswith("temp")]
    return table.pick("temperature", named, TEMPERATURE) or table.pick("temperature", named, likely)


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
