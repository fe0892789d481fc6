"""`simulate`: study → forward solution → an experiment, in memory and as a folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fenicseuclid.errors import within
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.output.data_files import write_vectors
from fenicseuclid.output.experiment_folder import heading_of, spare_measurements, write_experiment
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.ranks import is_first, on_each
from fenicseuclid.runtime.staging import staged
from fenicseuclid.runtime.threads import one_thread
from fenicseuclid.virtual.rig import Solver, solve_study
from fenicseuclid.virtual.study import load_study

_HEADING = "# Written by fenicseuclid simulate."


@quiet_arithmetic()
def simulate(
    study: Path | str,
    out: Path | str | None = None,
    *,
    seed: int | None = None,
    solver: Solver | None = None,
    comm: Any = None,
) -> Experiment | None:
    """The experiment that a study file describes. With `out`, writes it there, with fields for ParaView.

    `seed` replaces that of the study's noise. `solver` is "reduced" or "direct"; a study with a density takes the
    direct one. With an MPI communicator, all its ranks must call; they share the mesh, and all but the first get None.
    """
    path = Path(study)
    design = on_each(comm, lambda: load_study(path))
    noise = design.noise if seed is None else replace(design.noise, seed=seed)
    with progress_bars("Simulating", is_first(comm)) as progress, one_thread():
        with within(str(path)):
            rig = solve_study(design, comm, solver)

        def record() -> Experiment | None:
            if not is_first(comm):
                return None
            with within(str(path)):
                experiment = rig.experiment(noise, str(path))
            if out is not None:
                with staged(Path(out), filter(None, [path, design.specimen.mesh])) as scratch:
                    # Without a camera the data lie at the nodes, so the mesh goes with them.
                    mesh = rig.mesh if design.specimen.mesh or not (design.camera or design.pictures) else None
                    write_experiment(scratch, experiment, mesh, _HEADING, progress)
                    write_vectors(scratch / "fields.vtu", rig.response.grid, rig.fields())
                    if not heading_of(Path(out) / "experiment.toml").startswith(_HEADING):
                        spare_measurements(Path(out), scratch, (), "a simulation")
            return experiment

        return on_each(comm, record)
