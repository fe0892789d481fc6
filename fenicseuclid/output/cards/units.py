"""The unit system of a card. Solvers know no units, so stress and time must suit the user's model."""

import re
from dataclasses import dataclass

from fenicseuclid.errors import InputError
from fenicseuclid.material.prony import Prony
from fenicseuclid.units import factor, stress_unit

# "lb" and "ton" are left out: each means one thing to Pint and another to most engineers.
_LENGTHS = ("m", "cm", "mm", "um", "in", "ft")
_FORCES = ("N", "kN", "mN", "uN", "lbf", "kip")
_MASSES = ("kg", "g", "t", "tonne", "slug")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


@dataclass(frozen=True)
class UnitSystem:
    stress: str
    time: str = "s"

    def convert(self, series: Prony, unit: str) -> Prony:
        """`series`, given in `unit` and seconds, in this system and without its empty terms."""
        kept = series.moduli > 0
        series = Prony(series.long_term, series.moduli[kept], series.times[kept])
        return series.scaled(factor(unit, self.stress), 1 / _SECONDS[self.time])


def unit_system(name: str) -> UnitSystem:
    """From a stress unit, "SI", or a length, a force or mass, and a time, joined by hyphens in any order."""
    parts = ["m", "kg", "s"] if name.upper() == "SI" else name.split("-")
    if len(parts) == 1 and re.fullmatch(r"[\w/^*]+", name) and _is_stress(name):
        return UnitSystem(name)
    kinds = [[part for part in parts if part in kind] for kind in (_LENGTHS, _FORCES + _MASSES, _SECONDS)]
    if len(parts) != 3 or not all(kinds):
        raise InputError(
            f"{name!r} is not a unit system. Give a stress unit (MPa, Pa, psi), SI, or a system like mm-N-s: "
            f"a length ({', '.join(_LENGTHS)}), a force or mass ({', '.join(_FORCES + _MASSES)}) "
            f"and a time ({', '.join(_SECONDS)})"
        )
    (length,), (load,), (time,) = kinds
    force = load if load in _FORCES else f"{load}*{length}/{time}^2"
    return UnitSystem(stress_unit(force, length), time)


def _is_stress(unit: str) -> bool:
    try:
        factor(unit, "MPa")
    except InputError:
        return False
    return True
