"""The draft of one record: its lines, and what its files tell of the force and the pull."""

import glob
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.readers.albums import SUFFIXES, open_album
from fenicseuclid.readers.detection import (
    find_reference,
    find_times,
    force_candidates,
    has_corners,
    holder_of_force,
    is_cyclic,
    plain_stretches,
    series_in,
)
from fenicseuclid.readers.draft_text import BLANK_TEXT, relative
from fenicseuclid.readers.exports import PLAIN, recognise
from fenicseuclid.readers.filmed import read_film
from fenicseuclid.readers.force_channels import force_columns
from fenicseuclid.readers.frame_stamps import own_time
from fenicseuclid.readers.frames import in_pixels, open_frames
from fenicseuclid.readers.logs import find_time, recognise_log, time_column
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import FilmEntry
from fenicseuclid.readers.strays import without_strays
from fenicseuclid.readers.tables.grid import Section
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.toml import BLANK
from fenicseuclid.runtime.toml_text import inline

SAMPLED_FRAMES = 12
_MOST_LOGS = 6  # that a comment lists
_STROKE = '# stroke = "Position"  # the column of the actuator, if it is logged: it sets the camera\'s clock'
_REFERENCE = '# reference = "unloaded.png"  # the unloaded specimen, if that is not the first picture'
_LOADING = '  # "cyclic" is a steady sine; "from-rest" is any history that starts unloaded'


@dataclass(frozen=True)
class Given:
    """A record's files, as seen from the working directory. `frames` is a folder, a pattern or one file."""

    frames: str
    log: Path | None = None
    logs: Sequence[Path] = ()  # without a `log`: those of which the user must choose one
    times: Sequence[Path] | None = None  # the tables that may hold them, if those are known


@dataclass
class Drafted:
    """The `lines` of the record so far, the `entry` that reads as they say, and the roles of columns not found."""

    entry: FilmEntry
    paths: list[Path]
    first: Table | None  # pictures have none
    lines: list[str] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)  # keys that the user may want, as comments
    unnamed: list[str] = field(default_factory=list)
    has_times: bool = False  # as a video has
    force: str = BLANK
    force_remark: str = "Name the column of the force in the load log."
    samples: Sequence[Frame] = ()
    span: tuple[float, float] | None = None  # of its frames' times
    axis: int | None = None  # along which they strain most


def draft_record(given: Given, folder: Path, reading: Reading, is_first: bool) -> Drafted:
    """Paths are written as seen from the draft's `folder`. Only the first record's frames are looked into."""
    load = given.log
    log = open_table(load) if load else None
    pattern, written = (_pattern(given.frames, load, each) for each in (Path(), folder))
    is_pictured = Path(pattern).suffix.lower() in SUFFIXES
    record = (
        _of_pictures(pattern, written, load, folder, reading)
        if is_pictured
        else _of_exports(pattern, written, load, reading)
    )

    picks = np.array(evenly(range(len(record.paths)), SAMPLED_FRAMES))
    if is_first and record.first and not record.unnamed:
        record.samples = _samples([record.paths[index] for index in picks], record.entry, reading)
    strains = np.array([plain_stretches(frame) for frame in record.samples]).reshape(-1, 2)
    record.axis = int(abs(strains).sum(axis=0).argmax()) if strains.any() else None

    if len(record.paths) == 1:
        record.force, record.force_remark = "F", "F is given in the record below."
        record.lines = ['loading = "static"', *record.lines, f"forces = {{ F = {BLANK_TEXT} }}  # in N"]
    else:
        if holder := log or (record.first and holder_of_force(record.first)):
            record.force, record.force_remark = _force(holder)
        reading.channels = [record.force]
        _add_logs(record, given, log, folder, reading)
        film = _film(record.entry, reading)
        record.lines.insert(0, f"loading = {_loading(film, log, reading)}{_LOADING * is_first}")
        _add_delay(record, film)
        record.span = (film.frame_times[0], film.frame_times[-1]) if film else None
        record.hints += [*[_STROKE] * bool(log), "# window = [0.0, 10.0]  # times to use"]
        if film and record.axis is not None and _opposes(film, picks, strains[:, record.axis]):
            record.force = f"-{record.force}"
            record.force_remark = "The logged force falls as the specimen stretches, hence the minus."
    if record.unnamed:
        record.lines.append(f"columns = {{ {', '.join(f'{role} = {BLANK_TEXT}' for role in record.unnamed)} }}")
    return record


def _of_pictures(pattern: str, written: str, load: Path | None, folder: Path, reading: Reading) -> Drafted:
    album = open_album(pattern, reading)
    entry = FilmEntry(loading="from-rest", images=pattern, forces=str(load) if load else BLANK)
    lines = [f"images = {inline(written)}  # {len(album)} found"]
    record = Drafted(entry, album.labels, None, lines, has_times=album.times is not None)
    if reference := find_reference(album.labels):
        lines.append(f"reference = {inline(relative(reference, folder))}  # the unloaded specimen")
    elif len(album) == 1:
        lines.append(f"reference = {BLANK_TEXT}  # the unloaded specimen")
    else:
        record.hints.append(_REFERENCE)
    return record


def _of_exports(pattern: str, written: str, load: Path | None, reading: Reading) -> Drafted:
    entry = FilmEntry(loading="from-rest", frames=pattern, forces=str(load) if load else None)
    paths = reading.frames(entry.pattern, [entry.forces])
    with suppress(InputError):
        paths = list(compress(*without_strays(paths, entry, reading)))
    record = Drafted(entry, paths, first := open_table(paths[0]))
    _add_frames(record, first, written)
    return record


def _add_frames(record: Drafted, first: Table, pattern: str) -> None:
    try:
        fields = recognise(first, {})
    except InputError:
        record.unnamed += ["x", "y", "ux", "uy"]
        record.lines += [f"frames = {inline(pattern)}", _columns_remark(first)]
        return
    record.lines.append(f"frames = {inline(pattern)}  # {len(record.paths)} found, read as {fields.export.name}")
    if in_pixels(fields):
        record.entry = replace(record.entry, pixel_size=1.0)
        record.lines.append(f"pixel_size = {BLANK_TEXT}  # mm per pixel")
    elif fields.export is PLAIN and not fields.position[0].unit:
        record.hints.append("# pixel_size = 0.05  # mm per pixel, if the frames are in pixels")
    if fields.key and len(record.paths) == 1:
        record.lines.append(f"reference = {BLANK_TEXT}  # the file of the unloaded state")


def _add_logs(record: Drafted, given: Given, log: Table | None, folder: Path, reading: Reading) -> None:
    if log:
        record.lines.append(f"forces = {inline(relative(log.path, folder))}  # read as {recognise_log(log).name}")
        if not _has_times(log, len(record.paths)):
            record.unnamed.append("time")
            record.lines.append(_columns_remark(log))
    elif given.logs:
        names = ", ".join(inline(relative(path, folder)) for path in given.logs[:_MOST_LOGS])
        record.lines.append(
            f"forces = {BLANK_TEXT}  # the load log: one of {names}{' …' * (len(given.logs) > _MOST_LOGS)}"
        )
    elif not (record.first and force_candidates(holder_of_force(record.first))):
        record.lines.append(f"forces = {BLANK_TEXT}  # the load log; the frames hold no force")
    if times := find_times(record.paths, log.path if log else None, given.times, reading):
        record.entry = replace(record.entry, times=str(times))
        record.lines.append(f"times = {inline(relative(times, folder))}")
    elif not (record.has_times or (record.first and own_time(record.first, {}))):
        record.lines.append(
            f'rate = {BLANK_TEXT}  # frames per second; or times = "times.csv", a table of file and time'
        )


def _has_times(log: Table, frames: int) -> bool:
    """Its own or, with a row for each, those of the frames."""
    with suppress(InputError):
        return bool(find_time(log, {})) or len(log.texts(log.columns[0])) == frames
    return False


def _pattern(frames: str, load: Path | None, folder: Path) -> str:
    path = Path(frames)
    if path.is_file():
        return relative(path, folder)
    if path.is_dir():
        root, rest = path, series_in(path, load)
    else:
        root = next((parent for parent in path.parents if parent.is_dir()), Path())
        rest = path.relative_to(root).as_posix()
    return (Path(glob.escape(os.path.relpath(root.resolve(), folder))) / rest).as_posix()


def _columns_remark(table: Table) -> str:
    return f"# The columns of {table.path.name!r}: {', '.join(repr(str(column)) for column in table.columns)}"


def _samples(paths: list[Path], entry: FilmEntry, reading: Reading) -> list[Frame]:
    """Points that are not flat make the specimen a solid."""
    with suppress(InputError):
        return list(open_frames(paths, entry, reading))
    reading.is_solid = True
    return list(open_frames(paths, entry, reading))


def _force(table: Table) -> tuple[str, str]:
    candidates = force_candidates(table)
    if isinstance(table, Section):  # a heading has each force under two names
        candidates = [column for column in candidates if column.name == "force"] or candidates
    if len(candidates) == 1:
        return str(candidates[0]), "This is the one column that looks like a measured force."
    return BLANK, f"The force column is one of {', '.join(repr(str(c)) for c in candidates or table.columns)}."


def _film(entry: FilmEntry, reading: Reading) -> Film | None:
    with suppress(InputError):  # a blank, such as the rate, may be needed first
        return read_film(entry, reading)
    return None


def _loading(film: Film | None, log: Table | None, reading: Reading) -> str:
    times, force = (film.load_times, next(iter(film.forces.values()))) if film else (np.empty(0), np.empty(0))
    if log and not film:
        with suppress(InputError):
            force = log.numbers(force_columns(log, reading))[0].ravel()
            times = np.arange(len(force))
            times = log.stamps(time_column(log, {})).running().seconds
    times, force = (each[np.isfinite(times) & np.isfinite(force)] for each in (times, force))
    is_sine = force.size and is_cyclic(force) and not has_corners(times, force)
    return BLANK_TEXT if not force.size else '"cyclic"' if is_sine else '"from-rest"'


def _add_delay(record: Drafted, film: Film | None) -> None:
    meaning = "seconds added to the frames' times, to put them on the load's clock"
    if film and film.load_times.size:
        (first, last), (start, end) = film.frame_times[[0, -1]], film.load_times[[0, -1]]
        if first >= end or last <= start:
            spans = f"The frames run from {first:.12g} to {last:.12g} s, and the load from {start:.12g} to {end:.12g} s"
            record.lines += [f"# {spans}.", f"delay = {BLANK_TEXT}  # {meaning}"]
            return
    record.hints.append(f"# delay = 0.0  # {meaning}; the rest is fitted")


def _opposes(film: Film, picks: np.ndarray, strain: np.ndarray) -> bool:
    """Whether force and strain have opposite signs. Not judged for a sine, where a delay could look the same."""
    force = next(iter(film.forces.values()))
    if not force.size or len(film.frame_times) <= picks[-1] or is_cyclic(force):
        return False
    rise = np.interp(film.frame_times[picks], film.load_times, force - force[0], 0, 0)
    return bool(rise @ strain < -0.5 * np.linalg.norm(rise) * np.linalg.norm(strain))
