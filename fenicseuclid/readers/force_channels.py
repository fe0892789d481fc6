"""The columns that hold the forces, and what turns them into the experiment's unit."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import FORCES, VOLTS, factor

type Calibration = Mapping[str, tuple[float, str, str]]  # by column: so much of a force's unit, for one of its own

_RAW = re.compile(r"(?i)\bDev\d+/ai\d+$|^(adc|analog|ai ?\d|daq)|volt|[a-z][ _]V$")
_ENDING = re.compile(r"[ _/](mV/V|mV|(?i:kg|lbs?))$")
_WEIGHTS = {"kg": "kgf", "lb": "lbf", "lbs": "lbf"}
_FULL_SCALE = 10.5  # V: the range of an analog input, with some overshoot


def force_columns(table: Table, reading: Reading) -> list[Column]:
    return [table.require(name, "name one of them under measured, in [[boundaries]]") for name in reading.channels]


def force_scale(table: Table, column: Column, calibration: Calibration, reading: Reading) -> float:
    """A calibrated column that is labelled as a force still holds the raw signal."""
    given = {table.require(name, "calibration names a force's column"): value for name, value in calibration.items()}
    found, column = given.get(column), _with_force_unit(column)
    if found:
        size, force, raw = found
        own = raw if column.unit in (None, *FORCES) else column.unit or raw
        with within(f"calibration of {str(column)!r}"):
            return size * factor(force, reading.units.force) * factor(own, raw)
    if column.unit in VOLTS:
        signal = "mV/V" if column.unit == "mV/V" else "V"
        raise InputError(
            f"{table.path}, column {column.header!r}: {column.unit!r} is not a unit that converts to "
            f'{reading.units.force}; add calibration = {{ "{column.name}" = "100 N/{signal}" }}, with the factor '
            "of your load cell, or choose another column"
        )
    return table.scale(column, reading.units.force)


def _with_force_unit(column: Column) -> Column:
    """Endings that are units only on a force. Of a load, kilograms and pounds are weights."""
    ending = _ENDING.search(column.name)
    unit = column.unit or (ending and ending[1])
    return replace(column, unit=_WEIGHTS.get(unit.lower(), unit)) if unit else column


def check_calibration(calibration: Calibration, table: Table, reading: Reading) -> None:
    """One that no force uses is a slip."""
    used = force_columns(table, reading)
    for name in [name for name in calibration if table.require(name) not in used][:1]:
        raise InputError(f"calibration names {name!r}, which no boundary measures; name it in measured, or remove it")


def remark_on_volts(
    table: Table, column: Column, values: np.ndarray, calibration: Calibration, reading: Reading
) -> None:
    """Within an input's range, a force is suspect if it has a raw channel's name, or repeats one."""
    if np.nanmax(abs(values)) > _FULL_SCALE or any(table.find(name) == column for name in calibration):
        return
    raw = [each for each in table.columns if each.unit in VOLTS or (not each.unit and _RAW.search(each.name))]
    for each in raw:
        try:
            is_same = each == column or np.allclose(table.numbers([each])[0][:, 0], values, 1e-3, 0, equal_nan=True)
        except InputError:
            continue
        if is_same:
            reading.remark("volts-suspected", table.path, [column.name, str(each)], np.nanmax(abs(values)))
            return
