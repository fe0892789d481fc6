"""The specimen that a design is, once its pose is found."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.experiment.cutting import FOLLOWS, SLIVER, between, clipped, ring_of
from fenicseuclid.experiment.designs import Design, Pieces, Placing
from fenicseuclid.experiment.edges import as_columns
from fenicseuclid.experiment.shapes import AnyHole, Hole, Opening, as_points
from fenicseuclid.experiment.specimen import Boundary, PlacedSpecimen, Specimen, half_planes, on_cuts
from fenicseuclid.placing.depths import Depths
from fenicseuclid.placing.pose import Fit


def cut_out(
    specimen: Specimen, boundaries: Sequence[Boundary], design: Design, depths: Depths, fit: Fit
) -> tuple[PlacedSpecimen, Sequence[Boundary]]:
    """Boundaries without a place are put at the ends of the view, square to the design's axis."""
    pose = fit.pose

    def placed(ring: Pieces) -> Pieces:
        return [as_columns(pose.to_data((piece @ [1, 1j] - depths.origin) / depths.axis)) for piece in ring]

    cuts = half_planes(boundaries, as_columns(pose.scale * pose.centre))
    if is_unplaced := not cuts:
        axis = as_columns(pose.direction)
        axis *= np.sign(axis[abs(axis).argmax()])
        first, last = np.sort(as_columns(fit.ends) @ axis)
        cuts = [np.r_[axis, last], -np.r_[axis, first]]
    # Its rim starts far beyond a cut, so that its sides keep their order when the fit moves it.
    whole = placed(design.outline)
    start = int(np.argmax([(np.array(cuts) @ [*piece[0], -1]).max() for piece in whole]))
    whole = [*whole[start:], *whole[:start]]
    within = np.subtract(cuts, [0, 0, SLIVER * fit.width])
    holes = [_hole(ring, FOLLOWS * fit.width) for ring in map(placed, design.holes) if clipped(ring, within)]
    centre, reach, sd = pose.scale * pose.centre, pose.scale * pose.reach, tuple(fit.sd.tolist())
    placing = Placing(whole, np.array(cuts), fit.width, centre, pose.direction, reach, sd, len(holes))
    outline = between(whole, placing.cuts, fit.width)
    typed = PlacedSpecimen(
        **vars(specimen.with_shape(outline=outline, holes=(*holes, *specimen.holes))), placing=placing
    )
    return typed, on_cuts(boundaries, cuts, typed.corners) if is_unplaced else boundaries


def _hole(pieces: Pieces, tolerance: float) -> AnyHole:
    points = np.vstack(pieces)
    on_lines = [piece.mean(axis=0) for piece in pieces if len(piece) == 2]  # a square's corners lie on a circle too
    arms = np.vstack([points, *on_lines]) - points[0]
    center = np.linalg.lstsq(2 * arms, (arms**2).sum(axis=1))[0]
    radii = np.linalg.norm(arms - center, axis=1)
    if np.ptp(radii) < tolerance:
        return Hole(as_points(np.array([points[0] + center]))[0], float(radii.mean()))
    return Opening(ring_of(pieces, tolerance))
