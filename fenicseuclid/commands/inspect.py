"""`inspect`: what was understood of an experiment, and what looks wrong. It works on a wrong one too."""

from collections.abc import Iterator
from pathlib import Path

from fenicseuclid.commands._looks import check_preview, outline_of, prepared, screened_curve
from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._scenes import rough_rims
from fenicseuclid.commands._steps import ExperimentOrPath, opened
from fenicseuclid.diagnostics.assumptions import check_camera_keys, check_model
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.finding import Finding, about, merged
from fenicseuclid.diagnostics.increments import with_increments
from fenicseuclid.diagnostics.measurements import check_combination, check_force_sd
from fenicseuclid.diagnostics.plausibility import check_curve_stiffness, check_units
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.diagnostics.setup import check_adjoining, check_boundaries, check_contact, unmeshable
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.measurements import Experiment, pictures_of
from fenicseuclid.experiment.sources import sources
from fenicseuclid.fem.meshing import rough_mesh
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import preview
from fenicseuclid.output.plots.overview import draw_overview, draw_reference
from fenicseuclid.output.terminal import paragraphs
from fenicseuclid.output.understood import understood
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.staging import staged


@quiet_arithmetic()
def inspect(experiment: ExperimentOrPath, out: Path | str | None = None) -> str:
    """Says what was understood, and what looks wrong. With `out`, draws `inspect.png` there."""
    outline, previews, sines = None, [], []
    with progress_bars("Inspecting") as progress:
        data = opened(experiment, progress)
        try:
            data, findings = located(data, out, progress)
        except InputError as error:
            if not error.finding:
                raise
            return _refused_pictures(data, error.finding, out)
        data = prepared(data)
        findings += [*check_reading(data), *check_units(data), *check_curve_stiffness(data)]
        findings += [*check_combination(data), *check_force_sd(data)]
        curves = [screened_curve(data, source) for source in sources(data)[1]]
        findings += [finding for _, of_curve in curves for finding in of_curve]
        if specimen := data.specimen:
            with within(data.name):
                outline = outline_of(specimen)
            findings += _check_setup(data, outline)
            for source, record in zip(sources(data)[0], data.records):
                previews.append(preview(record, data.boundaries, outline, len(data.records), progress))
                with within(data.name), refusing_breakdowns(source):
                    of_record, omega = check_preview(data, previews[-1], outline)
                findings += about(source, of_record)
                sines.append(omega)
            findings = with_increments(findings, previews)
    if out is not None:
        with staged(Path(out), data.files) as scratch:
            draw_overview(scratch / "inspect.png", data, outline, previews, [screened for screened, _ in curves])
    told = paragraphs(merged(findings, len(data.records) + len(data.curves))) or "Nothing looks wrong."
    return f"{understood(data, outline, previews, sines)}\n\n{told}"


def _refused_pictures(data: Experiment, refusal: Finding, out: Path | str | None) -> str:
    if out is not None:
        pictures = next(filter(None, map(pictures_of, data.records)))
        with staged(Path(out), data.files) as scratch:
            unloaded = pictures.unloaded
            draw_reference(scratch / "inspect.png", unloaded[0], unloaded.name(0), rough_rims(data, pictures))
    return f"{understood(data, None, [], [])}\n\n{paragraphs([*check_reading(data), refusal])}"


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
