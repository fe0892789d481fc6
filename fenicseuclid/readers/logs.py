"""Logs of testing machines and cameras: the force against time, and when each frame was taken."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.force_channels import (
    Calibration,
    check_calibration,
    force_columns,
    force_scale,
    remark_on_volts,
)
from fenicseuclid.readers.reading import Reading, describe
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.stamps import HOUR, Stamps
from fenicseuclid.readers.tables.table import Table

TIME = ("t", "time", "Zeit", "timestamp", "elapsed time", "time elapsed", "ext.Time", "relative_time")
_OTHER_TIMES = ("date time", "date/time", "Zeitstempel", "Uhrzeit", "time of day", "Datum/Zeit", "Datum")
FILE = ("file", "filename", "image", "Datei")
_EXTENSIONS = re.compile(r"(\.(csv|txt|dat|tsv|out|xlsx?|tiff?|bmp|png|jpe?g|pgm|im7|vc7|hdf5|h5|mat))+$")


@dataclass(frozen=True, eq=False)
class Load:
    """`forces` are (channels, times). `rows` are those of the table that were read, and `group` the time of each."""

    times: Stamps
    forces: np.ndarray
    rows: np.ndarray
    group: np.ndarray

    def mean_at_times(self, values: np.ndarray) -> np.ndarray:
        """Of a column, with its gaps bridged."""
        known = np.isfinite(values := values[self.rows])
        sums, counts = (np.bincount(self.group[known], each, self.forces.shape[1]) for each in (values[known], None))
        return np.interp(self.times.seconds, self.times.seconds[counts > 0], sums[counts > 0] / counts[counts > 0])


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


def find_time(table: Table, named: dict[str, str], role: str = "time") -> Column | None:
    """The maker's own name goes first, then a plain one, and then that of any other maker."""
    if role in named:
        return table.pick(role, named, ())
    known = [name for log in LOGS for name in log.time] + list(_OTHER_TIMES)
    return _first(table, recognise_log(table).time) or table.guess(role, TIME) or _first(table, known)


def time_column(table: Table, named: dict[str, str], role: str = "time") -> Column:
    return find_time(table, named, role) or table.need(role, {}, ())


def file_column(table: Table, named: dict[str, str]) -> Column | None:
    own = (table.find(named["file"]) if "file" in named else None) or _first(table, recognise_log(table).file)
    return own or table.guess("file", FILE) or _first(table, [name for log in LOGS for name in log.file])


def lists_frames(table: Table, named: dict[str, str]) -> bool:
    """Whether the log has a row for each frame, and so tells the frames' times."""
    return bool((recognise_log(table).numbered or file_column(table, named)) and find_time(table, named))


def read_load(
    table: Table, named: dict[str, str], calibration: Calibration, reading: Reading, stamps: Stamps | None = None
) -> Load:
    """With rising times. Rows with the same time are averaged. `stamps` are those of a log that has no times."""
    log, channels = recognise_log(table), force_columns(table, reading)
    clock = None
    if not stamps:
        stamps = table.stamps(clock := time_column(table, named))
    (forces,) = table.numbers(channels)
    check_calibration(calibration, table, reading)
    is_timed, is_read = np.isfinite(stamps.seconds), np.isfinite(forces).all(axis=1)
    if gaps := np.count_nonzero(is_timed & ~is_read):
        reading.note(f"{gaps} rows of {table.path.name} hold no force, and are left out")
    if log.skip and (files := file_column(table, named)):
        is_read &= [log.skip not in name for name in table.texts(files)]
    rows = np.flatnonzero(is_read if clock else is_read & is_timed)
    for row in rows[~is_timed[rows]][:1]:
        raise InputError(f"{table.place(row)}: a force with no time under {str(clock)!r}; fill it in or remove the row")
    running = stamps[rows].running() if clock else stamps[rows]
    for step in np.flatnonzero(np.diff(running.seconds) < 0)[: 1 if clock else 0]:
        before, after = running.seconds[step : step + 2]
        raise InputError(
            f"{table.place(rows[step + 1])}: the time column {str(clock)!r} goes backwards, from {before:.10g} to "
            f'{after:.10g} s; name the test\'s running time with columns = {{ time = "…" }}, or split the log'
        )
    if clock and (spread := _spread(running.seconds, forces[rows])) is not None:
        running = replace(running, seconds=spread)
        reading.note(f"the times of {table.path.name} are coarser than its rows, which are taken to follow evenly")
    times, group, repeats = np.unique(running.seconds, return_inverse=True, return_counts=True)
    if len(times) < 2:
        raise InputError(f"{table.path}: fewer than two times under {str(clock)!r} have a force")
    means = []
    for column, values in zip(channels, forces.T):
        means.append(np.bincount(group, values[rows]) / repeats * force_scale(table, column, calibration, reading))
        remark_on_volts(table, column, values, calibration, reading)
    reading.note(
        f"{table.path.name} read as {log.name}: time from {_described(clock, stamps) if clock else 'the frames'}, "
        f"force from {describe(channels, reading.units.force)}{', calibrated' * bool(calibration)}"
        + ("; rows with the same time are averaged" if len(times) < len(rows) else "")
    )
    return Load(replace(running, seconds=times), np.array(means), rows, group)


def _spread(seconds: np.ndarray, forces: np.ndarray) -> np.ndarray | None:
    """Times for the rows of a clock that ticks more slowly than they come. A tick falls just before its first row."""
    ticks = np.flatnonzero(np.diff(seconds)) + 1
    if (
        len(ticks) < 3
        or np.median(np.diff(ticks)) < 2
        or 2 * np.diff(forces, axis=0).any(axis=1).sum() < 3 * len(ticks)
    ):
        return None
    interval = np.median(np.diff(seconds[ticks]) / np.diff(ticks))
    rows = np.arange(len(seconds))
    return np.interp(rows, ticks, seconds[ticks]) + interval * (rows - rows.clip(ticks[0], ticks[-1]))


def read_stroke(table: Table, name: str, load: Load, reading: Reading) -> np.ndarray:
    """The actuator's position at the load's times. Only its course matters, so it keeps its own unit."""
    column = table.require(name, "name one of them as stroke, or remove that key")
    values = table.numbers([column])[0][:, 0]
    if len(np.unique(values[load.rows][np.isfinite(values[load.rows])])) < 2:
        raise InputError(
            f"{table.path}: the stroke {str(column)!r} never changes; name another column, or remove stroke"
        )
    reading.note(f"stroke from {column.name!r}")
    return load.mean_at_times(values)


def read_frame_times(table: Table, paths: Sequence[Path], named: dict[str, str], reading: Reading) -> Stamps:
    role = "time" if "frame_time" not in named and "time" in named and table.find(named["time"]) else "frame_time"
    clock = time_column(table, named, role)
    stamps = table.stamps(clock)
    if not np.isfinite(stamps.seconds).any():
        raise InputError(f"{table.path}: there are no times under {str(clock)!r}; write them as plain numbers")
    rows, rule = rows_of_frames(table, paths, named, np.isfinite(stamps.seconds), "times")
    for row in [row for row in rows if not np.isfinite(stamps.seconds[row])][:1]:
        raise InputError(f"{table.place(row)}: {str(clock)!r} has no value; fill it in, or leave the frame out")
    maker = recognise_log(table).name
    reading.note(f"frame times from {_described(clock, stamps)} of {table.path.name}, read as {maker}, {rule}")
    return stamps[rows]


def rows_of_frames(
    table: Table, paths: Sequence[Path], named: dict[str, str], is_filled: np.ndarray, holds: str
) -> tuple[list[int], str]:
    """The row of each file, by its name where the table has names, and else by its place; and that rule in words."""
    files = table.require(named["file"]) if "file" in named else file_column(table, named)
    # A column such as Image may only count the frames.
    if files and (image_name(paths[0].name).isdigit() or not all(map(str.isdigit, filter(None, table.texts(files))))):
        return _rows_by_name(table, files, paths), f"by the names under {files.name!r}"
    numbered = recognise_log(table).numbered
    numbers = [int(match[1]) for path in paths if numbered and (match := re.fullmatch(numbered, path.stem))]
    if len(numbers) == len(paths) and min(numbers) >= 1 and max(numbers) <= len(is_filled):
        return [number - 1 for number in numbers], "by the number in each frame's name"
    if (count := is_filled.sum()) != len(paths):
        raise InputError(
            f"{table.path}: {count} {holds} for {len(paths)} frames; give one row for each frame, "
            'or a column of file names, named with columns = { file = "…" }'
        )
    return np.flatnonzero(is_filled).tolist(), "row by row"


def _described(clock: Column, stamps: Stamps) -> str:
    if stamps.is_dated or stamps.period:
        return f"{clock.name!r} (a clock, as seconds from the {'hour' if stamps.period == HOUR else 'first midnight'})"
    return describe([clock], "s")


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
