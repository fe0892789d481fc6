"""Tells the specimen from all else that is drawn on a sheet. Where two shapes could be it, neither is taken."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.designs import Pieces
from fenicseuclid.experiment.edges import encloses, signed_area
from fenicseuclid.readers.loops import loops_of

_GAP = 3e-4  # of the drawing's size, up to which two ends meet; no feature of a specimen is as small
_FRAME = 250.0, (1.25, 1.6)  # mm that the frame of an A4 or letter sheet has at least, and its length over its width
_SPECK = 0.01  # of the largest shape's area: an arrowhead or a symbol
_ALIKE = 0.01  # relative, of two lengths or areas
_ALONE = 'save the specimen alone, or name its layer, as in drawing = { file = "…", layer = "CUT" }'


def specimen_in(pieces: Sequence[np.ndarray], labels: np.ndarray, millimetres: float) -> list[Pieces]:
    """Its outline, and then its holes. `labels` are the places of texts, and a length of 1 is so many `millimetres`."""
    loops, loose = loops_of(pieces, _GAP * np.ptp(np.vstack(pieces), axis=0).max())
    loops.sort(key=lambda loop: -_area(loop.rim))
    while len(loops) > 1 and _is_frame(loops[0].rim, millimetres):
        del loops[0]
    shapes = list[list[Pieces]]()
    for loop in loops:  # one that reaches into a larger one is a hole or a notch, unless it lies in a hole
        points = np.vstack(loop.rim)
        home = next(
            (shape for shape in shapes if encloses(np.vstack(shape[0]), points, -1e-6 * _size(shape[0]).max()).any()),
            None,
        )
        if home is None:
            shapes.append([loop.rim])
        elif not any(encloses(np.vstack(hole), points).all() for hole in home[1:]):
            home.append(loop.rim)
    shapes = _candidates(shapes, labels)

    rim = np.vstack(shapes[0][0]) if shapes else np.zeros((1, 2))
    for chain, (x, y) in loose:
        if np.prod(np.ptp(chain, axis=0)) > np.prod(np.ptp(rim, axis=0)):
            raise InputError(f"its outline is not closed: a line ends at ({x:.6g}, {y:.6g}). Join the lines there")
        if shapes and encloses(rim, chain, -_ALIKE * np.ptp(rim, axis=0).min()).mean() > 0.5:
            raise InputError(f"a curve on the specimen ends at ({x:.6g}, {y:.6g}); close it, trim it or delete it")
    if not shapes:
        raise InputError("its lines enclose no area; draw the specimen's whole outline, seen from its face")
    if len(shapes) > 1:
        sizes = ", ".join("{:.4g} × {:.4g}".format(*_size(shape[0])) for shape in shapes[:5])
        raise InputError(f"it has {len(shapes)} shapes that could be the specimen ({sizes}); {_ALONE}")
    if next(loop for loop in loops if loop.rim is shapes[0][0]).has_inner_curves:
        raise InputError(f"curves branch off its outline, as where nested specimens touch; {_ALONE}")
    return shapes[0]


def _candidates(shapes: list[list[Pieces]], labels: np.ndarray) -> list[list[Pieces]]:
    """Without specks, copies and views from the side; and without a title block, if anything else is left."""
    kept = list[list[Pieces]]()
    for shape in shapes:
        size, area = _size(shape[0]), _area(shape[0])
        is_copy = any(len(each) == len(shape) and _area(each[0]) < (1 + _ALIKE) * area for each in kept)
        is_side = _is_rectangle(shape[0]) and any(
            np.isclose(size.max(), _size(each[0]), _ALIKE).any() and size.min() < _size(each[0]).min() for each in kept
        )
        kept += [shape] * (area > _SPECK * _area(shapes[0][0]) and not (is_copy or is_side))
    blank = [each for each in kept if not (_is_rectangle(each[0]) and encloses(np.vstack(each[0]), labels).any())]
    return blank or kept


def _size(rim: Pieces) -> np.ndarray:
    return np.ptp(np.vstack(rim), axis=0)


def _area(rim: Pieces) -> float:
    return abs(signed_area(np.vstack(rim)))


def _is_rectangle(rim: Pieces) -> bool:
    return bool(_area(rim) > 0.999 * np.prod(_size(rim)))


def _is_frame(rim: Pieces, millimetres: float) -> bool:
    short, long = millimetres * np.sort(_size(rim))
    return bool(_is_rectangle(rim) and long > _FRAME[0] and _FRAME[1][0] < long / short < _FRAME[1][1])
