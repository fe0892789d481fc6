"""How each file of an entry would be read: its layout, its columns and their roles. It works on a draft too."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fenicseuclid.errors import InputError
from fenicseuclid.readers.curve_columns import DYNAMIC, NAMES, aliases
from fenicseuclid.readers.curve_rows import STEP_TIME
from fenicseuclid.readers.curves import sweeps_in
from fenicseuclid.readers.detection import holder_of_force
from fenicseuclid.readers.exports import LAYOUTS, PLAIN, ROLES, recognise
from fenicseuclid.readers.frame_stamps import own_time
from fenicseuclid.readers.frames import in_pixels
from fenicseuclid.readers.logs import TIME, file_column, find_time, recognise_log
from fenicseuclid.readers.quantities import frequency_column, temperature_column
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import CurveEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.toml import BLANK


@dataclass
class Described:
    """`key` is the one that names the file in its entry, and a role one of its `columns`, or a force."""

    key: str
    name: str
    layout: str
    columns: Sequence[Column]
    roles: dict[str, Column | None] = field(default_factory=dict)
    layouts: Sequence[str] = ()  # that it has the columns for
    unit: str | None = None  # which its layout gives to columns without one
    is_in_pixels: bool = False


def logs_of(entry: Mapping[str, Any]) -> dict[str, str]:
    """The files that a record names for its forces and its times, by their key."""
    return {key: name for key in ("forces", "times") if isinstance(name := entry.get(key), str) and name != BLANK}


def _named_columns(entry: Mapping[str, Any]) -> dict[str, str]:
    return {role: name for role, name in entry.get("columns", {}).items() if name != BLANK}


def describe_record(entry: Mapping[str, Any], reading: Reading) -> Iterator[Described]:
    """A file that cannot be opened is left out; reading the record tells why."""
    named = _named_columns(entry)
    logs = logs_of(entry)
    if entry.get("loading") == "harmonic":  # its tables have a layout of our own
        return
    if "frames" in entry:
        with suppress(InputError):
            paths = reading.frames(entry["frames"], logs.values())
            yield _frames(open_table(paths[0]), entry, named, reading.channels if "forces" not in entry else ())
    for key, name in logs.items():
        with suppress(InputError):
            table = reading.table(name)
            finders: dict[str, Callable[[], Column | None]] = {
                "file": partial(file_column, table, named),
                "frame_time": partial(find_time, table, named, "frame_time"),
            }
            if key == "forces":
                finders = {"time": partial(find_time, table, named), **_forces(table, reading.channels)}
                finders["stroke"] = partial(table.find, entry.get("stroke", "\0"))
            yield Described(key, table.path.name, recognise_log(table).name, table.columns, _found(finders))


def _frames(table: Table, entry: Mapping[str, Any], named: dict[str, str], forces: Sequence[str]) -> Described:
    described = Described("frames", table.path.name, "unknown", table.columns, dict.fromkeys(["x", "y", "ux", "uy"]))
    described.roles |= _found({role: partial(table.pick, role, named, [role]) for role in described.roles})
    described.layouts = [layout for layout in LAYOUTS if _found({"": partial(_first, table, layout)})[""]]
    with suppress(InputError):
        fields = recognise(table, named, entry.get("layout"))
        described.roles = dict([*zip(ROLES, fields.position), *zip(ROLES[3:], fields.motion), *zip(["id"], fields.key)])
        described.layout, described.unit = "plain" if fields.export is PLAIN else fields.export.name, fields.units[0]
        described.is_in_pixels = in_pixels(fields)
    if not entry.keys() & {"times", "rate"} and entry.get("loading") != "static":
        described.roles |= _found({"frame_time": lambda: (own_time(table, named) or (None, None))[1]})
    if forces:
        holder = holder_of_force(table)
        described.roles |= _found(_forces(holder, forces))
        described.columns = [*table.columns, *(holder.columns if holder is not table else ())]
    return described


def _first(table: Table, layout: str) -> Column:
    return recognise(table, {}, layout).position[0]


def describe_curve(entry: Mapping[str, Any], reading: Reading) -> Iterator[Described]:
    """Of the first sweep of its first file."""
    named = _named_columns(entry)
    with suppress(InputError):
        path = reading.frames(entry["file"], key="file")[0]
        letters: list[Any] = [entry["modulus"]] if entry.get("modulus") in ("E", "G", "K") else ["E", "G", "K"]
        trials = [CurveEntry(file=path.name, modulus=letter, columns=named) for letter in letters]
        sweeps = sorted(sweeps_in(path, trials), key=lambda sweep: sweep[2] not in DYNAMIC)
        table, trial, form = sweeps[0] if sweeps else (open_table(path), trials[0], ())
        finders: dict[str, Callable[[], Column | None]] = {
            "frequency": partial(frequency_column, table, named),
            "time": lambda: table.pick("time", named, STEP_TIME) or table.pick("time", named, TIME),
        }
        finders = {role: find for role, find in finders.items() if not form or (role == "time") != (form in DYNAMIC)}
        finders |= {role: partial(table.pick, role, named, aliases(role, trial)) for role in form or NAMES}
        finders["temperature"] = partial(temperature_column, table, named)
        yield Described("file", path.name, "a curve" if form else "unknown", table.columns, _found(finders))


def _forces(table: Table, names: Sequence[str]) -> dict[str, Callable[[], Column | None]]:
    return {f"force {number}": partial(table.find, name) for number, name in enumerate(names)}


def _found(finders: Mapping[str, Callable[[], Column | None]]) -> dict[str, Column | None]:
    """None where there is no such column, or several."""
    found = dict[str, Column | None].fromkeys(finders)
    for role, find in finders.items():
        with suppress(InputError):
            found[role] = find()
    return found
