"""The experiment as someone would type it, who has measured the specimen slightly wrongly."""

from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.reshaping import reshaped, side_motions
from fenicseuclid.experiment.shapes import as_points, mapped
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.virtual.study import Study


def typed_setup(study: Study) -> tuple[Specimen, list[Boundary]]:
    specimen, boundaries, flaws = study.specimen, study.supports, study.flaws
    if study.camera:  # its points belong to no mesh, so the identification is left to choose its own
        specimen = replace(specimen, cell_size=None)
    if flaws.thickness and specimen.thickness:
        specimen = replace(specimen, thickness=specimen.thickness + flaws.thickness)
    if flaws.sides or flaws.holes:
        sides = flaws.sides or np.zeros(len(side_motions(specimen, boundaries)))
        holes = flaws.holes or np.zeros((len(specimen.holes), 3))
        specimen = reshaped(specimen, boundaries, np.array(sides), np.array(holes))
    return _scaled(specimen, boundaries, 1 + flaws.pixel_size) if flaws.pixel_size else (specimen, boundaries)


def _scaled(specimen: Specimen, boundaries: list[Boundary], factor: float) -> tuple[Specimen, list[Boundary]]:
    """All that is read off the picture shares its wrong scale."""
    assert isinstance(specimen.outline, tuple)
    outline = mapped(specimen.outline, lambda points: factor * points)
    holes = tuple(hole.moved((factor - 1) * np.array(hole.center), factor) for hole in specimen.holes)

    def scaled(boundary: Boundary) -> Boundary:
        if boundary.through:
            start, end = as_points(factor * np.array(boundary.through))
            return replace(boundary, through=(start, end))
        return replace(boundary, where={axis: factor * value for axis, value in (boundary.where or {}).items()})

    return replace(specimen, outline=outline, holes=holes), list(map(scaled, boundaries))
