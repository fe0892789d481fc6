"""`inspect`: what was understood of an experiment, and what looks wrong. It works on a wrong one too."""

from pathlib import Path

from fenicseuclid.commands._inspection import inspection
from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._scenes import rough_rims
from fenicseuclid.commands._steps import ExperimentOrPath, opened
from fenicseuclid.diagnostics.finding import Finding, merged
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, pictures_of
from fenicseuclid.output.plots.overview import draw_overview, draw_reference
from fenicseuclid.output.terminal import paragraphs
from fenicseuclid.output.understood import understood
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.staging import staged


@quiet_arithmetic()
def inspect(experiment: ExperimentOrPath, out: Path | str | None = None) -> str:
    """Says what was understood, and what looks wrong. With `out`, draws `inspect.png` there."""
    with progress_bars("Inspecting") as progress:
        data = opened(experiment, progress)
        try:
            data, findings = located(data, out, progress)
        except InputError as error:
            if not error.finding:
                raise
            return _refused_pictures(data, error.finding, out)
        seen = inspection(data, progress)
    if out is not None:
        with staged(Path(out), data.files) as scratch:
            draw_overview(scratch / "inspect.png", seen.data, seen.outline, seen.previews, seen.curves)
    told = (
        paragraphs(merged([*findings, *seen.findings], len(data.records) + len(data.curves))) or "Nothing looks wrong."
    )
    return f"{understood(seen.data, seen.outline, seen.previews, seen.sines)}\n\n{told}"


def _refused_pictures(data: Experiment, refusal: Finding, out: Path | str | None) -> str:
    if out is not None:
        pictures = next(filter(None, map(pictures_of, data.records)))
        with staged(Path(out), data.files) as scratch:
            unloaded = pictures.unloaded
            draw_reference(scratch / "inspect.png", unloaded[0], unloaded.name(0), rough_rims(data, pictures))
    return f"{understood(data, None, [], [])}\n\n{paragraphs([*check_reading(data), refusal])}"
