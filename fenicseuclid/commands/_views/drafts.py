"""Reading an experiment file that is not finished, and telling the page of findings."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.setup import Units
from fenicseuclid.readers.editing import changed
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import ExperimentFile
from fenicseuclid.readers.toml import blanks_in, validated
from fenicseuclid.web.folder import NAME

type Content = dict[str, Any]

PATH = Path(NAME)
_STAND_INS = {"thickness": 1.0, "poisson": 0.3, "delay": 0.0}  # for blanks on which nothing that is shown depends
_OF_THE_SPECIMEN = (
    "outline",
    "shape",
    "points",
    "speckle",
    "hole",
    "side",
    "placing",
    "width",
    "unmeshable",
    "adjoin",
    "misses",
)


def file_of(content: Content, **stand_ins: Any) -> ExperimentFile:
    known = _STAND_INS | stand_ins
    filled = changed(content, [(keys, known[str(keys[-1])]) for keys in blanks_in(content) if keys[-1] in known])
    return validated(filled, ExperimentFile, PATH)


def reading_of(content: Content) -> Reading:
    units = file_of(only(content, "units")).units
    is_solid = table_of(content, "specimen").get("model") == "solid"
    channels = [force["column"].removeprefix("-").strip() for force in forces_of(content)]
    return Reading(Path(), units or Units("mm", "N"), is_solid, list(dict.fromkeys(channels)), has_units=bool(units))


def forces_of(content: Content) -> list[Content]:
    """Each that a boundary measures, with the way to it in the file."""
    return [
        {"keys": ["boundaries", index, "measured", direction], "boundary": boundary.get("name"), "column": str(column)}
        for index, boundary in enumerate(tables_of(content, "boundaries"))
        for direction, column in table_of(boundary, "measured").items()
    ]


def only(content: Content, *keys: str) -> Content:
    return {key: content[key] for key in keys if key in content}


def table_of(content: Content, key: str) -> Content:
    return table if isinstance(table := content.get(key), dict) else {}


def tables_of(content: Content, key: str) -> list[Content]:
    if not isinstance(tables := content.get(key, []), list) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"{PATH}: {key} should be a list of tables, each written [[{key}]]")
    return tables


def told(findings: Iterable[Finding]) -> list[Content]:
    return [
        {**finding.model_dump(), "of_specimen": bool({*finding.code.split("-")} & {*_OF_THE_SPECIMEN})}
        for finding in findings
    ]


def refused(error: InputError) -> Content:
    """In the shape of a finding."""
    code = error.finding.code if error.finding else None
    return {"code": code, "message": str(error).removeprefix(f"{PATH}: "), "severity": "refusal"}
