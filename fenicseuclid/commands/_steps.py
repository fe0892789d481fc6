"""The steps that several commands share: opening an experiment, and boiling it down to equations.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fenicseuclid.diagnostics import forces, frames, histories, measurements, setup, sines
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.finding import Finding, enforce, refuse
from fenicseuclid.equations.amplitudes import Amplitude, amplitude_equations, channel_moduli
from fenicseuclid.equations.curves import curve_equations
from fenicseuclid.equations.cyclic import fit_cyclic
from fenicseuclid.equations.harmonic import fit_harmonic
from fenicseuclid.equations.nodal import NodalSystem, at_nodes, fit_nodal, nodal_system
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.transient import history_moduli, transient_equations
from fenicseuclid.equations.weighted import Equations
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.check import checked
from fenicseuclid.experiment.measurements import Experiment, Film, Record, as_harmonic
from fenicseuclid.experiment.sources import Source, sources
from fenicseuclid.experiment.specimen import Boundary, Specimen, measured_columns
from fenicseuclid.fem.backend import require_gmsh
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fields.projection import SCALE, ProjectedFrames, project_frames
from fenicseuclid.fields.resolution import Resolution, resolve
from fenicseuclid.readers.load import read_experiment
from fenicseuclid.runtime.progress import Progress, no_progress
from fenicseuclid.runtime.ranks import on_each, share_out
from fenicseuclid.runtime.threads import frame_threads
from fenicseuclid.signals.cyclic_load import CyclicLoad
from fenicseuclid.signals.load_history import load_history

type Method = Literal["weighted", "nodal"]
type ExperimentOrPath = Experiment | Path | str
type _Checked[T] = tuple[T, list[Finding]]  # with its warnings


@dataclass(frozen=True, eq=False)
class Reduced:
    """`reductions` are those of the records, then those of the curves."""

    reductions: Sequence[Reduction]
    findings: Sequence[Finding] = field(default_factory=list)
    grid: Mesh | None = None
    resolution: Resolution | None = None

    @property
    def equations(self) -> list[Equations]:
        return [block for reduction in self.reductions for block in reduction.equations]


def load_experiment(path: Path | str, progress: Progress | None = None) -> Experiment:
    """Reads the file and its tables, in the file's units. Frames are read later, each when it is asked for.

    `progress(items, label)` wraps the long loops, and yields the same items.
    """
    return opened(Path(path), progress or no_progress)


def opened(given: ExperimentOrPath, progress: Progress = no_progress) -> Experiment:
    data = checked(given if isinstance(given, Experiment) else read_experiment(Path(given), progress))
    with within(data.name):
        enforce(measurements.check_values(data))
    return data


def reduce(
    data: Experiment, method: Method, progress: Progress = no_progress, comm: Any = None, fineness: float | None = None
) -> Reduced:
    """The records are shared out over the ranks, and every rank gets all equations."""
    if method not in ("weighted", "nodal"):
        raise InputError(f"unknown method {method!r}; choose weighted or nodal")
    (record_sources, curve_sources), specimen = sources(data), data.specimen
    curves = [
        Reduction(each, curve_equations(curve, each, data.assume)) for each, curve in zip(curve_sources, data.curves)
    ]
    if specimen is None or not data.records:
        return Reduced(curves)
    with within(data.name):
        enforce(measurements.check_records(data))
        if method == "nodal":
            records, grid = on_each(comm, lambda: _nodal(data, specimen))
            resolution, findings = None, list[Finding]()
        else:
            resolution, findings = on_each(comm, lambda: _resolution(data, specimen, fineness))
            grid, work = resolution.discretisation.sampler.grid, partial(_weighted, resolution, progress, comm)
            pairs = list(zip(record_sources, data.records))
            records = share_out(comm, pairs, lambda mine: [work(*pair) for pair in progress(mine, "Records")])
    findings = [*(finding for _, of_record in records for finding in of_record), *findings]
    return Reduced([*(reduction for reduction, _ in records), *curves], findings, grid, resolution)


def nodal_systems_of(data: Experiment, specimen: Specimen) -> tuple[list[NodalSystem], Body]:
    body = Body.of(specimen, _checked_mesh(data.boundaries, specimen, 1.0))
    loads, systems = body.loads(data.boundaries), []
    for source, record in zip(sources(data)[0], data.records):
        enforce(frames.check_nodal_record(record), source)
        assert not isinstance(record, Film)
        table = as_harmonic(record)
        displacements = np.array([at_nodes(body, frame) for frame in table.frames])
        enforce(frames.check_nodal_points(body.nodes, displacements), source)
        systems.append(nodal_system(body, loads, table, displacements))
    return systems, body


def _checked_mesh(boundaries: Sequence[Boundary], specimen: Specimen, fineness: float) -> Mesh:
    if specimen.outline:
        require_gmsh()  # its absence is no fault of the data
    try:
        mesh = specimen_mesh(specimen, fineness)
    except InputError as error:
        if specimen.mesh:  # a file that cannot be read
            raise
        refuse(setup.unmeshable(error))
    enforce(setup.check_boundaries(mesh, boundaries))
    return mesh


def _nodal(data: Experiment, specimen: Specimen) -> tuple[list[_Checked[Reduction]], Mesh]:
    (systems, body), columns, records = nodal_systems_of(data, specimen), measured_columns(data.boundaries), []
    largest = max(float(abs(system.force).max()) for system in systems)
    for source, record, system in zip(sources(data)[0], data.records, systems):
        with refusing_breakdowns(source):
            fit = fit_nodal(system, columns, specimen.model, largest, source, record.temperature)
        findings = enforce([*forces.check_signs(fit.channels), *frames.check_nodal_bias(fit.bias)], source)
        records.append((Reduction(source, fit.equations), findings))
    return records, body.grid()


def _resolution(data: Experiment, specimen: Specimen, fineness: float | None) -> _Checked[Resolution]:
    with refusing_breakdowns(sources(data)[0][0] if len(data.records) == 1 else None):
        resolution = resolve(specimen, data.boundaries, data.records, partial(_checked_mesh, data.boundaries), fineness)
    return resolution, enforce(setup.check_resolution(specimen, data.boundaries, resolution))


def _weighted(
    resolution: Resolution, progress: Progress, comm: Any, source: Source, record: Record
) -> _Checked[Reduction]:
    with refusing_breakdowns(source):
        if not isinstance(record, Film):
            fitted = fit_harmonic(resolution.discretisation, as_harmonic(record), progress, frame_threads(comm))
            findings = enforce(frames.check_fields(fitted.summary), source)
            equations, more = _amplitudes(resolution, source, record, fitted.amplitudes)
            return Reduction(source, equations, fitted.summary, fitted.snapshots), findings + more
        projected = project_frames(resolution.discretisation, record, progress)
        findings = enforce(frames.check_projection(projected), source)
        equations, more = (_cyclic if record.loading == "cyclic" else _from_rest)(resolution, source, record, projected)
        return Reduction(source, equations, projected.summary, [projected.snapshot]), findings + more


def _amplitudes(
    resolution: Resolution, source: Source, record: Record, amplitudes: Sequence[Amplitude]
) -> _Checked[list[Equations]]:
    discretisation = resolution.discretisation
    findings = enforce(forces.check_channels(channel_moduli(discretisation.columns, amplitudes)), source)
    equations = [amplitude_equations(resolution, each, source, record.temperature) for each in amplitudes]
    findings += enforce(
        frames.check_contraction(discretisation.model, [each.field.g_over_k for each in amplitudes]), source
    )
    return equations, findings + enforce(forces.check_loss_angle(equations), source)


def _cyclic(
    resolution: Resolution, source: Source, film: Film, projected: ProjectedFrames
) -> _Checked[list[Equations]]:
    load = CyclicLoad.of(film, resolution.discretisation.columns, projected.times)
    findings = enforce(sines.check_cyclic_load(load), source)
    response = fit_cyclic(resolution.discretisation, projected, load)
    findings += enforce(sines.check_cyclic_response(response), source)
    equations, more = _amplitudes(resolution, source, film, response.amplitudes)
    return equations, findings + more


def _from_rest(
    resolution: Resolution, source: Source, film: Film, projected: ProjectedFrames
) -> _Checked[list[Equations]]:
    discretisation, response = resolution.discretisation, projected.responses[:, SCALE]
    load = load_history(film, discretisation.columns, projected.times, response)
    findings = enforce(histories.check_load_history(load, response, projected.variances[:, SCALE] ** 0.5), source)
    findings += enforce(forces.check_channels(history_moduli(discretisation.columns, projected, load)), source)
    transient = transient_equations(resolution, projected, load, source, film.temperature)
    findings += enforce(frames.check_contraction(discretisation.model, [transient.g_over_k]), source)
    return [transient.equations], findings + enforce(histories.check_lead(transient.lead), source)
