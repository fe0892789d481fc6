"""A first experiment file, drafted from a lab's files. It is refused until the user has filled in its blanks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.setup import Units
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.readers import draft_text as text
from fenicseuclid.readers.detection import TABLES
from fenicseuclid.readers.draft_curves import draft_curves
from fenicseuclid.readers.draft_records import Drafted, Given, draft_record
from fenicseuclid.readers.draft_text import BLANK_TEXT, relative
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.survey import Series, Survey, survey
from fenicseuclid.readers.titles import named_temperature
from fenicseuclid.readers.toml import BLANK
from fenicseuclid.runtime.toml_text import inline

_MOST_LISTED = 20  # of the files that were passed over


@dataclass(frozen=True)
class Draft:
    """`found` is empty where the user named the files."""

    text: str
    found: Survey = field(default_factory=Survey)

    @property
    def has_blanks(self) -> bool:
        return self.text.count(BLANK_TEXT) > 1  # the heading names it once


def draft_experiment(
    frames: str, load: Path | None, destination: Path, specimen: Mapping[str, Any] = {}, as_strip: bool = False
) -> Draft:
    """For the file `destination`. `frames` is a folder, a pattern or one file, as seen from the working directory.

    A folder without a `load` is searched for all that it holds. `specimen` has the keys of that table which are known.
    Without a shape among them, exports get a typed outline or, `as_strip`, a strip of unknown width.
    """
    folder, reading = destination.resolve().parent, Reading(Path(), Units("mm", "N"))
    frames, load = os.path.expanduser(frames), load and load.expanduser()  # noqa: PTH111, which keeps a pattern whole
    if Path(frames).is_dir() and not load:
        records = _of_survey(found := survey(Path(frames)), folder, reading)
        if not (records or found.curves):
            raise InputError(
                f"{Path(frames).absolute()}: no exports ({', '.join(TABLES)}), no series of pictures and no curves in "
                "this folder or below it; give the one that has them"
            )
    else:
        found, records = Survey(), [draft_record(Given(frames, load), folder, reading, is_first=True)]
    curves, moduli = draft_curves(found.curves, folder, reading, has_records=bool(records))

    parts = [text.HEADING.format(blank=BLANK_TEXT) + _passed_over(found, folder)]
    if records:
        known = dict(specimen)
        if len(found.drawings) == 1 and not _has_shape(known):
            known["drawing"] = found.drawings[0]
        if as_strip and records[0].first and not _has_shape(known):
            known["strip"] = {"width": BLANK}
        parts.append(_setup(records[0], known, folder, reading))
    elif len(moduli) == 1:
        parts.append(text.ASSUME.format(blank=BLANK_TEXT))
    heat = [named_temperature(os.path.relpath(each.pattern, frames)) for each in found.records] or [None]
    for record, celsius in zip(records, heat):
        told = f"{BLANK_TEXT}  # °C" if celsius is None else f"{celsius}  # °C, from its name"
        more = [f"temperature = {told}"] * (len(set(heat)) > 1)
        parts.append("\n".join(["[[records]]", *record.lines, *more, *record.hints * (record is records[0])]))
    return Draft("\n\n".join([*parts, *curves]) + "\n", found)


def _of_survey(found: Survey, folder: Path, reading: Reading) -> list[Drafted]:
    """A series that cannot be read is passed over, unless nothing else is there. The survey is told of it."""
    records, faults = dict[Series, Drafted](), list[InputError]()
    for series in found.records:
        try:
            records[series] = draft_record(_given(series), folder, reading, is_first=not records)
        except InputError as error:
            faults.append(error)
            found.passed_over.append((series.pattern, " ".join(str(error).split())))
    if faults and not (records or found.curves):
        raise faults[0]
    found.records = list(records)
    if _follow_each_other([record for series, record in records.items() if series.log.is_shared]):
        return list(records.values())
    found.records = [replace(each, log=replace(each.log, is_shared=False)) for each in records]
    return _of_survey(found, folder, reading)


def _given(series: Series) -> Given:
    log, times = (each.tables[0] if each.is_sure or each.is_shared else None for each in (series.log, series.times))
    return Given(str(series.pattern), log, series.log.tables, [times] if times else [])


def _follow_each_other(records: Sequence[Drafted]) -> bool:
    """As those must that share one log."""
    spans = sorted(record.span for record in records if record.span)
    return len(spans) == len(records) and all(before[1] < after[0] for before, after in pairwise(spans))


def _has_shape(specimen: Mapping[str, Any]) -> bool:
    return bool(specimen.keys() - {"thickness"})


def _passed_over(found: Survey, folder: Path) -> str:
    lines = [f"\n#   {inline(relative(path, folder))}: {inline(why)[1:-1]}" for path, why in found.passed_over]
    more = f"\n#   and {len(lines) - _MOST_LISTED} more" * (len(lines) > _MOST_LISTED)
    return "\n\n# Passed over:" * bool(lines) + "".join(lines[:_MOST_LISTED]) + more


def _setup(record: Drafted, known: dict[str, Any], folder: Path, reading: Reading) -> str:
    """Without a shape, pictures are traced, and the outline round exports is typed."""
    force = {"force": inline(record.force), "force_remark": record.force_remark}
    ends = text.ENDS.format(seen="points" if record.first else "speckle", **force)
    if drawing := known.get("drawing"):
        known = known | {"drawing": relative(Path(drawing), folder)}
    if _has_shape(known):
        shape = "".join(f"{key} = {inline(value)}{text.PLACED}" for key, value in known.items() if key != "thickness")
        shape += ends
    elif record.first:
        axis = 1 if record.axis is None else record.axis
        direction = f"The specimen strains most along {AXES[axis]}."
        shape = text.TYPED.format(
            axis=AXES[axis],
            direction="The frames do not show the pull's direction: check that it is y."
            if record.axis is None
            else direction,
            names=(("left", "right"), ("bottom", "top"))[axis],
            **force,
            **_geometry(record.samples, axis, in_pixels=bool(record.entry.pixel_size)),
        )
    else:
        shape = text.TRACED.format(blank=BLANK_TEXT) + ends
    return text.SETUP.format(
        source="exports" if record.first else "log",
        model="solid" if reading.is_solid else "plane-stress",
        thickness=inline(known.get("thickness", BLANK)),
        shape=shape,
    )


def _geometry(samples: Sequence[Frame], axis: int, in_pixels: bool) -> dict[str, object]:
    view, ends = "The field of view is known once the columns are named.", [BLANK_TEXT, BLANK_TEXT]
    if samples:
        points = max((frame.points for frame in samples), key=len)
        low, high = points.min(axis=0), points.max(axis=0)
        spans = " and ".join(f"{name} = {start:.6g} to {end:.6g}" for name, start, end in zip(AXES, low, high))
        view = f"The field of view spans {spans}{' pixels; this file is in mm' if in_pixels else ''}."
        ends = ends if in_pixels else [repr(float(f"{end[axis]:.6g}")) for end in (low, high)]
    corners = [[BLANK_TEXT, ends[index]][:: 1 if axis else -1] for index in (0, 0, 1, 1)]
    return {"view": view, "ends": ends, "outline": ", ".join(f"[{x}, {y}]" for x, y in corners)}
