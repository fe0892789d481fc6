"""The draft of the [[curves]] of some files. Sweeps of one instrument at several temperatures become one entry."""

import glob
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.readers.curve_columns import DYNAMIC, aliases, check_letters
from fenicseuclid.readers.curves import of_any_modulus, read_curves
from fenicseuclid.readers.draft_text import BLANK_TEXT, relative
from fenicseuclid.readers.pairing import shared_start
from fenicseuclid.readers.paths import matching
from fenicseuclid.readers.quantities import frequency_column, to_omega
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.table import bearing
from fenicseuclid.readers.toml import BLANK
from fenicseuclid.runtime.toml_text import inline

_SCALE = "# fit_scale = true  # fits a factor against the records, as clamping can put a DMA's scale off"


def draft_curves(
    paths: Sequence[Path], folder: Path, reading: Reading, has_records: bool
) -> tuple[list[str], set[str]]:
    """The text of each entry, and the moduli that they give."""
    groups: dict[tuple[Path, str, str, bool, object], list[Path]] = defaultdict(list)
    for path in paths:
        groups[path.parent, path.suffix, *_facts(path)].append(path)
    entries = []
    for (place, _, modulus, lacks_unit, _), alike in groups.items():
        lines = [f"modulus = {inline(modulus)}" + '  # "E", "G" or "K"' * (modulus == BLANK)]
        lines += [f'frequency_unit = {BLANK_TEXT}  # "Hz" or "rad/s"'] * lacks_unit + [_SCALE] * has_records
        letter = "E" if modulus == BLANK else modulus
        trial = CurveEntry(file=".", modulus=letter, frequency_unit="Hz" if lacks_unit else None)  # type: ignore[arg-type]
        if pattern := _pattern(alike, trial, replace(reading, folder=place)):
            written = Path(glob.escape(relative(place / "file", folder))).with_name(pattern).as_posix()
            names = [f"{inline(written)}  # {len(alike)} found"]
        else:
            names = [inline(relative(path, folder)) for path in alike]
        entries += ["\n".join(["[[curves]]", f"file = {name}", *lines]) for name in names]
    return entries, {modulus for _, _, modulus, _, _ in groups}


def _facts(path: Path) -> tuple[str, bool, object]:
    """The modulus, if its headers leave only one; whether its frequencies lack a unit; and its layout."""
    sweeps, letters = of_any_modulus(path), set[str]()
    best = [each for each in sweeps if each[2] in DYNAMIC] or sweeps
    for table, entry, form in best:
        with suppress(InputError):
            check_letters(
                table, [each for role in form for each in bearing(table.columns, aliases(role, entry))], entry
            )
            letters.add(entry.modulus)
    table, _, form = best[0]
    lacks_unit = False
    try:
        if form in DYNAMIC and (column := frequency_column(table, {})):
            to_omega(table, column, {}, None)
    except InputError:
        lacks_unit = True
    return letters.pop() if len(letters) == 1 else BLANK, lacks_unit, tuple(column.name for column in table.columns)


def _pattern(paths: Sequence[Path], trial: CurveEntry, reading: Reading) -> str | None:
    """One that matches just these files, if they can be read as one curve."""
    names = [path.stem for path in paths]
    start = shared_start(names).rstrip("0123456789-")
    end = shared_start([name.removeprefix(start)[::-1] for name in names])[::-1].lstrip("0123456789")
    pattern = f"{glob.escape(start)}*{glob.escape(end + paths[0].suffix)}"
    with suppress(InputError):
        if len(paths) > 1 and set(matching(reading.folder, pattern)) == set(paths):
            read_curves(replace(trial, file=pattern), reading)
            return pattern
    return None
