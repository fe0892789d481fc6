"""`identify`: experiment → equations → discovery → findings → result."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from fenicseuclid.commands._looks import first_look, previews_of, second_look
from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._steps import ExperimentOrPath, Method, Reduced, nodal_systems_of, opened, ready, reduce
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.causes import ALARMS, explained
from fenicseuclid.diagnostics.finding import Finding, enforce, merged
from fenicseuclid.diagnostics.increments import with_increments
from fenicseuclid.diagnostics.law import check_assumption, check_discovery
from fenicseuclid.diagnostics.measurements import check_combination, check_force_sd, check_records
from fenicseuclid.diagnostics.plausibility import check_stiffness
from fenicseuclid.diagnostics.setup import check_refined
from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.discover import discover
from fenicseuclid.discovery.outcome import Discovery
from fenicseuclid.discovery.prediction import predict_curves, predict_forces, readings_at_reference
from fenicseuclid.discovery.settings import Settings
from fenicseuclid.equations.nodal import NodalSystem
from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.output.data_files import fields_name, write_curves, write_fields
from fenicseuclid.output.result import Result
from fenicseuclid.output.summary import given_keys, lab_summary, mesh_summary, summarise
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.assistant import meanwhile
from fenicseuclid.runtime.progress import no_progress, progress_bars
from fenicseuclid.runtime.provenance import checksums, versions
from fenicseuclid.runtime.ranks import is_first, on_each, on_first
from fenicseuclid.runtime.staging import staged
from fenicseuclid.runtime.threads import one_thread

_REPORT = "fenicseuclid.output.report"
NEEDED_LAST = "sklearn.linear_model", "sklearn.cluster", _REPORT, "matplotlib.backends.backend_svg"  # and slow to load


@quiet_arithmetic()
def identify(
    experiment: ExperimentOrPath,
    out: Path | str | None = None,
    *,
    method: Method = "weighted",
    settings: Settings | None = None,
    check_mesh: bool = False,
    comm: Any = None,
) -> Result:
    """Finds the law in an experiment, or in its file. With `out`, writes result, report, curves and fields there.

    `check_mesh` repeats the work on a finer mesh and reports the change. With an MPI communicator, all its ranks
    must call; they share the records and get the same result.
    """
    chosen = settings or Settings()
    with progress_bars("Identifying", is_first(comm)) as progress, one_thread(), ThreadPoolExecutor(1) as pool:
        data = on_each(comm, lambda: opened(experiment, progress))
        inputs = pool.submit(checksums, data.files) if is_first(comm) else None  # at once, as the user may edit on
        data, of_pictures = ready(data, out, progress, comm, tidy=True)
        specimen = data.specimen if data.records else None
        if check_mesh and (method == "nodal" or not specimen or specimen.mesh):
            raise InputError(f"{data.name}: only the weighted method on an outline has a mesh to refine")
        with within(data.name):
            of_data = enforce(check_combination(data))
        warnings, placed = first_look(data)
        warnings += of_pictures
        explaining = partial(explained, [*warnings, *placed], partial(second_look, data), data.name)
        with explaining():
            reduced, finer = reduce(data, method, progress, comm), None
        if check_mesh and reduced.resolution:
            finer = reduce(data, method, progress, comm, reduced.resolution)

        def conclude() -> Result:
            with explaining():
                (found, findings), change = _discover(data, reduced, chosen, will_report=out is not None), None
            corrections, told = reduced.corrections(data, found.nuisance, found.budget)
            findings += [*reduced.check_assumptions(data, found.budget, found.support), *of_data, *reduced.findings]
            findings += [*check_force_sd(data), *told]
            if any(finding.code in ALARMS for finding in findings):
                findings = with_increments(findings, previews_of(data))
            shortest = (found.support.measured[0] or [None])[0]
            findings[:0] = [*warnings, *check_stiffness(found.law.law, shortest, data)]
            if finer and specimen:
                change = found.deviations_to(_discover(data, finer, chosen)[0].law.law)
                findings += check_refined(specimen, change)
            result = summarise(
                found,
                reduced.reductions,
                merged(findings, len(reduced.reductions)),
                **lab_summary(data, reduced.lab.camera if reduced.lab else None, corrections),
                method=method,
                assume=data.assume and given_keys(data.assume),
                mesh=reduced.grid and mesh_summary(reduced.grid, reduced.resolution, change),
                inputs=inputs.result() if inputs else {},
                settings=given_keys(chosen),
                versions=versions(solved=bool(specimen), meshed=bool(specimen and specimen.outline)),
            )
            if out is not None:
                _write(Path(out), result, found, data, reduced)
            return result

        return on_first(comm, conclude)


@quiet_arithmetic()
def nodal_systems(experiment: ExperimentOrPath) -> list[NodalSystem]:
    """The paper's full equations, one system for each record."""
    data = located(opened(experiment), None, no_progress)[0]
    with within(data.name):
        if data.specimen is None:
            raise InputError("the nodal method needs a specimen and records")
        enforce(check_records(data))
        return nodal_systems_of(data, data.specimen)[0] if data.records else []


def _discover(
    data: Experiment, reduced: Reduced, settings: Settings, will_report: bool = False
) -> tuple[Discovery, list[Finding]]:
    with within(data.name), refusing_breakdowns():
        delays = reduced.clocks.parameters
        system, beyond = build_system(
            reduced.equations, data.assume, data.reference_temperature, data.shifts, delays, data.vertical_shift
        )
        discovery = meanwhile(discover, system, settings, data.units.modulus)
        if will_report:
            import_module(_REPORT)  # while the assistant works
        found = discovery()
        return found, enforce([*check_discovery(found, is_tied=system.assume is not None), *check_assumption(beyond)])


def _write(folder: Path, result: Result, found: Discovery, data: Experiment, reduced: Reduced) -> None:
    from fenicseuclid.output.report import report

    law, reductions = found.law.law, reduced.at_final_clocks(data, found.nuisance)
    scales = {source: each.value for source, each in found.scales.items()}
    readings, curves = readings_at_reference(law, reductions, scales), predict_curves(law, reductions, scales)
    page = report(result, data, reductions, reduced.grid, readings, predict_forces(law, reductions), curves)
    fields = fields_name(folder)
    with staged(folder, data.files, stale=[fields, "points.vtu"]) as scratch:
        (scratch / "result.json").write_text(result.to_json(), encoding="utf-8")
        (scratch / "report.html").write_text(page, encoding="utf-8")
        write_curves(scratch, result)
        if reduced.grid and any(reduction.snapshots for reduction in reductions):
            write_fields(scratch / fields, reduced.grid, reductions)
