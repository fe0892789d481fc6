"""Records that are made of frames: a film with its clocks and load, or one static state."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Static
from fenicseuclid.readers.exports import ROLES
from fenicseuclid.readers.frames import open_frames
from fenicseuclid.readers.logs import TIME, force_columns, lists_frames, read_frame_times, read_load, read_stroke
from fenicseuclid.readers.reading import Reading, check_roles
from fenicseuclid.readers.schema import FilmEntry, StaticEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import factor

_GOM_STAGE = re.compile(r"^(.*relative_time.*)\n(.*)", re.MULTILINE)


def read_static(entry: StaticEntry, reading: Reading) -> Static:
    check_roles(entry.columns, ROLES)
    paths = reading.frames(entry.frames, [entry.reference])
    if len(paths) > 1:
        raise InputError(f"{len(paths)} files match frames, but a static record is one state; name one file")
    frames = open_frames(paths, entry, reading)
    if frames.reader.reference and not entry.reference:
        raise InputError(f'{paths[0]} holds only positions; name the unloaded state with reference = "…"')
    known = [name + suffix for name in reading.channels for suffix in ("", "_sd")]
    if unknown := [name for name in entry.forces if name not in known]:
        raise InputError(f"forces.{unknown[0]}: no boundary measures it; the keys here are {', '.join(known)}")
    forces = {name: entry.forces[name] for name in reading.channels if name in entry.forces}
    force_sd = {name: entry.forces[f"{name}_sd"] for name in forces if f"{name}_sd" in entry.forces}
    return Static(frames[0], forces, force_sd, entry.temperature, reading.entry)


def read_film(entry: FilmEntry, reading: Reading) -> Film:
    check_roles(entry.columns, (*ROLES, "time", "frame_time", "file"))
    paths = reading.frames(entry.frames, [entry.forces, entry.times])
    log = reading.table(entry.forces) if entry.forces else None
    load = read_load(log, entry.columns, reading) if log else None
    times = None
    if entry.rate:
        times = _frame_numbers(paths, reading) / entry.rate
    elif entry.times:
        times = read_frame_times(reading.table(entry.times), paths, entry.columns, reading)
    elif log and lists_frames(log, entry.columns):
        times = read_frame_times(log, paths, entry.columns, reading)
    stamps = _read_stamps(paths, entry, times is None, reading) if times is None or not load else np.empty((0, 0))
    times = stamps[0] if times is None else times
    order = _in_order(paths, times, reading)
    if not load:
        rows = order[np.isfinite(stamps[1:, order]).all(axis=0)]
        load = times[rows], stamps[1:, rows]
    if entry.delay:
        reading.note(f"{entry.delay:g} s is added to the frames' times, to put them on the load's clock")
    return Film(
        loading=entry.loading,
        frames=open_frames([paths[index] for index in order], entry, reading),
        frame_times=times[order] + entry.delay,
        load_times=load[0],
        forces=dict(zip(reading.channels, load[1])),
        omega=entry.frequency,
        window=entry.window,
        temperature=entry.temperature,
        name=reading.entry,
        stroke=read_stroke(log, entry.stroke, entry.columns, load[0], reading) if log and entry.stroke else None,
    )


def _frame_numbers(paths: Sequence[Path], reading: Reading) -> np.ndarray:
    """Counted from 0. A gap in the files' numbers is a dropped frame, which still took its time."""
    numbers = [[int(digits) for digits in re.findall(r"\d+", path.stem)] for path in paths]
    counters = [np.array(column) for column in zip(*numbers) if len(set(column)) > 1]
    if len(counters) != 1 or len(set(map(len, numbers))) > 1:
        reading.note("the frames' names hold no single counter, so the frames are taken to follow without gaps")
        return np.arange(len(paths))
    steps = np.diff(counters[0])
    if steps.min() != 1:
        raise InputError(
            f"the frames' numbers go in steps of {steps.min()}, so rate could count images or files; "
            "give times, a table with the columns file and time, in its place"
        )
    if steps.max() > 1:
        reading.note(f"{(steps - 1).sum()} numbers are missing among the frames, and count as dropped frames")
    return counters[0] - counters[0][0]


def _in_order(paths: Sequence[Path], times: np.ndarray, reading: Reading) -> np.ndarray:
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    for step in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
        first, second = order[step : step + 2]
        raise InputError(
            f"{paths[first].name} and {paths[second].name} both have the time {times[first]:.10g} s; "
            "leave one out, or export the times with more digits"
        )
    if len(order) < len(paths):
        reading.note(f"{len(paths) - len(order)} empty frames hold no time, and are left out")
    if (np.diff(order) < 0).any():
        reading.note("the frames are put in the order of their times, which is not that of their names")
    return order


def own_time(table: Table, named: dict[str, str]) -> Column | float | None:
    """The column with a frame's time, or the time itself where ZEISS/GOM writes it above the table."""
    if "frame_time" not in named and (stage := _GOM_STAGE.search(table.preamble)):
        names, values = (line.split(";" if ";" in stage[1] else ",") for line in stage.groups())
        written = dict(zip([name.strip('" ') for name in names], values)).get("relative_time", "")
        if number := re.fullmatch(r'"?([-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?)"?', written.strip()):
            unit = re.search(r"\btime:(\w+)", table.preamble)
            return float(number[1].replace(",", ".")) * factor(unit[1] if unit else "s", "s")
    return table.pick("frame_time", named, TIME)


def _read_stamps(paths: Sequence[Path], entry: FilmEntry, with_time: bool, reading: Reading) -> np.ndarray:
    """What the frames themselves hold: a row of times, and a row for each force where there is no load log."""
    first, named, stamps = open_table(paths[0]), dict(entry.columns), []
    if "time" in named and (not entry.forces or first.find(named["time"])):
        named.setdefault("frame_time", named["time"])
    for path in reading.progress(paths, f"Scanning {reading.entry}"):
        table = open_table(path, first)
        clock = own_time(table, named) if with_time else np.nan
        if clock is None:
            raise InputError(
                f"{path} holds no time; add times (a table of file and time), or rate (frames per second), "
                'or name its column with columns = { frame_time = "…" }'
            )
        try:
            channels = [] if entry.forces else force_columns(table, reading)
        except InputError as error:
            raise InputError(f'{error}. If the force is in a log of its own, add forces = "…"') from None
        time = _constant(table, clock, "s") if isinstance(clock, Column) else clock
        stamps.append([time, *(_constant(table, column, reading.units.force) for column in channels)])
    found = ["time"] * with_time + [f"force {name!r}" for name in reading.channels if not entry.forces]
    reading.note(f"read from the frames themselves: {', '.join(found)}")
    return np.array(stamps).T


def _constant(table: Table, column: Column, unit: str) -> float:
    (values,) = table.numbers([column])
    values = values[np.isfinite(values)]
    values = values[values != 0] if values.any() else values  # the rows of failed points may be all zeros
    if values.size and np.ptp(values):
        raise InputError(f"{table.path}: {str(column)!r} varies within the frame; export one file for each instant")
    return values[0] * table.scale(column, unit) if values.size else np.nan
