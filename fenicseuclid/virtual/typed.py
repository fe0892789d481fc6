"""The experiment as someone would type it, who has measured the specimen slightly wrongly."""

from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.reshaping import reshaped, side_motions
from fenicseuclid.experiment.specimen import Boundary, Hole, Specimen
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
    outline = tuple((factor * x, factor * y) for x, y in specimen.outline or ())
    holes = tuple(
        Hole((factor * each.center[0], factor * each.center[1]), factor * each.radius) for each in specimen.holes
    )
    planes = [{axis: factor * value for axis, value in (each.where or {}).items()} for each in boundaries]
    return replace(specimen, outline=outline, holes=holes), [replace(b, where=w) for b, w in zip(boundaries, planes)]
