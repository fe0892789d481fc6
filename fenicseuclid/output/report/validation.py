"""The page of a validation: a law's prediction beside a test that its fit has not seen."""

from collections.abc import Sequence

from fenicseuclid.discovery.prediction import ForcePrediction
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.weighted import Readings
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.output.plots.fields import field_figures
from fenicseuclid.output.plots.forces import force_figures
from fenicseuclid.output.plots.moduli import predicted_figures
from fenicseuclid.output.report.page import drawing, drawn, render
from fenicseuclid.output.result import Result
from fenicseuclid.output.validation import Validation


@drawing()
def validation_page(
    validation: Validation,
    result: Result,
    experiment: Experiment,
    reductions: Sequence[Reduction],
    grid: Mesh | None,
    readings: Sequence[Readings],
    forces: Sequence[ForcePrediction],
) -> str:
    units = experiment.units
    return render(
        "validation.html",
        experiment,
        validation=validation,
        result=result,
        forces=drawn(force_figures(forces, units.force, "predicted")),
        fields=drawn(field_figures(reductions, grid, units.length, bool(experiment.pictured))) if grid else [],
        moduli=drawn(predicted_figures(result, readings, units.modulus)),
    )
