"""`identify`: experiment → equations → discovery → result."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.commands._steps import Method, Reduced, Source, opened, reduce
from fenicseuclid.discovery.assumptions import Given, build_system
from fenicseuclid.discovery.discover import discover
from fenicseuclid.discovery.outcome import Discovery, Settings
from fenicseuclid.equations.nodal import NodalSystem, nodal_system
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import within
from fenicseuclid.experiment.measurements import Experiment, Film
from fenicseuclid.fem.loads import load_body, specimen_mesh
from fenicseuclid.fields.resolution import REFINEMENT
from fenicseuclid.material.sensitivity import complex_deviation
from fenicseuclid.output.data_files import write_curves, write_fields
from fenicseuclid.output.result import Result
from fenicseuclid.output.summary import summarise
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.provenance import checksums, versions
from fenicseuclid.runtime.ranks import is_first, on_each, on_first, one_thread
from fenicseuclid.runtime.staging import staged

_FEW_FORCES = 4  # frequencies, below which the scatter cannot show the force's noise


def identify(
    experiment: Source,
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
        if check_mesh and (method == "nodal" or not data.records or not data.specimen or data.specimen.mesh):
            raise InputError(f"{data.name}: only the weighted method on an outline has a mesh to refine")
        inputs = pool.submit(checksums, data) if is_first(comm) else None
        reduced = reduce(data, method, progress, comm)
        finer = reduce(data, method, progress, comm, reduced.fineness * REFINEMENT) if check_mesh else None

        def conclude() -> Result:
            found, mesh = _discover(data, reduced, chosen), _mesh_summary(reduced)
            warnings = [*found.warnings, *reduced.warnings, *_force_warning(data, reduced)]
            if finer and mesh:
                mesh["change_on_refining"] = change = _change(found, _discover(data, finer, chosen))
                if change > 1:
                    warnings.append(f"A finer mesh moves the law by {change:.2g} deviations; set a smaller cell_size.")
            result = summarise(
                found,
                reduced.reductions,
                warnings,
                method=method,
                assume=data.assume and {key: value for key, value in asdict(data.assume).items() if value is not None},
                mesh=mesh,
                inputs=inputs.result() if inputs else {},
                settings={key: value for key, value in asdict(chosen).items() if value is not None},
                versions=versions(data),
            )
            if out is not None:
                _write(Path(out), result, data, reduced)
            return result

        return on_first(comm, conclude)


def nodal_systems(experiment: Source) -> list[NodalSystem]:
    """The paper's full equations, one system for each record."""
    data = opened(experiment, lambda items, _: items)
    if data.specimen is None:
        raise InputError(f"{data.name}: the nodal method needs a specimen and records")
    loaded = load_body(specimen_mesh(data.specimen), data.specimen, data.boundaries)
    return [nodal_system(loaded, record) for record in data.records]


def _discover(data: Experiment, reduced: Reduced, settings: Settings) -> Discovery:
    assumed = asdict(data.assume) if data.assume else {}
    with within(data.name):
        given = Given(**assumed, reference=data.reference_temperature, shifts=data.shifts)
        system, notes = build_system(reduced.equations, given)
        found = discover(system, settings, data.units.modulus)
    return replace(found, warnings=[*found.warnings, *notes])


def _force_warning(data: Experiment, reduced: Reduced) -> list[str]:
    stated = all(isinstance(record, Film) or record.force_sd for record in data.records)
    if stated or sum(len(each.equations) for each in reduced.reductions[: len(data.records)]) >= _FEW_FORCES:
        return []
    return ["The force has no deviation, so the error bars leave out its error. Give one, as in Fy_sd."]


def _mesh_summary(reduced: Reduced) -> dict[str, Any] | None:
    if reduced.grid is None:
        return None
    return {
        "cells": len(reduced.grid.cells),
        "unknowns": reduced.grid.points.size,
        "estimated_error": reduced.mesh_error,
    }


def _change(first: Discovery, second: Discovery) -> float:
    """The largest change of G* and K* over the supported band, in deviations."""
    omega = 1 / np.geomspace(*first.bands[0], 30) if first.bands[0] else np.zeros(1)
    return max(
        float(np.max(abs(second.law.complex_modulus(name, omega) - first.law.complex_modulus(name, omega)) / sd))
        for name in ("G", "K")
        if (sd := abs(complex_deviation(first.law, first.covariance, name, omega))).all()
    )


def _write(folder: Path, result: Result, data: Experiment, reduced: Reduced) -> None:
    from fenicseuclid.output.report import report

    with staged(folder, data.files, stale=["fields.vtu", "points.vtu"]) as scratch:
        (scratch / "result.json").write_text(result.to_json(), encoding="utf-8")
        (scratch / "report.html").write_text(report(result, data, reduced.reductions, reduced.grid), encoding="utf-8")
        write_curves(scratch, result)
        if reduced.grid and any(reduction.snapshots for reduction in reduced.reductions):
            write_fields(scratch, reduced.grid, reduced.reductions)
