"""Looks at the data that need no fit: at every run a quick one, and a longer one for `inspect` or after an alarm."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.curves import check_screened
from fenicseuclid.diagnostics.finding import Finding, about, refuses
from fenicseuclid.diagnostics.increments import check_increments
from fenicseuclid.diagnostics.measurements import check_record
from fenicseuclid.diagnostics.placement import check_placement
from fenicseuclid.diagnostics.plausibility import check_units
from fenicseuclid.diagnostics.preview_loading import check_loading
from fenicseuclid.diagnostics.preview_points import check_points
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.diagnostics.sines import check_cyclic_load
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, Film, frames_of
from fenicseuclid.experiment.reshaping import simplified
from fenicseuclid.experiment.sources import Source, sources
from fenicseuclid.experiment.specimen import Specimen, measured_columns
from fenicseuclid.experiment.subsets import evenly, scattered
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.frozen import without_frozen_points
from fenicseuclid.fields.preview import Preview, preview
from fenicseuclid.fields.robust import spatial_points
from fenicseuclid.runtime.progress import no_progress
from fenicseuclid.signals.clocks import usable_frames
from fenicseuclid.signals.cyclic_load import CyclicLoad
from fenicseuclid.signals.long_logs import with_thinned_log
from fenicseuclid.signals.screening import Screened, screen

_RECORDS, _POINTS = 3, 20_000  # that show a slip which all records share
_TOO_FEW = 3  # points, to tell where a frame lies
_WITH_A_LAW = ("points-corner", "points-beside")  # the fit itself tells of points outside, and of a wrong hole


def prepared(data: Experiment) -> Experiment:
    """As it is fitted: without frozen points, and without the samples and corners that are too many to matter."""
    records = [without_frozen_points(with_thinned_log(r)) if isinstance(r, Film) else r for r in data.records]
    return replace(data, records=records, specimen=data.specimen and simplified(data.specimen, data.boundaries))


def screened_curve(data: Experiment, source: Source) -> tuple[Screened, list[Finding]]:
    screened = screen(data.curves[source.place - len(data.records)])
    return screened, list(about(source, check_screened(screened, bool(data.shifts))))


def outline_of(specimen: Specimen) -> Outline:
    return Outline.of(specimen, specimen_mesh(specimen) if specimen.mesh else None)


def first_look(data: Experiment) -> tuple[list[Finding], list[Finding]]:
    """The warnings that go with any result, and those that may only explain a refusal."""
    placed = list(_placements(data))
    is_told = [each.code in _WITH_A_LAW or (each.code == "points-scale" and (each.value or 0) < 1) for each in placed]
    told = [finding for finding, flag in zip(placed, is_told) if flag]
    return [*check_reading(data), *check_units(data), *told], placed


def previews_of(data: Experiment) -> list[Preview]:
    """Of a few of the records."""
    return _previews(data, outline_of(data.specimen)) if data.specimen and data.records else []


def _previews(data: Experiment, outline: Outline) -> list[Preview]:
    return [preview(each, data.boundaries, outline, _RECORDS, no_progress) for each in evenly(data.records, _RECORDS)]


def second_look(data: Experiment) -> list[Finding]:
    """What `inspect` finds in a few of the records."""
    if not (data.specimen and data.records):
        return []
    findings: list[Finding] = []
    with suppress(InputError), refusing_breakdowns():
        outline = outline_of(data.specimen)
        findings += check_increments(previews := _previews(data, outline))
        for source, seen in zip(evenly(sources(data)[0], _RECORDS), previews):
            findings += about(source, check_preview(data, seen, outline)[0])
    return findings


def check_preview(data: Experiment, seen: Preview, outline: Outline) -> tuple[list[Finding], np.ndarray]:
    """With the sines of a cyclic film, if its load passes."""
    record, columns, omega = seen.record, measured_columns(data.boundaries), np.empty(0)
    findings = list(check_record(record))
    if not findings and isinstance(record, Film) and record.loading == "cyclic":
        load = CyclicLoad.of(record, columns, record.frame_times[usable_frames(record)])
        findings = list(check_cyclic_load(load))
        omega = omega if refuses(findings) else load.omega
    if not refuses(findings):
        findings += check_loading(seen, columns, omega, len(data.records) == 1)
    return [*check_points(seen, outline, data.boundaries), *findings], omega


def _placements(data: Experiment) -> Iterator[Finding]:
    """A fault of the specimen or of a frame is left for the fit to report."""
    with suppress(InputError):
        outline = outline_of(data.specimen) if data.specimen and data.records else None
        for source, record in evenly(list(zip(sources(data)[0], data.records)), _RECORDS):
            frames = frames_of(record)
            if outline and len(points := frames[len(frames) // 2].points) > _TOO_FEW:
                points = spatial_points(outline.mesh.points, points[scattered(len(points), _POINTS)])
                yield from about(source, check_placement(points, outline.contains(points), outline, data.boundaries))
