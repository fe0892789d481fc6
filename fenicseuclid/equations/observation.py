"""What a record's frames and load show, before the lab's flaws are settled; and its equations, once they are."""

from collections.abc import Sequence
from dataclasses import dataclass

from fenicseuclid.equations.amplitudes import Amplitude, amplitude_equations
from fenicseuclid.equations.history import History
from fenicseuclid.equations.systematic import Systematic
from fenicseuclid.equations.transient import transient_equations
from fenicseuclid.equations.weighted import Equations
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.evidence import Traces
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.fields.summary import FieldSummary


@dataclass(frozen=True, eq=False)
class Observation:
    """It has either `amplitudes` or a `history`, and is small enough to send to every rank."""

    source: Source
    temperature: float | None
    summary: FieldSummary
    snapshots: Sequence[Snapshot]
    traces: Traces
    amplitudes: Sequence[Amplitude] = ()
    history: History | None = None
    aligning_delay: float = 0.0  # the seconds that the history's frames plainly lack
    preload: float | None = None  # the mean force of a cyclic film, if that shows the force's sign to be right
    column: str = ""  # of its largest force

    @property
    def has_stroke(self) -> bool:
        return self.history.film.stroke is not None if self.history else any(each.stroke for each in self.amplitudes)

    @property
    def sines(self) -> list[Amplitude]:
        """The amplitudes that are no relaxed state."""
        return [each for each in self.amplitudes if each.omega]

    def equations(self, systematic: Systematic, delay: float) -> list[Equations]:
        """With `delay` seconds added to the frames' times."""
        if self.history:
            return [transient_equations(systematic, self.history.delayed(delay), self.source, self.temperature)]
        moved = (each.delayed(delay) for each in self.amplitudes)
        return [amplitude_equations(systematic, each, self.source, self.temperature) for each in moved]
