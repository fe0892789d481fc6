"""Strips, dog-bones and drawings are put where the specimen lies, and the budget answers for what is left."""

from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from speckles import rings_of, shot, turned, write_ramp
from studies import BOTTOM, TOP, codes, curve_error, experiment, total_score

import fenicseuclid as fe
from fenicseuclid.commands._locating import located_in_picture, located_on_points
from fenicseuclid.experiment.edges import distances_to, encloses, segments_of
from fenicseuclid.experiment.reshaping import outline_motions, reshaped
from fenicseuclid.virtual.paint import Paint

ENDS = [fe.Boundary("pulled", measured={"normal": "Fy"}), fe.Boundary("held")]
BONE = {"width": 10, "length": 30, "radius": 25, "end_width": 20}
ARC = {"radius": 25.0, "concave": True}
HALF = [[5.0, 15.0], ARC, [10.0, 30.0], [10.0, 40.0], [-10.0, 40.0], [-10.0, 30.0], ARC, [-5.0, 15.0]]
BONE_TYPED = [*HALF, *(item if item is ARC else [-item[0], -item[1]] for item in HALF)]
STRIP_TYPED = [(-10, -90), (10, -90), (10, 90), (-10, 90)]
NOTCHED = [(-10, -40), (10, -40), (10, 6), {"through": [6, 10]}, (10, 14), (10, 40), (-10, 40)]
EVERYWHERE = (-99, 99)


def filmed(outline, holes=(), across=EVERYWHERE, along=EVERYWHERE, degrees=0.0, margin=0.8, mirrored=False, **design):
    """A design beside the points of a camera's upright grid on this specimen; and the specimen's rims."""
    rims = [rim * [-1 if mirrored else 1, 1] for rim in fe.Specimen("plane-stress", 1, outline, holes).rims]
    grid = 0.5 * np.indices((200, 200)).reshape(2, -1).T - 49.87
    own = grid @ turned(degrees)
    kept = encloses(rims[0], own, -margin) & (np.random.default_rng(0).random(len(own)) > 0.05)
    kept &= ((own > [across[0], along[0]]) & (own < [across[1], along[1]])).all(axis=1)
    kept &= ~np.any([encloses(hole, own, margin) for hole in rims[1:]], axis=0)
    heights = np.arange(-50, 50, 0.25)  # the strain is that of a bar, inversely as the width
    widths = encloses(rims[0], np.stack(np.meshgrid(heights / 4, heights), -1).reshape(-1, 2)).reshape(400, -1).sum(1)
    stretch = np.interp(own[kept, 1], heights, np.cumsum(0.4 / widths.clip(1)))
    frame = fe.Frame(grid[kept] + [70, -30], np.outer(stretch, [0, 1]) @ turned(degrees).T)
    data = fe.Experiment(fe.Specimen("plane-stress", 1, **design), ENDS, [fe.Static(frame, {"Fy": 1})])
    return data, [rim @ turned(degrees).T + [70, -30] for rim in rims]


def error_of(specimen, rims):
    """How far its free edges and holes lie from the true ones."""
    return max(distances_to(own, segments_of(true)).max() for own, true in zip(specimen.rims, rims, strict=True))


def drawing_of(folder, outline, holes=()):
    document = ezdxf.new(units=4)
    for rim in fe.Specimen("plane-stress", 1, outline, holes).rims:
        document.modelspace().add_lwpolyline(rim @ turned(90) + [300, 200], close=True)
    document.saveas(folder / "specimen.dxf")
    return folder / "specimen.dxf"


@pytest.mark.parametrize(
    "case",
    [
        {"outline": STRIP_TYPED, "along": (-20, 20), "degrees": 2, "strip": {"width": 20}},
        {"outline": STRIP_TYPED, "along": (-5, 5), "degrees": 95, "strip": {"width": 20}},  # wider than it is long
        {"outline": STRIP_TYPED, "holes": [fe.Hole((0, 0), 3)], "across": (-6, 9), "along": (-9, 30),
         "strip": {"width": 20, "hole": 6}},
        {"outline": BONE_TYPED, "along": (-5, 35), "degrees": -30, "dogbone": BONE},
        {"outline": BONE_TYPED, "along": (-12, 8), "degrees": 1, "dogbone": BONE},
        {"outline": BONE_TYPED, "across": (-4, 4), "along": (-22, 22), "dogbone": BONE},
    ],
)  # fmt: skip
def test_a_shape_is_placed_to_within_the_pitch_of_the_points(case):
    data, rims = filmed(**case)
    placed, findings = located_on_points(data)
    assert error_of(placed.specimen, rims) < 0.25 and not findings
    for boundary in placed.boundaries:
        assert np.sum(abs(boundary.gaps(placed.specimen.corners)) < 1e-9) == 2
    assert encloses(placed.specimen.corners, data.records[0].frame.points, 0.01).mean() > 0.999


def test_the_strain_shows_a_shoulder_that_the_points_keep_clear_of():
    data, rims = filmed(BONE_TYPED, across=(-4, 4), along=(-3, 26), dogbone=BONE)
    points = (frame := data.records[0].frame).points
    necked = fe.Frame(points, np.outer(3 * np.tanh((points[:, 1] + 25) / 4), [0, 1]))  # as after yielding
    data = replace(data, records=[fe.Film("from-rest", [frame, necked], np.arange(2), np.arange(2), {"Fy": [1, 2]})])
    assert error_of(located_on_points(data)[0].specimen, rims) < 1.0  # where the middle of the gauge would give 2.5


@pytest.mark.parametrize(("degrees", "mirrored"), [(3, False), (183, False), (60, True)])
def test_a_drawing_is_turned_round_and_over_until_it_fits(tmp_path, degrees, mirrored):
    holes = [fe.Hole((-3, -12), 2.5)]
    drawing = drawing_of(tmp_path, NOTCHED, holes)
    data, rims = filmed(NOTCHED, holes, along=(-25, 25), degrees=degrees, mirrored=mirrored, drawing=drawing)
    placed, findings = located_on_points(data)
    assert error_of(placed.specimen, rims) < 0.25 and not findings


def test_uneven_margins_stay_within_the_stated_deviation():
    data, rims = filmed(STRIP_TYPED, across=(-9.2, 7), along=(-20, 20), strip={"width": 20})
    specimen = located_on_points(data)[0].specimen
    assert 0.5 < error_of(specimen, rims) / specimen.placing.sd[0] < 2


@pytest.mark.parametrize(
    ("strip", "code"),
    [({"width": 17}, "shape-misfit"), ({"width": 50}, "shape-loose")],
)
def test_a_shape_that_is_not_the_specimens_is_named(strip, code):
    findings = located_on_points(filmed(STRIP_TYPED, along=(-20, 20), strip=strip)[0])[1]
    assert [each.code for each in findings] == [code]


def test_a_notch_that_the_points_do_not_tell_the_side_of_is_named(tmp_path):
    short = [(-10, -22), (10, -22), (10, -4), {"through": [6, 0]}, (10, 4), (10, 22), (-10, 22)]
    data = filmed(short, across=(-5, 5), along=(-20, 20), drawing=drawing_of(tmp_path, short))[0]
    assert {each.code for each in located_on_points(data)[1]} & {"shape-ambiguous", "shape-loose"}


def test_too_few_points_place_nothing():
    with pytest.raises(fe.InputError, match="too few") as refusal:
        located_on_points(filmed(STRIP_TYPED, across=(0, 0.5), strip={"width": 20})[0])
    assert refusal.value.finding.code == "shape-unplaced"


def test_the_patterns_of_placing_are_the_derivatives_of_moving_the_shape_as_a_whole():
    placed = located_on_points(filmed(BONE_TYPED, along=(-5, 27), dogbone=BONE)[0])[0]
    specimen = placed.specimen
    amounts = np.array([0, 0, 0.1, 0.2, 0.1])
    exactly = reshaped(specimen, placed.boundaries, amounts, np.empty((0, 3))).corners
    to_first_order = specimen.corners + np.tensordot(amounts, outline_motions(specimen, placed.boundaries), 1)
    assert distances_to(to_first_order, segments_of(exactly)).max() < 0.01
    assert distances_to(specimen.corners, segments_of(exactly)).max() > 0.1


def test_a_dog_bone_whose_points_hide_its_shoulder_gives_the_law():
    """The region of interest is a rectangle off the middle, so only the field tells where the shoulders lie."""
    ends = [BOTTOM | {"where": {"y": -40.0}}, TOP | {"where": {"y": 40.0}}]
    camera = {"pitch": 0.6, "margin": 0.6, "window": {"x": [-4.3, 4.3], "y": [-21.0, 27.0]}}
    data = experiment(specimen={"outline": BONE_TYPED, "holes": None}, boundaries=ends, camera=camera)
    result = fe.identify(replace(data, specimen=fe.Specimen("plane-stress", 2.0, dogbone=BONE), boundaries=ENDS))
    assert curve_error(result) < 0.005 and max(total_score(result, each) for each in "GK") < 2
    assert result.budget["placing"]["K"] > 0 and "field-misfit" not in codes(result)


def test_a_picture_gets_its_pixel_size_from_the_design():
    scaled = [[5 * item[0], 5 * item[1]] if item is not ARC else ARC | {"radius": 125.0} for item in BONE_TYPED]
    shape = (300, 200)
    rings = rings_of(scaled, askew=4, shape=shape)
    pictures = fe.Pictures([shot(Paint(shape, rings, 2.8, 15.0, 0), shape=shape)])
    data = fe.Experiment(fe.Specimen("plane-stress", 1, dogbone=BONE), ENDS, [fe.Static(pictures, {"Fy": 1})])
    (placed, tracing), findings = located_in_picture(data, pictures)
    assert tracing.pixel_size == pytest.approx(0.2, rel=0.01) and not findings
    assert distances_to(placed.specimen.corners / tracing.pixel_size, rings[0]).max() < 1.5

    wrong = replace(data, specimen=fe.Specimen("plane-stress", 1, strip={"width": 10}))
    assert [each.code for each in located_in_picture(wrong, pictures)[1]] == ["shape-misfit"]


def test_a_strip_in_pictures_gives_the_law(tmp_path):
    path = write_ramp(tmp_path)
    path.write_text(path.read_text().replace('outline = "image"\nwidth = 12.0', "strip = { width = 12.0 }"))
    result = fe.identify(path)
    assert result.law.relaxation("E", 1.0) == pytest.approx(2000, rel=0.01) and "placing" in result.budget
