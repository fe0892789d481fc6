"""What can be learnt about a test from its files alone, before there is an experiment file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.readers import albums
from fenicseuclid.readers.exports import recognise
from fenicseuclid.readers.frame_stamps import heading_of
from fenicseuclid.readers.logs import file_column, find_time, lists_frames, read_frame_times
from fenicseuclid.readers.paths import files_in, pattern_of, series_of
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import FORCES

TABLES = (".csv", ".txt", ".dat", ".tsv", ".hdf5", ".h5", ".xls", ".xlsx", ".mat")
_FORCE_NAME = re.compile(r"force|load|kraft|last|^F_?[xyz]?$", re.IGNORECASE)
_REFERENCE_NAME = re.compile(r"unloaded|ref(erence|erenz)?(?![a-z])", re.IGNORECASE)
_SPECTRUM = 100_000  # samples
_THIRD, _FIFTH = (0.05, 0.45), 0.15  # of the first, between a rounded triangle and a square; and of the third
_COMMAND = re.compile(r"sollwert|command|cmd|set ?point", re.IGNORECASE)


def series_in(folder: Path, load: Path | None) -> str:
    """The pattern of the folder's longest series of numbered files: of known exports, pictures or other tables."""
    tables = [path for path in files_in(folder, TABLES) if not load or path.resolve() != load.resolve()]
    of_tables = max(series_of(tables), key=lambda paths: (is_export(paths[0]), len(paths)), default=[])
    of_pictures = max(series_of(files_in(folder, albums.SUFFIXES)), key=len, default=[])
    if not (of_tables or of_pictures):
        raise InputError(
            f"{folder}: no exports ({', '.join(TABLES)}) and no pictures in this folder; give the one that has them"
        )
    is_exported = of_tables and (is_export(of_tables[0]) or len(of_tables) >= max(len(of_pictures), 2))
    return pattern_of(of_tables if is_exported or not of_pictures else of_pictures)


def find_reference(paths: list[Path]) -> Path | None:
    """The one picture, beside these or a folder up, whose name says that it shows the unloaded specimen."""
    for folder in (paths[0].resolve().parent, paths[0].resolve().parent.parent):
        with suppress(OSError):
            named = [path for path in files_in(folder, albums.SUFFIXES) if _REFERENCE_NAME.match(path.stem)]
            if len(named) == 1:
                return named[0]
    return None


def is_export(path: Path) -> bool:
    with suppress(InputError):
        return bool(recognise(open_table(path), {}))
    return False


def find_times(paths: list[Path], load: Path | None, likely: Sequence[Path] | None, reading: Reading) -> Path | None:
    """A table that gives every frame's time: the load log itself, or one that is `likely` or lies beside these."""
    frames = {path.resolve() for path in paths}
    near = files_in(paths[0].parent, TABLES)
    near = [*near, *(files_in(load.parent, TABLES) if load else ())] if likely is None else [*likely, *near]
    for path in [*filter(None, [load]), *(path for path in near if path.resolve() not in frames)][:50]:
        with suppress(InputError):
            table = open_table(path)
            # A log without file names, as DaVis writes, may be another test's unless the user named it.
            is_own = path in (likely or ()) and _is_of_times(table)
            if lists_frames(table, {}) if path == load else file_column(table, {}) or is_own:
                read_frame_times(table, paths, {}, reading)
                return path
    return None


def _is_of_times(table: Table) -> bool:
    return len(table.columns) == 1 and bool(find_time(table, {}))


def holder_of_force(frame: Table) -> Table:
    heading = heading_of(frame)
    return heading if heading and force_candidates(heading) and not force_candidates(frame) else frame


def force_candidates(table: Table) -> list[Column]:
    columns = [column for column in table.columns if not _COMMAND.search(column.name)]
    by_unit = [column for column in columns if column.unit in FORCES]
    return by_unit or [column for column in columns if not column.unit and _FORCE_NAME.search(column.name)]


def is_cyclic(force: np.ndarray) -> bool:
    """Whether the force swings between its low and high levels at least four times."""
    low, high = np.quantile(force, [0.02, 0.98])
    level = (force - (low + high) / 2) / max(high - low, 1e-300)
    sides = np.sign(level[abs(level) > 0.25])
    return bool(np.count_nonzero(np.diff(sides)) >= 4)


def has_corners(times: np.ndarray, force: np.ndarray) -> bool:
    """Whether a periodic force is made of ramps or steps. Their overtones fade slowly, and those of a sine at once.

    A triangle has 1/9 of its amplitude at the third and 1/25 at the fifth. In a sum of sines the third may be as strong
    as the first.
    """
    even = np.interp(np.linspace(times[0], times[-1], min(len(times), _SPECTRUM)), times, force)
    even -= np.polyval(np.polyfit(steps := np.linspace(-1, 1, len(even)), even, 1), steps)
    spectrum = abs(np.fft.rfft(even * np.hanning(len(even)), 8 * len(even)))
    peak = int(spectrum.argmax())
    third, fifth = (spectrum[n * peak - 4 : n * peak + 5].max(initial=0) / spectrum[peak] for n in (3, 5))
    return bool(_THIRD[0] < third < _THIRD[1] and _FIFTH * third < fifth < third)


def plain_stretches(frame: Frame) -> np.ndarray:
    """The mean strains along x and y, or zero where the motion that they make is less than the scatter."""
    if (fit := mean_strain(frame)) is None:
        return np.zeros(2)
    stretches = fit.strain.diagonal()[:2]
    return np.where(abs(stretches) * frame.points[:, :2].std(axis=0) > fit.scatter[:2], stretches, 0)
