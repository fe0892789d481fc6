"""`inspect`: what was understood of an experiment, and what looks wrong. It works on a wrong one too."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenicseuclid.commands._steps import ExperimentOrPath, opened
from fenicseuclid.diagnostics.assumptions import check_camera_keys, check_model
from fenicseuclid.diagnostics.finding import Finding, about, merged, refuses
from fenicseuclid.diagnostics.measurements import check_combination, check_force_sd, check_record
from fenicseuclid.diagnostics.preview_loading import check_loading
from fenicseuclid.diagnostics.preview_points import check_points
from fenicseuclid.diagnostics.setup import check_adjoining, check_boundaries, check_contact, unmeshable
from fenicseuclid.diagnostics.sines import check_cyclic_load
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.measurements import Experiment, Film
from fenicseuclid.experiment.sources import sources
from fenicseuclid.experiment.specimen import measured_columns
from fenicseuclid.fem.meshing import rough_mesh, specimen_mesh
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import Preview, preview
from fenicseuclid.output.plots.overview import draw_overview
from fenicseuclid.output.terminal import paragraphs
from fenicseuclid.output.understood import understood
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.staging import staged
from fenicseuclid.signals.clocks import usable_frames
from fenicseuclid.signals.cyclic_load import CyclicLoad


@quiet_arithmetic()
def inspect(experiment: ExperimentOrPath, out: Path | str | None = None) -> str:
    """Says what was understood, and what looks wrong. With `out`, draws `inspect.png` there."""
    outline, previews, sines = None, [], []
    with progress_bars("Inspecting") as progress:
        data = opened(experiment, progress)
        findings = [*check_combination(data), *check_force_sd(data)]
        if specimen := data.specimen:
            with within(data.name):
                outline = Outline.of(specimen, specimen_mesh(specimen) if specimen.mesh else None)
            findings += _check_setup(data, outline)
            for source, record in zip(sources(data)[0], data.records):
                previews.append(preview(record, data.boundaries, outline, len(data.records), progress))
                of_loading, omega = _check_loading(data, previews[-1])
                findings += about(source, [*check_points(previews[-1], outline, data.boundaries), *of_loading])
                sines.append(omega)
    if out is not None:
        with staged(Path(out), data.files) as scratch:
            draw_overview(scratch / "inspect.png", data, outline, previews)
    told = paragraphs(merged(findings, len(data.records) + len(data.curves))) or "Nothing looks wrong."
    return f"{understood(data, outline, previews, sines)}\n\n{told}"


def _check_setup(data: Experiment, outline: Outline) -> Iterator[Finding]:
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


def _check_loading(data: Experiment, seen: Preview) -> tuple[list[Finding], np.ndarray]:
    """With the sines of a cyclic film, if its load passes."""
    record, columns, omega = seen.record, measured_columns(data.boundaries), np.empty(0)
    findings = list(check_record(record))
    if not findings and isinstance(record, Film) and record.loading == "cyclic":
        load = CyclicLoad.of(record, columns, record.frame_times[usable_frames(record)])
        findings = list(check_cyclic_load(load))
        omega = omega if refuses(findings) else load.omega
    return findings if refuses(findings) else [
        *findings,
        *check_loading(seen, columns, omega, len(data.records) == 1),
    ], omega
