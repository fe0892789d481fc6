"""Logs of testing machines and cameras: the force against time, and when each frame was taken."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.reading import Reading, describe
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Table

TIME = ("t", "time", "Zeit", "timestamp", "elapsed time", "time elapsed", "ext.Time", "relative_time")
FILE = ("file", "filename", "image", "Datei")
_EXTENSIONS = re.compile(r"(\.(csv|txt|dat|tsv|out|xlsx?|tiff?|bmp|png|jpe?g|pgm|im7|vc7|hdf5|h5))+$")


@dataclass(frozen=True)
class Log:
    """`marker` is searched in the text above the data. `time` and `file` are names of columns, the best first.

    Rows whose file name holds `skip` are not of the test. `numbered` finds in a frame's name its row, counted from 1.
    """

    name: str
    marker: str
    time: tuple[str, ...] = ()
    file: tuple[str, ...] = ()
    skip: str | None = None
    numbered: str | None = None


LOGS = (
    Log("a VIC-Snap log", r"Filename_0", ("Time_0_0", "Time_0"), ("Filename_0_0", "Filename_0"), skip="-cal-"),
    Log("MatchID's image list", r"File\W+TimeStamp", ("TimeStamp",), ("File",)),
    Log("a DaVis log", r"Image index|ADC channel", ("Time",), numbered=r"B(\d+)"),
    Log("an MTS 793 log", r"MTS793", ("Running Time", "Laufzeit")),
    Log("an Instron WaveMatrix log", r"Total Time|Gesamtzeit", ("Total Time", "Gesamtzeit")),
    Log("a Zwick log", r"Prüfzeit|Standardkraft|Standard force|Test time", ("Prüfzeit", "Test time")),
    Log("an Instron Bluehill log", r"(?m)^\W*(Time|Zeit)\b.*\n\W*\(s(ec)?\)"),
    Log("a plain table", ""),
)


def recognise_log(table: Table) -> Log:
    return next(log for log in LOGS if re.search(log.marker, table.preamble))


def _first(table: Table, names: Sequence[str]) -> Column | None:
    return next(filter(None, map(table.find, names)), None)


def time_column(table: Table, named: dict[str, str], role: str = "time") -> Column:
    own = None if role in named else _first(table, recognise_log(table).time)
    return own or table.need(role, named, TIME)


def file_column(table: Table, named: dict[str, str]) -> Column | None:
    return (table.find(named["file"]) if "file" in named else None) or (
        _first(table, recognise_log(table).file) or table.guess("file", FILE)
    )


def lists_frames(table: Table, named: dict[str, str]) -> bool:
    """Whether the log has a row for each frame, and so tells the frames' times."""
    return bool(recognise_log(table).numbered or file_column(table, named))


def force_columns(table: Table, reading: Reading) -> list[Column]:
    return [table.require(name, "name one of them under measured, in [[boundaries]]") for name in reading.channels]


def read_load(table: Table, named: dict[str, str], reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Rising times, and the forces of shape (channels, times). Rows with the same time are averaged."""
    log, clock, channels = recognise_log(table), time_column(table, named), force_columns(table, reading)
    stamps, forces = table.numbers([clock], channels)
    times, is_read = stamps[:, 0], np.isfinite(forces).all(axis=1)
    if gaps := np.count_nonzero(np.isfinite(times) & ~is_read):
        reading.note(f"{gaps} rows of {table.path.name} hold no force, and are left out")
    if log.skip and (files := file_column(table, named)):
        is_read &= [log.skip not in name for name in table.texts(files)]
    rows = np.flatnonzero(is_read)
    for row in rows[~np.isfinite(times[rows])][:1]:
        raise InputError(f"{table.place(row)}: a force with no time under {str(clock)!r}; fill it in or remove the row")
    for step in np.flatnonzero(np.diff(times[rows]) < 0)[:1]:
        before, row = rows[step : step + 2]
        raise InputError(
            f"{table.place(row)}: the time column {str(clock)!r} goes backwards, from {times[before]:.10g} to "
            f'{times[row]:.10g}; name the test\'s running time with columns = {{ time = "…" }}, or split the log'
        )
    times, group, repeats = np.unique(times[rows], return_inverse=True, return_counts=True)
    if len(times) < 2:
        raise InputError(f"{table.path}: fewer than two times under {str(clock)!r} have a force")
    means = [
        np.bincount(group, values) / repeats * table.scale(column, reading.units.force)
        for column, values in zip(channels, forces[rows].T)
    ]
    reading.note(
        f"{table.path.name} read as {log.name}: time from {describe([clock], 's')}, "
        f"force from {describe(channels, reading.units.force)}"
        + ("; rows with the same time are averaged" if len(times) < len(rows) else "")
    )
    return times * table.scale(clock, "s"), np.array(means)


def read_stroke(table: Table, name: str, named: dict[str, str], times: np.ndarray, reading: Reading) -> np.ndarray:
    """The actuator's position at the load's `times`. Only its course matters, so it keeps its own unit."""
    clock, column = time_column(table, named), table.require(name, "name one of them as stroke, or remove that key")
    rows = np.hstack(table.numbers([clock], [column]))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 or not np.ptp(rows[:, 1]):
        raise InputError(
            f"{table.path}: the stroke {str(column)!r} never changes; name another column, or remove stroke"
        )
    logged, group, repeats = np.unique(rows[:, 0], return_inverse=True, return_counts=True)
    reading.note(f"stroke from {column.name!r}")
    return np.interp(times, logged * table.scale(clock, "s"), np.bincount(group, rows[:, 1]) / repeats)


def read_frame_times(table: Table, paths: Sequence[Path], named: dict[str, str], reading: Reading) -> np.ndarray:
    """The time of each file, by its name where the table has names, and else by its place."""
    role = "time" if "frame_time" not in named and "time" in named and table.find(named["time"]) else "frame_time"
    log, clock = recognise_log(table), time_column(table, named, role)
    times = table.numbers([clock])[0][:, 0] * table.scale(clock, "s")
    files = table.require(named["file"]) if "file" in named else file_column(table, named)
    numbers = [int(match[1]) for path in paths if log.numbered and (match := re.fullmatch(log.numbered, path.stem))]
    if files:
        rows, rule = _rows_by_name(table, files, paths), f"by the names under {files.name!r}"
    elif len(numbers) == len(paths) and min(numbers) >= 1 and max(numbers) <= len(times):
        rows, rule = [number - 1 for number in numbers], "by the number in each frame's name"
    else:
        rows, rule = np.flatnonzero(np.isfinite(times)).tolist(), "row by row"
        if len(rows) != len(paths):
            raise InputError(
                f"{table.path}: {len(rows)} times for {len(paths)} frames; give one row for each frame, "
                'or a column of file names, named with columns = { file = "…" }'
            )
    for row in [row for row in rows if not np.isfinite(times[row])][:1]:
        raise InputError(f"{table.place(row)}: {str(clock)!r} has no value; fill it in, or leave the frame out")
    reading.note(f"frame times from {describe([clock], 's')} of {table.path.name}, read as {log.name}, {rule}")
    return times[rows]


def image_name(file: str) -> str:
    """What an image and its export share: Image_7.tiff, Image_7.tiff.csv and Image_7.csv all give image_7."""
    return _EXTENSIONS.sub("", PureWindowsPath(file).name.casefold())


def _rows_by_name(table: Table, files: Column, paths: Sequence[Path]) -> list[int]:
    listed: dict[str, list[int]] = {}
    for row, file in enumerate(table.texts(files)):
        listed.setdefault(image_name(file), []).append(row)
    rows = []
    for path in paths:
        found = listed.get(image_name(path.name), [])
        if not found:
            raise InputError(
                f"{table.path}: no row under {str(files)!r} names the frame {path.name}; "
                "add one, or narrow the pattern of frames"
            )
        if len(found) > 1:
            raise InputError(f"{table.place(found[1])}: {path.name} is listed twice; keep one of the rows")
        rows += found
    return rows
