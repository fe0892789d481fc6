"""Sends each kind of record to its equations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from fenicseuclid.equations.cyclic import reduce_cyclic
from fenicseuclid.equations.harmonic import as_harmonic, measured_forces, reduce_harmonic
from fenicseuclid.equations.transient import reduce_from_rest
from fenicseuclid.equations.weighted import Reduction
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Progress, Record
from fenicseuclid.fields.equilibrium import Discretisation
from fenicseuclid.fields.projection import film_pilot, follow
from fenicseuclid.fields.resolution import Pilot
from fenicseuclid.fields.robust import TooFewPoints

_PILOTS = 3
_BENDING = (
    "One face without uz cannot tell stretching from bending, so the solid is assumed to move alike on both faces. "
    "If the grips bend it, the moduli are off by the share of bending in the strain; a stereo camera would show it."
)


def pilots(records: Sequence[Record]) -> list[Pilot]:
    """From the first, the middle and the last of all frequencies and films, which usually span the softness."""
    sources = [(r, i) for r in records for i in ([0] if isinstance(r, Film) else np.argsort(as_harmonic(r).omega))]
    chosen = []
    for place in np.unique(np.linspace(0, len(sources) - 1, _PILOTS).round().astype(int)):
        record, index = sources[place]
        if isinstance(record, Film):
            chosen.append(film_pilot(record))
        else:
            table = as_harmonic(record)
            forces = measured_forces(table, list(table.forces))[index]
            chosen.append(Pilot(table.frames[index], dict(zip(table.forces, forces))))
    return chosen


def frame_count(records: Sequence[Record]) -> int:
    return sum(len((record if isinstance(record, Film) else as_harmonic(record)).frames) for record in records)


def reduce_record(discretisation: Discretisation, record: Record, progress: Progress, threads: int) -> Reduction:
    with enough_points(record.name):
        if isinstance(record, Film):
            reduce = reduce_cyclic if record.loading == "cyclic" else reduce_from_rest
            reduction = reduce(discretisation, record, follow(discretisation, record, progress))
        else:
            reduction = reduce_harmonic(discretisation, as_harmonic(record), progress, threads)
    return (
        replace(reduction, warnings={**reduction.warnings, "bending": _BENDING})
        if discretisation.mirrored
        else reduction
    )


@contextmanager
def enough_points(name: str) -> Iterator[None]:
    try:
        yield
    except TooFewPoints as error:
        raise InputError(
            f"{name} has too few points to fix a field: {error}. Check that outline and points share their "
            "coordinates and units; `fenicseuclid inspect` draws both"
        ) from None
