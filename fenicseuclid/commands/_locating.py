"""Finds where the specimen lies: traces it in a picture, or places its design on that tracing or on the points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenicseuclid.commands._records import Checked
from fenicseuclid.correlation.foreground import Untraceable
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.correlation.tracing import Tracing, trace
from fenicseuclid.diagnostics import pictures as checks
from fenicseuclid.diagnostics.designs import check_cloud, check_placing
from fenicseuclid.diagnostics.finding import enforce, refuse
from fenicseuclid.diagnostics.setup import check_pull
from fenicseuclid.experiment.designs import Design
from fenicseuclid.experiment.edges import as_columns
from fenicseuclid.experiment.measurements import Experiment, Frame, frames_of
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.specimen import Boundary, rescaled
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.fields.affine import clearest, pull_direction, strain_profile
from fenicseuclid.placing.depths import Depths, gauge_width
from fenicseuclid.placing.placed import cut_out
from fenicseuclid.placing.pose import Fit, find_pose
from fenicseuclid.placing.sighting import sighting_of_points, sighting_of_rims
from fenicseuclid.readers.drawings import read_drawing

_ASTRAY = 3.0  # deviations, by which a traced rim may be off without the design being wrong
_FRAMES, _POINTS = 7, 2_000_000  # at most, that are read to find the fullest frame and one with a clear strain


def some_frames(frames: Sequence[Frame]) -> list[Frame]:
    """The fullest first."""
    last = frames[len(frames) - 1]
    count = int(np.clip(_POINTS // (len(last.points) + 1), 2, _FRAMES))
    others = [frames[index] for index in evenly(range(len(frames)), count)[:-1]]
    return sorted([*others, last], key=lambda frame: -len(frame.points))


def located_on_points(data: Experiment) -> Checked[Experiment]:
    """On those of the first record. Any specimen but a design stays as it is."""
    if not (data.specimen and data.specimen.is_designed):
        return data, []
    frames = some_frames(frames_of(data.records[0]))
    enforce(check_cloud(points := frames[0].points[:, :2]))
    strained = clearest(frames)
    seen = sighting_of_points(points, _across_cuts(data.boundaries) or pull_direction(strained))
    design, notes = _design(data, float(np.linalg.norm(np.ptp(points, axis=0))))
    depths = Depths.of(design)
    fit = find_pose(depths, replace(seen, strains=strain_profile(strained, seen.axis)), fits_scale=False)
    return _placed(data, design, depths, fit, notes, "the points")


def located_in_picture(data: Experiment, pictures: Pictures) -> Checked[tuple[Experiment, Tracing]]:
    specimen, name, picture = data.specimen, pictures.unloaded.name(0), pictures.unloaded[0]
    assert specimen is not None
    enforce(checks.check_speckle(speckle := Speckle.of(picture), name))

    def traced(width: float | None) -> Tracing:
        to_trace = specimen.with_shape(outline="image", holes=(), width=width)
        try:
            return trace(picture, speckle.size, to_trace, data.boundaries, pictures.pixel_size)
        except Untraceable as failure:
            refuse(checks.untraceable(failure, name))

    if not specimen.is_designed:
        tracing = traced(specimen.width)
        findings = list(checks.check_tracing(tracing, speckle.size, name, specimen.width))
        return (replace(data, specimen=tracing.specimen, boundaries=tracing.boundaries), tracing), findings

    # The design's gauge gives a first pixel size, which all of its edges then refine.
    design, notes = _design(data, 0.0)
    tracing = traced(None if pictures.pixel_size else gauge_width(design.rims[0] @ [1, 1j], design.axis))
    if not specimen.drawing:
        design, notes = _design(data, tracing.pixel_size * float(np.hypot(*picture.shape)))
    rims = [tracing.pixel_size * rim.points[rim.sure if rim.sure.any() else slice(None)] for rim in tracing.rims]
    rims = [rim for rim in rims if not any(hole.holds(rim, hole.radius / 2).all() for hole in specimen.holes)]
    depths, seen = Depths.of(design), sighting_of_rims(rims, tracing.specimen.rims, tracing.axis)
    fit = find_pose(depths, seen, fits_scale=not pictures.pixel_size)
    fit = replace(fit, sd=np.hypot(fit.sd, tracing.sd), misfits=(fit.misfits - _ASTRAY * tracing.sd).clip(0))
    if not any(len(each.planes) for each in data.boundaries):  # the tracing has kept its cuts clear of the grips
        data = replace(data, boundaries=[rescaled(each, fit.pose.scale) for each in tracing.boundaries])
    data, findings = _placed(data, design, depths, fit, notes, f"the edges in {name}")
    return (data, replace(tracing, pixel_size=tracing.pixel_size * fit.pose.scale)), findings


def _design(data: Experiment, reach: float) -> tuple[Design, list[str]]:
    """A strip and the ends of a dog-bone go on for `reach`."""
    specimen = data.specimen
    assert specimen is not None
    if shape := specimen.strip or specimen.dogbone:
        return shape.design(reach), []
    assert specimen.drawing is not None
    design, note = read_drawing(specimen.drawing, data.units.length)
    return design, [note]


def _across_cuts(boundaries: Sequence[Boundary]) -> complex | None:
    """The normal of the cut on which the force is measured, if that has its place."""
    return next((complex(*each.planes[0, :2]) for each in boundaries if each.is_cut and each.measured), None)


def _placed(
    data: Experiment, design: Design, depths: Depths, fit: Fit, notes: Sequence[str], on: str
) -> Checked[Experiment]:
    assert data.specimen is not None
    specimen, boundaries = cut_out(data.specimen, data.boundaries, design, depths, fit)
    length = data.units.length
    note = f"{design.name} is placed on {on}, to within {fit.sd[0]:.2g} {length} across its axis"
    note += f"; they stop {fit.margin:.2g} {length} short of its sides" * bool(fit.margin)
    note += "; a hole of it lies beyond the cuts" * (specimen.placing.holes < len(design.holes))
    placed = replace(data, specimen=specimen, boundaries=boundaries, notes=[*data.notes, *notes, note])
    axis = as_columns(fit.pose.direction)
    return placed, [*check_placing(fit, design.name, on, length), *check_pull(boundaries, axis)]
