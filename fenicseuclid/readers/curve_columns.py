"""Which columns of a table hold a curve, and in which form. Sweeps that stand side by side are taken apart."""

import re
from collections import defaultdict
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.columns import Column, folded, parse_columns
from fenicseuclid.readers.tables.grid import Section
from fenicseuclid.readers.tables.table import Table, bearing
from fenicseuclid.readers.titles import split_off_temperature, title_temperatures
from fenicseuclid.units import DEGREES

type Form = tuple[str, ...]

NAMES = {  # {} stands for the modulus' letter
    "storage": ("{}'", "{}_stor", "{}_storage", "{}_prime", "storage modulus {}'", "storage", "storage modulus",
                "storage modulus ({}')", "{}p", "Speichermodul", "Speichermodul {}'"),
    "loss": ("{}''", "{}_loss", "{}_double_prime", "loss modulus {}''", "loss", "loss modulus", "Verlustmodul",
             "Verlustmodul {}''", "loss modulus ({}'')", "{}pp"),
    "tan_delta": ("tan delta", "tan(delta)", "tan δ", "tan(δ)", "tan d", "loss factor", "loss tangent",
                  "damping factor", "Verlustfaktor"),
    "magnitude": ("|{}*|", "{}*", "{}_abs", "{}_complex", "complex modulus", "complex modulus |{}*|", "magnitude",
                  "complex shear modulus", "komplexer Modul"),
    "phase": ("phase", "phase angle", "phase shift angle", "loss angle", "delta", "δ", "phi", "φ", "Phasenwinkel",
              "Verlustwinkel"),
    "relaxation": ("{}_relax", "{}(t)", "{}", "relaxation", "relaxation modulus", "modulus", "Relaxationsmodul",
                   "creep modulus", "Kriechmodul"),
    "compliance": ("J", "J(t)", "D", "D(t)", "compliance", "creep compliance", "creep compliance J(t)",
                   "Nachgiebigkeit", "Kriechnachgiebigkeit"),
    "stress": ("stress", "shear stress", "tensile stress", "engineering stress", "σ", "sigma", "Spannung",
               "Schubspannung"),
    "strain": ("strain", "shear strain", "tensile strain", "engineering strain", "ε", "epsilon", "γ", "gamma",
               "Dehnung", "Deformation", "tensile strain (Extension)", "tensile strain (Displacement)"),
}  # fmt: skip
DYNAMIC: tuple[Form, ...] = (
    ("storage", "loss"),
    ("storage", "tan_delta"),
    ("magnitude", "phase"),
    ("magnitude", "tan_delta"),
    ("storage", "phase"),
    ("storage",),
)
FORMS: tuple[Form, ...] = (*DYNAMIC, ("relaxation",), ("compliance",), ("stress", "strain"))  # the best first
_LETTER = re.compile(r"(?<![A-Za-z])([EGK])(?:['′’\"″*]|_|\(t\)|$)")
_LEADING = ("storage", "magnitude", "relaxation", "compliance", "stress")  # one of which every form has
_NUMBERED = re.compile(r"(?<=[^\d\s_.(])[ _.]?(?:\d{1,2}|\(\d{1,2}\))(?=\s*(?:[\[(].*|\.\d+)?$)")
_ALIKE = 2e-3  # relative: two columns that differ only in their rounding


@dataclass(frozen=True, eq=False)
class Block:
    """One sweep's columns, as a table of their own. `celsius` is what its headers or its title say."""

    table: Table
    celsius: float | None


def aliases(role: str, entry: CurveEntry) -> list[str]:
    return [name.format(entry.modulus) for name in NAMES[role]]


def blocks_of(table: Table, entry: CurveEntry, of_several: bool = False) -> list[Block]:
    """Without the columns that are empty, or that only repeat another. The file may be one `of_several`."""
    filled = [column for column in table.columns if not isinstance(table, Section) or any(table.texts(column))]
    # G1 and G2 may be storage and loss, so a single letter shows no numbering.
    values = [name for role in _LEADING for name in aliases(role, entry) if len(name) > 1]
    is_numbered = len(bearing([_plain(column, True)[0] for column in filled], values)) > len(bearing(filled, values))
    plain = dict(_plain(column, is_numbered and not entry.columns.keys() & NAMES.keys()) for column in filled)
    namesakes = defaultdict(list)
    for column in plain:
        namesakes[column.name if len(column.name) == 1 else folded(column.name)].append(column)
    view = _with_columns(table, list(plain))
    found = (
        view.matches(entry.columns[role]) if entry.columns.get(role) else bearing(view.columns, aliases(role, entry))
        for role in _LEADING
    )
    leading = next(filter(None, found), [])
    count = len(_distinct(table, leading)) if any(set(leading) <= set(each) for each in namesakes.values()) else 1

    def of_sweep(number: int, alike: list[Column]) -> list[Column]:
        """By the temperature in their headers, or else by their order."""
        if count < 2 or len(alike) != count:
            return _distinct(table, alike)
        same = [column for column in alike if plain[column] == plain[leading[number]]]
        return same if len(same) == 1 else [alike[number]]

    blocks = []
    for number, titled in enumerate(title_temperatures(table, max(count, 1), of_several)):
        chosen = [column for alike in namesakes.values() for column in of_sweep(number, alike)]
        own = (plain[column] for column in chosen if plain[column] is not None)
        blocks.append(Block(_with_columns(table, chosen), next(own, titled)))
    return blocks


def forms_in(table: Table, entry: CurveEntry) -> list[Form]:
    """Those that the table has columns for, and that use all which the user named; the best first."""
    named = {role for role in NAMES if entry.columns.get(role)}

    def has(role: str) -> bool:
        if role in entry.columns:
            return bool(entry.columns[role] and table.matches(entry.columns[role]))
        return bool(bearing(table.columns, aliases(role, entry)))

    return [form for form in FORMS if named <= set(form) and all(map(has, form))]


def no_curve(table: Table, entry: CurveEntry) -> InputError:
    check_letters(table, [], entry)
    for role in NAMES:
        if entry.columns.get(role):
            table.require(entry.columns[role])
    return table.lacks(
        "for storage and loss, or for relaxation, creep compliance or stress and strain,",
        'name them with columns = { storage = "…", loss = "…" } or { relaxation = "…" }',
    )


def check_letters(table: Table, columns: list[Column], entry: CurveEntry) -> None:
    """Where the chosen columns do not tell which modulus they hold, their neighbours may, as TRIOS's G*/sin(delta)."""
    witnesses = _letters(columns) or ({} if entry.columns.keys() & NAMES.keys() else _letters(table.columns))
    if witnesses and set(witnesses) != {entry.modulus} and (_letters(columns) or entry.modulus not in witnesses):
        letter = next(letter for letter in witnesses if letter != entry.modulus)
        raise InputError(
            f'{table.path}: modulus = "{entry.modulus}" contradicts the header {witnesses[letter].header!r}; '
            f'write modulus = "{letter}", or name the columns that hold {entry.modulus} with columns'
        )


def _letters(columns: list[Column]) -> dict[str, Column]:
    letters = {match[1]: column for column in reversed(columns) if (match := _LETTER.search(column.name))}
    sheared = bearing(columns, ("shear stress", "shear strain"))
    return letters or ({"G": sheared[0]} if sheared else {})


def _with_columns(table: Table, columns: list[Column]) -> Table:
    view = copy(table)
    view.columns = sorted(columns, key=lambda column: column.index)
    return view


def _plain(column: Column, is_numbered: bool) -> tuple[Column, float | None]:
    """Without the temperature that its header may hold, and the number that tells sweeps apart, as pandas's .1 does."""
    header, celsius = split_off_temperature(re.sub(r"(?<=[^\d\s])\.\d+$", "", column.header))
    header = _NUMBERED.sub("", header) if is_numbered else header
    if header in ("", column.header):
        return column, None
    unit = "" if column.unit is None or column.unit in column.header else column.unit
    return replace(parse_columns([header], [unit])[0], index=column.index, header=column.header), celsius


def _distinct(table: Table, columns: list[Column]) -> list[Column]:
    if len(columns) > 1:
        with suppress(InputError):
            values = table.numbers(columns)[0] * [table.scale(each, columns[0].unit or "1") for each in columns]
            if np.allclose(values, values[:, :1], _ALIKE, 0.1 * (columns[0].unit in DEGREES), equal_nan=True):
                return columns[:1]
    return columns
