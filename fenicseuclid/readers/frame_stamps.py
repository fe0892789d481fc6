"""Times and forces that stand in the frames themselves: in a column, or in the lines above the table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.force_channels import check_calibration, force_columns, force_scale
from fenicseuclid.readers.logs import TIME
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import FilmEntry
from fenicseuclid.readers.tables.cells import is_number
from fenicseuclid.readers.tables.columns import Column, parse_columns
from fenicseuclid.readers.tables.grid import Section
from fenicseuclid.readers.tables.layout import Layout, Row
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.stamps import Stamps
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.tables.text import TextTable, split_rows
from fenicseuclid.units import respelt


def heading_of(table: Table) -> Table | None:
    """What ZEISS/GOM writes above the points, as a table of one row.

    Each of its elements has a line of names and a line of values. The first value also bears the element's name.
    """
    if not isinstance(table, TextTable) or not (stated := re.search(r"# *Units:(.*)", table.preamble)):
        return None
    units = {name: respelt(unit) for name, unit in re.findall(r"(\w+):([^\s;,]+)", stated[1])}
    rows, element = list(split_rows(table.preamble, table.separator, table.path)), ""
    names, cells = list[tuple[str, str]](), list[str]()
    for above, below in pairwise(rows):
        if named := re.fullmatch(r"# *Name *: *(.+)", above.cells[0]):
            element = named[1]
        elif not (above.is_comment or above.counts[0]) and any(map(is_number, below.cells)):
            pairs = [(name, name, cell) for name, cell in zip(above.cells, below.cells)]
            for name, quantity, cell in pairs + [(element, *pairs[0][1:])] * bool(element):
                names.append((name, units.get(quantity.removeprefix("relative_"), "")))
                cells.append(cell)
    columns = parse_columns([name for name, _ in names], [unit for _, unit in names])
    heading = Section(table, Layout([], columns, 0, (0, 0)), [Row(rows[0].line, cells)], [])
    heading.usual_mark = table.mark or table.usual_mark or "."
    return heading if columns else None


def own_time(table: Table, named: dict[str, str]) -> tuple[Table, Column] | None:
    """Where a frame has its time."""
    if "frame_time" not in named and (heading := heading_of(table)) and (column := heading.find("relative_time")):
        return heading, column
    column = table.pick("frame_time", named, TIME)
    return (table, column) if column else None


def table_of_forces(frame: Table, names: Sequence[str]) -> Table:
    """The frame itself, unless only its heading has these columns."""
    heading = None if names and all(map(frame.matches, names)) else heading_of(frame)
    return heading if heading and all(map(heading.matches, names)) else frame


def read_stamps(
    paths: Sequence[Path], entry: FilmEntry, with_time: bool, reading: Reading
) -> tuple[Stamps, np.ndarray]:
    """The times, and where there is no load log the forces, of shape (channels, frames)."""
    first, named = open_table(paths[0]), dict(entry.columns)
    if "time" in named and (not entry.forces or first.find(named["time"])):
        named.setdefault("frame_time", named["time"])
    times, forces, kind = np.full(len(paths), np.nan), [], Stamps(np.empty(0))
    for index, path in enumerate(reading.progress(paths, f"Scanning {reading.entry}")):
        table = open_table(path, first).in_units(entry.units)
        if with_time:
            if not (place := own_time(table, named)):
                raise InputError(
                    f"{path} holds no time; add times (a table of file and time), or rate (frames per second), "
                    'or name its column with columns = { frame_time = "…" }'
                )
            stamps = place[0].stamps(place[1])
            times[index] = _constant(stamps.seconds, *place)
            kind = stamps if np.isfinite(times[index]) else kind
        forces.append([] if entry.forces else _forces(table_of_forces(table, reading.channels), entry, reading))
    found = ["time"] * with_time + [f"force {name!r}" for name in reading.channels if not entry.forces]
    reading.note(f"read from the frames themselves: {', '.join(found)}")
    return replace(kind, seconds=times), np.array(forces).T


def _forces(table: Table, entry: FilmEntry, reading: Reading) -> list[float]:
    try:
        columns = force_columns(table, reading)
    except InputError as error:
        raise InputError(f'{error}. If the force is in a log of its own, add forces = "…"') from None
    check_calibration(entry.calibration, table, reading)
    return [
        _constant(table.numbers([column])[0], table, column) * force_scale(table, column, entry.calibration, reading)
        for column in columns
    ]


def _constant(values: np.ndarray, table: Table, column: Column) -> float:
    values = values[np.isfinite(values)]
    values = values[values != 0] if values.any() else values  # the rows of failed points may be all zeros
    if values.size and np.ptp(values):
        raise InputError(f"{table.path}: {str(column)!r} varies within the frame; export one file for each instant")
    return values[0] if values.size else np.nan
