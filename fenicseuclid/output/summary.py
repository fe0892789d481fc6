"""Lays out what the discovery found, and what the reductions saw, as a result."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.discovery.outcome import Discovery
from fenicseuclid.discovery.support import Support
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.fields.summary import FieldSummary
from fenicseuclid.material.moduli import QUANTITIES
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.sensitivity import parameter_names
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.output.result import FORMAT, MeshSummary, RecordSummary, Result

_KNOTS = 200  # of the Lasso path that are stored, which is enough to draw it
_SPARE_DECADES = 0.7  # beyond the band and the terms, over which the curves level off
_WIDE = 15  # decades, from which a table has five rows a decade, and not ten


def result_of(law: UncertainLaw, support: Support, findings: Sequence[Finding], **more: Any) -> Result:
    """A law with its deviations, bands and findings. `more` are further keys."""
    shear, bulk = (
        _series(series, sd) | {"supported_times": times}
        for series, sd, times in zip((law.law.shear, law.law.bulk), law.series_sd, support.supported)
    )
    content: dict[str, Any] = {
        "format": FORMAT,
        "units": {"modulus": law.law.unit, "time": "s"},
        "shear": shear,
        "bulk": bulk | {"lower_bound": support.bulk_bound},
        "covariance": {"parameters": parameter_names(law.law), "matrix": law.covariance.tolist()},
        "unseen": law.model_order and {name: np.asarray(column).tolist() for name, column in law.model_order.items()},
        "warnings": [finding.message for finding in findings],
        "findings": list(findings),
    }
    result = Result(**content, **more)
    return result.model_copy(update={"bands": _bands(result)})


def summarise(found: Discovery, reductions: Sequence[Reduction], findings: Sequence[Finding], **more: Any) -> Result:
    if shifts := found.law.law.shifts:
        keys = ("temperature", "log10_shift", "log10_shift_sd")
        more["temperature"] = {
            "reference": shifts.reference,
            "shifts": [dict(zip(keys, row)) for row in zip(shifts.temperatures, shifts.log10_shifts, found.shift_sd)],
            "wlf": shifts.wlf(),
            "arrhenius": shifts.arrhenius(),
        }
    else:
        more["measured_at"] = found.temperature
    records = [_record(each.source.name, each.summary) for each in reductions if each.summary]
    curves = [
        {"name": source.name, "misfit": misfit, **dict(zip(("scale", "scale_sd"), found.scales.get(source, ())))}
        for source, misfit in found.curve_misfits.items()
    ]
    return result_of(found.law, found.support, findings, records=records, curves=curves, stages=_stages(found), **more)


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
    return {name: column.tolist() for name, column in columns.items()}


def _record(name: str, summary: FieldSummary) -> RecordSummary:
    known = {key: value for key, value in asdict(summary).items() if key in RecordSummary.model_fields}
    return RecordSummary(name=name, overlap=summary.variance_inflation, **known)


def _series(series: Prony, sd: np.ndarray | None = None) -> dict[str, Any]:
    columns = [series.moduli, series.times, *(() if sd is None else sd[1:].reshape(2, -1))]
    return {
        "long_term": series.long_term,
        "long_term_sd": None if sd is None else sd[0],
        "terms": [dict(zip(("modulus", "time", "modulus_sd", "time_sd"), row)) for row in zip(*columns)],
    }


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
