"""The curves of one entry: its files, the steps of each that fit, and the rows that the user excludes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import MOST_CURVE_ROWS
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.origins import Origin
from fenicseuclid.readers.amplitude_sweeps import without_amplitude_sweep
from fenicseuclid.readers.curve_columns import DYNAMIC, FORMS, NAMES, Form, blocks_of, forms_in, no_curve
from fenicseuclid.readers.curve_rows import STEP_TIME, CurveRows, form_of, read_rows
from fenicseuclid.readers.logs import TIME
from fenicseuclid.readers.quantities import frequency_column
from fenicseuclid.readers.reading import Reading, check_roles
from fenicseuclid.readers.schema import CurveEntry, Exclusion
from fenicseuclid.readers.tables.columns import folded
from fenicseuclid.readers.tables.grid import GridTable
from fenicseuclid.readers.tables.read import limit_size, open_table
from fenicseuclid.readers.tables.sections import sections_of
from fenicseuclid.readers.tables.table import Table, bearing
from fenicseuclid.readers.tables.text import TextTable
from fenicseuclid.readers.titles import sheet_of, split_at_temperatures, title_of

MAX_BYTES = 300_000_000  # the most rows of a curve, at 150 bytes each
_ONE_TABLE_BYTES = 5_000_000  # a larger file is one table, which pyarrow reads
_SERIES = 5  # files for each that may hold no curve; with more of those, the pattern or the columns are wrong
_ROUNDING = 1e-3  # relative: the end of a range holds the row that was typed from it


def read_curves(entry: CurveEntry, reading: Reading) -> list[Curve]:
    """One for each kind of data, and for each history."""
    check_roles(entry.columns, [*NAMES, "omega", "frequency", "time", "temperature"])
    is_pattern = any(mark in entry.file for mark in "*?[")
    paths = reading.frames(entry.file, key="file") if is_pattern else [reading.path(entry.file)]
    for path in paths:
        limit_size(path, MAX_BYTES, "keep every tenth row, or fewer")
    paths, parts = _without_strays(paths, entry, reading), list[CurveRows]()
    for path in paths:
        parts += _read_file(path, entry, len(paths) > 1, reading)
        if (count := sum(len(part.at) for part in parts)) > MOST_CURVE_ROWS:
            raise InputError(f"{count:,} rows are above the limit of {MOST_CURVE_ROWS:,}; keep every tenth, or fewer")
    lacking = [part for part in parts if part.celsius is None]
    if lacking and (len(paths) > 1 or len(lacking) < len(parts)):
        raise InputError(
            f"{lacking[0].table.path}: no temperature is found for this sweep, which is one of several; give them all "
            'the same with temperature = …, name its column with columns = { temperature = "…" }, or give each file '
            "a [[curves]] of its own"
        )
    groups: dict[object, list[CurveRows]] = {}
    for number, part in enumerate(parts):
        groups.setdefault(part.kind if part.drive is None else number, []).append(part)
    curves = [_joined(group, entry, reading.entry) for group in groups.values()]
    for number, exclusion in enumerate(entry.exclude, 1):
        if not any(_excluded(part, exclusion).any() for part in parts):
            raise InputError(f"exclude[{number}] holds no row of {entry.file}; check its lines, ranges and units")
    return curves


def sweeps_in(path: Path, entries: Sequence[CurveEntry]) -> list[tuple[Table, CurveEntry, Form]]:
    """Each table of the file that one of these entries could read, with each form that it has the columns for."""
    try:
        tables = _steps(open_table(path))
    except InputError:
        return []
    blocks = [(block.table, entry) for entry in entries for table in tables for block in blocks_of(table, entry)]
    return [(table, entry, form) for table, entry in blocks for form in forms_in(table, entry)]


def of_any_modulus(path: Path) -> list[tuple[Table, CurveEntry, Form]]:
    """Likewise, of those that have a frequency or a time too."""
    sweeps = sweeps_in(path, [CurveEntry(file=path.name, modulus=letter) for letter in ("E", "G", "K")])
    return [(table, entry, form) for table, entry, form in sweeps if _has_abscissa(table, form)]


def _has_abscissa(table: Table, form: Form) -> bool:
    try:
        return bool(frequency_column(table, {}) if form in DYNAMIC else bearing(table.columns, [*STEP_TIME, *TIME]))
    except InputError:  # it has several
        return True


def _without_strays(paths: list[Path], entry: CurveEntry, reading: Reading) -> list[Path]:
    """A pattern may catch a file of notes too. A file that has a curve's columns is never passed over."""
    strays = [path for path in paths if not sweeps_in(path, [entry])] if len(paths) >= _SERIES else []
    if not strays or len(strays) * _SERIES > len(paths):
        return paths
    reading.remark_on_strays(strays)
    return [path for path in paths if path not in strays]


def _read_file(path: Path, entry: CurveEntry, of_several: bool, reading: Reading) -> list[CurveRows]:
    """Without `steps`, the frequency sweeps; or else the steps of the best kind."""
    tables = _steps(whole := open_table(path))
    chosen = _chosen(tables, entry.steps) if entry.steps else tables
    blocks = [(table, block) for table in chosen for block in blocks_of(table, entry, of_several)]
    found = [(table, block, form_of(block, entry, reading)) for table, block in blocks]
    if entry.steps and (unfit := [table for table, _, form in found if not form]):
        raise no_curve(unfit[0], entry)

    parts: dict[Table, list[CurveRows]] = {}
    ranks = [(0 if form in DYNAMIC else FORMS.index(form), table, block, form) for table, block, form in found if form]
    for rank in sorted({rank for rank, *_ in ranks}):
        of_rank = [(table, block, form) for own, table, block, form in ranks if own == rank]
        if parts and not entry.steps:
            reading.remark("steps-unused", path, list(dict.fromkeys(_label(tables, table) for table, _, _ in of_rank)))
            continue
        for table, block, form in of_rank:
            if rows := without_amplitude_sweep(read_rows(block, form, entry, reading), reading):
                parts.setdefault(table, []).append(rows)
    if not parts and ranks:
        raise InputError(
            f"{path}: its rows are an amplitude sweep, at one frequency and temperature, which shows the linear range "
            "and no law; give a frequency sweep"
        )
    if not parts:
        raise no_curve(max(chosen, key=lambda table: table.columns == whole.columns), entry)
    for first, *beside in parts.values():
        if beside and first.celsius is not None and reading.leftmost is None:
            reading.leftmost = round(float(first.celsius.mean()), 1)
    if passed := [_label(tables, table) for table in tables if table not in parts]:
        reading.note(f"of {path.name}, passed over: {', '.join(passed)}")
    return [rows for each in parts.values() for rows in each]


def _steps(whole: Table) -> Sequence[Table]:
    """Pairs of names and values in a preamble look like a small table too, but one without units."""
    is_large = isinstance(whole, TextTable) and whole.path.stat().st_size > _ONE_TABLE_BYTES
    sections = sections_of(whole) if isinstance(whole, GridTable) and not is_large else []
    real = (i for i, each in enumerate(sections) if each.columns == whole.columns or any(c.unit for c in each.columns))
    return [part for each in sections[next(real, 0) :] for part in split_at_temperatures(each)] or [whole]


def _label(tables: Sequence[Table], table: Table) -> str:
    title = title_of(table) or sheet_of(table)
    return f"step {tables.index(table) + 1}" + f" ({title[:60]})" * bool(title)


def _chosen(tables: Sequence[Table], steps: Sequence[int | str]) -> list[Table]:
    """A step is given by its number, or by words of its title or its sheet's name."""
    chosen: set[Table] = set()
    for step in steps:
        named = [table for table in tables if folded(str(step)) in folded(f"{title_of(table)}|{sheet_of(table)}")]
        if not (found := tables[step - 1 : step] if isinstance(step, int) else named):
            listed = ", ".join(_label(tables, table) for table in tables[:30])
            raise InputError(f"{tables[0].path}: steps names {step!r}, but the file has {listed}")
        chosen.update(found)
    return [table for table in tables if table in chosen]


def _excluded(part: CurveRows, exclusion: Exclusion) -> np.ndarray:
    rows = np.full(len(part.at), exclusion.file is None or part.table.path.match(exclusion.file))
    if exclusion.lines is not None:
        rows &= np.isin(part.lines, exclusion.lines)
    for ends, values in (
        (exclusion.frequency, part.at if part.is_dynamic else None),
        (exclusion.time, None if part.is_dynamic else part.at),
        (exclusion.temperature, part.celsius),
    ):
        if ends is not None:
            low, high = np.sort(ends) + _ROUNDING * abs(np.sort(ends)) * [-1, 1]
            rows &= values is not None and (values >= low) & (values <= high)
    return rows


def _joined(parts: Sequence[CurveRows], entry: CurveEntry, name: str) -> Curve:
    first, at = parts[0], np.concatenate([part.at for part in parts])
    labels = [part.table.path.name + f", sheet {sheet_of(part.table)!r}" * bool(sheet_of(part.table)) for part in parts]
    files = list(dict.fromkeys(labels))
    file_of = np.repeat([files.index(label) for label in labels], [len(part.at) for part in parts])
    excluded = [np.any([_excluded(part, each) for each in entry.exclude], axis=0) for part in parts]
    is_typed = "temperature" in first.bare and entry.temperature
    celsius = np.concatenate([part.celsius for part in parts if part.celsius is not None] or [np.empty(0)])
    return Curve(
        modulus=entry.modulus,
        values=np.concatenate([part.values for part in parts]),
        omega=at if first.is_dynamic else None,
        time=None if first.is_dynamic else at,
        temperature=celsius if len(celsius) and (np.ptp(celsius) or not is_typed) else entry.temperature,
        fit_scale=entry.fit_scale,
        name=name,
        stress=1.0 if first.kind == "creep" else first.drive if first.kind == "stress history" else None,
        strain=first.drive if first.kind == "strain history" else None,
        storage_only=first.kind == "storage",
        excluded=np.concatenate(excluded) if entry.exclude else None,
        origin=Origin(files, file_of, np.concatenate([part.lines for part in parts])),
        bare=first.bare,
    )
