"""Material cards: a law in the input language of a finite-element solver."""

import math
from collections.abc import Callable, Sequence

from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.output.cards import abaqus, ansys, code_aster, comsol, febio, ls_dyna, mfront, nastran, table
from fenicseuclid.output.cards.material import Material, in_system
from fenicseuclid.output.cards.text import identifier
from fenicseuclid.units import unit_system

__all__ = ["FORMATS", "SUFFIXES", "card"]

_WRITERS: dict[str, tuple[Callable[[Material], list[str]], str]] = {  # each with the ending of its files
    "abaqus": (abaqus.write_time, ".inp"),
    "abaqus-frequency": (abaqus.write_frequency, ".inp"),
    "ansys": (ansys.write, ".mac"),
    "ls-dyna": (ls_dyna.write, ".k"),
    "nastran": (nastran.write, ".bdf"),
    "comsol": (comsol.write, ".txt"),
    "febio": (febio.write, ".xml"),
    "code-aster": (code_aster.write, ".comm"),
    "mfront": (mfront.write, ".mfront"),
    "csv": (table.write, ".csv"),
}
FORMATS = tuple(_WRITERS)
SUFFIXES = {name: suffix for name, (_, suffix) in _WRITERS.items()}
_LARGEST_ID = 99_999_999  # Nastran's


def card(
    law: Law,
    to: str,
    *,
    units: str | None = None,
    name: str = "POLYMER",
    material_id: int = 1,
    density: float | None = None,
    notes: Sequence[str] = (),
) -> str:
    """The text of `law` in one of `FORMATS`. Raises `InputError` if that format cannot hold it.

    `units` is a stress unit ("MPa") or a consistent system ("SI", "mm-kg-ms"); by default the law's own unit.
    `density` is in the card's units. `notes` become comments.
    """
    if to not in _WRITERS:
        raise InputError(f"unknown card format {to!r}; choose one of {', '.join(FORMATS)}")
    if not 1 <= material_id <= _LARGEST_ID:
        raise InputError(f"the material id must lie between 1 and {_LARGEST_ID}, not {material_id}")
    if density is not None and not 0 < density < math.inf:
        raise InputError(f"the density must be positive and finite, not {density}")
    if law.shear.instantaneous == 0 or law.bulk.instantaneous == 0:
        raise InputError("a card needs a shear and a bulk modulus, but one of them is zero at all times")
    system = unit_system(law.unit if units is None else units)
    shear, bulk = (in_system(series, law.unit, system) for series in (law.shear, law.bulk))
    material = Material(
        shear, bulk, law.shifts, system, identifier(name), material_id, density and float(density), tuple(notes)
    )
    return "\n".join(_WRITERS[to][0](material)) + "\n"
