"""The displacement exports of DIC programs, each as a description of its columns."""

import re
from dataclasses import dataclass

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.readers.tables.columns import Column, folded
from fenicseuclid.readers.tables.table import Table

ROLES = ("x", "y", "z", "ux", "uy", "uz", "id")


@dataclass(frozen=True)
class Export:
    """Names are exact and without units; the third of `position` and `motion` may be absent from a file.

    An export without `motion` holds positions only, which are compared by the column `key`. A file must also have the
    column `telltale`, and a preamble that matches `marker`, whose groups give the units of position and motion.
    """

    name: str
    position: tuple[str, ...]
    motion: tuple[str, ...] = ()
    deformed: bool = False
    unit: str | None = None
    key: str | None = None
    telltale: str | None = None
    marker: str = ""


_MATCHID = ("Horizontal Displacement U", "Vertical Displacement V", "Out-Of-Plane: W")
_MATCHID_PREFIXED = tuple(f"disp.{name}" for name in _MATCHID)
_DISPLACEMENT = ("displacement_x", "displacement_y", "displacement_z")
_ISTRA = ("coordinate_x", "coordinate_y", "coordinate_z")
_GOM = r"# *Units:.*?length:(?P<position>(?P<motion>[^\s;,]+))"
_DAVIS_8 = r'#DaVis .*2D-vector.*?"[^"]*" "(?P<position>[^"]*)" "[^"]*" "[^"]*" "[^"]*" "(?P<motion>[^"]*)"'

EXPORTS = (
    Export("VIC-3D", ("X", "Y", "Z"), ("U", "V", "W"), telltale="sigma"),
    Export("VIC-3D", ("X", "Y", "Z"), ("U", "V", "W"), telltale="x"),
    Export("VIC-2D", ("x_c", "y_c"), ("u_c", "v_c")),
    Export("VIC-2D", ("x", "y"), ("u", "v"), unit="pixel", telltale="sigma"),
    Export("MatchID", ("coor.X", "coor.Y", "coor.Z"), _MATCHID_PREFIXED, deformed=True),
    Export("MatchID", ("X", "Y", "Z"), _MATCHID, deformed=True),
    Export("MatchID", ("x", "y", "z"), ("u", "v", "w"), deformed=True, telltale="x_pic"),
    Export("MatchID 2D", ("coor.Image X", "coor.Image Y"), _MATCHID_PREFIXED[:2]),
    Export("ZEISS/GOM", ("x", "y", "z"), _DISPLACEMENT, deformed=True, marker=_GOM),
    Export("ZEISS/GOM", ("x", "y", "z"), key="id", marker=_GOM),
    Export("DaVis", ("x", "y", "z"), ("X-displacement", "Y-displacement", "Z-displacement")),
    Export("DaVis 8", ("1", "2"), ("3", "4"), marker=_DAVIS_8),
    Export("DICe", ("COORDINATE_X", "COORDINATE_Y"), ("DISPLACEMENT_X", "DISPLACEMENT_Y"), unit="pixel"),
    Export("Istra4D", _ISTRA, _DISPLACEMENT, deformed=True, marker="Istra4D"),
    Export("Istra4D", _ISTRA, key="cell", marker="Istra4D"),
)
PLAIN = Export("a plain table", ())
LAYOUTS = (*dict.fromkeys(export.name for export in EXPORTS), "plain")
FAILURE_FLAGS = ("sigma", "SIGMA", "MATCH")  # −1 in VIC and DICe


@dataclass(frozen=True)
class Fields:
    """The columns of one file that hold the field. `units` are the export's own, for columns that name none."""

    export: Export
    position: list[Column]
    motion: list[Column]
    key: list[Column]
    flags: list[Column]
    units: tuple[str | None, str | None]

    @property
    def kind(self) -> tuple[str, int, int]:
        """What all frames of a record share."""
        return self.export.name, len(self.position), len(self.motion)


def position_aliases(axis: str) -> tuple[str, ...]:
    return axis, axis.upper(), f"{axis}-coordinate", f"coordinate_{axis}", f"{axis}0"


def _motion_aliases(axis: str) -> tuple[str, ...]:
    letter = "uvw"[AXES.index(axis)]
    return f"u{axis}", letter, letter.upper(), f"{axis}-displacement", f"displacement_{axis}", f"disp_{axis}"


def recognise(table: Table, named: dict[str, str], layout: str | None = None) -> Fields:
    """The first export that fits the table and agrees with the columns that the user `named`; else a plain table.

    A `layout` is taken at the user's word, if the table has its columns.
    """
    names = [column.name for column in table.columns]
    flags = [column for column in table.columns if column.name in FAILURE_FLAGS]
    chosen = {role: table.pick(role, named, ()) for role in ROLES if role in named}
    for export in [export for export in EXPORTS if layout in (None, export.name)]:
        match, needed = re.search(export.marker, table.preamble), [*export.position[:2], *export.motion[:2], export.key]
        if not {*filter(None, needed)} <= set(names) or not (layout or (match and export.telltale in (None, *names))):
            continue
        own = dict(zip(ROLES, export.position)) | dict(zip(ROLES[3:], export.motion)) | {"id": export.key or ""}
        if not layout and any(column and column.name != own.get(role) for role, column in chosen.items()):
            continue
        if export.key and any(
            folded(name) in map(folded, _motion_aliases("x") + _motion_aliases("y")) for name in names
        ):
            continue
        found = {role: table.find(name) for role, name in own.items() if name in names} | chosen
        stated = match.groupdict() if match else {}
        units = stated.get("position", export.unit), stated.get("motion", export.unit)
        return _fields(table, export, found, flags, units)
    if layout not in (None, "plain"):
        raise table.lacks(f"as {layout} writes them", "choose another layout, or remove that key")
    found = {axis: _column(table, axis, named, position_aliases(axis)) for axis in AXES}
    if chosen.get("id") and "ux" not in named:
        found["id"] = chosen["id"]
    else:
        found |= {f"u{axis}": _column(table, f"u{axis}", named, _motion_aliases(axis)) for axis in AXES}
    return _fields(table, PLAIN, found, flags, (None, None))


def _column(table: Table, role: str, named: dict[str, str], aliases: tuple[str, ...]) -> Column | None:
    """By a plain name, or else by one that any vendor uses."""
    index = ROLES.index(role)
    names = [(export.position if index < 3 else export.motion)[index % 3 :][:1] for export in EXPORTS]
    vendors = [name for each in names for name in each if len(name) > 1]
    return table.pick(role, named, aliases) or table.pick(role, named, vendors)


def _fields(
    table: Table,
    export: Export,
    found: dict[str, Column | None],
    flags: list[Column],
    units: tuple[str | None, str | None],
) -> Fields:
    columns = {role: column for role, column in found.items() if column}
    if missing := [role for role in ("x", "y", "ux", "uy")[: 2 if "id" in columns else 4] if role not in columns]:
        example = ", ".join(f'{role} = "…"' for role in missing)
        raise table.lacks(f"for {', '.join(missing)}", f"name them with columns = {{ {example} }}")
    if len(set(columns.values())) < len(columns):
        raise InputError(f"{table.path}: columns names one column twice; give each of x, y, ux and uy its own")
    position = [columns[axis] for axis in AXES if axis in columns]
    motion = [columns[f"u{axis}"] for axis in AXES[: len(position)] if f"u{axis}" in columns]
    return Fields(export, position, motion, [] if motion else [columns["id"]], flags, units)
