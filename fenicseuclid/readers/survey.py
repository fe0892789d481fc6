"""Finds what a lab's folder holds: series of pictures or exports, their logs and times, curves and drawings."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers import albums, videos
from fenicseuclid.readers.confinement import is_allowed
from fenicseuclid.readers.curve_columns import DYNAMIC
from fenicseuclid.readers.curves import of_any_modulus
from fenicseuclid.readers.detection import TABLES, force_candidates, holder_of_force, is_export
from fenicseuclid.readers.frame_stamps import own_time
from fenicseuclid.readers.logs import file_column, find_time
from fenicseuclid.readers.pairing import Match, paired, runs_in, without_camera
from fenicseuclid.readers.paths import files_in, name_shape, natural_key, pattern_of, series_of
from fenicseuclid.readers.picture_files import PictureFile
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table

type Kind = Literal["curve", "log", "signals", "times", "unknown", "none"]

MOST_FOLDERS, MOST_TABLES = 2000, 1000  # that are looked into; beyond, this is a whole disk and no test's folder
_DEPTH = 8  # of folders
_SUFFIXES = (*TABLES, ".osc", ".creep", ".asc", ".exp", ".prn")
_OF_A_RESULT = ("frequency.csv", "time.csv")  # curves of a law, beside its result.json
_NO_TEST = re.compile(r"(?i)[ck]alib|(?<![a-z])(cal|ref|reference|referenz|unloaded)(?![a-z])(/|[^/]*$)")
_OF_A_CURVE = re.compile(r"(?i)relax|complian|nachgieb|creep|kriech|\(t\)")  # a test machine logs a plain "modulus" too
_FEWEST = 3  # files of a series whose columns are unknown
_EACH = 200  # tables of one series that are looked at one by one; more are frames


@dataclass(frozen=True, eq=False)
class Series:
    """The files of one record."""

    paths: Sequence[Path]
    is_pictured: bool
    log: Match = field(default_factory=Match)
    times: Match = field(default_factory=Match)

    @cached_property
    def pattern(self) -> Path:
        return self.paths[0].parent / pattern_of(self.paths) if len(self.paths) > 1 else self.paths[0]


@dataclass
class Survey:
    records: list[Series] = field(default_factory=list)
    curves: list[Path] = field(default_factory=list)
    drawings: list[Path] = field(default_factory=list)
    logs: list[Path] = field(default_factory=list)  # all tables that run against time
    passed_over: list[tuple[Path, str]] = field(default_factory=list)  # with the reason

    def __str__(self) -> str:
        def log_of(record: Series) -> str:
            if record.log.is_sure or record.log.is_shared:
                return str(record.log.tables[0])
            return "a log that its name does not tell" if record.log.tables else "no log"

        lines = [f"Record: {each.pattern}, with {log_of(each)}" for each in self.records]
        lines += [f"Curve: {path}" for path in self.curves] + [f"Drawing: {path}" for path in self.drawings]
        lines += [f"Passed over: {path}: {reason}" for path, reason in self.passed_over]
        return "".join(f"{line}\n" for line in lines)


def survey(folder: Path) -> Survey:
    found, series, tables = Survey(), list[Series](), defaultdict[Kind, list[Path]](list)
    for place in _folders(folder, found):
        found.drawings += files_in(place, [".dxf"])
        series += _pictures_in(place)
        ours = _OF_A_RESULT * (place / "result.json").exists()
        for paths in series_of([path for path in files_in(place, _SUFFIXES) if path.name not in ours]):
            if sum(map(len, tables.values())) > MOST_TABLES:
                raise InputError(f"{folder} holds over {MOST_TABLES:,} logs and other tables; give that of one test")
            exports, kinds = _sorted_out(paths)
            series += [Series(run, False) for run in runs_in(exports)]
            for path, kind in kinds.items():
                tables[kind].append(path)

    films = [each for each in series if each.is_pictured or len(each.paths) > 1]
    states = [each for each in series if each not in films][not films :]
    found.passed_over += [(each.pattern, "a single state, whose force is not known") for each in states]
    found.logs, found.curves = [*tables["log"], *tables["signals"], *tables["times"]], tables["curve"]
    found.records = _with_forces(_with_logs(_one_test(films or series[:1], folder, found), tables, folder), found)
    if not found.records:  # a test machine's log is then a curve, if it holds stress and strain
        found.curves += [path for path in tables["log"] if of_any_modulus(path)]
    used = {*found.curves, *(path for each in found.records for path in each.log.tables)}
    found.passed_over += [(path, "a log that belongs to no frames") for path in tables["log"] if path not in used]
    found.passed_over += [(path, "its columns are not known") for path in tables["unknown"]]
    return found


def _folders(root: Path, survey: Survey) -> list[Path]:
    found, seen = [(root, 0)], {root.resolve()}
    for folder, depth in found:
        with suppress(OSError):
            inner = [Path(each) for each in os.scandir(folder) if each.is_dir()]
            for path in [path for path in inner if not path.name.startswith((".", "$", "__"))]:
                if reason := _closed(path, depth):
                    survey.passed_over.append((path, reason))
                elif path.resolve() not in seen:
                    seen.add(path.resolve())
                    found.append((path, depth + 1))
        if len(found) > MOST_FOLDERS:
            raise InputError(f"{root} holds over {MOST_FOLDERS:,} folders; give that of one test")
    return sorted((folder for folder, _ in found), key=lambda folder: natural_key(str(folder)))


def _closed(folder: Path, depth: int) -> str:
    """Why it is not looked into, if so."""
    if not is_allowed(folder):
        return "a link that leads out of the served folder"
    if not os.access(folder, os.R_OK | os.X_OK):
        return "it cannot be read"
    if (folder / "correlation.txt").exists():
        return "written by `correlate`"
    return f"it lies over {_DEPTH} folders deep" * (depth >= _DEPTH)


def _pictures_in(folder: Path) -> Iterator[Series]:
    """One picture alone is no film, unless it is a stack."""
    for paths in series_of(files_in(folder, albums.SUFFIXES)):
        if paths[0].suffix.lower() in videos.SUFFIXES or _is_stack(paths[0]):
            yield from (Series([path], True) for path in paths)
        elif len(paths) > 1:
            yield from (Series(run, True) for run in runs_in(paths))


def _is_stack(path: Path) -> bool:
    with suppress(InputError):
        return len(PictureFile(path).shapes) > 2  # a second page may be a preview
    return False


def _sorted_out(paths: Sequence[Path]) -> tuple[Sequence[Path], dict[Path, Kind]]:
    """Those of a series that are frames, and what each of the others is."""
    if is_export(paths[len(paths) // 2]) or is_export(paths[0]):
        return paths, {}
    kinds = {path: _kind(path) for path in (paths if len(paths) <= _EACH else paths[:1])}
    return (paths, {}) if len(paths) >= _FEWEST and set(kinds.values()) == {"unknown"} else ([], kinds)


def _kind(path: Path) -> Kind:
    """`signals` run against time, and have no column that is known for a force. A DMA logs a force too."""
    try:
        table = open_table(path)
        forms = [form for *_, form in of_any_modulus(path)]
        clock, files = find_time(table, {}), file_column(table, {})
        if not (forms or clock) and (len(table.columns) < 2 or not _holds_numbers(table)):
            return "none"
        is_constant = clock and not np.nan_to_num(np.diff(table.stamps(clock).seconds)).any()
    except InputError:
        return "none"
    has_force = bool(force_candidates(table)) and not is_constant
    is_named = any(_OF_A_CURVE.search(column.name) for column in table.columns)
    if set(forms) & set(DYNAMIC) or (forms and (is_named or not has_force)):
        return "curve"
    if has_force:
        return "log"
    if not clock or is_constant:
        return "unknown"
    return "times" if len(table.columns) <= 1 + bool(files) else "signals"


def _holds_numbers(table: Table) -> bool:
    """Notes and licences can be opened as tables too."""
    for column in table.columns[:3]:
        with suppress(InputError):
            if np.isfinite(table.numbers([column])[0]).any():
                return True
    return bool(force_candidates(table))


def _one_test(series: Sequence[Series], folder: Path, found: Survey) -> list[Series]:
    """Without calibrations and references. Exports are made of the pictures beside them, and so stand for those."""

    def without(some: Sequence[Series], unwanted: Sequence[Series], reason: str) -> list[Series]:
        if len(unwanted) == len(some):
            return list(some)
        found.passed_over += [(each.pattern, reason) for each in unwanted]
        return [each for each in some if each not in unwanted]

    named = [each for each in series if _NO_TEST.search(str(each.pattern.relative_to(folder)))]
    series = without(series, named, "named as a calibration or a reference")
    cameras = [(without_camera(each.paths[0]), len(each.paths)) for each in series]
    seconds = [each for index, each in enumerate(series) if each.is_pictured and cameras[index] in cameras[:index]]
    series = without(series, seconds, "the second camera of a pair")
    unknown = [each for each in series if not (each.is_pictured or any(map(is_export, each.paths[:3])))]
    series = without(series, unknown, "its columns are not known")
    return without(series, [each for each in series if each.is_pictured], "exports are used in place of pictures")


def _holds_its_force(series: Series) -> bool:
    with suppress(InputError):
        first = None if series.is_pictured else open_table(series.paths[0])
        return bool(first and force_candidates(holder_of_force(first)) and own_time(first, {}))
    return False


def _with_logs(series: Sequence[Series], tables: dict[Kind, list[Path]], folder: Path) -> list[Series]:
    """Signals of unknown names serve where no log has a force."""
    patterns = [each.pattern for each in series]
    logs, signals, clocks = (paired(patterns, tables[kind], folder) for kind in ("log", "signals", "times"))

    def better(first: Match, second: Match) -> Match:
        return first if first.is_sure or first.is_shared or (first.tables and not second.is_sure) else second

    return [
        replace(each, log=Match() if _holds_its_force(each) else better(log, raw), times=better(times, raw))
        for each, log, raw, times in zip(series, logs, signals, clocks)
    ]


def _with_forces(series: Sequence[Series], found: Survey) -> list[Series]:
    """Where some have a force, one without is a record only if its files are named like theirs.

    Beside curves alone, pictures without a log are photographs.
    """
    names = {name_shape(each.paths[0]) for each in series if each.log.tables or _holds_its_force(each)}
    without_any = [each for each in series if not (each.is_pictured and found.curves)]
    kept = [each for each in series if name_shape(each.paths[0]) in names] or without_any
    found.passed_over += [(each.pattern, "no load log belongs to it") for each in series if each not in kept]
    return kept
