"""Modulus curves: plain tables, Netzsch Eplexor workbooks and TA TRIOS exports."""

import re

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.shifts import REACH
from fenicseuclid.readers.quantities import column_in_celsius, frequency_column, temperature_column, to_omega
from fenicseuclid.readers.reading import Reading, check_roles, describe
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table

# {} stands for the modulus' letter.
_NAMES = {
    "storage": ("{}'", "{}_stor", "{}_storage", "storage modulus {}'", "storage", "storage modulus", "Speichermodul"),
    "loss": ("{}''", "{}_loss", "loss modulus {}''", "loss", "loss modulus", "Verlustmodul"),
    "relaxation": ("{}_relax", "{}(t)", "{}", "relaxation", "relaxation modulus", "modulus"),
}
_TIME = ("t", "time", "Zeit")
_LETTER = re.compile(r"(?<![A-Za-z])([EGK])(?:['′’\"″*]|_|\(t\)|$)")


def read_curve(entry: CurveEntry, reading: Reading) -> Curve:
    check_roles(entry.columns, [*_NAMES, "omega", "frequency", "time", "temperature"])
    table, named = reading.table(entry.file), entry.columns
    moduli = _modulus_columns(table, entry)
    if is_dynamic := len(moduli) == 2:
        axis = frequency_column(table, named) or table.need("frequency", {}, ())
        scale = to_omega(table, axis, named, entry.frequency_unit)
    else:  # TRIOS has both the time of the run and that of the step
        axis = table.pick("time", named, ["step time"]) or table.need("time", named, _TIME)
        scale = table.scale(axis, "s")
    heat = temperature_column(table, named)
    if is_dynamic and not heat and "temperature" not in named and any(str(c) == "t" for c in table.columns):
        raise InputError(
            f"{table.path}: 't' may be a time or a temperature; "
            'say which with columns = { temperature = "t" }, or { temperature = "" }'
        )
    if len({column.unit is None for column in moduli}) > 1:
        raise InputError(f"{table.path}: only one of storage and loss names a unit; name it on both")
    abscissa, *rows = table.complete([axis, *moduli, *filter(None, [heat])])
    parts = [row * table.scale(column, reading.units.modulus) for column, row in zip(moduli, rows)]
    logged = column_in_celsius(table, heat, rows[-1]) if heat else None
    if logged is not None and entry.temperature is not None and abs(logged - entry.temperature).max() > REACH:
        raise InputError(
            f"{table.path}: temperature = {entry.temperature:g} contradicts the column {str(heat)!r}; "
            'remove the key, or pass over the column with columns = { temperature = "" }'
        )
    reading.note(
        f"{len(abscissa)} rows read as {_maker(table)}: {entry.modulus} from {describe(moduli, reading.units.modulus)} "
        f"against {describe([axis], (entry.frequency_unit or 'rad/s') if is_dynamic else 's')}"
        + (f", temperature from {describe([heat], '°C')}" if heat else "")
    )
    return Curve(
        modulus=entry.modulus,
        values=parts[0] + 1j * parts[1] if is_dynamic else parts[0],
        omega=abscissa * scale if is_dynamic else None,
        time=None if is_dynamic else abscissa * scale,
        temperature=entry.temperature if logged is None else logged,
        fit_scale=entry.fit_scale,
        name=reading.entry,
    )


def _maker(table: Table) -> str:
    if "TA Instruments" in table.preamble:
        return "a TA TRIOS export"
    return "a Netzsch Eplexor export" if table.find("F dyn.") else "a plain table"


def _modulus_columns(table: Table, entry: CurveEntry) -> list[Column]:
    """Storage and loss, or the relaxation modulus."""
    named = entry.columns

    def aliases(role: str) -> list[str]:
        return [name.format(entry.modulus) for name in _NAMES[role]]

    if "relaxation" not in named and any(table.pick(role, named, aliases(role)) for role in ("storage", "loss")):
        columns = [table.need(role, named, aliases(role)) for role in ("storage", "loss")]
    else:
        columns = list(filter(None, [table.pick("relaxation", named, aliases("relaxation"))]))
    # Where the chosen columns do not tell which modulus they hold, their neighbours may, as TRIOS's G*/sin(delta).
    witnesses = _letters(columns) or ({} if named.keys() & _NAMES.keys() else _letters(table.columns))
    if witnesses and set(witnesses) != {entry.modulus} and (_letters(columns) or entry.modulus not in witnesses):
        letter = next(letter for letter in witnesses if letter != entry.modulus)
        raise InputError(
            f'{table.path}: modulus = "{entry.modulus}" contradicts the header {witnesses[letter].header!r}; '
            f'write modulus = "{letter}", or name the columns that hold {entry.modulus} with columns'
        )
    if not columns:
        cure = 'name them with columns = { storage = "…", loss = "…" } or { relaxation = "…" }'
        raise table.lacks("for storage and loss, or for relaxation,", cure)
    return columns


def _letters(columns: list[Column]) -> dict[str, Column]:
    return {match[1]: column for column in reversed(columns) if (match := _LETTER.search(column.name))}
