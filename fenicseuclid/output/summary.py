"""Lays out what the discovery found, and what the reductions saw, as a result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.discovery.budget import Budget
from fenicseuclid.discovery.outcome import Discovery
from fenicseuclid.discovery.support import Support
from fenicseuclid.equations.lab import Correction
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.experiment.lab import ORDINARY, Camera, tolerance_unit
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.fields.summary import FieldSummary
from fenicseuclid.material.moduli import QUANTITIES
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.sensitivity import parameter_names, series_parameters
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.output.budget import assumptions, sizes
from fenicseuclid.output.result import FORMAT, MeshSummary, RecordSummary, Result
from fenicseuclid.signals.screening import Reason, Screened

_KNOTS = 200  # of the Lasso path that are stored, which is enough to draw it
_SPARE_DECADES = 0.7  # beyond the band and the terms, over which the curves level off
_WIDE = 15  # decades, from which a table has five rows a decade, and not ten


def result_of(law: UncertainLaw, budget: Budget, support: Support, findings: Sequence[Finding], **more: Any) -> Result:
    """A law with its deviations, bands and findings. `more` are further keys."""
    shear, bulk = (
        _series(series, sd, total) | {"supported_times": times}
        for series, sd, total, times in zip(
            (law.law.shear, law.law.bulk), law.series_sd, budget.total.series_sd, support.supported
        )
    )
    shares = {quantity: budget.shares(quantity) for quantity in QUANTITIES}
    content: dict[str, Any] = {
        "format": FORMAT,
        "units": {"modulus": law.law.unit, "time": "s"},
        "shear": shear,
        "bulk": bulk | {"lower_bound": support.bulk_bound},
        "covariance": {"parameters": parameter_names(law.law), "matrix": law.covariance.tolist()},
        "unseen": _lists(law.model_order),
        "budget": {cause: {quantity: each[cause] for quantity, each in shares.items()} for cause in budget.parts},
        "total": {
            "covariance": budget.total.covariance.tolist(),
            "delay": _lists(budget.total.delay),
            "omega": budget.omega.tolist(),
            "by_source": {
                cause: _lists({"G": budget.relative("G", cause), "K": budget.relative("K", cause)})
                for cause in budget.parts
            },
        },
        "warnings": [finding.message for finding in findings],
        "findings": list(findings),
    }
    result = Result(**content, **more)
    words = ["Uncertainties are one standard deviation.", *sizes(result), *assumptions(result)]
    return result.model_copy(update={"bands": _bands(result), "uncertainty": words})


def summarise(found: Discovery, reductions: Sequence[Reduction], findings: Sequence[Finding], **more: Any) -> Result:
    if shifts := found.law.law.shifts:
        columns = {
            "temperature": shifts.temperatures,
            "log10_shift": shifts.log10_shifts,
            "log10_shift_sd": found.shift_sd,
        }
        if shifts.vertical is not None:
            columns |= {"vertical_shift": shifts.vertical, "vertical_shift_sd": shifts.vertical * found.vertical_sd}
        more["temperature"] = {
            "reference": shifts.reference,
            "shifts": [dict(zip(columns, row)) for row in zip(*columns.values())],
            "wlf": shifts.wlf(),
            "arrhenius": shifts.arrhenius(),
        }
    else:
        more["measured_at"] = found.temperature
    records = [_record(each.source.name, each.summary) for each in reductions if each.summary]
    curves = [
        {"name": each.source.name, "misfit": found.curve_misfits[each.source], **_row_counts(each.screened)}
        | dict(zip(("scale", "scale_sd"), found.scales.get(each.source, ())))
        for each in reductions
        if each.screened
    ]
    return result_of(
        found.law, found.budget, found.support, findings, records=records, curves=curves, stages=_stages(found), **more
    )


def lab_summary(experiment: Experiment, camera: Camera | None, corrections: Sequence[Correction]) -> dict[str, Any]:
    """The keys of a result that say what was corrected and assumed. `camera` is None where no field was fitted."""
    names = list(ORDINARY) if experiment.records else ["force"]

    def stated(name: str) -> dict[str, Any]:
        given = getattr(experiment.tolerances, name)
        is_bare = isinstance(given, int | float)
        text = f"{given:g}" + f" {tolerance_unit(name, experiment.units)}" * bool(given) if is_bare else given
        is_ours = experiment.pictured and name in experiment.pictured.assumed
        return {"value": text or ORDINARY[name], "assumed": bool(given is None or is_ours)}

    def listed(each: Correction) -> dict[str, Any]:
        places = {
            "record": each.source and each.source.label,
            "part": each.part or None,
            "follows": "force" if each.by_force else None,
        }
        number = each.index + 1 if each.flaw in ("hole", "side") else None
        return {
            "flaw": each.flaw,
            "number": number,
            "value": each.value,
            "sd": each.sd,
            "total_sd": each.total_sd,
            "unit": each.unit,
            **places,
        }

    unused = ["delay", "out_of_plane"] if camera is None else ["out_of_plane"] * (camera.kind != "single")
    return {
        "tolerances": {name: stated(name) for name in names if name not in unused},
        "camera": camera and {**asdict(camera), "assumed": experiment.camera.kind is None},
        "corrections": [listed(each) for each in corrections],
    }


def mesh_summary(grid: Mesh, resolution: Resolution | None, change_on_refining: float | None) -> MeshSummary:
    return MeshSummary(
        cells=len(grid.cells),
        unknowns=grid.points.size,
        estimated_error=max(resolution.mesh_error) if resolution and resolution.mesh_error else None,
        change_on_refining=change_on_refining,
    )


def plotted_times(result: Result) -> np.ndarray:
    """The supported band and the terms, in whole decades."""
    ends = [time for each in (result.shear, result.bulk) for time in (*(each.supported_times or ()), *each.prony.times)]
    low = np.floor(np.log10(min(ends or [1])) - _SPARE_DECADES)
    high = np.ceil(np.log10(max(ends or [1])) + _SPARE_DECADES)
    return np.logspace(low, high, int(high - low) * (10 if high - low < _WIDE else 5) + 1)


def _bands(result: Result) -> dict[str, list[float]]:
    """The columns of a table of complex moduli with their deviations."""
    omega = 1 / plotted_times(result)[::-1]
    columns = {"omega": omega}
    for quantity in QUANTITIES:
        for suffix, values in (
            ("", result.law.complex_modulus(quantity, omega)),
            ("_sd", result.complex_sd(quantity, omega)),
        ):
            columns |= {f"{quantity}_storage{suffix}": values.real, f"{quantity}_loss{suffix}": values.imag}
    for quantity in QUANTITIES:  # after all others, which keep their places in frequency.csv
        sd = result.complex_sd(quantity, omega, total=True)
        columns |= {
            f"{quantity}_total_sd": abs(sd),
            f"{quantity}_storage_total_sd": sd.real,
            f"{quantity}_loss_total_sd": sd.imag,
        }
    return {name: column.tolist() for name, column in columns.items()}


def _lists(table: Mapping[str, ArrayLike] | None) -> dict[str, list[float]] | None:
    return {name: np.asarray(column).tolist() for name, column in table.items()} if table else None


def _row_counts(screened: Screened) -> dict[str, Any]:
    counts = {reason.name.lower(): int(np.sum(screened.reasons == reason)) for reason in Reason if reason >= 0}
    return {"points": counts.pop("kept"), "left_out": {key: count for key, count in counts.items() if count} or None}


def _record(name: str, summary: FieldSummary) -> RecordSummary:
    known = {key: value for key, value in asdict(summary).items() if key in RecordSummary.model_fields}
    return RecordSummary(name=name, overlap=summary.variance_inflation, **known)


def _series(series: Prony, *deviations: np.ndarray) -> dict[str, Any]:
    """`deviations` are of its parameters: from the noise, and in all."""
    rows = list(zip(("", "_sd", "_total_sd"), (series_parameters(series), *deviations)))
    terms = [
        {
            f"{key}{suffix}": values[1 + i + offset]
            for suffix, values in rows
            for key, offset in (("modulus", 0), ("time", len(series.times)))
        }
        for i in range(len(series.times))
    ]
    return {**{f"long_term{suffix}": values[0] for suffix, values in rows}, "terms": terms}


def _stages(found: Discovery) -> Any:
    path = found.path
    knots = np.union1d(np.linspace(0, len(path.errors) - 1, _KNOTS).astype(int), [path.chosen])
    details: dict[str, dict] = {
        "lasso": {
            "penalty": path.lambdas[path.chosen],
            "library": {name: (t[0], t[-1], len(t)) for name, t in zip(("shear", "bulk"), path.times) if len(t)},
            "penalties": path.lambdas[knots].tolist(),
            "errors": path.errors[knots].tolist(),
            "features": path.features[knots].tolist(),
        },
        "clustering": {"errors": found.cluster_errors},
        "refinement": {"tried": found.tried},
    }
    return {
        name: {"shear": _series(law.shear), "bulk": _series(law.bulk), "error": error, **details[name]}
        for name, (law, error) in found.stages.items()
    }


def given_keys(table: Any) -> dict[str, Any]:
    """Of a dataclass of options."""
    return {key: value for key, value in asdict(table).items() if value is not None}
