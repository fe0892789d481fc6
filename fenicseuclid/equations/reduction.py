"""A record or a curve, boiled down."""

from collections.abc import Sequence
from dataclasses import dataclass

from fenicseuclid.equations.weighted import Equations
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.fields.summary import FieldSummary
from fenicseuclid.signals.screening import Screened


@dataclass(frozen=True, eq=False)
class Reduction:
    """Only fields that were fitted have a `summary` and `snapshots`, and only a curve is `screened`."""

    source: Source
    equations: Sequence[Equations]
    summary: FieldSummary | None = None
    snapshots: Sequence[Snapshot] = ()
    screened: Screened | None = None
