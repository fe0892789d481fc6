"""What every card is written from: a law in the card's units, and what the reader of the card must know."""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.material.moduli import poisson, young
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.shifts import Shifts, Wlf
from fenicseuclid.units import UnitSystem, factor

RESOLVED = 1e-8  # the smallest share of a modulus that survives the rounding of a card, with digits to spare


@dataclass(frozen=True)
class Material:
    shear: Prony
    bulk: Prony
    shifts: Shifts | None
    units: UnitSystem
    name: str
    id: int
    density: float | None
    notes: tuple[str, ...]

    @property
    def relaxes(self) -> bool:
        return bool(self.shear.times.size or self.bulk.times.size)

    def branches(self) -> np.ndarray:
        """Rows of Gᵢ, Kᵢ and τᵢ over the times of both series, ascending, for formats with one time a row."""
        times = np.union1d(self.shear.times, self.bulk.times)
        moduli = [(times[:, None] == series.times) @ series.moduli for series in (self.shear, self.bulk)]
        return np.column_stack([*moduli, times])

    def with_long_term_stiffness(self) -> "Material":
        """For solvers that find the long-term moduli by subtraction, where rounding could turn a zero negative."""
        shear, bulk = (
            replace(series, long_term=max(series.long_term, RESOLVED * series.instantaneous))
            for series in (self.shear, self.bulk)
        )
        if (shear.long_term, bulk.long_term) == (self.shear.long_term, self.bulk.long_term):
            return self
        note = f"A vanishing long-term modulus was raised to {RESOLVED:g} of the instantaneous one, to stay positive."
        return replace(self, shear=shear, bulk=bulk, notes=(*self.notes, note))

    def shift_law(self) -> tuple[float, Wlf] | None:
        """The reference temperature in °C and the WLF law to write, if the times depend on temperature."""
        if self.shifts is None or not self.relaxes or (law := self.shifts.best_law()) is None:
            return None
        return float(self.shifts.reference), law

    def preamble(self, *remarks: str, holds_shifts: bool = False) -> list[str]:
        """The paragraphs that head a card."""
        return [
            f"{self.name}: linear viscoelastic law from fenicseuclid.",
            f"Moduli in {self.units.stress}, times in {self.units.time}.",
            *remarks,
            self._temperatures(holds_shifts),
            *self._vertical_shift(),
            *(f"Note: {note}" for note in self.notes),
        ]

    def _temperatures(self, holds_shifts: bool) -> str:
        if self.shifts is None:
            return "No temperature shift: valid at the temperature of the test only."
        if not holds_shifts or (shift := self.shift_law()) is None:
            return f"No temperature shift: valid at the reference temperature, {self.shifts.reference:g} °C, only."
        low, high = self.shifts.temperatures[[0, -1]]
        return (
            f"Times are those at {self.shifts.reference:g} °C. The WLF law misses the measured shifts, from {low:g} to "
            f"{high:g} °C, by {shift[1].misfit:.2g} decades (root mean square). The model must set its temperature."
        )

    def _vertical_shift(self) -> list[str]:
        if self.shifts is None or self.shifts.vertical is None:
            return []
        ends = " and ".join(f"{self.shifts.vertical[i]:.3g} at {self.shifts.temperatures[i]:.4g} °C" for i in (0, -1))
        return [
            f"The moduli are those at {self.shifts.reference:g} °C. The card leaves out their vertical shift, a factor "
            f"of {ends}: export it at the temperature of use."
        ]


def in_system(series: Prony, unit: str, system: UnitSystem) -> Prony:
    """`series`, given in `unit` and seconds, in the card's units and without its empty terms."""
    kept = series.moduli > 0
    series = Prony(series.long_term, series.moduli[kept], series.times[kept])
    return series.scaled(factor(unit, system.stress), 1 / system.seconds)


def young_and_poisson(shear: float, bulk: float) -> tuple[float, float]:
    if not RESOLVED < shear / bulk < 1 / RESOLVED:
        raise InputError(
            f"this format takes E and ν, whose digits cannot carry K/G = {bulk / shear:.3g}. "
            "Set `[assume] poisson = …` or `[assume] bulk = …` in the experiment file, and identify again"
        )
    return young(shear, bulk), poisson(shear, bulk)


def check_terms(solver: str, terms: int, limit: int) -> None:
    if terms > limit:
        raise InputError(
            f"{solver} holds {limit} terms of a modulus, and this law has {terms}. Run `identify --max-terms {limit}`"
        )
