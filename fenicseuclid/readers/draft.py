"""A first experiment file, drafted from a lab's files. It is refused until the user has filled in its blanks."""

import glob
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np
import tomli_w

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame
from fenicseuclid.experiment.setup import Units
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.readers.albums import SUFFIXES, open_album
from fenicseuclid.readers.detection import (
    find_reference,
    find_times,
    force_candidates,
    has_corners,
    is_cyclic,
    plain_stretches,
    series_in,
)
from fenicseuclid.readers.draft_text import TEMPLATE, TRACED, TYPED
from fenicseuclid.readers.exports import PLAIN, recognise
from fenicseuclid.readers.filmed import read_film
from fenicseuclid.readers.force_channels import force_columns
from fenicseuclid.readers.frame_stamps import heading_of, own_time
from fenicseuclid.readers.frames import in_pixels, open_frames
from fenicseuclid.readers.logs import find_time, recognise_log, time_column
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import FilmEntry
from fenicseuclid.readers.strays import without_strays
from fenicseuclid.readers.tables.grid import Section
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.toml import BLANK

SAMPLED_FRAMES = 12
_STROKE = '# stroke = "Position"  # the column of the actuator, if it is logged: it sets the camera\'s clock'
_REFERENCE = '# reference = "unloaded.png"  # the unloaded specimen, if that is not the first picture'
_BLANK = f'"{BLANK}"'


@dataclass
class _Record:
    """The `lines` of the record so far, the `entry` that reads as they say, and the roles of columns not found."""

    entry: FilmEntry
    paths: list[Path]
    first: Table | None  # pictures have none
    lines: list[str] = field(default_factory=list)
    unnamed: list[str] = field(default_factory=list)
    has_times: bool = False  # as a video has


def draft_experiment(frames: str, load: Path | None, destination: Path) -> str:
    """The text for `destination`. `frames` is a folder, a pattern or one file, as seen from the working directory."""
    folder, reading = destination.resolve().parent, Reading(Path(), Units("mm", "N"))
    frames, load = os.path.expanduser(frames), load and load.expanduser()  # noqa: PTH111, which keeps a pattern whole
    log = open_table(load) if load else None
    if Path(pattern := _pattern(frames, load, Path())).suffix.lower() in SUFFIXES:
        return _draft_pictures(pattern, _pattern(frames, load, folder), log, folder, reading)
    entry = FilmEntry(loading="from-rest", frames=pattern, forces=str(load) if load else None)
    paths = reading.frames(entry.pattern, [entry.forces])
    with suppress(InputError):
        paths = list(compress(*without_strays(paths, entry, reading)))
    record = _Record(entry, paths, first := open_table(paths[0]))
    _add_frames(record, first, _pattern(frames, load, folder))

    picks = np.array(evenly(range(len(paths)), SAMPLED_FRAMES))
    samples = [] if record.unnamed else _samples([paths[index] for index in picks], record.entry, reading)
    strains = np.array([plain_stretches(frame) for frame in samples]).reshape(-1, 2)
    axis = int(abs(strains).sum(axis=0).argmax()) if strains.any() else 1

    if len(paths) == 1:
        force, force_remark = "F", "F is given in the record below."
        lines = ['loading = "static"', *record.lines, f"forces = {{ F = {_BLANK} }}  # in N"]
    else:
        force, force_remark = _force(log or _holder_of_force(first))
        film, lines = _film_lines(record, force, log, folder, reading)
        if film and strains.any() and _opposes(film, picks, strains[:, axis]):
            force, force_remark = f"-{force}", "The logged force falls as the specimen stretches, hence the minus."
    direction = f"The specimen strains most along {AXES[axis]}."
    shape = TYPED.format(
        axis=AXES[axis],
        direction=direction if strains.any() else "The frames do not show the pull's direction: check that it is y.",
        names=(("left", "right"), ("bottom", "top"))[axis],
        force=_quoted(force),
        force_remark=force_remark,
        **_geometry(samples, axis, in_pixels=bool(record.entry.pixel_size)),
    )
    return _text("exports", "solid" if reading.is_solid else "plane-stress", shape, record, lines)


def _draft_pictures(pattern: str, written: str, log: Table | None, folder: Path, reading: Reading) -> str:
    """`pattern` is as seen from the working directory, and `written` as from the draft's `folder`."""
    album = open_album(pattern, reading)
    entry = FilmEntry(loading="from-rest", images=pattern, forces=str(log.path) if log else BLANK)
    record = _Record(
        entry,
        album.labels,
        None,
        [f"images = {_quoted(written)}  # {len(album)} found"],
        has_times=album.times is not None,
    )
    if reference := find_reference(album.labels):
        record.lines.append(f"reference = {_quoted(_relative(reference, folder))}  # the unloaded specimen")
    else:
        record.lines.append(f"reference = {_BLANK}  # the unloaded specimen" if len(album) == 1 else _REFERENCE)
    force, remark = _force(log) if log else (BLANK, "Name the column of the force in the load log.")
    if len(album) == 1:
        force, remark = "F", "F is given in the record below."
        lines = ['loading = "static"', *record.lines, f"forces = {{ F = {_BLANK} }}  # in N"]
    else:
        lines = _film_lines(record, force, log, folder, reading)[1]
    shape = TRACED.format(blank=_BLANK, force=_quoted(force), force_remark=remark)
    return _text("log", "plane-stress", shape, record, lines)


def _text(source: str, model: str, shape: str, record: _Record, lines: list[str]) -> str:
    if record.unnamed:
        lines = [*lines, f"columns = {{ {', '.join(f'{role} = {_BLANK}' for role in record.unnamed)} }}"]
    return TEMPLATE.format(blank=_BLANK, source=source, model=model, shape=shape, record="\n".join(lines))


def _film_lines(
    record: _Record, force: str, log: Table | None, folder: Path, reading: Reading
) -> tuple[Film | None, list[str]]:
    """With the film, if it can be read already."""
    reading.channels = [force]
    _add_logs(record, log, folder, reading)
    film = _film(record.entry, reading)
    more = [_delay(film), *[_STROKE] * bool(log), "# window = [0.0, 10.0]  # times to use"]
    return film, [_loading(film, log, reading), *record.lines, *more]


def _add_frames(record: _Record, first: Table, pattern: str) -> None:
    try:
        fields = recognise(first, {})
    except InputError:
        record.unnamed += ["x", "y", "ux", "uy"]
        record.lines += [f"frames = {_quoted(pattern)}", _columns_remark(first)]
        return
    record.lines.append(f"frames = {_quoted(pattern)}  # {len(record.paths)} found, read as {fields.export.name}")
    if in_pixels(fields):
        record.entry = replace(record.entry, pixel_size=1.0)
        record.lines.append(f"pixel_size = {_BLANK}  # mm per pixel")
    elif fields.export is PLAIN and not fields.position[0].unit:
        record.lines.append("# pixel_size = 0.05  # mm per pixel, if the frames are in pixels")
    if fields.key and len(record.paths) == 1:
        record.lines.append(f"reference = {_BLANK}  # the file of the unloaded state")


def _add_logs(record: _Record, log: Table | None, folder: Path, reading: Reading) -> None:
    if log:
        record.lines.append(f"forces = {_quoted(_relative(log.path, folder))}  # read as {recognise_log(log).name}")
        if not _has_times(log, len(record.paths)):
            record.unnamed.append("time")
            record.lines.append(_columns_remark(log))
    elif not (record.first and force_candidates(_holder_of_force(record.first))):
        record.lines.append(f"forces = {_BLANK}  # the load log; the frames hold no force")
    if times := find_times(record.paths, log.path if log else None, reading):
        record.entry = replace(record.entry, times=str(times))
        record.lines.append(f"times = {_quoted(_relative(times, folder))}")
    elif not (record.has_times or (record.first and own_time(record.first, {}))):
        record.lines.append(f'rate = {_BLANK}  # frames per second; or times = "times.csv", a table of file and time')


def _has_times(log: Table, frames: int) -> bool:
    """Its own or, with a row for each, those of the frames."""
    with suppress(InputError):
        return bool(find_time(log, {})) or len(log.texts(log.columns[0])) == frames
    return False


def _holder_of_force(frame: Table) -> Table:
    heading = heading_of(frame)
    return heading if heading and force_candidates(heading) and not force_candidates(frame) else frame


def _quoted(text: str) -> str:
    return tomli_w.dumps({"a": text}).partition(" = ")[2].rstrip("\n")


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder)).as_posix()


def _pattern(frames: str, load: Path | None, folder: Path) -> str:
    path = Path(frames)
    if path.is_file():
        return _relative(path, folder)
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
    kind = _BLANK if not force.size else '"cyclic"' if is_sine else '"from-rest"'
    return f'loading = {kind}  # "cyclic" is a steady sine; "from-rest" is any history that starts unloaded'


def _delay(film: Film | None) -> str:
    meaning = "seconds added to the frames' times, to put them on the load's clock"
    if film and film.load_times.size:
        (first, last), (start, end) = film.frame_times[[0, -1]], film.load_times[[0, -1]]
        if first >= end or last <= start:
            spans = f"The frames run from {first:.12g} to {last:.12g} s, and the load from {start:.12g} to {end:.12g} s"
            return f"# {spans}.\ndelay = {_BLANK}  # {meaning}"
    return f"# delay = 0.0  # {meaning}; the rest is fitted"


def _opposes(film: Film, picks: np.ndarray, strain: np.ndarray) -> bool:
    """Whether force and strain have opposite signs. Not judged for a sine, where a delay could look the same."""
    force = next(iter(film.forces.values()))
    if not force.size or len(film.frame_times) <= picks[-1] or is_cyclic(force):
        return False
    rise = np.interp(film.frame_times[picks], film.load_times, force - force[0], 0, 0)
    return bool(rise @ strain < -0.5 * np.linalg.norm(rise) * np.linalg.norm(strain))


def _geometry(samples: Sequence[Frame], axis: int, in_pixels: bool) -> dict[str, object]:
    view, ends = "The field of view is known once the columns are named.", [_BLANK, _BLANK]
    if samples:
        points = max((frame.points for frame in samples), key=len)
        low, high = points.min(axis=0), points.max(axis=0)
        spans = " and ".join(f"{name} = {start:.6g} to {end:.6g}" for name, start, end in zip(AXES, low, high))
        view = f"The field of view spans {spans}{' pixels; this file is in mm' if in_pixels else ''}."
        ends = ends if in_pixels else [repr(float(f"{end[axis]:.6g}")) for end in (low, high)]
    corners = [[_BLANK, ends[index]][:: 1 if axis else -1] for index in (0, 0, 1, 1)]
    return {"view": view, "ends": ends, "outline": ", ".join(f"[{x}, {y}]" for x, y in corners)}
