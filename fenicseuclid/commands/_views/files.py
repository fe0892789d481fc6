"""The first step: what the folder holds, and how each file is read."""

import tomllib
from dataclasses import replace
from pathlib import Path

from fenicseuclid.commands._views.drafts import (
    PATH,
    Content,
    file_of,
    forces_of,
    only,
    reading_of,
    refused,
    tables_of,
    told,
)
from fenicseuclid.commands.init import write_draft
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.readers.curves import read_curves
from fenicseuclid.readers.described import Described, describe_curve, describe_record
from fenicseuclid.readers.draft import draft_experiment
from fenicseuclid.readers.load import read_record
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.toml import BLANK, blanks_in
from fenicseuclid.runtime.arithmetic import quiet_arithmetic


def draft() -> None:
    write_draft(".", None, PATH, as_strip=True)


def found(content: Content, out: Path) -> Content:
    """What `init` would write now, whatever the file holds."""
    drafted = draft_experiment(".", None, PATH, as_strip=True)
    return {
        "content": tomllib.loads(drafted.text),
        "logs": [path.as_posix() for path in drafted.found.logs],
        "drawings": [path.as_posix() for path in drafted.found.drawings],
        "passed_over": [(path.as_posix(), reason) for path, reason in drafted.found.passed_over],
    }


@quiet_arithmetic()
def files(content: Content, out: Path) -> Content:
    """Each entry is read on its own, so that one fault does not hide the others."""
    reading = reading_of(content)
    entries = {
        key: [_entry(content, key, each, reading) for each in tables_of(content, key)] for key in ("records", "curves")
    }
    return {"forces": forces_of(content), "channels": reading.channels, **entries}


def _entry(content: Content, key: str, entry: Content, shared: Reading) -> Content:
    reading, faults = replace(shared, files=[], notes=[], oddities=[]), []
    alone = only(content, "units") | {key: [entry]}
    try:
        if not blanks_in(entry) and (key == "curves" or BLANK not in shared.channels):
            file = file_of(alone)
            read_record(file.records[0], reading) if file.records else read_curves(file.curves[0], reading)
    except InputError as error:
        faults.append(refused(error))
        faults[0]["message"] = faults[0]["message"].replace(f"{key}[1].", "").replace(f"{key}[1]: ", "")
    try:
        described = [*(describe_record if key == "records" else describe_curve)(entry, replace(shared, files=[]))]
    except (TypeError, AttributeError, KeyError, ValueError):  # a key of the wrong type, which its reading has told of
        described = []
    return {
        "files": list(map(_shown, described)),
        "notes": [note.removeprefix(": ") for note in dict.fromkeys(reading.notes)],
        "findings": [*faults, *told(check_reading(Experiment(oddities=reading.oddities)))],
    }


def _shown(file: Described) -> Content:
    """Columns are known by their headers, or by their numbers where those repeat."""
    headers = [str(column) for column in file.columns]
    names = {
        column: header if header and headers.count(header) == 1 else str(column.index + 1)
        for column, header in zip(file.columns, headers)
    }
    return vars(file) | {
        "columns": [{"name": names[each], "label": str(each), "unit": each.unit} for each in file.columns],
        "roles": {role: names.get(column) if column else None for role, column in file.roles.items()},
    }
