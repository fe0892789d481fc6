"""The experiment as someone would type it, who has measured the specimen slightly wrongly."""

from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.reshaping import reshaped, side_motions
from fenicseuclid.experiment.shapes import as_points, mapped
from fenicseuclid.experiment.specimen import AXES, NORMAL, Boundary, Direction, Specimen
from fenicseuclid.virtual.pictures import Sight
from fenicseuclid.virtual.study import Study


def typed_setup(study: Study) -> tuple[Specimen, list[Boundary]]:
    specimen, boundaries, flaws = study.specimen, study.supports, study.flaws
    if study.camera or study.pictures:  # its points belong to no mesh, so the identification is left to choose its own
        specimen = replace(specimen, cell_size=None)
    if flaws.thickness and specimen.thickness:
        specimen = replace(specimen, thickness=specimen.thickness + flaws.thickness)
    if flaws.sides or flaws.holes:
        sides = flaws.sides or np.zeros(len(side_motions(specimen, boundaries)))
        holes = flaws.holes or np.zeros((len(specimen.holes), 3))
        specimen = reshaped(specimen, boundaries, np.array(sides), np.array(holes))
    factor = 1 + flaws.pixel_size  # all that is read off the picture shares its wrong scale
    if not study.pictures:
        return _moved(specimen, boundaries, factor, np.zeros(2)) if flaws.pixel_size else (specimen, boundaries)
    if not study.pictures.width:
        return _moved(specimen, boundaries, factor, study.pictures.pixel_size * Sight.of(study).pixels(np.zeros(2)))
    traced = replace(specimen, outline="image", holes=(), width=factor * study.pictures.width)
    return traced, [Boundary(each.name, measured=_as_pull(each, specimen)) for each in boundaries]


def _as_pull(boundary: Boundary, specimen: Specimen) -> dict[Direction, str]:
    """Its force, as one along its outward normal."""
    for direction, column, sign in boundary.channels:
        is_low_end = direction != NORMAL and boundary.gaps(specimen.corners).mean() > 0
        return {"normal": "-" * (bool(is_low_end) != (sign < 0)) + column}
    return {}


def _moved(
    specimen: Specimen, boundaries: list[Boundary], factor: float, shift: np.ndarray
) -> tuple[Specimen, list[Boundary]]:
    """Each place x becomes factor · (x + shift)."""
    assert isinstance(specimen.outline, tuple)
    outline = mapped(specimen.outline, lambda points: factor * (points + shift))
    holes = tuple(hole.moved(factor * (hole.center + shift) - hole.center, factor) for hole in specimen.holes)

    def moved(boundary: Boundary) -> Boundary:
        if boundary.through:
            start, end = as_points(factor * (boundary.through + shift))
            return replace(boundary, through=(start, end))
        shifts = dict(zip(AXES, shift.tolist()))
        where = {axis: factor * (value + shifts.get(axis, 0)) for axis, value in (boundary.where or {}).items()}
        return replace(boundary, where=where)

    return replace(specimen, outline=outline, holes=holes), list(map(moved, boundaries))
