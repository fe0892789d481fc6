"""Shift factors that the user gives, as a table or as a law."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import check_falling
from fenicseuclid.experiment.measurements import Curve, Record
from fenicseuclid.material.shifts import Shifts, arrhenius_shift, wlf_shift
from fenicseuclid.readers.quantities import column_in_celsius, temperature_column
from fenicseuclid.readers.reading import Reading, check_roles
from fenicseuclid.readers.schema import TemperatureEntry

_LOG_SHIFT = ("log10_shift", "log_shift", "log_aT", "log10_aT", "lg_aT", "log(aT)", "log10(aT)")


def read_shifts(entry: TemperatureEntry, data: Sequence[Record | Curve], reading: Reading) -> Shifts | None:
    check_roles(entry.columns, ["temperature", "log10_shift"])
    if entry.reference is not None and (entry.wlf or entry.arrhenius):
        return _tabulate(entry, entry.reference, data)
    if entry.shifts is None:
        return None
    if isinstance(entry.shifts, str):
        table = reading.table(entry.shifts)
        heat = temperature_column(table, entry.columns) or table.need("temperature", {}, ())
        temperatures, shifts = table.complete([heat, table.need("log10_shift", entry.columns, _LOG_SHIFT)])
        temperatures = column_in_celsius(table, heat, temperatures)
    else:
        temperatures, shifts = np.array([(shift.temperature, shift.log10_shift) for shift in entry.shifts]).T
    order = np.argsort(temperatures)
    temperatures, shifts, reference = temperatures[order], shifts[order], entry.reference
    if reference is None:
        if not shifts.min() <= 0 <= shifts.max():
            raise InputError("the shifts do not pass through zero; add reference, in °C")
        reference = float(np.interp(0, -shifts, temperatures))
    check_falling(temperatures, shifts)
    if offset := float(Shifts(reference, temperatures, shifts).log10_at(reference)):
        reading.note(f"{offset:.4g} is taken off the given shifts, so that they are zero at {reference:g} °C")
    return Shifts(reference, temperatures, shifts - offset)


def _tabulate(entry: TemperatureEntry, reference: float, data: Sequence[Record | Curve]) -> Shifts:
    """At every temperature of the data, so that nothing is lost to interpolation, and at each degree between."""
    used = np.hstack([reference, *(item.temperature for item in data if item.temperature is not None)])
    if np.ptp(used) > 3000:
        raise InputError(f"the temperatures reach {used.max():g} °C; check their column and its unit")
    temperatures = np.union1d(used, np.arange(np.ceil(used.min()), used.max()))
    if entry.arrhenius:
        return Shifts(
            reference, temperatures, arrhenius_shift(temperatures, reference, entry.arrhenius.activation_energy)
        )
    assert entry.wlf
    if temperatures[0] - reference <= -entry.wlf.c2:
        raise InputError(
            f"the WLF law holds only above {reference - entry.wlf.c2:g} °C, and the data go down to "
            f"{temperatures[0]:g} °C; give a table of shifts, or leave them to be found from the data"
        )
    return Shifts(reference, temperatures, wlf_shift(temperatures, reference, entry.wlf.c1, entry.wlf.c2))
