"""`init`: from a lab's pictures, exports and curves to the draft of an experiment file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.specimen import DESIGNS, Specimen
from fenicseuclid.readers.draft import Draft, draft_experiment
from fenicseuclid.readers.drawings import read_drawing
from fenicseuclid.readers.toml import faults_of
from fenicseuclid.runtime.staging import staged


def init(
    frames: Path | str,
    load: Path | str | None = None,
    out: Path | str = "experiment.toml",
    *,
    thickness: float | None = None,
    strip: Mapping[str, float] | None = None,
    dogbone: Mapping[str, float] | None = None,
    drawing: Path | str | None = None,
) -> Path:
    """Writes a commented experiment file, and marks what only the user knows.

    A folder without a `load` is searched for all its records and curves. The other arguments are keys of [specimen].
    """
    write_draft(frames, load, Path(out), thickness=thickness, strip=strip, dogbone=dogbone, drawing=drawing)
    return Path(out)


def write_draft(
    frames: Path | str, load: Path | str | None, path: Path, as_strip: bool = False, **specimen: Any
) -> Draft:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is never overwritten; remove it, or choose another name with --out")
    known = {key: value for key, value in specimen.items() if value is not None}
    _check(known)
    draft = draft_experiment(str(frames), Path(load) if load else None, path, known, as_strip)
    with staged(path.parent) as scratch:
        (scratch / path.name).write_text(draft.text, encoding="utf-8")
    return draft


def _check(known: dict[str, Any]) -> None:
    if len(shapes := [key for key in DESIGNS if key in known]) > 1:
        raise InputError(f"give either {' or '.join(shapes)}; the specimen has one shape")
    table = {"model": "plane-stress", "thickness": 1.0, "outline": None if shapes else "image"} | known
    try:
        specimen = TypeAdapter(Specimen).validate_python(table)
    except ValidationError as error:
        raise InputError("\n".join(faults_of(error, table, Specimen))) from None
    if specimen.drawing:
        read_drawing(specimen.drawing, "mm")
