"""From one sweep's columns to its values: complex moduli, a relaxation modulus, a compliance, or a history."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.material.shifts import REACH
from fenicseuclid.readers.curve_columns import DYNAMIC, Block, Form, aliases, check_letters, forms_in
from fenicseuclid.readers.logs import TIME
from fenicseuclid.readers.quantities import (
    column_in_celsius,
    frequency_column,
    temperature_column,
    to_omega,
)
from fenicseuclid.readers.reading import Reading, describe
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.titles import CREEP, is_of_creep, title_of
from fenicseuclid.readers.unused_columns import LOSS_LIKE, telling_columns

type Kind = Literal["dynamic", "storage", "relaxation", "creep", "strain history", "stress history"]

STEP_TIME = ("step time", "interval time")  # which TRIOS and Anton Paar have beside the time of the run
_MAKERS = {
    "a TA TRIOS export": r"TA Instruments|\[step\]",
    "a TA Q series export": "StartOfData",
    "an Anton Paar export": "Interval (and )?data",
}
_HELD = 0.01  # relative: a stress or strain that changes less counts as a step
_SAME_MODULUS = 0.02  # relative: two ways to one complex modulus, from numbers of three digits
_LARGE_STRAIN = 0.05  # as a fraction this is beyond any linear solid, and as a percentage quite usual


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

    @property
    def is_dynamic(self) -> bool:
        return self.kind in ("dynamic", "storage")

    def only(self, rows: np.ndarray) -> "CurveRows":
        arrays = {key: getattr(self, key) for key in ("at", "values", "lines", "celsius", "drive")}
        return replace(self, **{key: values[rows] for key, values in arrays.items() if values is not None})


def form_of(block: Block, entry: CurveEntry, reading: Reading) -> Form | None:
    """A modulus or compliance that stands beside stress and strain is only their ratio, and true only after a step."""
    table, forms = block.table, forms_in(block.table, entry)
    if ("compliance",) in forms and is_of_creep(table):
        forms = [form for form in forms if form != ("relaxation",)]
    if not forms or forms[0] in DYNAMIC or forms[-1] != ("stress", "strain"):
        return forms[0] if forms else None
    of_both = [_column(table, role, entry) for role in forms[-1]]
    stress, strain, *listed = table.numbers(of_both + [_column(table, role, entry) for (role,) in forms[:-1]])[0].T
    if not np.nan_to_num(stress).any():  # a recovery, whose creep is in another step
        return None
    by_stress = _is_driven_by_stress(stress, strain)
    if (fitting := ("compliance",) if by_stress else ("relaxation",)) not in forms:
        return forms[-1]
    # A strain without a unit may be a percentage, which the ratio then shows.
    late, quiet = slice(len(stress) // 2, None), replace(reading, oddities=[])
    sigma, epsilon, ratio = (
        _scaled(table, role, _column(table, role, entry), values[late], entry, quiet)
        for role, values in (("stress", stress), ("strain", strain), (fitting[0], listed[forms.index(fitting)]))
    )
    is_ratio = abs(np.nanmedian(ratio * (sigma / epsilon if by_stress else epsilon / sigma)) - 1) < _SAME_MODULUS
    is_whole = np.isfinite([stress, strain]).all()
    return forms[-1] if is_ratio and is_whole and not _is_held(stress if by_stress else strain) else fitting


def read_rows(block: Block, form: Form, entry: CurveEntry, reading: Reading) -> CurveRows:
    table, named = block.table, entry.columns
    columns = [_column(table, role, entry) for role in form]
    check_letters(table, columns, entry)
    if form == ("storage", "loss") and len({column.unit is None for column in columns}) > 1:
        raise InputError(f"{table.path}: only one of storage and loss names a unit; name it on both")
    axis, at = _abscissa(table, form, entry, reading)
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
    untold = at if celsius is None else at[:0]
    if unused := telling_columns(table, [axis, *columns], heat, named, kind == "storage", untold):
        reading.remark("column-unused", table.path, [str(column) for column in unused])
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


def _column(table: Table, role: str, entry: CurveEntry) -> Column:
    return table.need(role, entry.columns, aliases(role, entry))


def _abscissa(table: Table, form: Form, entry: CurveEntry, reading: Reading) -> tuple[Column, np.ndarray]:
    if form in DYNAMIC:
        axis = frequency_column(table, entry.columns) or table.need("frequency", {}, ())
        return axis, table.numbers([axis])[0][:, 0] * to_omega(table, axis, entry.columns, entry.frequency_unit)
    axis = table.pick("time", entry.columns, STEP_TIME) or table.need("time", entry.columns, TIME)
    if axis.unit and entry.time_unit and table.scale(axis, entry.time_unit) != 1:
        raise InputError(f"{table.path}: time_unit contradicts the column {str(axis)!r}; remove the key")
    stamps = table.stamps(replace(axis, unit=axis.unit or entry.time_unit))
    seconds = stamps.running().seconds if stamps.period else stamps.seconds
    if (stamps.period or stamps.is_dated) and np.nanmin(seconds) > np.nanmax(seconds) / 2:  # a time of day
        if len(form) == 1:
            reading.remark("step-assumed", table.path, [axis.name])
        return replace(axis, unit="s"), seconds - np.nanmin(seconds)
    return replace(axis, unit="s") if stamps.period and not axis.unit else axis, seconds


def _values(
    table: Table, form: Form, columns: list[Column], parts: np.ndarray, entry: CurveEntry, reading: Reading
) -> tuple[Kind, np.ndarray, np.ndarray | None]:
    given = {
        role: _scaled(table, role, column, part, entry, reading) for role, column, part in zip(form, columns, parts)
    }
    if form in DYNAMIC:
        return "storage" if len(form) == 1 else "dynamic", _complex(given), None
    if len(form) == 1:
        is_creep = CREEP.search(columns[0].name) or (is_of_creep(table) and not entry.columns.get("relaxation"))
        if "relaxation" in given and is_creep:  # the creep modulus of ISO 899
            return "creep", 1 / given["relaxation"], None
        return "creep" if "compliance" in given else "relaxation", given[form[0]], None
    stress, strain = given["stress"], given["strain"]
    if _is_driven_by_stress(stress, strain):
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
    titled = re.search(r"\b[kMG]?Pa\b", title_of(table))
    if not (column.unit or stated) and (not reading.has_units or (titled and titled[0] != unit)):
        reading.remark("unit-assumed", table.path, [column.name, "1/" * (role == "compliance") + unit])
    unit, stated = (f"1/({unit})", stated and f"1/({stated})") if role == "compliance" else (unit, stated)
    if column.unit and stated and abs(table.scale(column, stated) - 1) > 1e-9:
        raise InputError(f"{table.path}: modulus_unit contradicts the column {str(column)!r}; remove the key")
    return values * table.scale(column, unit, stated)


def _is_driven_by_stress(stress: np.ndarray, strain: np.ndarray) -> bool:
    """The drive is the one that is held, or else the less noisy, since its noise would bias the law."""
    if min(_change(stress), _change(strain)) < _HELD:
        return _change(stress) < _change(strain)
    known = (each[np.isfinite(each)] for each in (stress, strain))
    of_stress, of_strain = (np.median(abs(np.diff(each, 2))) / (np.ptp(each) + 1e-300) for each in known)
    return of_stress < of_strain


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
    if others or any(LOSS_LIKE.search(column.name) for column in missing):
        raise InputError(
            f"{table.place(0)}: the rows end before {str(missing[0])!r}, and their cells do not belong to the names "
            "above them; remove from the header each name that has no numbers"
        )
    reading.check_width(table)


def _maker(table: Table) -> str:
    makers = (name for name, mark in _MAKERS.items() if re.search(mark, table.preamble))
    return next(makers, "a Netzsch Eplexor export" if table.matches("F dyn.") else "a plain table")
