"""Records that are made of frames: a film with its clocks and load, or one static state."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame, Static
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.readers.albums import SUFFIXES, FileAlbum, open_album, open_reference
from fenicseuclid.readers.exports import ROLES
from fenicseuclid.readers.film_clocks import on_one_clock
from fenicseuclid.readers.force_channels import force_columns
from fenicseuclid.readers.frame_stamps import read_stamps
from fenicseuclid.readers.frames import open_frames
from fenicseuclid.readers.logs import (
    Load,
    find_time,
    lists_frames,
    read_frame_times,
    read_load,
    read_stroke,
    rows_of_frames,
)
from fenicseuclid.readers.reading import Reading, check_roles
from fenicseuclid.readers.schema import FilmEntry, FramesEntry, StaticEntry
from fenicseuclid.readers.strays import without_strays
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.stamps import Stamps
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.toml import suggestion

_DISORDER = 1 / 24  # of a clock's period: a longer step back is rather a step forward, of most of a day


def read_static(entry: StaticEntry, reading: Reading) -> Static:
    check_roles(entry.columns, ROLES)
    frame = _static_picture(entry, reading) if entry.images else _static_frame(entry, reading)
    known = [name + suffix for name in reading.channels for suffix in ("", "_sd")]
    if unknown := [name for name in entry.forces if name not in known]:
        raise InputError(f"forces.{unknown[0]}: no boundary measures it; the keys here are {', '.join(known)}")
    forces = {name: entry.forces[name] for name in reading.channels if name in entry.forces}
    force_sd = {name: entry.forces[f"{name}_sd"] for name in forces if f"{name}_sd" in entry.forces}
    return Static(frame, forces, force_sd, entry.temperature, reading.entry)


def _tables(pattern: str, others: Sequence[str | None], reading: Reading) -> list[Path]:
    paths = reading.frames(pattern, others)
    if all(path.suffix.lower() in SUFFIXES for path in paths):
        raise InputError("these are pictures, so name them as images; frames is for tables of displacements")
    return paths


def _static_frame(entry: StaticEntry, reading: Reading) -> Frame:
    paths = _tables(entry.pattern, [entry.reference], reading)
    if len(paths) > 1:
        raise InputError(f"{len(paths)} files match frames, but a static record is one state; name one file")
    _check_units(entry, [], paths)
    frames = open_frames(paths, entry, reading)
    if frames.reader.reference and not entry.reference:
        raise InputError(f'{paths[0]} holds only positions; name the unloaded state with reference = "…"')
    return frames[0]


def _check_units(entry: FramesEntry, logs: Sequence[Table | None], frames: Sequence[Path]) -> None:
    """A unit for a column that no file has is a slip, and the column that was meant would keep the wrong one."""
    tables = [*filter(None, logs), *map(open_table, frames)] if entry.units else []
    for name in [name for name in entry.units if not any(table.matches(name) for table in tables)][:1]:
        known = [column.name for table in tables for column in table.columns]
        raise InputError(f"units.{name}: no file of this record has that column; {suggestion(name, known)}")


def _static_picture(entry: StaticEntry, reading: Reading) -> Pictures:
    album = open_album(entry.pattern, reading, [entry.reference])
    if len(album) > 1 or not entry.reference:
        raise InputError('a static record is one picture; name it as images, and the unloaded one as reference = "…"')
    return Pictures(album, open_reference(entry.reference, reading), entry.pixel_size)


def read_unloaded(entry: FramesEntry, logs: Sequence[str], reading: Reading) -> Film:
    """The frames or pictures of a record without their times and forces, which show its specimen."""
    frames: Sequence[Frame]
    if entry.images:
        reference = open_reference(entry.reference, reading) if entry.reference else None
        frames = Pictures(open_album(entry.images, reading, logs, entry.reference), reference, entry.pixel_size)
    else:
        paths = list(compress(*without_strays(_tables(entry.pattern, logs, reading), entry, reading)))
        frames = open_frames(paths, entry, reading)
    return Film("from-rest", frames, np.arange(len(frames)), np.empty(0), {}, name="the first record")


def read_film(entry: FilmEntry, reading: Reading) -> Film:
    check_roles(entry.columns, (*ROLES, "time", "frame_time", "file"))
    named, logs = entry.columns, [entry.forces, entry.times]
    if album := open_album(entry.images, reading, logs, entry.reference) if entry.images else None:
        paths, is_sound = album.labels, np.ones(len(album), bool)
    else:
        paths, is_sound = without_strays(_tables(entry.pattern, logs, reading), entry, reading)
    as_written = reading.table(entry.forces) if entry.forces else None
    log = as_written.in_units(entry.units) if as_written else None
    load = read_load(log, named, entry.calibration, reading) if log and find_time(log, named) else None
    times = reading.table(entry.times) if entry.times else None
    _check_units(entry, [as_written, times], [] if album else paths[is_sound.argmax() :][:1])
    stamps, in_frames = _frame_times(paths, is_sound, album, log, times, entry, reading)
    stamps = stamps.running(both_ways=True)
    if log and not load:
        load = read_load(log, named, entry.calibration, reading, _row_times(log, paths, stamps, named, reading))
    order = _in_order(paths, replace(stamps, seconds=np.where(is_sound, stamps.seconds, np.nan)), reading)
    if not load:
        rows = order[np.isfinite(in_frames[:, order]).all(axis=0)]
        load = Load(stamps[rows], in_frames[:, rows], rows, rows)
    frame_times, load_times = on_one_clock(stamps[order], load.times)
    if entry.delay:
        reading.note(f"{entry.delay:g} s is added to the frames' times, to put them on the load's clock")
    frames: Sequence[Frame]
    if album:
        reference = open_reference(entry.reference, reading) if entry.reference else None
        frames = Pictures(album.only(order), reference, entry.pixel_size)
    else:
        frames = open_frames([paths[index] for index in order], entry, reading)
    return Film(
        loading=entry.loading,
        frames=frames,
        frame_times=frame_times + entry.delay,
        load_times=load_times,
        forces=dict(zip(reading.channels, load.forces)),
        omega=entry.frequency,
        window=entry.window,
        temperature=entry.temperature,
        name=reading.entry,
        stroke=read_stroke(log, entry.stroke, load, reading) if log and entry.stroke else None,
        bare=frozenset(["frame times"] * stamps.is_bare + ["time"] * load.times.is_bare),
    )


def _frame_times(
    paths: Sequence[Path],
    is_sound: np.ndarray,
    album: FileAlbum | None,
    log: Table | None,
    times: Table | None,
    entry: FilmEntry,
    reading: Reading,
) -> tuple[Stamps, np.ndarray]:
    """With the forces that the frames hold, (channels, frames), where there is no log."""
    stamps = None
    if entry.rate:
        stamps = Stamps(_frame_numbers(paths, reading) / entry.rate)
    elif times:
        stamps = read_frame_times(times.in_units(entry.units), paths, entry.columns, reading)
    elif log and lists_frames(log, entry.columns):
        stamps = read_frame_times(log, paths, entry.columns, reading)
    elif album and album.times is not None:
        stamps = Stamps(album.times)
        reading.note("the frames' times are the video's own, from its first frame")
    elif album:
        raise InputError("the pictures hold no time; add times (a table of file and time), or rate (frames per second)")
    if stamps and log:
        return stamps, np.empty((0, 0))
    own, forces = read_stamps([path for path, sound in zip(paths, is_sound) if sound], entry, not stamps, reading)
    of_all = np.full((1 + len(forces), len(paths)), np.nan)
    of_all[:, is_sound] = np.vstack([own.seconds, forces])
    return stamps or replace(own, seconds=of_all[0]), of_all[1:]


def _row_times(log: Table, paths: Sequence[Path], stamps: Stamps, named: dict[str, str], reading: Reading) -> Stamps:
    """For a log with a row for each frame, and no time of its own."""
    is_filled = np.isfinite(log.numbers(force_columns(log, reading))[0]).all(axis=1)
    try:
        rows = rows_of_frames(log, paths, named, is_filled, "forces")[0]
    except InputError as error:
        raise InputError(f'{error}. If it has a column of times, name that with columns = {{ time = "…" }}') from None
    seconds = np.full(len(is_filled), np.nan)
    seconds[rows] = stamps.seconds
    return replace(stamps, seconds=seconds)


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


def _in_order(paths: Sequence[Path], stamps: Stamps, reading: Reading) -> np.ndarray:
    times = stamps.seconds
    for step in np.flatnonzero(np.diff(times) < -_DISORDER * stamps.period)[: 1 if stamps.period else 0]:
        raise InputError(
            f"by its clock, {paths[step + 1].name} comes long before {paths[step].name}, or on another day; "
            "give the times with their dates, or as seconds"
        )
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    for step in np.flatnonzero(np.diff(times[order]) == 0)[:1]:
        first, second = order[step : step + 2]
        raise InputError(
            f"{paths[first].name} and {paths[second].name} both have the time {times[first]:.10g} s; "
            "leave one out, or export the times with more digits"
        )
    if len(order) < len(paths):
        reading.note(f"{len(paths) - len(order)} frames hold no time or no field, and are left out")
    if (np.diff(order) < 0).any():
        reading.note("the frames are put in the order of their times, which is not that of their names")
    return order
