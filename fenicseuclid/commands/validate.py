"""`validate`: a law against a test that the fit has not seen."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenicseuclid.commands._steps import Source, opened, reduce
from fenicseuclid.equations.weighted import Equations, shift_of
from fenicseuclid.experiment.check import within
from fenicseuclid.experiment.measurements import Experiment, Film
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.material.shifts import REACH
from fenicseuclid.output.result import Result
from fenicseuclid.output.validation import Validation, judge
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.provenance import checksums
from fenicseuclid.runtime.ranks import one_thread
from fenicseuclid.runtime.staging import staged

_SLACK = 2.0  # factor by which a test may reach past the supported band without a word


def validate(result: Result | Path | str, experiment: Source, out: Path | str | None = None) -> Validation:
    """The errors of the predicted force and field, beside the noise. With `out`, writes them there with plots."""
    fitted = result if isinstance(result, Result) else Result.load(result)
    with progress_bars("Validating") as progress, one_thread():
        data = opened(experiment, progress)
        reduced = reduce(data, "weighted", progress)
    law, covariance = fitted.law.in_unit(data.units.modulus), None
    if fitted.covariance:
        own = parameters(fitted.law)
        scale = law.shear.instantaneous / fitted.law.shear.instantaneous
        ratios = np.divide(parameters(law), own, out=np.full(len(own), scale), where=own > 0)
        covariance = np.array(fitted.covariance.matrix) * np.outer(ratios, ratios)
    with within(data.name):
        warnings = [*_reach_warnings(fitted, data, reduced.equations), *_force_warning(data), *reduced.warnings]
        validation = judge(law, covariance, reduced.reductions, data.units.length, warnings)
    if out is not None:
        from fenicseuclid.output.report.validation import validation_page

        with staged(Path(out), [*data.files, *(() if isinstance(result, Result) else [Path(result)])]) as scratch:
            (scratch / "validation.json").write_text(validation.model_dump_json(indent=1) + "\n", encoding="utf-8")
            page = validation_page(validation, fitted, data, reduced.reductions, reduced.grid)
            (scratch / "validation.html").write_text(page, encoding="utf-8")
    return validation


def _force_warning(data: Experiment) -> Iterator[str]:
    if not all(isinstance(record, Film) or record.force_sd for record in data.records):
        yield "The force has no deviation, so its own error counts against the law. Give one, as in Fy_sd."


def _reach_warnings(result: Result, data: Experiment, blocks: list[Equations]) -> Iterator[str]:
    sums = list(checksums(data).values())[1:]
    if sums and set(sums) <= set(result.inputs.values()):
        yield "The law was fitted to these very data, so this is no independent check."
    bands = np.vstack([block.bands for block in blocks])
    celsius = np.append(bands[:, 0], np.nan if result.measured_at is None else result.measured_at)
    celsius = celsius[~np.isnan(celsius)]
    if result.temperature is None and len(celsius) and np.ptp(celsius) > REACH:
        yield f"The law has no shifts, and fit and test span {celsius.min():.1f} to {celsius.max():.1f} °C."
    times = 1 / bands[:, 1:] / shift_of(result.law, bands[:, 0])[:, None]
    if (band := result.shear.supported_times) and ((times < band[0] / _SLACK) | (times > band[1] * _SLACK)).any():
        yield (
            f"The test spans {times.min():.3g} to {times.max():.3g} s, and the law is supported from {band[0]:.3g} to "
            f"{band[1]:.3g} s: part of the prediction is extrapolated."
        )
