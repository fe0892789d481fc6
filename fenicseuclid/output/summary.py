"""Builds the result from what the discovery found and what the reductions saw."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fenicseuclid.discovery.outcome import Discovery
from fenicseuclid.equations.weighted import Reduction
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.material.prony import Prony
from fenicseuclid.output.result import FORMAT, Result

QUANTITIES: tuple[Quantity, ...] = ("G", "K", "E", "nu")
_KNOTS = 200  # of the Lasso path that are stored


def law_part(law: Law, covariance: np.ndarray) -> dict[str, Any]:
    """The keys of a result that state a law with its deviations."""
    deviations = np.split(np.sqrt(abs(covariance.diagonal())), [1 + 2 * len(law.shear.times)])
    names = [
        f"{name}.{key}"
        for name, count in (("shear", len(law.shear.times)), ("bulk", len(law.bulk.times)))
        for key in ["long_term", *(f"{kind}[{i}]" for kind in ("modulus", "time") for i in range(count))]
    ]
    return {
        "format": FORMAT,
        "units": {"modulus": law.unit, "time": "s"},
        "shear": _series(law.shear, deviations[0]),
        "bulk": _series(law.bulk, deviations[1]),
        "covariance": {"parameters": names, "matrix": covariance.tolist()},
    }


def summarise(found: Discovery, reductions: Sequence[Reduction], warnings: Sequence[str], **more: Any) -> Result:
    content = law_part(found.law, found.covariance)
    content["shear"]["supported_times"], content["bulk"]["supported_times"] = found.bands
    content["bulk"]["lower_bound"] = found.bulk_bound
    content["unseen"] = found.unseen and {name: column.tolist() for name, column in found.unseen.items()}
    if shifts := found.law.shifts:
        keys = ("temperature", "log10_shift", "log10_shift_sd")
        content["temperature"] = {
            "reference": shifts.reference,
            "shifts": [dict(zip(keys, row)) for row in zip(shifts.temperatures, shifts.log10_shifts, found.shift_sd)],
            "wlf": shifts.wlf(),
            "arrhenius": shifts.arrhenius(),
        }
    elif known := [t for each in reductions for block in each.equations for t in block.temperature if not np.isnan(t)]:
        content["measured_at"] = float(np.median(known))
    content["records"] = [{"name": each.name, **asdict(each.summary)} for each in reductions if each.summary]
    content["curves"] = [
        {"name": name, "misfit": misfit, **dict(zip(("scale", "scale_sd"), found.factors.get(name, ())))}
        for name, misfit in found.misfits.items()
    ]
    return with_bands(Result(**content, stages=_stages(found), warnings=list(warnings), **more))


def with_bands(result: Result) -> Result:
    """Adds the columns of a table of complex moduli with their deviations."""
    omega = 1 / plotted_times(result)[::-1]
    columns = {"omega": omega}
    for quantity in QUANTITIES:
        for suffix, values in (
            ("", result.law.complex_modulus(quantity, omega)),
            ("_sd", result.complex_sd(quantity, omega)),
        ):
            columns |= {f"{quantity}_storage{suffix}": values.real, f"{quantity}_loss{suffix}": values.imag}
    return result.model_copy(update={"bands": {name: column.tolist() for name, column in columns.items()}})


def plotted_times(result: Result) -> np.ndarray:
    """The supported band and the terms, with a decade to spare."""
    ends = [time for each in (result.shear, result.bulk) for time in (*(each.supported_times or ()), *each.prony.times)]
    low, high = np.floor(np.log10(min(ends or [1])) - 0.7), np.ceil(np.log10(max(ends or [1])) + 0.7)
    return np.logspace(low, high, int(high - low) * (10 if high - low < 15 else 5) + 1)


def _series(series: Prony, deviations: np.ndarray | None = None) -> dict[str, Any]:
    columns = [series.moduli, series.times, *(() if deviations is None else deviations[1:].reshape(2, -1))]
    return {
        "long_term": series.long_term,
        "long_term_sd": None if deviations is None else deviations[0],
        "terms": [dict(zip(("modulus", "time", "modulus_sd", "time_sd"), row)) for row in zip(*columns)],
    }


def _stages(found: Discovery) -> Any:
    path = found.path
    knots = np.union1d(np.linspace(0, len(path.errors) - 1, _KNOTS).astype(int), [path.chosen])
    details: dict[str, dict] = {
        "lasso": {
            "penalty": path.penalties[path.chosen],
            "library": {name: (t[0], t[-1], len(t)) for name, t in zip(("shear", "bulk"), path.times) if len(t)},
            **{key: getattr(path, key)[knots].tolist() for key in ("penalties", "errors", "features")},
        },
        "clustering": {"errors": found.cluster_errors},
        "refinement": {"tried": found.cost_of_terms},
    }
    return {
        name: {"shear": _series(law.shear), "bulk": _series(law.bulk), "error": error, **details[name]}
        for name, (law, error) in found.stages.items()
    }
