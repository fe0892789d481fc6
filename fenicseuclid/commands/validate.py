"""`validate`: a law against a test that the fit has not seen."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from fenicseuclid.commands._looks import first_look, second_look
from fenicseuclid.commands._steps import ExperimentOrPath, Reduced, opened, ready, reduce
from fenicseuclid.diagnostics import validation as checks
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.causes import explained
from fenicseuclid.diagnostics.finding import enforce, merged
from fenicseuclid.diagnostics.frames import fits_the_model
from fenicseuclid.discovery.prediction import (
    curve_error,
    predict_forces,
    readings_at_reference,
    record_errors,
    times_reached,
)
from fenicseuclid.errors import within
from fenicseuclid.material.law import Law
from fenicseuclid.output.result import Result, uncertain_law
from fenicseuclid.output.validation import CurveCheck, RecordCheck, Validation
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.provenance import checksums
from fenicseuclid.runtime.staging import staged
from fenicseuclid.runtime.threads import one_thread


@quiet_arithmetic()
def validate(result: Result | Path | str, experiment: ExperimentOrPath, out: Path | str | None = None) -> Validation:
    """The errors of the predicted force and field, beside the uncertainty. With `out`, writes them there with plots."""
    fitted = result if isinstance(result, Result) else Result.load(result)
    with progress_bars("Validating") as progress, one_thread():
        data, of_pictures = ready(opened(experiment, progress), out, progress)
        warnings, placed = first_look(data)
        warnings += of_pictures
        with explained([*warnings, *placed], partial(second_look, data), data.name):
            reduced = reduce(data, "weighted", progress)
    law, reductions = fitted.law.in_unit(data.units.modulus), reduced.reductions
    covariance = uncertain_law(fitted, fitted.has_total).covariance_in(law.unit) if fitted.covariance else None
    with within(data.name), refusing_breakdowns():
        findings = list(checks.check_independence(list(checksums(data.files).values())[1:], fitted.inputs.values()))
        findings += enforce(checks.check_temperatures(law, fitted.measured_at, reduced.equations))
        enforce(checks.check_relaxed_states(law, reduced.equations))
        forces = predict_forces(law, reductions)
        findings += checks.check_reach(times_reached(law, reduced.equations), fitted.shear.supported_times)
        findings += [*checks.check_test_forces(data, forces), *reduced.findings, *reduced.corrections(data)[1]]
        findings = merged([*warnings, *findings], len(reductions))
        validation = Validation(
            length_unit=data.units.length,
            records=_record_checks(law, covariance, reduced),
            curves=[
                CurveCheck(name=each.source.name, error=curve_error(law, each))
                for each in reductions
                if not each.summary
            ],
            warnings=[finding.message for finding in findings],
            findings=findings,
        )
    if out is not None:
        from fenicseuclid.output.report.validation import validation_page

        readings = readings_at_reference(law, reductions, {})
        page = validation_page(validation, fitted, data, reductions, reduced.grid, readings, forces)
        with staged(Path(out), [*data.files, *(() if isinstance(result, Result) else [Path(result)])]) as scratch:
            (scratch / "validation.json").write_text(validation.model_dump_json(indent=1) + "\n", encoding="utf-8")
            (scratch / "validation.html").write_text(page, encoding="utf-8")
    return validation


def _record_checks(law: Law, covariance: np.ndarray | None, reduced: Reduced) -> list[RecordCheck]:
    return [
        RecordCheck(
            name=reduction.source.name,
            **asdict(errors),
            limit=checks.agreement_limit(rows),
            model_fits=fits_the_model(reduction.summary),
        )
        for reduction in reduced.reductions
        if reduction.summary
        for errors, rows in [record_errors(law, covariance, reduction, reduced.clocks.parameters)]
    ]
