"""`simulate`: study → forward solution → an experiment, in memory and as a folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import within
from fenicseuclid.experiment.measurements import Experiment, Progress
from fenicseuclid.fem.mesh_file import write_mesh
from fenicseuclid.fields.robust import real_product
from fenicseuclid.output.data_files import write_vectors
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.ranks import is_first, on_each, one_thread
from fenicseuclid.runtime.staging import staged
from fenicseuclid.virtual.folder import HEADING, write_experiment
from fenicseuclid.virtual.rig import Rig, solve_study
from fenicseuclid.virtual.study import load_study


def simulate(
    study: Path | str, out: Path | str | None = None, *, seed: int | None = None, comm: Any = None
) -> Experiment | None:
    """The experiment that a study file describes. With `out`, writes it there, with fields for ParaView.

    `seed` replaces that of the study's noise. With an MPI communicator, all its ranks must call; they share the
    mesh, and all but the first get None.
    """
    path = Path(study)
    plan = on_each(comm, lambda: load_study(path))
    noise = plan.noise if seed is None else replace(plan.noise, seed=seed)
    with progress_bars("Simulating", is_first(comm)) as progress, one_thread():
        with within(str(path)):
            rig = solve_study(plan, comm)

        def record() -> Experiment | None:
            if not is_first(comm):
                return None
            with within(str(path)):
                experiment = rig.experiment(noise, str(path))
            if out is not None:
                with staged(Path(out), filter(None, [path, plan.specimen.mesh])) as scratch:
                    _write(scratch, rig, experiment, progress)
                    _spare_measurements(Path(out), scratch)
            return experiment

        return on_each(comm, record)


def _spare_measurements(folder: Path, scratch: Path) -> None:
    """A lab's files have the same names as ours, so only an earlier simulation may be replaced."""
    earlier = folder / "experiment.toml"
    if earlier.is_file() and earlier.read_bytes().startswith(HEADING.encode()):
        return
    for path in sorted(scratch.iterdir()):
        if (folder / path.name).exists():
            raise InputError(
                f"{folder / path.name} is not from a simulation and would be replaced; choose another folder"
            )


def _write(folder: Path, rig: Rig, experiment: Experiment, progress: Progress) -> None:
    specimen = experiment.specimen
    assert specimen is not None
    if specimen.mesh or not rig.study.camera:
        write_mesh(folder / "specimen.msh", rig.mesh)
        specimen = replace(specimen, mesh=Path("specimen.msh"), outline=None, holes=(), cell_size=None)
    write_experiment(folder, replace(experiment, specimen=specimen), progress)
    grid = rig.response.grid
    fields: dict[str, np.ndarray] = {}
    for take in rig.takes:
        states = rig.response.transfer(take.s)[0]
        if take.loading == "from-rest":
            shown = np.unique(np.linspace(0, len(take.frame_times) - 1, 11).astype(int))
            named = {f"u at {take.frame_times[i]:.6g} s": (take.frame_weights[i] @ states).real.copy() for i in shown}
        else:
            named = {f"u at {s.imag:.6g} rad/s": state for s, state in zip(take.s, states) if s.imag}
        fields |= {
            name: real_product(rig.response.fields.basis, u).reshape(grid.points.shape) for name, u in named.items()
        }
    write_vectors(folder / "fields.vtu", grid, fields)
