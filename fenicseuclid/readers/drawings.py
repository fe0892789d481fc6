"""A specimen's design from the DXF drawing that it was cut from."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.designs import Design, Drawing
from fenicseuclid.experiment.shapes import MOST_CORNERS
from fenicseuclid.readers.encoding import read_bytes
from fenicseuclid.readers.sheets import specimen_in
from fenicseuclid.readers.tables.read import limit_size
from fenicseuclid.units import factor

MAX_BYTES = 20_000_000  # a specimen's drawing has some hundred kB, and ezdxf takes a second for each MB
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 13: "um"}  # by $INSUNITS
_LENGTHS = 15.0, 1500.0  # mm, between which specimens lie. Beyond, inches are taken for mm or the other way round
_STEPS = 400  # along a curve
_FLAT = 1e-6  # of its size: a sketch that is no wider along x or y stands in another plane


def read_drawing(drawing: Drawing, length: str) -> tuple[Design, str]:
    """In this unit of length, with a note of how it was read."""
    path = drawing.file
    is_dwg = read_bytes(path, 4) == b"AC10"
    limit_size(path, MAX_BYTES, "save the specimen's outline alone")
    with within(str(path)):
        if is_dwg:
            raise InputError("this is a DWG file; save it as DXF")
        pieces, labels, stated = _read(path, drawing.layer)
        unit = drawing.unit or stated or length
        rings = specimen_in(pieces, labels, factor(unit, "mm"))
        outline, *holes = ([piece * factor(unit, length) for piece in ring] for ring in rings)
        size = np.ptp(np.vstack(outline), axis=0)
        spans = f"{size.max():.4g} × {size.min():.4g} {length}"
        if not drawing.unit and not _LENGTHS[0] < size.max() * factor(length, "mm") < _LENGTHS[1]:
            raise InputError(
                f"in its unit, {unit}, the specimen would be {spans}; give the true one, as in "
                f'drawing = {{ file = "{path.name}", unit = "{"in" if unit == "mm" else "mm"}" }}'
            )
    note = f"{path.name} is read in {unit}{'' if drawing.unit or stated else ', by default'}: {spans}"
    note += f", with {len(holes)} hole{'s' * (len(holes) > 1)}" * bool(holes)
    return Design(f"the drawing {path.name}", outline, holes), note


def _read(path: Path, layer: str | None) -> tuple[list[np.ndarray], np.ndarray, str | None]:
    """Its lines and curves, the places of its texts, and the unit that it states."""
    import ezdxf.recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)  # it remarks on every part that it does not know
    try:
        try:
            document = ezdxf.readfile(path)
        except (OSError, ezdxf.DXFError):  # the slower reader forgives more
            document = ezdxf.recover.readfile(path)[0]
        entities = list(islice(_entities(document.modelspace(), "0"), 10 * MOST_CORNERS))
        drawn = [(own, entity) for own, entity in entities if _is_an_edge(entity, own, document)]
        pieces = [
            points
            for own, entity in drawn[: MOST_CORNERS + 1]
            if (layer or own).casefold() == own.casefold() and np.ptp(points := _points(entity), axis=0).any()
        ]
        labels = [entity.dxf.insert.xyz for _, entity in entities if entity.dxftype() in ("TEXT", "MTEXT")]
    except Exception as error:  # a broken file can fail anywhere in ezdxf, in any way
        raise InputError(f"cannot be read as DXF ({str(error) or type(error).__name__}); save it again") from None
    if len(drawn) > MOST_CORNERS:
        raise InputError(f"its lines are above the limit of {MOST_CORNERS:,}; save the specimen's outline alone")
    if layer and not pieces:
        raise InputError(
            f"no line lies on the layer {layer!r}; those with lines are {sorted({own for own, _ in drawn})}"
        )
    if not pieces or not np.isfinite(np.vstack(pieces)).all():
        raise InputError("it holds no solid lines, arcs or splines; export the specimen's face as a flat drawing")
    extents = np.ptp(np.vstack(pieces), axis=0)
    plane = [0, 1] if extents[:2].min() > _FLAT * extents.max() else np.sort(np.argsort(extents)[1:])
    flat = [piece[:, plane] for piece in pieces if np.ptp(piece[:, plane], axis=0).any()]
    return flat, np.reshape(labels, (-1, 3))[:, plane], _UNITS.get(document.header.get("$INSUNITS", 0))


def _entities(group: Any, layer: str) -> Iterator[tuple[str, Any]]:
    """With blocks and polylines taken apart, and each with its layer. Within a block, layer 0 is the block's."""
    for entity in group:
        own = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        own = layer if own == "0" else own
        yield own, entity
        if entity.dxftype() in ("INSERT", "LWPOLYLINE", "POLYLINE"):
            yield from _entities(entity.virtual_entities(), own)


def _is_an_edge(entity: Any, layer: str, document: Any) -> bool:
    """Centre lines and hidden edges are dashed, and what is switched off is not cut."""
    if entity.dxftype() not in ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE") or layer.casefold() == "defpoints":
        return False
    if entity.dxf.invisible:
        return False
    style, table = entity.dxf.linetype, document.layers.get(layer) if layer in document.layers else None
    if table is not None and (table.is_off() or table.is_frozen()):
        return False
    style = table.dxf.linetype if style.upper() == "BYLAYER" and table is not None else style
    return style not in document.linetypes or not len(document.linetypes.get(style).simplified_line_pattern())


def _points(entity: Any) -> np.ndarray:
    match entity.dxftype():
        case "LINE":
            points = [entity.dxf.start, entity.dxf.end]
        case "CIRCLE":
            points = entity.vertices(np.linspace(0, 360, _STEPS + 1))
        case "ARC":
            points = entity.vertices(entity.angles(_STEPS + 1))
        case "ELLIPSE":
            points = entity.vertices(entity.params(_STEPS + 1))
        case _:
            points = entity.construction_tool().approximate(_STEPS)
    return np.array([point.xyz for point in points])
