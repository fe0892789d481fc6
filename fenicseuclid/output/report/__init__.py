"""The report of an identification: one HTML file that needs no network."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fenicseuclid.discovery.prediction import CurvePrediction, ForcePrediction
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.weighted import Readings
from fenicseuclid.experiment.measurements import Experiment, Static
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.output import budget
from fenicseuclid.output.plots.budget import budget_figures
from fenicseuclid.output.plots.curves import curve_figures
from fenicseuclid.output.plots.fields import field_figures
from fenicseuclid.output.plots.forces import force_figures
from fenicseuclid.output.plots.moduli import modulus_figures
from fenicseuclid.output.plots.pictures import picture_figures
from fenicseuclid.output.plots.shifts import shift_figure, vertical_figure
from fenicseuclid.output.plots.stages import stage_figures
from fenicseuclid.output.report.page import drawing, drawn, render
from fenicseuclid.output.result import Result, poisson_is_assumed
from fenicseuclid.output.understood import shared_notes
from fenicseuclid.runtime.assistant import meanwhile
from fenicseuclid.units import with_deviation


@drawing()
def report(
    result: Result,
    experiment: Experiment,
    reductions: Sequence[Reduction],
    grid: Mesh | None,
    readings: Sequence[Readings],
    forces: Sequence[ForcePrediction],
    curves: Sequence[CurvePrediction],
) -> str:
    """`readings` are at the law's reference temperature, and `forces` and `curves` are what the law gives."""
    records, units = experiment.records, experiment.units
    one_state = len(records) == 1 and isinstance(records[0], Static) and not experiment.curves  # is fitted exactly
    relaxes = any(block.band for reduction in reductions for block in reduction.equations)
    of_law = meanwhile(_law_figures, result, readings if relaxes else None)
    of_data = {
        "measured_curves": curve_figures(curves, units.modulus),
        "pictures": picture_figures(experiment.pictured, grid, units.length) if experiment.pictured else [],
        "fields": field_figures(reductions, grid, units.length, bool(experiment.pictured)) if grid else [],
        "forces": [] if one_state else force_figures(forces, units.force),
    }
    return render(
        "report.html",
        experiment,
        result=result,
        notes=shared_notes(experiment),
        budget_rows=budget.budget_rows(result),
        budget_sizes=budget.sizes(result),
        budget_advice=budget.advice(result),
        budget_assumptions=budget.assumptions(result),
        constants=_constants(result),
        **drawn(of_data),
        **of_law(),
    )


@drawing()
def _law_figures(result: Result, readings: Sequence[Readings] | None) -> dict[str, Any]:
    """About half of the drawing. Without `readings`, nothing relaxes and there are no curves."""
    return drawn(
        {
            "budget_figures": budget_figures(result),
            "moduli": [] if readings is None else modulus_figures(result, readings),
            "shifts": result.temperature and shift_figure(result.temperature),
            "vertical": result.temperature and vertical_figure(result.temperature),
            "stages": stage_figures(result),
        }
    )


def _constants(result: Result) -> dict[str, list[str]]:
    """E and ν as text, by the time after a step: at the ends of the supported band, or else fully relaxed."""
    law, band = result.law, result.shear.supported_times

    def written(quantity: Quantity, time: float | None) -> str:
        if quantity == "nu" and result.bulk.lower_bound is not None:
            return "not determined"
        if time is None:
            value, sd = law.complex_modulus(quantity, 1e-30).real, result.complex_sd(quantity, 0, total=True).real
        else:
            value, sd = law.relaxation(quantity, time), result.relaxation_sd(quantity, time, total=True)
        if quantity == "nu" and poisson_is_assumed(result):
            return f"{value:.4g}, assumed"
        return with_deviation(float(value), float(sd))

    times = [None] if band is None else np.unique(band).tolist()
    return {"relaxed" if t is None else f"{float(f'{t:.3g}'):g} s": [written("E", t), written("nu", t)] for t in times}
