"""Curved outlines and holes, and oblique cuts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import BOTTOM, SPECIMEN, TOP, assert_honest, codes, curve_error, experiment, with_frames, with_specimen

import fenicseuclid as fe
from fenicseuclid.experiment.edges import distances_to, polygon_of, segments_of, signed_area
from fenicseuclid.experiment.reshaping import reshaped
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.readers.schema import ExperimentFile
from fenicseuclid.readers.toml import read_toml

BOX = [(0, 0), (20, 0), (20, 50), (0, 50)]
FILLET = {"radius": 10, "concave": True}
CIRCLE = [(10 + 4 * np.cos(angle), 25 + 4 * np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False)]
WAISTED = [(0, 0), (20, 0), {"through": [(17, 15), (16, 25), (17, 35)]}, (20, 50), (0, 50), {"through": (4, 25)}]
SHAPES = {  # with their exact areas
    "round end": ({"outline": [(0, 0), (20, 0), (20, 50), {"radius": 10}, (0, 50)]}, 1000 + 50 * np.pi),
    "clockwise": ({"outline": [(0, 50), {"radius": 10}, (20, 50), (20, 0), (0, 0)]}, 1000 + 50 * np.pi),
    "fillet": ({"outline": [(0, 0), (20, 0), (20, 40), FILLET, (10, 50), (0, 50)]}, 1000 - 25 * np.pi),
    "three points": ({"outline": [*BOX, (0, 30), {"through": (5, 25)}, (0, 20)]}, 1000 - 12.5 * np.pi),
    "disc": ({"outline": [(-9, 0), {"radius": 9}, (9, 0), {"radius": 9}]}, 81 * np.pi),
    "elliptic notch": (
        {"outline": [*BOX, (0, 27), {"radii": (2, 6), "angle": 90, "concave": True}, (0, 23)]},
        1000 - 6 * np.pi,
    ),
    "parabola": ({"outline": [*BOX[:3], {"through": [(x, 51 - (x / 10 - 1) ** 2) for x in range(18, 0, -2)]}, BOX[3]]},
                 1000 + 40 / 3),
    "ellipse": ({"outline": BOX, "holes": [{"center": (10, 25), "radii": (6, 2), "angle": 30}]}, 1000 - 12 * np.pi),
    "smooth hole": ({"outline": BOX, "holes": [{"outline": [{"through": CIRCLE}]}]}, 1000 - 16 * np.pi),
    "slot": (
        {"outline": BOX, "holes": [{"outline": [(8, 20), {"radius": 2}, (12, 20), (12, 30), {"radius": 2}, (8, 30)]}]},
        960 - 4 * np.pi,
    ),
}  # fmt: skip


def meshed_area(specimen):
    """The energy of a uniform swelling, over that of a unit of area."""
    body = Body.of(specimen, specimen_mesh(specimen))
    swelling = body.nodes.ravel() / 2
    return swelling @ body.blocks[1] @ swelling / specimen.thickness


@pytest.mark.parametrize("name", SHAPES)
def test_a_curved_shape_is_meshed_with_its_exact_area_and_few_cells(name):
    keys, area = SHAPES[name]
    specimen = fe.Specimen("plane-stress", 2, **keys)
    assert meshed_area(specimen) == pytest.approx(area, rel=2e-6)
    holed = fe.Specimen("plane-stress", 2, BOX, [fe.Hole((10, 25), 2)])
    assert len(specimen_mesh(specimen).cells) < 2 * len(specimen_mesh(holed).cells)


def test_a_curved_solid_is_meshed():
    specimen = fe.Specimen("solid", 4, **SHAPES["fillet"][0])
    nodes = specimen_mesh(specimen).points
    assert np.linalg.norm(nodes[:, :2] - [20, 50], axis=1).min() == pytest.approx(10)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0.05, 0.95), st.floats(0.3, 6.0), st.floats(-3, 3), st.booleans())
def test_an_arc_through_three_points_lies_on_their_circle(middle, sweep, start, backwards):
    angles = start + sweep * np.array([0, middle, 1]) * (-1 if backwards else 1)
    first, second, last = np.column_stack([3 + 7 * np.cos(angles), 7 * np.sin(angles)]).tolist()
    corners = fe.Specimen("plane-stress", 1, [first, {"through": second}, last]).corners
    assert np.linalg.norm(corners - [3, 0], axis=1) == pytest.approx(7)
    assert abs(signed_area(corners)) == pytest.approx(49 / 2 * (sweep - np.sin(sweep)), rel=0.02)


def test_a_curved_side_moves_along_its_normal():
    specimen = fe.Specimen("plane-stress", 2, WAISTED, [{"center": (10, 25), "radii": (3, 2)}])
    ends = [fe.Boundary("a", {"y": 0}), fe.Boundary("b", {"y": 50})]
    moved = reshaped(specimen, ends, np.array([0.2, 0.2]), np.array([[0.5, 0, 0.1 * 6**0.5]]))
    within = moved.corners[(moved.corners[:, 1] > 1) & (moved.corners[:, 1] < 49)]
    assert distances_to(within, segments_of(specimen.corners)) == pytest.approx(0.2, abs=0.01)
    assert np.ptp(moved.corners[:, 1]) == pytest.approx(50)
    assert np.ptp(polygon_of(moved.holes[0].edges), axis=0) == pytest.approx([6.6, 4.4], rel=1e-3)


def test_the_law_of_a_waisted_plate_is_found_and_its_elliptic_hole_is_put_right():
    hole = {"center": [10.0, 25.0], "radii": [3.0, 2.0], "angle": 20.0}
    data = experiment(specimen={"outline": WAISTED, "holes": [hole], "cell_size": 1.0})
    assert_honest(fe.identify(data))
    result = fe.identify(with_specimen(data, holes=[hole | {"center": [10.25, 25.0]}]))
    assert codes(result) == ["hole-corrected"]
    assert next(each.value for each in result.corrections if each.part == "x") == pytest.approx(-0.25, abs=0.02)
    assert curve_error(result) < 3e-3


@pytest.mark.parametrize("measured_at", [0, 1])
def test_a_specimen_that_lies_askew_gives_the_same_law_through_oblique_cuts(measured_at):
    data, (cos, sin) = experiment(), (np.cos(0.6), np.sin(0.6))
    turn = np.array([[cos, sin], [-sin, cos]])
    corners, center = (np.array(SPECIMEN["outline"]) @ turn).tolist(), SPECIMEN["holes"][0]["center"] @ turn
    cuts = [fe.Boundary("bottom", through=corners[:2]), fe.Boundary("top", through=corners[2:])]
    cuts[measured_at] = replace(cuts[measured_at], measured={"normal": "Fy"})
    askew = with_frames(data, lambda _, points, motion: (points @ turn, motion @ turn))
    askew = replace(with_specimen(askew, outline=corners, holes=[fe.Hole(tuple(center), 4.0)]), boundaries=cuts)
    assert curve_error(fe.identify(askew), fe.identify(data).law) < 2e-4
    assert fe.inspect(askew).endswith("Nothing looks wrong.")


def test_the_force_along_the_normal_is_positive_in_tension():
    lower = BOTTOM | {"measured": {"normal": "F"}}
    forces = experiment(boundaries=[lower, TOP], noise=None).records[0].forces
    assert forces["F"] == pytest.approx(forces["Fy"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("outline = [[0, 0], [9, 0], { radius = 2 }, [9, 9]]", r"outline: the arc from \(9, 0\) to \(9, 9\) needs a"),
        ("outline = [[0, 0], [9, 0], { radius = 9 }, { radius = 9 }, [0, 9]]", "between two different corners"),
        ("outline = [[0, 0], [9, 0], { radius = 9, through = [9, 4] }, [9, 9]]", r"outline\[3\]: give one of"),
        ("outline = [[0, 0], [9, 0], { radious = 9 }, [9, 9]]", "did you mean radius"),
        ("outline = [{ through = [[0, 0], [1, 0], [0, 1]] }]", "at least four points"),
        ('outline = "picture"', "should be 'image'"),
        ("outline = [[0, 0], [9, 0], [9, 9]]\nwidth = 9", 'width goes with outline = "image"'),
        ("outline = [[0, 0], [9, 0], [9, 9]]\nholes = [{ center = [6, 2], radii = [1] }]", r"holes\[1\].radii"),
    ],
)
def test_a_shape_that_cannot_be_drawn_is_refused_with_its_place(tmp_path, keys, words):
    (tmp_path / "a.toml").write_text(f'[specimen]\nmodel = "plane-stress"\nthickness = 1\n{keys}\n')
    with pytest.raises(fe.InputError, match=words):
        read_toml(tmp_path / "a.toml", ExperimentFile)
