"""A specimen's design from the DXF drawing that it was cut from."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.designs import Design, Drawing, Pieces
from fenicseuclid.experiment.edges import encloses, signed_area
from fenicseuclid.experiment.shapes import MOST_CORNERS
from fenicseuclid.readers.encoding import read_bytes
from fenicseuclid.readers.loops import loops_of
from fenicseuclid.readers.tables.read import limit_size
from fenicseuclid.units import factor

MAX_BYTES = 20_000_000  # a specimen's drawing has some hundred kB, and ezdxf takes a second for each MB
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 13: "um"}  # by $INSUNITS
_LENGTHS = 1.0, 1500.0  # mm, between which specimens lie; beyond, the unit is the drawing program's default
_STEPS = 400  # along a curve
_GAP = 3e-4  # of the drawing's size, up to which two ends meet; no feature of a specimen is as small
_SHEET = 250.0, (1.25, 1.6)  # mm that the frame of an A4 or letter sheet has at least, and its length over its width


def read_drawing(drawing: Drawing, length: str) -> tuple[Design, str]:
    """In this unit of length, with a note of how it was read. The largest closed shape is the specimen."""
    path = drawing.file
    is_dwg = read_bytes(path, 4) == b"AC10"
    limit_size(path, MAX_BYTES, "save the specimen's outline alone")
    with within(str(path)):
        if is_dwg:
            raise InputError("this is a DWG file; save it as DXF")
        pieces, stated = _read(path, drawing.layer)
        unit = drawing.unit or stated or length
        pieces = [piece * factor(unit, length) for piece in pieces]
        loops, loose = loops_of(pieces, _GAP * np.ptp(np.vstack(pieces), axis=0).max())
        loops.sort(key=lambda loop: -abs(signed_area(np.vstack(loop))))
        while len(loops) > 1 and _is_sheet(np.vstack(loops[0]) * factor(length, "mm")):
            del loops[0]
        size = np.ptp(np.vstack(loops[0]), axis=0) if loops else np.zeros(2)
        for chain, (x, y) in loose:
            if np.prod(np.ptp(chain, axis=0)) > np.prod(size):
                place = f"({x / factor(unit, length):.6g}, {y / factor(unit, length):.6g})"
                raise InputError(f"its outline is not closed: a line ends at {place}. Join the lines there")
        if not loops:
            raise InputError("its lines enclose no area; draw the specimen's whole outline, seen from its face")
        spans = f"{size.max():.4g} × {size.min():.4g} {length}"
        if not _LENGTHS[0] < size.max() * factor(length, "mm") < _LENGTHS[1]:
            raise InputError(
                f"in its unit, {unit}, the specimen would be {spans}; give the true one, as in "
                f'drawing = {{ file = "{path.name}", unit = "{"in" if unit == "mm" else "mm"}" }}'
            )
    holes = list[Pieces]()
    for loop in loops[1:]:  # a loop within a hole is drawn on air
        points = np.vstack(loop)
        if encloses(np.vstack(loops[0]), points).all() and not any(encloses(np.vstack(h), points).any() for h in holes):
            holes.append(loop)
    others = len(loops) - 1 - len(holes)
    note = f"{path.name} is read in {unit}{'' if drawing.unit or stated else ', by default'}: {spans}"
    note += f", with {len(holes)} hole{'s' * (len(holes) > 1)}" * bool(holes)
    note += f"; {others} smaller shape{'s are' if others > 1 else ' is'} passed over" * bool(others)
    return Design(f"the drawing {path.name}", loops[0], holes), note


def _read(path: Path, layer: str | None) -> tuple[list[np.ndarray], str | None]:
    """Its lines and curves, and the unit that it states."""
    import ezdxf.recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)  # it remarks on every part that it does not know
    try:
        try:
            document = ezdxf.readfile(path)
        except (OSError, ezdxf.DXFError):
            document = ezdxf.recover.readfile(path)[0]
        entities = list(islice(_entities(document.modelspace(), "0"), 10 * MOST_CORNERS))
        drawn = [(own, entity) for own, entity in entities if _is_an_edge(entity, own, document)]
        pieces = [
            points
            for own, entity in drawn[: MOST_CORNERS + 1]
            if (layer or own).casefold() == own.casefold() and np.ptp(points := _points(entity), axis=0).any()
        ]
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
    return pieces, _UNITS.get(document.header.get("$INSUNITS", 0))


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
    return np.array([(point.x, point.y) for point in points])


def _is_sheet(millimetres: np.ndarray) -> bool:
    """Whether a loop is the frame of a sheet."""
    short, long = np.sort(np.ptp(millimetres, axis=0))
    is_rectangle = abs(signed_area(millimetres)) > 0.999 * short * long
    return bool(is_rectangle and long > _SHEET[0] and _SHEET[1][0] < long / short < _SHEET[1][1])
