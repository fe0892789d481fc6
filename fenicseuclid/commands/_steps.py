"""From an experiment to its weighted equations, with the records shared out over the ranks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fenicseuclid.equations.curves import reduce_curve
from fenicseuclid.equations.nodal import reduce_nodal
from fenicseuclid.equations.records import enough_points, frame_count, pilots, reduce_record
from fenicseuclid.equations.weighted import Equations, Reduction
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import checked, within
from fenicseuclid.experiment.measurements import Experiment, Progress, Record
from fenicseuclid.fem.loads import load_body, specimen_mesh
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.resolution import discretise
from fenicseuclid.readers.load import load_experiment
from fenicseuclid.runtime.ranks import frame_threads, on_each, share_out

type Method = Literal["weighted", "nodal"]
type Source = Experiment | Path | str


@dataclass(frozen=True, eq=False)
class Reduced:
    """`reductions` are those of the records, then those of the curves."""

    reductions: Sequence[Reduction]
    grid: Mesh | None = None
    fineness: float = 1.0
    mesh_error: float | None = None

    @property
    def equations(self) -> list[Equations]:
        return [block for reduction in self.reductions for block in reduction.equations]

    @property
    def warnings(self) -> list[str]:
        """One of each kind, with the records that raised it."""
        raised = defaultdict(list)
        for reduction in self.reductions:
            for kind, text in reduction.warnings.items():
                raised[kind].append((reduction.name, text))
        if len(self.reductions) == 1:
            return [each[0][1] for each in raised.values()]
        return [
            f"{each[0][1]} In {each[0][0]}" + (f", and likewise in {len(each) - 1} more." if each[1:] else ".")
            for each in raised.values()
        ]


def opened(source: Source, progress: Progress) -> Experiment:
    return checked(source) if isinstance(source, Experiment) else load_experiment(source, progress)


def reduce(
    experiment: Experiment, method: Method, progress: Progress, comm: Any = None, fineness: float | None = None
) -> Reduced:
    if method not in ("weighted", "nodal"):
        raise InputError(f"unknown method {method!r}; choose weighted or nodal")
    assumed = (experiment.assume.poisson, experiment.assume.bulk) if experiment.assume else (None, None)
    curves = [reduce_curve(curve, *assumed) for curve in experiment.curves]
    specimen, boundaries, records = experiment.specimen, experiment.boundaries, experiment.records
    if specimen is None or not records:
        return Reduced(curves)
    with within(experiment.name):
        if method == "nodal":
            loaded = on_each(comm, lambda: load_body(specimen_mesh(specimen, fineness or 1.0), specimen, boundaries))
            unit = 0.01 * max(float(np.max(np.abs(force))) for record in records for force in record.forces.values())
            nodal = [reduce_nodal(loaded, record, specimen.model, unit) for record in records]
            return Reduced([*nodal, *curves], loaded.body.grid())
        with enough_points("a frame"):
            space, fineness = on_each(
                comm, lambda: discretise(specimen, boundaries, pilots(records), frame_count(records), fineness)
            )

        def work(mine: Sequence[Record]) -> list[Reduction]:
            return [reduce_record(space, record, progress, frame_threads(comm)) for record in progress(mine, "Records")]

        error = float(np.abs(space.error).max()) or None
        return Reduced([*share_out(comm, records, work), *curves], space.sampler.grid, fineness, error)
