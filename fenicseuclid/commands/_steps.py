"""The steps that several commands share: opening an experiment, and boiling it down to equations.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fenicseuclid.commands._lab import observe, set_clocks
from fenicseuclid.commands._looks import prepared, screened_curve
from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._records import Checked, checked_mesh
from fenicseuclid.diagnostics import assumptions, forces, frames, measurements
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.causes import explained
from fenicseuclid.diagnostics.corrections import tell_corrections
from fenicseuclid.diagnostics.finding import Finding, enforce
from fenicseuclid.diagnostics.plausibility import check_units
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.discovery.budget import Budget
from fenicseuclid.discovery.clocks import Clocks
from fenicseuclid.discovery.support import Support
from fenicseuclid.equations.curves import curve_equations
from fenicseuclid.equations.lab import Correction, Lab
from fenicseuclid.equations.nodal import NodalSystem, at_nodes, fit_nodal, nodal_system
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.systematic import curve_calibrations, record_calibrations, with_calibrations
from fenicseuclid.equations.weighted import Equations, Key
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.check import checked
from fenicseuclid.experiment.measurements import Experiment, Film, as_harmonic
from fenicseuclid.experiment.origins import Oddity
from fenicseuclid.experiment.sources import Source, sources
from fenicseuclid.experiment.specimen import Specimen, measured_columns
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.readers.load import read_experiment
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import Progress, no_progress
from fenicseuclid.runtime.ranks import on_each, on_first
from fenicseuclid.signals.master_curves import window_travel
from fenicseuclid.signals.series import Estimate

type Method = Literal["weighted", "nodal"]
type ExperimentOrPath = Experiment | Path | str
type Nuisance = Mapping[Key, Estimate]  # what the fit of a law has found beside it


@dataclass(frozen=True, eq=False)
class Reduced:
    """`reductions` are those of the records, then those of the curves. Only the weighted method has a `lab`."""

    reductions: Sequence[Reduction]
    findings: Sequence[Finding] = field(default_factory=list)
    grid: Mesh | None = None
    resolution: Resolution | None = None
    lab: Lab | None = None
    clocks: Clocks = field(default_factory=lambda: Clocks([], []))

    @property
    def equations(self) -> list[Equations]:
        return [block for reduction in self.reductions for block in reduction.equations]

    def corrections(
        self, data: Experiment, nuisance: Nuisance | None = None, budget: Budget | None = None
    ) -> Checked[list[Correction]]:
        if not self.lab:
            return [], []
        of_total = {key: Estimate(0.0, sd) for key, sd in budget.delay_sd.items()} if budget else {}
        totals = {source: each.sd for source, each in self.clocks.estimates(sources(data)[0], of_total).items()}
        corrections = self.lab.corrections(self.clocks.estimates(sources(data)[0], nuisance), totals, data.units.length)
        return corrections, list(tell_corrections(corrections, self.lab, data))

    def at_final_clocks(self, data: Experiment, nuisance: Nuisance) -> list[Reduction]:
        """The reductions with all of their delays in them."""
        records = sources(data)[0]
        if not self.lab or not (found := self.clocks.estimates(records, nuisance)):
            return list(self.reductions)
        delays = [found.get(source, found.get(None, Estimate(0.0, 0.0))).value for source in records]
        return [*self.lab.reductions(delays), *self.reductions[len(records) :]]

    def check_assumptions(self, data: Experiment, budget: Budget, support: Support) -> list[Finding]:
        if not (self.grid and data.specimen):
            return []
        swept: dict[Source | None, float] = {}
        if self.lab and self.resolution:
            volume = self.resolution.patterns.trial.body.volume
            swept = {each.source: volume * each.traces.stroke for each in self.lab.observations}
        return [
            *assumptions.check_model(data.specimen, self.grid.points),
            *assumptions.check_inertia(budget.total.law, self.equations, self.grid.points, data.units.length, swept),
            *(assumptions.check_camera(data, self.lab, budget, support) if self.lab else ()),
            *(assumptions.check_trigger(data, self.lab) if self.lab and not self.clocks.are_fitted else ()),
        ]


def load_experiment(path: Path | str, progress: Progress | None = None) -> Experiment:
    """Reads the file and its tables, in the file's units. Frames are read later, each when it is asked for.

    `progress(items, label)` wraps the long loops, and yields the same items.
    """
    return opened(Path(path), progress or no_progress)


@quiet_arithmetic()
def opened(given: ExperimentOrPath, progress: Progress = no_progress) -> Experiment:
    data = checked(given if isinstance(given, Experiment) else read_experiment(Path(given), progress))
    with explained([*check_reading(data), *check_units(data)], list, data.name), within(data.name):
        enforce(measurements.check_values(data))
    return with_master_curves(data)


def ready(
    data: Experiment, out: Path | str | None, progress: Progress, comm: Any = None, tidy: bool = False
) -> Checked[Experiment]:
    """An opened experiment as it is fitted, with the warnings on its shape and pictures. `out` holds their cache."""
    data, findings = located(data, out, progress, comm, tidy)
    return on_each(comm, lambda: prepared(data)), findings


def with_master_curves(data: Experiment) -> Experiment:
    """Their temperatures are those of the sweeps that they were made of, and give way to the reference."""
    reference, curves, oddities = data.reference_temperature, list(data.curves), list(data.oddities)
    for index, (source, curve) in enumerate(zip(sources(data)[1], data.curves)):
        if travel := window_travel(curve):
            curves[index] = replace(curve, temperature=reference)
            at = "its own reference" if reference is None else f"{reference:g} °C"
            oddities.append(Oddity("master-curve", source.label, "", [at], travel))
    return replace(data, curves=tuple(curves), oddities=tuple(oddities))


def reduce(
    data: Experiment,
    method: Method,
    progress: Progress = no_progress,
    comm: Any = None,
    coarser: Resolution | None = None,
) -> Reduced:
    """The records are shared out over the ranks, and every rank gets all equations. See `observe` for `coarser`."""
    if method not in ("weighted", "nodal"):
        raise InputError(f"unknown method {method!r}; choose weighted or nodal")
    specimen, curves, of_curves = data.specimen, [], list[Finding]()
    for source in sources(data)[1]:
        with within(data.name), refusing_breakdowns(source):
            screened, findings = screened_curve(data, source)
            of_curves += enforce(findings)
            blocks, shares = curve_equations(screened, source, data.assume), curve_calibrations(data, source)
        curves.append(Reduction(source, [with_calibrations(block, shares) for block in blocks], screened=screened))
    if specimen is None or not data.records:
        return Reduced(curves, of_curves)
    with within(data.name):
        enforce(measurements.check_records(data))
        if method == "nodal":
            (records, findings), grid = on_each(comm, lambda: _nodal(data, specimen))
            return Reduced([*records, *curves], findings + of_curves, grid)
        lab, resolution, findings = observe(data, specimen, progress, comm, coarser)
        clocks, of_clocks = on_first(comm, lambda: set_clocks(data, lab))
    grid = resolution.discretisation.sampler.grid
    records = [
        replace(each, equations=[block.with_lag(clocks.lag) for block in each.equations])
        for each in lab.reductions(clocks.delays)
    ]
    return Reduced([*records, *curves], findings + of_clocks + of_curves, grid, resolution, lab, clocks)


def nodal_systems_of(data: Experiment, specimen: Specimen) -> tuple[list[NodalSystem], Body]:
    body = Body.of(specimen, checked_mesh(data.boundaries, specimen, 1.0))
    loads, systems = body.loads(data.boundaries), []
    for source, record in zip(sources(data)[0], data.records):
        enforce(frames.check_nodal_record(record), source)
        assert not isinstance(record, Film)
        table = as_harmonic(record)
        displacements = np.array([at_nodes(body, frame) for frame in table.frames])
        enforce(frames.check_nodal_points(body.nodes, displacements), source)
        systems.append(nodal_system(body, loads, table, displacements))
    return systems, body


def _nodal(data: Experiment, specimen: Specimen) -> tuple[Checked[list[Reduction]], Mesh]:
    (systems, body), columns, records = nodal_systems_of(data, specimen), measured_columns(data.boundaries), []
    findings, shares = list[Finding](), record_calibrations(data, body.nodes, fits_outline=False)
    largest = max(float(abs(system.force).max()) for system in systems)
    for source, record, system in zip(sources(data)[0], data.records, systems):
        with refusing_breakdowns(source):
            fit = fit_nodal(system, columns, specimen.model, largest, source, record.temperature)
        findings += enforce([*forces.check_signs(fit.channels), *frames.check_nodal_bias(fit.bias)], source)
        records.append(Reduction(source, [with_calibrations(block, shares) for block in fit.equations]))
    return (records, findings), body.grid()
