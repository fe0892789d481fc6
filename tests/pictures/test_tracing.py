"""Traced outlines against the shapes that were painted."""

import numpy as np
import pytest
from speckles import rings_of

import fenicseuclid as fe
from fenicseuclid.correlation.foreground import Untraceable
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.correlation.tracing import trace
from fenicseuclid.diagnostics.pictures import check_tracing
from fenicseuclid.experiment.edges import distances_to
from fenicseuclid.virtual.paint import Paint

SHAPE = (440, 320)
PLATE = [(-100, -900), (100, -900), (100, 900), (-100, 900)]
SHOULDER = {"radius": 420, "concave": True}
BONE = [(-130, -290), (130, -290), SHOULDER, (60, -60), (60, 60), SHOULDER]
BONE += [(130, 290), (-130, 290), SHOULDER, (-60, 60), (-60, -60), SHOULDER]
ENDS = [fe.Boundary("held"), fe.Boundary("pulled", measured={"normal": "F"})]
CUTS = [fe.Boundary("top", {"y": 40.0}, {"y": "F"}), fe.Boundary("bottom", {"y": 4.0})]
SHAPES = {  # outline, holes, least width, and the types of the holes that are found
    "circle": (PLATE, [{"center": (10, 0), "radius": 40}], 200, ["Hole"]),
    "two": (PLATE, [{"center": (-30, -70), "radius": 22}, {"center": (30, 60), "radius": 30}], 200, ["Hole"] * 2),
    "ellipse": (PLATE, [{"center": (0, 0), "radii": (55, 30), "angle": 30}], 200, ["Ellipse"]),
    "egg": (PLATE, [{"outline": [{"through": [(0, -65), (38, -25), (42, 30), (0, 60), (-42, 30), (-38, -25)]}]}], 200,
            ["Opening"]),
    "dog-bone": (BONE, [], 120, []),
}  # fmt: skip


def picture_of(outline, holes=(), askew=0.0, ground=15.0, seed=0):
    rings = rings_of(outline, holes, askew, SHAPE)
    seen = np.indices(SHAPE, float)[::-1]
    return Paint(SHAPE, rings, 3.5, ground, seed).picture(seen, 1.5, 0, np.random.default_rng(seed)), np.vstack(rings)


def traced(picture, width=20.0, boundaries=ENDS, pixel_size=None):
    specimen, size = fe.Specimen("plane-stress", 1, "image", width=width), Speckle.of(picture).size
    tracing = trace(picture, size, specimen, boundaries, pixel_size)
    return tracing, [finding.code for finding in check_tracing(tracing, size, "a.png", width)]


@pytest.mark.parametrize(("ground", "askew", "boundaries"), [(15, 2, CUTS), (240, -7, ENDS), (45, 0.3, ENDS)])
@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_is_traced_to_a_fraction_of_a_pixel(name, ground, askew, boundaries):
    outline, holes, width, kinds = SHAPES[name]
    picture, true = picture_of(outline, holes, askew, ground, seed=ground)
    tracing, codes = traced(picture, width / 10, boundaries)
    assert tracing.width == pytest.approx(width, abs=0.5) and not codes
    assert [type(hole).__name__ for hole in tracing.specimen.holes] == kinds
    for rim in tracing.specimen.rims:
        assert np.sqrt(np.mean(distances_to(rim / tracing.pixel_size, true) ** 2)) < 0.5
    for boundary in tracing.boundaries:
        assert np.sum(abs(boundary.gaps(tracing.specimen.corners)) < 1e-9) == 2


def test_cuts_without_a_place_lie_square_to_the_specimen_and_clear_of_its_grips():
    picture = picture_of(PLATE, askew=10)[0]
    picture[:50] = picture[400:] = 30
    held, pulled = traced(picture, boundaries=ENDS)[0].boundaries
    for cut, (low, high) in ((held, (5, 11)), (pulled, (34, 40))):
        assert np.degrees(np.arctan(-np.divide(*cut.planes[0, :2]))) == pytest.approx(10, abs=0.5)
        assert all(low < y < high for _, y in cut.through)


def test_a_shadow_and_a_sharp_corner_make_the_tracing_unsure():
    shaded = picture_of(PLATE, ground=240)[0]
    shaded[150:300, 260:278] = 110
    tracing, codes = traced(shaded)
    unsure = np.vstack([rim.points[~rim.sure] for rim in tracing.rims])
    assert codes == ["outline-unsure"] and np.median(unsure, axis=0) == pytest.approx([277, 225], abs=15)
    notched = [*PLATE[:2], (100, -30), (40, 0), (100, 30), *PLATE[2:]]
    assert traced(picture_of(notched)[0])[1] == ["outline-unsure"]


def test_a_force_along_an_axis_and_a_second_scale_are_held_against_the_picture():
    assert traced(picture_of(PLATE, askew=8)[0], boundaries=CUTS)[1] == ["force-askew"]
    tracing, codes = traced(picture_of(PLATE)[0], pixel_size=0.105)
    assert codes == ["width-differs"] and tracing.pixel_size == 0.105


@pytest.mark.parametrize(
    ("picture", "boundaries", "causes"),
    [
        (picture_of(PLATE, ground=128)[0], ENDS, ["ground"]),
        (picture_of(PLATE)[0][:, 70:250], ENDS, ["ground"]),
        (picture_of(PLATE)[0][:, :230], ENDS, ["ends", "edge"]),
        (picture_of(PLATE)[0], [CUTS[1], fe.Boundary("far", {"y": 80.0})], ["cuts", "edge"]),
        (picture_of(PLATE)[0], [fe.Boundary("a", {"x": 50.0}), fe.Boundary("b", {"x": 80.0})], ["cuts"]),
    ],
)
def test_what_cannot_be_traced_is_not_guessed(picture, boundaries, causes):
    with pytest.raises(Untraceable) as caught:
        traced(picture, boundaries=boundaries)
    assert caught.value.cause in causes
