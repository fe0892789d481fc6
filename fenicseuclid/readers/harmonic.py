"""Harmonic records: one table of complex displacements, and one of complex forces."""

from itertools import pairwise

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.arrays import without_gaps
from fenicseuclid.experiment.measurements import Frame, Harmonic
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.readers.exports import position_aliases
from fenicseuclid.readers.frames import choose_plane
from fenicseuclid.readers.quantities import frequency_column, to_omega
from fenicseuclid.readers.reading import Reading, check_roles, describe
from fenicseuclid.readers.schema import HarmonicEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table

MAX_FREQUENCIES = 10_000
TOLERANCE = 1e-5  # the two tables may round a frequency differently, down to six digits


def _parts(*names: str) -> list[str]:
    return [f"{name}_{part}" for name in names for part in ("re", "im")]


def read_harmonic(entry: HarmonicEntry, reading: Reading) -> Harmonic:
    deviations = [f"{name}_sd" for name in reading.channels]
    check_roles(entry.columns, ["omega", "frequency", *AXES, *_parts("ux", "uy", "uz", *reading.channels), *deviations])
    loads, fields = reading.table(entry.forces), reading.table(entry.displacements)
    load_omega, forces, force_sd = _read_forces(loads, entry, reading)
    omega, frames = _read_fields(fields, entry, reading)
    for table, other, own, others in ((loads, fields, load_omega, omega), (fields, loads, omega, load_omega)):
        for alone in [value for value in own if abs(others - value).min() > TOLERANCE * abs(value)][:1]:
            raise InputError(
                f"the frequencies differ between the two tables: {alone:.8g} rad/s is in {table.path} "
                f"but not in {other.path}; both need the same frequencies"
            )
    if len(omega) != len(load_omega) or not np.allclose(omega, load_omega, TOLERANCE, 0):
        raise InputError(
            f"the frequencies differ between the two tables: {len(omega)} in {fields.path}, {len(load_omega)} rows in "
            f"{loads.path}; give each frequency one row of forces, and write it the same way on every row"
        )
    return Harmonic(omega, frames, forces, force_sd, entry.temperature, reading.entry)


def _frequency(table: Table, entry: HarmonicEntry) -> tuple[Column, float]:
    column = frequency_column(table, entry.columns) or table.need("omega", {}, ())
    return column, to_omega(table, column, entry.columns, entry.frequency_unit)


def _read_forces(
    table: Table, entry: HarmonicEntry, reading: Reading
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]:
    (clock, scale), unit = _frequency(table, entry), reading.units.force
    cure = "a measured force needs the columns NAME_re and NAME_im"
    columns = {role: table.require(entry.columns.get(role, role), cure) for role in _parts(*reading.channels)}
    for role in (f"{name}_sd" for name in reading.channels):
        if column := table.pick(role, entry.columns, [role]):
            columns[role] = column
    if len({column.unit is None for column in columns.values()}) > 1:
        raise InputError(f"{table.path}: some force columns name a unit and some do not; name it on all of them")
    omega, *rows = table.complete([clock, *columns.values()])
    order = np.argsort(omega)
    values = {role: row[order] * table.scale(column, unit) for (role, column), row in zip(columns.items(), rows)}
    forces = {name: values[f"{name}_re"] + 1j * values[f"{name}_im"] for name in reading.channels}
    force_sd = {name: values[f"{name}_sd"] for name in reading.channels if f"{name}_sd" in values}
    reading.note(f"forces from {describe(columns.values(), unit)}")
    return omega[order] * scale, forces, force_sd


def _read_fields(table: Table, entry: HarmonicEntry, reading: Reading) -> tuple[np.ndarray, list[Frame]]:
    (clock, scale), named, unit = _frequency(table, entry), entry.columns, reading.units.length
    axes = AXES if table.pick("z", named, position_aliases("z")) else AXES[:2]
    position = [table.need(axis, named, position_aliases(axis)) for axis in axes]
    motion = [table.need(role, named, [role]) for role in _parts(*(f"u{axis}" for axis in axes))]
    scales = [np.array([table.scale(column, unit) for column in group]) for group in (position, motion)]
    frequencies, points, parts = table.numbers([clock], position, motion)
    for values, factors in zip((points, parts), scales):
        if (factors != 1).any():
            values *= factors
    omega, displacements = frequencies[:, 0], parts.view(complex)
    if (gaps := ~np.isfinite(omega)).any():
        for row in np.flatnonzero(gaps & np.isfinite(parts).any(axis=1))[:1]:
            raise InputError(f"{table.place(row)}: {str(clock)!r} has no value; fill it in or remove the row")
        omega, points, displacements = omega[~gaps], points[~gaps], displacements[~gaps]
    if len(omega) < 3:
        raise InputError(f"{table.path}: fewer than three rows of displacements")
    starts = _run_starts(omega)
    if len(np.unique(omega[starts])) < len(starts):  # only a table that mixes its frequencies is copied
        order = np.argsort(omega, kind="stable")
        omega, points, displacements = omega[order], points[order], displacements[order]
        starts = _run_starts(omega)
    if len(starts) > MAX_FREQUENCIES:
        raise InputError(f"{table.path}: {len(starts):,} frequencies are above the limit of {MAX_FREQUENCIES:,}")
    runs = sorted(pairwise([*starts, len(omega)]), key=lambda run: omega[run[0]])
    frames = [Frame(points[start:end], displacements[start:end]) for start, end in runs]
    reading.note(
        f"{len(frames)} frequencies from {describe([clock], entry.frequency_unit or 'rad/s')}, "
        f"{len(omega):,} rows from {describe(position + motion, unit)}"
    )
    if len(axes) == 3 and not reading.is_solid:
        fullest = max((without_gaps(frame) for frame in frames), key=lambda frame: len(frame.points))
        if len(fullest.points) >= 3 and (plane := choose_plane(fullest, table.path, False, reading)):
            frames = [plane.flatten(frame) for frame in frames]
    return np.sort(omega[starts]) * scale, frames


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
