"""From one sweep's columns to its values: complex moduli, a relaxation modulus, a compliance, or a history."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.origins import in_runs
from fenicseuclid.material.shifts import REACH
from fenicseuclid.readers.curve_columns import DYNAMIC, Block, Form, aliases, check_letters, forms_in, title_of
from fenicseuclid.readers.logs import TIME
from fenicseuclid.readers.quantities import (
    column_in_celsius,
    frequency_column,
    temperature_candidates,
    temperature_column,
    to_omega,
)
from fenicseuclid.readers.reading import Reading, describe
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table

type Kind = Literal["dynamic", "storage", "relaxation", "creep", "strain history", "stress history"]

_MAKERS = {
    "a TA TRIOS export": r"TA Instruments|\[step\]",
    "a TA Q series export": "StartOfData",
    "an Anton Paar export": "Interval (and )?data",
}
_HELD = 0.01  # relative: a stress or strain that changes less counts as a step
_SAME_MODULUS = 0.02  # relative: two ways to one complex modulus, from numbers of three digits
_LARGE_STRAIN = 0.05  # as a fraction this is beyond any linear solid, and as a percentage quite usual
_SHIFT_FACTOR = re.compile(r"(log\w*|lg)?\W*[ab]_?T\W*|.*shift factor.*", re.IGNORECASE)
_LOSS_LIKE = re.compile(r"loss|verlust|\btan|phase|''|\"|″", re.IGNORECASE)
_AMPLITUDE = re.compile(r"strain|stress|amplitude|dehnung|spannung|deformation", re.IGNORECASE)
_AMPLITUDE_TITLE = re.compile(r"(amplitude|strain|stress)\W*sweep|amplitudensweep", re.IGNORECASE)
_SWEPT = 2.0  # the factor by which an amplitude sweep's amplitude grows at least
_LONG_RUN = 5  # rows at one frequency and temperature, which no frequency sweep has unless it repeats them all


@dataclass(frozen=True, eq=False)
class CurveRows:
    """`at` is ω or the time. Under a history, `drive` is the strain or the stress, and `values` the other one."""

    kind: Kind
    table: Table
    at: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    celsius: np.ndarray | None
    bare: frozenset[str]  # the quantities that name no unit
    drive: np.ndarray | None = None

    def only(self, rows: np.ndarray) -> "CurveRows":
        arrays = {key: getattr(self, key) for key in ("at", "values", "lines", "celsius", "drive")}
        return replace(self, **{key: values[rows] for key, values in arrays.items() if values is not None})


def form_of(block: Block, entry: CurveEntry) -> Form | None:
    """A creep test's export may list a modulus too, which is only its stress over its strain."""
    table, forms = block.table, forms_in(block.table, entry)
    if ("stress", "strain") in forms and not set(forms) & set(DYNAMIC):
        stress, strain = (_column(table, role, entry) for role in ("stress", "strain"))
        values = table.numbers([stress, strain])[0]
        if not np.nan_to_num(values[:, 0]).any():  # a recovery, whose creep is in another step
            return None
        if len(forms) > 1 and (_change(values[:, 0]) < _change(values[:, 1])) == (forms[0] == ("relaxation",)):
            return forms[-1]
    if ("compliance",) in forms and forms[0] == ("relaxation",) and re.search("(?i)creep|kriech", title_of(table)):
        return ("compliance",)
    return forms[0] if forms else None


def read_rows(block: Block, form: Form, entry: CurveEntry, reading: Reading) -> CurveRows:
    table, named = block.table, entry.columns
    columns = [_column(table, role, entry) for role in form]
    check_letters(table, columns, entry)
    if form == ("storage", "loss") and len({column.unit is None for column in columns}) > 1:
        raise InputError(f"{table.path}: only one of storage and loss names a unit; name it on both")
    axis, at = _abscissa(table, form, entry)
    heat = temperature_column(table, named, unless=[axis, *columns])
    if form in DYNAMIC and not heat and "temperature" not in named and any(str(c) == "t" for c in table.columns):
        raise InputError(
            f"{table.path}: 't' may be a time or a temperature; "
            'say which with columns = { temperature = "t" }, or { temperature = "" }'
        )
    parts, logged = table.numbers(columns, [heat] if heat else [])
    rows = np.flatnonzero(np.isfinite(parts).any(axis=1))
    for row, index in np.argwhere(~np.isfinite(np.column_stack([at, parts, logged])[rows]))[:1]:
        name = str([axis, *columns, heat][index])
        raise InputError(f"{table.place(rows[row])}: {name!r} has no value; fill it in or remove the row")
    if not len(rows):
        raise InputError(f"{table.path}: there are no numbers under {str(columns[0])!r}")

    kind, values, drive = _values(table, form, columns, parts[rows].T, entry, reading)
    celsius = _celsius(block, heat, logged[rows], entry)
    bare = {"time"} if form not in DYNAMIC and not (axis.unit or entry.time_unit) else set()
    bare |= set() if heat and heat.unit else {"temperature"}
    _check_alignment(table, form, entry, reading, rows, values)
    _note_unused(table, kind, heat, entry, reading, [axis, *columns])
    of_moduli = [column for role, column in zip(form, columns) if role not in ("tan_delta", "phase", "strain")]
    modulus_unit = "1/" * (form == ("compliance",)) + (entry.modulus_unit or reading.units.modulus)
    axis_unit = (entry.frequency_unit or "rad/s") if form in DYNAMIC else entry.time_unit or "s"
    reading.note(
        f"read as {_maker(table)}: {entry.modulus} from {describe(of_moduli, modulus_unit)}"
        + "".join(f" and {str(column)!r}" for column in columns if column not in of_moduli)
        + f" against {describe([axis], axis_unit)}"
        + (f", temperature from {describe([heat], '°C')}" if heat else "")
        + ", temperature from the title or the header" * (not heat and block.celsius is not None)
    )
    return CurveRows(kind, table, at[rows], values, table.lines(len(at))[rows], celsius, frozenset(bare), drive)


def without_amplitude_sweep(found: CurveRows, reading: Reading) -> CurveRows | None:
    """Its rows share a frequency and a temperature, and reach beyond the linear range. None if there are no others."""
    if found.kind not in ("dynamic", "storage"):
        return found
    moves = ~np.isclose(found.at[1:], found.at[:-1], 1e-3, 0)
    runs = np.split(np.arange(len(found.at)), np.flatnonzero(moves) + 1)
    is_swept, usual = np.zeros(len(found.at), bool), np.median([len(run) for run in runs])
    long = [run for run in runs if len(run) > 2 and (found.celsius is None or np.ptp(found.celsius[run]) < REACH / 2)]
    amplitudes = _amplitudes(found) if long else np.empty((0, 0))
    for run in long:
        grows = (amplitudes[run].max(axis=0) > _SWEPT * amplitudes[run].min(axis=0)).any()
        is_titled = len(runs) == 1 and _AMPLITUDE_TITLE.search(title_of(found.table))
        is_swept[run] = grows or is_titled or (len(run) >= _LONG_RUN and usual == 1)
    if is_swept.any() and not is_swept.all():
        lines = in_runs("line", found.lines[is_swept])
        reading.remark("amplitude-sweep", found.table.path, [lines], is_swept.sum())
    return None if is_swept.all() else found.only(~is_swept)


def _amplitudes(found: CurveRows) -> np.ndarray:
    """(rows, columns) of all that may be an amplitude."""
    table, columns = found.table, []
    for column in [column for column in table.columns if _AMPLITUDE.search(column.name)]:
        try:
            values = table.numbers([column])[0][:, 0]
        except InputError:  # such as the name of a waveform
            continue
        values = values[np.isin(table.lines(len(values)), found.lines)]
        columns += [values] * bool(len(values) == len(found.at) and (values > 0).all())
    return np.reshape(columns, (-1, len(found.at))).T


def _column(table: Table, role: str, entry: CurveEntry) -> Column:
    return table.need(role, entry.columns, aliases(role, entry))


def _abscissa(table: Table, form: Form, entry: CurveEntry) -> tuple[Column, np.ndarray]:
    if form in DYNAMIC:
        axis = frequency_column(table, entry.columns) or table.need("frequency", {}, ())
        return axis, table.numbers([axis])[0][:, 0] * to_omega(table, axis, entry.columns, entry.frequency_unit)
    # TRIOS and Anton Paar have both the time of the run and that of the step.
    axis = table.pick("time", entry.columns, ["step time", "interval time"]) or table.need("time", entry.columns, TIME)
    if axis.unit and entry.time_unit and table.scale(axis, entry.time_unit) != 1:
        raise InputError(f"{table.path}: time_unit contradicts the column {str(axis)!r}; remove the key")
    stamps = table.stamps(replace(axis, unit=axis.unit or entry.time_unit))
    return axis, stamps.running().seconds if stamps.period else stamps.seconds


def _values(
    table: Table, form: Form, columns: list[Column], parts: np.ndarray, entry: CurveEntry, reading: Reading
) -> tuple[Kind, np.ndarray, np.ndarray | None]:
    given = {
        role: _scaled(table, role, column, part, entry, reading) for role, column, part in zip(form, columns, parts)
    }
    if form in DYNAMIC:
        return "storage" if len(form) == 1 else "dynamic", _complex(given), None
    if len(form) == 1:
        return "creep" if "compliance" in given else "relaxation", given[form[0]], None
    stress, strain = given["stress"], given["strain"]
    if _change(stress) < _change(strain):
        return ("creep", strain / stress, None) if _is_held(stress) else ("stress history", strain, stress)
    return ("relaxation", stress / strain, None) if _is_held(strain) else ("strain history", stress, strain)


def _complex(given: dict[str, np.ndarray]) -> np.ndarray:
    angle = np.arctan(given["tan_delta"]) if "tan_delta" in given else given.get("phase", 0.0)
    if "magnitude" in given:
        return given["magnitude"] * np.exp(1j * angle)
    return given["storage"] + 1j * given.get("loss", given["storage"] * np.tan(angle))


def _scaled(
    table: Table, role: str, column: Column, values: np.ndarray, entry: CurveEntry, reading: Reading
) -> np.ndarray:
    """In the experiment's unit of stress, in radians, or as a plain ratio."""
    unit = reading.units.modulus
    if role == "phase":
        if not column.unit and np.nanmax(abs(values), initial=0) <= np.pi:
            raise InputError(
                f"{table.path}: the angles under {str(column)!r} may be degrees or radians; "
                "add [deg] or [rad] to the column's name"
            )
        return np.radians(values) if column.unit in (None, "°") else values * table.scale(column, "rad")
    if role in ("strain", "tan_delta"):
        if role == "strain" and not (column.unit or column.is_ratio) and abs(values).max() > _LARGE_STRAIN:
            reading.remark("unit-assumed", table.path, [column.name])
        return values * table.scale(column, "1")
    stated = entry.modulus_unit
    if not (column.unit or stated or reading.has_units):
        reading.remark("unit-assumed", table.path, [column.name, "1/" * (role == "compliance") + unit])
    unit, stated = (f"1/({unit})", stated and f"1/({stated})") if role == "compliance" else (unit, stated)
    if column.unit and stated and abs(table.scale(column, stated) - 1) > 1e-9:
        raise InputError(f"{table.path}: modulus_unit contradicts the column {str(column)!r}; remove the key")
    return values * table.scale(column, unit, stated)


def _change(values: np.ndarray) -> float:
    """Relative, over the later rows, by which time any ramp is over."""
    late = values[np.isfinite(values)][len(values) // 4 :]
    return float(np.std(late) / (abs(late).max() + 1e-300)) if len(late) else np.inf


def _is_held(values: np.ndarray) -> bool:
    return bool(np.ptp(values) < _HELD * abs(np.median(values)))


def _celsius(block: Block, heat: Column | None, logged: np.ndarray, entry: CurveEntry) -> np.ndarray | None:
    """`logged` is (rows, 1), or (rows, 0) without a column. The key `temperature` overrules a title, and no column."""
    if heat is None:
        in_title = None if "temperature" in entry.columns else block.celsius
        celsius = in_title if entry.temperature is None else entry.temperature
        return None if celsius is None else np.full(len(logged), celsius)
    values = column_in_celsius(block.table, heat, logged[:, 0])
    if entry.temperature is not None and abs(values - entry.temperature).max() > REACH:
        raise InputError(
            f"{block.table.path}: temperature = {entry.temperature:g} contradicts the column {str(heat)!r}; "
            'remove the key, or pass over the column with columns = { temperature = "" }'
        )
    return values


def _check_alignment(
    table: Table, form: Form, entry: CurveEntry, reading: Reading, rows: np.ndarray, values: np.ndarray
) -> None:
    """Where the rows are shorter than the header, a second way to the modulus shows whether they begin with it."""
    if not (missing := table.unfilled()):
        return
    plain = replace(entry, columns={})
    others = [other for other in forms_in(table, plain) if other in DYNAMIC[:-1] and other != form and form in DYNAMIC]
    agree = []
    for other in others:
        columns = [_column(table, role, plain) for role in other]
        again = _values(table, other, columns, table.numbers(columns)[0][rows].T, plain, reading)[1]
        agree.append(np.median(abs(again / values - 1)) < _SAME_MODULUS)
    if any(agree):
        return
    if others or any(_LOSS_LIKE.search(column.name) for column in missing):
        raise InputError(
            f"{table.place(0)}: the rows end before {str(missing[0])!r}, and their cells do not belong to the names "
            "above them; remove from the header each name that has no numbers"
        )
    reading.check_width(table)


def _note_unused(
    table: Table, kind: Kind, heat: Column | None, entry: CurveEntry, reading: Reading, used: list[Column]
) -> None:
    unused = [column for column in table.columns if column not in used and column != heat]
    telling = [column for column in unused if _SHIFT_FACTOR.fullmatch(column.name)]
    if kind == "storage" and "loss" not in entry.columns:
        telling += [column for column in unused if _LOSS_LIKE.search(column.name)]
    if "temperature" not in entry.columns and heat and np.ptp(_finite(table, heat)) < REACH:
        others = [column for column in temperature_candidates(table) if column in unused]
        telling += [column for column in others if np.ptp(_finite(table, column)) > 2 * REACH]
    if telling:
        reading.remark("column-unused", table.path, [str(column) for column in telling])


def _finite(table: Table, column: Column) -> np.ndarray:
    try:
        values = table.numbers([column])[0]
    except InputError:
        return np.zeros(1)
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)


def _maker(table: Table) -> str:
    makers = (name for name, mark in _MAKERS.items() if re.search(mark, table.preamble))
    return next(makers, "a Netzsch Eplexor export" if table.matches("F dyn.") else "a plain table")
