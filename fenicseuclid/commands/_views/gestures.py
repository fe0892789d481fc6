"""Turns what the user does to the specimen on the page into changes of the experiment file.

A gesture comes with the `shape` that the page was showing. To move a corner of one that was traced or placed makes
it a typed outline.
"""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from fenicseuclid.commands._views.drafts import Content, table_of, tables_of
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.shapes import Point
from fenicseuclid.experiment.specimen import DESIGNS, Boundary, Specimen
from fenicseuclid.placing.handles import Shape, plain
from fenicseuclid.readers.editing import Change
from fenicseuclid.readers.toml import BLANK

_SHAPES = ("outline", "mesh", "width", *DESIGNS)
_BLANKS: dict[str, Content] = {
    "traced": {"outline": "image", "width": BLANK},
    "strip": {"strip": {"width": BLANK}},
    "dogbone": {"dogbone": dict.fromkeys(("width", "length", "radius", "end_width"), BLANK)},
    "drawing": {"drawing": BLANK},
}


class _Shown(BaseModel):
    outline: list[Any]
    holes: list[dict[str, Any]]
    through: list[tuple[Point, Point] | None]
    own_holes: int | None = None  # of a placed design
    pixel_size: float | None = None  # that was found with it


class _Gesture(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    does: Literal[
        "choose", "free cuts", "move cut", "move corner", "add corner", "remove corner", "move hole", "add hole",
        "remove hole",
    ]  # fmt: skip
    shape: _Shown | None = None
    extent: tuple[Point, Point] | None = None  # of the data, for an outline to start from
    kind: Literal["traced", "strip", "dogbone", "drawing", "typed"] = "typed"
    index: int = 0
    to: Point = (0.0, 0.0)
    radius: float | None = None


def reshape(content: Content, gesture: Content) -> list[Change]:
    try:
        return _changes(content, _Gesture.model_validate(gesture))
    except ValidationError as error:
        raise InputError(f"That gives no valid specimen: {error.errors()[0]['msg']}") from None
    except IndexError:
        raise InputError("The specimen has no such corner, cut or hole") from None


def _changes(content: Content, gesture: _Gesture) -> list[Change]:
    table, shown = table_of(content, "specimen"), gesture.shape
    if gesture.does == "free cuts":
        return _unplaced(content)
    if gesture.does == "choose" and gesture.kind != "typed":
        return _chosen(content, gesture.kind)
    if not shown:
        return _rectangle(content, gesture.extent)

    before = after = _shape_of(content, shown)
    is_typed, own_holes = isinstance(table.get("outline"), list), shown.own_holes
    match gesture.does:
        case "move cut" if not is_typed:
            after = before.with_cut_shifted(gesture.index, np.array(gesture.to))
            return _places(content, after)
        case "move cut":
            after = before.with_cut_at(gesture.index, np.array(gesture.to))
        case "move corner":
            after = before.with_corner_at(gesture.index, np.array(gesture.to))
        case "add corner":
            after = before.with_corner_added(np.array(gesture.to))
        case "remove corner":
            after = before.without_corner(gesture.index)
        case "add hole":
            after = before.with_hole_added(np.array(gesture.to))
        case "move hole":
            after = before.with_hole_at(gesture.index, np.array(gesture.to), gesture.radius)
        case "remove hole":
            after = before.without_hole(gesture.index)
    holes = plain(after.specimen.holes)
    if own_holes is not None and (
        gesture.does == "add hole" or ("hole" in gesture.does and gesture.index >= own_holes)
    ):
        return [(["specimen", "holes"], holes[own_holes:] or None)]
    if is_typed and "hole" in gesture.does:
        return [(["specimen", "holes"], holes or None)]
    after = after if is_typed else after.rounded()
    changes: list[Change] = [(["specimen", "outline"], plain(after.specimen.outline)), *_places(content, after)]
    if not is_typed:
        changes += [(["specimen", key], None) for key in _SHAPES[1:]]
        changes += [
            (["specimen", "holes"], plain(after.specimen.holes) or None),
            *_pixel_sizes(content, shown.pixel_size),
        ]
    return changes


def _shape_of(content: Content, shown: _Shown) -> Shape:
    specimen = Specimen("plane-stress", 1.0, tuple(shown.outline), tuple(shown.holes))  # type: ignore[arg-type]
    boundaries = [
        Boundary(str(index), None if through else each.get("where"), through=through)
        for index, (each, through) in enumerate(zip(tables_of(content, "boundaries"), shown.through))
    ]
    return Shape(specimen, boundaries)


def _places(content: Content, shape: Shape) -> list[Change]:
    return [
        (["boundaries", index, key], plain(getattr(boundary, key)))
        for index, boundary in enumerate(shape.boundaries)
        for key in ("where", "through")
    ]


def _pixel_sizes(content: Content, size: float | None) -> list[Change]:
    """A typed outline has no width to give them."""
    records = enumerate(tables_of(content, "records") if size else ())
    lacking = [index for index, each in records if "images" in each and "pixel_size" not in each]
    return [(["records", index, "pixel_size"], float(f"{size:.7g}")) for index in lacking]


def _unplaced(content: Content) -> list[Change]:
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


def _chosen(content: Content, kind: str) -> list[Change]:
    """The width is carried over. The holes and cuts of an outline that was typed are not."""
    table, keys = table_of(content, "specimen"), dict(_BLANKS[kind])
    widths = [each["width"] for each in (table, *(table_of(table, key) for key in DESIGNS)) if "width" in each]
    if kind == "traced":
        has_size = all("pixel_size" in each for each in tables_of(content, "records") if "images" in each)
        keys["width"] = next((each for each in widths if each != BLANK), None if has_size else BLANK)
    elif kind != "drawing" and widths:
        keys[kind] = keys[kind] | {"width": widths[0]}
    was_located = "mesh" in table or isinstance(table.get("outline"), list)
    gone = [key for key in (*_SHAPES, *["holes"] * (was_located or kind == "traced")) if key not in keys]
    changes: list[Change] = [(["specimen", key], value) for key, value in (keys | dict.fromkeys(gone)).items()]
    return changes + (_unplaced(content) if was_located and len(tables_of(content, "boundaries")) == 2 else [])


def _rectangle(content: Content, extent: tuple[Point, Point] | None) -> list[Change]:
    """An outline to start from, with its cuts at the ends of its longer sides."""
    if not extent:
        raise InputError("An outline needs lengths: give the size of a pixel first")
    (left, low), (right, high) = ([float(f"{value:.6g}") for value in corner] for corner in extent)
    axis, ends = ("x", (right, left)) if right - left > high - low else ("y", (high, low))
    boundaries = tables_of(content, "boundaries")
    changes: list[Change] = [(["specimen", "outline"], [[left, low], [right, low], [right, high], [left, high]])]
    changes += [(["specimen", key], None) for key in _SHAPES[1:]]
    order = sorted(range(len(boundaries)), key=lambda index: not boundaries[index].get("measured"))
    for index, end in zip(order, ends) if len(boundaries) == 2 else ():
        if "through" not in boundaries[index] and not any(
            np.isfinite(_place_along(boundaries[index], a)) for a in "xy"
        ):
            changes.append((["boundaries", index, "where"], {axis: end}))
    return changes
