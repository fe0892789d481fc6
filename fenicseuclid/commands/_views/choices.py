"""Choices on the page that change several keys of the experiment file together."""

from typing import Any, Literal

import numpy as np

from fenicseuclid.commands._views.drafts import Content, forces_of, only, reading_of, table_of, tables_of
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.shapes import Point
from fenicseuclid.experiment.specimen import DESIGNS
from fenicseuclid.readers.editing import Change
from fenicseuclid.readers.toml import BLANK

SHAPES = ("outline", "mesh", "width", *DESIGNS)
_BLANKS: dict[str, Content] = {
    "traced": {"outline": "image", "width": BLANK},
    "strip": {"strip": {"width": BLANK}},
    "dogbone": {"dogbone": dict.fromkeys(("width", "length", "radius", "end_width"), BLANK)},
    "drawing": {"drawing": BLANK},
}


def unplaced(content: Content) -> list[Change]:
    """Two cuts without a place, of which the one that measures takes the force along its normal."""
    if len(boundaries := tables_of(content, "boundaries")) != 2:
        raise InputError(f"Only two boundaries can be placed automatically, and the file has {len(boundaries)}")
    changes = list[Change]()
    for index, (boundary, other) in enumerate(zip(boundaries, boundaries[::-1])):
        changes += [(["boundaries", index, key], None) for key in ("where", "through")]
        if len(measured := table_of(boundary, "measured")) == 1 and "normal" not in measured:
            ((axis, column),) = measured.items()
            places = [_place_along(each, axis) for each in (boundary, other)]
            if places[0] < places[1]:  # at the low end, tension is a negative force
                column = column[1:] if column.startswith("-") else f"-{column}"
            changes.append((["boundaries", index, "measured"], {"normal": column}))
    return changes


def _place_along(boundary: Content, axis: str) -> float:
    """NaN if it is not known."""
    if "through" in boundary and axis in "xy":
        return float(np.mean(boundary["through"], axis=0)["xy".index(axis)])
    return float(place) if isinstance(place := table_of(boundary, "where").get(axis), int | float) else np.nan


def chosen(content: Content, kind: str) -> list[Change]:
    """The width is carried over. The holes, cuts and pixel size that went with a typed outline are not."""
    table, keys = table_of(content, "specimen"), dict(_BLANKS[kind])
    widths = [each["width"] for each in (table, *(table_of(table, key) for key in DESIGNS)) if "width" in each]
    was_located = "mesh" in table or isinstance(table.get("outline"), list)
    if kind == "traced":
        has_size = not was_located and all("pixel_size" in each for _, each in pictured(content))
        keys["width"] = next((each for each in widths if each != BLANK), None if has_size else BLANK)
    elif kind != "drawing" and widths:
        keys[kind] = keys[kind] | {"width": widths[0]}
    gone = [key for key in (*SHAPES, *["holes"] * (was_located or kind == "traced")) if key not in keys]
    changes: list[Change] = [(["specimen", key], value) for key, value in (keys | dict.fromkeys(gone)).items()]
    if was_located:
        changes += [(["records", index, "pixel_size"], None) for index, _ in pictured(content)]
        changes += unplaced(content) if len(tables_of(content, "boundaries")) == 2 else []
    return changes


def pictured(content: Content) -> list[tuple[int, Content]]:
    return [(index, each) for index, each in enumerate(tables_of(content, "records")) if "images" in each]


def resized(content: Content, key: Literal["width", "pixel_size"], value: float | None) -> list[Change]:
    """With a new width or pixel size. Where that scales the pictures, what was drawn on them stays on its pixels."""
    table, records = table_of(content, "specimen"), pictured(content)
    size = records[0][1].get("pixel_size") if records else None
    changes: list[Change]
    if key == "pixel_size":
        old, changes = size, [(["records", index, key], value) for index, _ in records]
        if table.get("outline") == "image" and table.get("width", BLANK) == BLANK:  # one of the two is needed
            changes.append((["specimen", "width"], None if value else BLANK))
    else:
        shape = [name for name in DESIGNS if name in table]
        old = (table_of(table, shape[0]) if shape else table).get(key) if records and size is None else None
        changes = [(["specimen", *shape[:1], key], BLANK if value is None and (shape or not size) else value)]
    if not (isinstance(old, int | float) and old > 0 and value and value > 0):
        return changes

    def scaled(item: Any) -> Any:
        if isinstance(item, dict):
            return {name: each if name in ("angle", "concave", "z") else scaled(each) for name, each in item.items()}
        if isinstance(item, list):
            return list(map(scaled, item))
        return float(f"{item * value / old:.8g}") if isinstance(item, int | float) else item

    changes += [(["specimen", name], scaled(table[name])) for name in ("outline", "holes") if name in table]
    for index, boundary in enumerate(tables_of(content, "boundaries")):
        changes += [
            (["boundaries", index, name], scaled(each)) for name, each in only(boundary, "where", "through").items()
        ]
    return changes


def loaded(content: Content, index: int, loading: str) -> list[Change]:
    """A static state has typed forces in place of a log and times."""
    entry = tables_of(content, "records")[index]
    keys: Content = {"loading": loading, "frequency": entry.get("frequency") if loading == "cyclic" else None}
    changes = list[Change]()
    if loading == "static" and entry.get("loading") != "static":
        changes += [(force["keys"], "F") for force in forces_of(content) if force["column"] == BLANK]
        keys |= dict.fromkeys(("times", "rate", "delay", "stroke", "window", "calibration"))
        keys["forces"] = {"F" if name == BLANK else name: BLANK for name in reading_of(content).channels}
        keys |= {"reference": entry.get("reference", BLANK)} if "images" in entry else {}
    elif loading != "static" and entry.get("loading") == "static":
        keys["forces"] = BLANK
    return changes + [(["records", index, key], value) for key, value in keys.items()]


def rectangle(content: Content, extent: tuple[Point, Point] | None) -> list[Change]:
    """An outline to start from, with its cuts at the ends of its longer sides."""
    if not extent:
        raise InputError("An outline needs lengths: give the size of a pixel first")
    (left, low), (right, high) = ([float(f"{value:.6g}") for value in corner] for corner in extent)
    axis, ends = ("x", (right, left)) if right - left > high - low else ("y", (high, low))
    boundaries = tables_of(content, "boundaries")
    changes: list[Change] = [(["specimen", "outline"], [[left, low], [right, low], [right, high], [left, high]])]
    changes += [(["specimen", key], None) for key in SHAPES[1:]]
    order = sorted(range(len(boundaries)), key=lambda index: not boundaries[index].get("measured"))
    for index, end in zip(order, ends) if len(boundaries) == 2 else ():
        if "through" not in boundaries[index] and not any(
            np.isfinite(_place_along(boundaries[index], a)) for a in "xy"
        ):
            changes.append((["boundaries", index, "where"], {axis: end}))
    return changes
