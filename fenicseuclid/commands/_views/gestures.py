"""Turns what the user does to the specimen on the page into changes of the experiment file.

A gesture comes with the `shape` that the page was showing. To move a corner of one that was traced or placed makes
it a typed outline.
"""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from fenicseuclid.commands._views.choices import SHAPES, chosen, loaded, pictured, rectangle, resized, unplaced
from fenicseuclid.commands._views.drafts import Content, table_of, tables_of
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.shapes import Point
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.placing.handles import Shape, plain
from fenicseuclid.readers.editing import Change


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
        "remove hole", "width", "pixel_size", "load",
    ]  # fmt: skip
    shape: _Shown | None = None
    extent: tuple[Point, Point] | None = None  # of the data, for an outline to start from
    kind: Literal["traced", "strip", "dogbone", "drawing", "typed"] = "typed"
    index: int = 0
    to: Point = (0.0, 0.0)
    radius: float | None = None
    length: float | None = None
    loading: Literal["static", "cyclic", "from-rest"] = "from-rest"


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
        return unplaced(content)
    if gesture.does in ("width", "pixel_size"):
        return resized(content, gesture.does, gesture.length)
    if gesture.does == "load":
        return loaded(content, gesture.index, gesture.loading)
    if gesture.does == "choose" and gesture.kind != "typed":
        return chosen(content, gesture.kind)
    if not shown:
        if gesture.does != "choose":
            raise InputError("The specimen has no outline just now; mend what is said of it first")
        return rectangle(content, gesture.extent)

    before = after = _shape_of(content, shown)
    is_typed, own_holes = isinstance(table.get("outline"), list), shown.own_holes
    match gesture.does:
        case "move cut" if not is_typed:
            after = before.with_cut_shifted(gesture.index, np.array(gesture.to))
            return _places(after)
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
    changes: list[Change] = [(["specimen", "outline"], plain(after.specimen.outline)), *_places(after)]
    if not is_typed:
        changes += [(["specimen", key], None) for key in SHAPES[1:]]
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


def _places(shape: Shape) -> list[Change]:
    return [
        (["boundaries", index, key], plain(getattr(boundary, key)))
        for index, boundary in enumerate(shape.boundaries)
        for key in ("where", "through")
    ]


def _pixel_sizes(content: Content, size: float | None) -> list[Change]:
    """A typed outline has no width to give them."""
    lacking = [index for index, each in pictured(content) if size and "pixel_size" not in each]
    return [(["records", index, "pixel_size"], float(f"{size:.7g}")) for index in lacking]
