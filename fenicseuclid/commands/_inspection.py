"""All that can be seen of an experiment without a fit, for `inspect` and for the page."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fenicseuclid.commands._looks import check_preview, outline_of, prepared, screened_curve
from fenicseuclid.diagnostics.assumptions import check_camera_keys, check_model
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.finding import Finding, about
from fenicseuclid.diagnostics.increments import with_increments
from fenicseuclid.diagnostics.measurements import check_combination, check_force_sd
from fenicseuclid.diagnostics.plausibility import check_curve_stiffness, check_units
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.diagnostics.setup import check_adjoining, check_boundaries, check_contact, unmeshable
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.experiment.sources import sources
from fenicseuclid.fem.meshing import rough_mesh
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import Preview, preview
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.signals.screening import Screened


@dataclass
class Inspection:
    """`previews` and `sines` run over the records."""

    data: Experiment
    findings: list[Finding]
    curves: list[Screened] = field(default_factory=list)
    outline: Outline | None = None
    previews: list[Preview] = field(default_factory=list)
    sines: list[np.ndarray] = field(default_factory=list)


def inspection(located: Experiment, progress: Progress) -> Inspection:
    data = prepared(located)
    seen = Inspection(data, [*check_reading(data), *check_units(data), *check_curve_stiffness(data)])
    seen.findings += [*check_combination(data), *check_force_sd(data)]
    for source in sources(data)[1]:
        screened, of_curve = screened_curve(data, source)
        seen.curves.append(screened)
        seen.findings += of_curve
    if not data.specimen:
        return seen
    with within(data.name):
        seen.outline = outline = outline_of(data.specimen)
    seen.findings += check_setup(data, outline)
    for source, record in zip(sources(data)[0], data.records):
        seen.previews.append(preview(record, data.boundaries, outline, len(data.records), progress))
        with within(data.name), refusing_breakdowns(source):
            of_record, omega = check_preview(data, seen.previews[-1], outline)
        seen.findings += about(source, of_record)
        seen.sines.append(omega)
    seen.findings = with_increments(seen.findings, seen.previews)
    return seen


def check_setup(data: Experiment, outline: Outline) -> Iterator[Finding]:
    try:
        mesh = outline.mesh if outline.specimen.mesh else rough_mesh(outline.specimen)
    except InputError as error:
        yield unmeshable(error)
        yield from check_contact(outline.mesh, data.boundaries)
        return
    if data.records:
        yield from check_model(outline.specimen, mesh.points)
        yield from check_camera_keys(data.camera, mesh.points)
        yield from check_boundaries(mesh, data.boundaries)
        yield from check_adjoining(mesh, data.boundaries)
    else:
        yield from check_contact(mesh, data.boundaries)
