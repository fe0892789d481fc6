"""All records of an experiment with the flaws that they share: their equations, and the corrections in those."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import degrees
from typing import Literal

import numpy as np

from fenicseuclid.equations.observation import Observation
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.systematic import Systematic, with_calibrations
from fenicseuclid.equations.timing import Starts
from fenicseuclid.equations.weighted import Key
from fenicseuclid.experiment.lab import Camera
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.flaws import Flaw, Kind
from fenicseuclid.fields.priors import known_amounts
from fenicseuclid.signals.series import Estimate

_PLAIN = 3.0  # deviations; a clock that was free to move, and stayed, is no correction
_WORTH_TELLING = 1e-3  # of the strain: a turn whose θ²/2 is smaller would have moved K by about 1 %


@dataclass(frozen=True)
class Correction:
    """One number that the lab had wrong. `index` counts holes and sides from zero; a `source` has it for itself."""

    flaw: Kind | Literal["rotation", "delay"]
    value: float
    sd: float
    unit: str  # empty for a share of the strain
    index: int = 0
    part: str = ""
    by_force: bool = False
    source: Source | None = None
    total_sd: float | None = None  # of a delay, with what of it the material could imitate


@dataclass(frozen=True, eq=False)
class Lab:
    camera: Camera
    observations: Sequence[Observation]
    starts: Starts
    systematic: Systematic
    calibrations: Mapping[Key, float]
    own_flaws: Sequence[Kind] = ()  # of our own correlation and tracing, which are not told while they are as expected
    _made: dict[tuple[int, float], Reduction] = field(default_factory=dict, init=False)

    def reductions(self, delays: Sequence[float]) -> list[Reduction]:
        """With these seconds added to the times of each record's frames."""
        for place, (seen, delay) in enumerate(zip(self.observations, delays)):
            if (place, delay) not in self._made:
                equations = [
                    with_calibrations(each, self.calibrations) for each in seen.equations(self.systematic, delay)
                ]
                self._made[place, delay] = Reduction(seen.source, equations, seen.summary, seen.snapshots)
        return [self._made[key] for key in enumerate(delays)]

    def corrections(
        self, delays: Mapping[Source | None, Estimate], totals: Mapping[Source | None, float], length: str
    ) -> list[Correction]:
        """`delays` and their `totals` deviations are those of single records or, under None, of all."""
        of_clocks = [
            Correction("delay", *delay, "s", source=source, total_sd=totals.get(source))
            for source, delay in delays.items()
        ]
        is_plain = any(abs(each.value) > _PLAIN * each.sd for each in of_clocks)
        return [*self._rotation(), *self._of_fields(length), *(of_clocks if is_plain else ())]

    def _rotation(self) -> Iterator[Correction]:
        seen = max(self.observations, key=lambda each: each.summary.turn)
        summary, radius = seen.summary, np.linalg.norm(seen.snapshots[0].points.std(axis=0))
        if summary.turn**2 / 2 > _WORTH_TELLING * summary.strain:
            sd = summary.noise * (summary.variance_inflation * summary.frames / summary.points) ** 0.5 / radius
            yield Correction("rotation", degrees(summary.turn), degrees(sd), "°")

    def _is_large(self, flaw: Flaw) -> bool:
        """Whether any part of it lies over one prior deviation from what was expected."""
        found = self.systematic.corrections
        is_own = [each[:2] == flaw[:2] for each in found.flaws]
        usual = found.priors * (_PLAIN if flaw.kind == "placing" else 1)  # its prior is its own error, and no tolerance
        return bool((abs(found.amounts - known_amounts(found.flaws, self.camera)) > usual)[is_own].any())

    def _of_fields(self, length: str) -> Iterator[Correction]:
        found = self.systematic.corrections
        for i in np.flatnonzero(found.found).tolist():
            (kind, index, part, by_force), value, sd = found.flaws[i], float(found.amounts[i]), float(found.sd[i])
            if kind in self.own_flaws and not self._is_large(found.flaws[i]):
                continue
            if kind == "subset":  # the amount is the square of its side
                value, sd = value**0.5, sd / 2 / value**0.5
            yield Correction(kind, value, sd, "" if kind in ("swelling", "tilt") else length, index, part, by_force)
