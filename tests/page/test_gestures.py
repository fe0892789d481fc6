"""Whatever is dragged, the file stays a specimen whose cuts meet its outline, with the force's sign unchanged."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fenicseuclid as fe
from fenicseuclid.commands._views.drafts import file_of
from fenicseuclid.commands._views.gestures import reshape
from fenicseuclid.experiment.edges import distances_to, segments_of, signed_area
from fenicseuclid.placing.handles import plain
from fenicseuclid.readers.editing import changed

ARC = {"radius": 25.0, "concave": True}
BONE = [[-5.0, 0.0], [5.0, 0.0], [5.0, 20.0], ARC, [10.0, 35.0], [-10.0, 35.0], ARC, [-5.0, 20.0]]
TYPED = {
    "units": {"length": "mm", "force": "N"},
    "specimen": {"model": "plane-stress", "thickness": 2.0, "outline": BONE},
    "boundaries": [
        {"name": "top", "where": {"y": 35.0}},
        {"name": "bottom", "where": {"y": 0.0}, "measured": {"y": "-F"}},
    ],
    "records": [{"loading": "from-rest", "images": "*.png", "forces": "load.csv"}],
}
ASKEW = [[0.0, 0.0], [12.00123, 0.41234], [11.0, 30.41234], [-1.00123, 30.0]]
SHOWN = {"outline": ASKEW, "holes": [{"center": [5.0, 9.0], "radius": 2.0}], "through": [ASKEW[2:], ASKEW[:2]]}
TRACED = changed(
    TYPED,
    [
        (["specimen"], {"model": "plane-stress", "thickness": 2.0, "outline": "image", "width": 12.0}),
        (["boundaries"], [{"name": "pulled", "measured": {"normal": "F"}}, {"name": "held"}]),
    ],
)


def after(content, does, shape=None, **more):
    if shape is None and isinstance(content["specimen"].get("outline"), list):
        file = file_of(content)
        through = [each.through for each in file.boundaries]
        shape = {"outline": plain(file.specimen.outline), "holes": plain(file.specimen.holes), "through": through}
    return changed(content, reshape(content, {"does": does, "shape": shape, **more}))


def specimen_of(content):
    file = file_of(content)
    for boundary in file.boundaries:
        assert np.sum(abs(boundary.gaps(file.specimen.corners)) < 1e-9) == 2
    return file.specimen


@pytest.mark.parametrize("height", [34.0, 27.0, 20.0, 12.0])
def test_a_cut_that_moves_in_leaves_the_rest_of_the_sides_where_they_were(height):
    content = after(TYPED, "move cut", index=0, to=[3.0, height])
    corners = specimen_of(content).corners
    assert content["boundaries"][0]["where"] == {"y": height} and corners[:, 1].max() == height
    assert distances_to(corners, segments_of(specimen_of(TYPED).corners)).max() < 0.01


def test_a_cut_that_moves_out_carries_the_sides_straight_on():
    content = after(TYPED, "move cut", index=1, to=[0.0, -4.0])
    assert content["specimen"]["outline"] == [[-5.0, -4.0], [5.0, -4.0], *BONE[2:]]
    wider = specimen_of(after(TYPED, "move cut", index=0, to=[0.0, 37.0])).corners
    assert wider.max(axis=0) == pytest.approx([10 + 2 * 0.75, 37], abs=0.01)  # the arc ends at a slope of 3 in 4


def test_a_corner_takes_its_cut_along():
    content = after(TYPED, "move corner", index=1, to=[6.0, 2.0])
    assert content["specimen"]["outline"] == [[-5.0, 2.0], [6.0, 2.0], *BONE[2:]]
    assert content["boundaries"][1]["where"] == {"y": 2.0}


SPLINED = changed(
    TYPED,
    [
        (["specimen", "outline"], [*ASKEW[:2], {"through": [[11.2, 9], [10.4, 15], [10.5, 22]]}, *ASKEW[2:]]),
        (["boundaries"], [{"name": "a", "through": ASKEW[2:]}, {"name": "b", "through": ASKEW[:2]}]),
    ],
)


def test_a_curve_follows_its_corner_without_swinging():
    along = np.linspace(0, 30, 100)[1:-1]
    side = {"through": np.column_stack([12 - along / 30, 0.41234 + along]).tolist()}
    content = after(changed(SPLINED, [(["specimen", "outline", 2], side)]), "move corner", index=1, to=[14.0, 0.48])
    x, y = specimen_of(content).edges[1].polygon.T
    assert (np.diff(y) > 0).all() and (np.diff(x) < 0).all()


SHIFTS = st.tuples(st.floats(-0.8, 0.8), st.floats(-3, 3))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([TYPED, SPLINED]), st.lists(st.tuples(st.integers(0, 3), SHIFTS), min_size=1, max_size=3))
def test_after_any_drags_the_corner_is_where_it_was_dropped_and_the_cuts_meet_the_outline(content, drags):
    for number, shift in drags:
        ring = content["specimen"]["outline"]
        cuts = file_of(content).boundaries
        corners = [index for index, item in enumerate(ring) if isinstance(item, list)]
        corners = [i for i in corners if any(abs(cut.gaps(np.array([ring[i]]))) < 1e-9 for cut in cuts)]
        to = np.add(ring[index := corners[number % len(corners)]], shift).round(3).tolist()
        content = after(content, "move corner", index=index, to=to)
        assert to in content["specimen"]["outline"]
        assert abs(signed_area(specimen_of(content).corners)) > 100


def test_a_corner_can_be_added_and_removed():
    content = after(TYPED, "add corner", to=[4.0, 8.0])
    assert content["specimen"]["outline"][2] == [5.0, 8.0]
    assert after(content, "remove corner", index=2) == TYPED


@pytest.mark.parametrize(
    ("does", "index", "to"), [("move cut", 0, [0, -1]), ("remove corner", 0, [0, 0]), ("move hole", 3, [0, 0])]
)
def test_what_leaves_no_specimen_is_refused(does, index, to):
    with pytest.raises(fe.InputError):
        after(TYPED, does, index=index, to=to)


def test_a_traced_outline_stays_traced_when_a_cut_moves_and_is_typed_when_a_corner_does():
    shown = SHOWN | {"pixel_size": 0.1}
    moved = after(TRACED, "move cut", shown, index=0, to=[5.0, 25.0])
    assert moved["specimen"] == TRACED["specimen"] and all("through" in each for each in moved["boundaries"])
    assert after(moved, "free cuts", shown) == TRACED

    typed = after(TRACED, "move corner", shown, index=1, to=[12.2, 1.0])
    specimen = specimen_of(typed)
    assert (12.2, 1.0) in specimen.outline and specimen.holes == (fe.Hole((5, 9), 2),)
    assert signed_area(specimen.corners) == pytest.approx(12.1 * 29.4, rel=0.005)
    assert typed["records"][0]["pixel_size"] == 0.1 and "width" not in typed["specimen"]
    old, new = (fe.Boundary("", through=each).planes[0, :2] for each in (ASKEW[:2], typed["boundaries"][1]["through"]))
    assert abs(old @ new) == pytest.approx(1, abs=1e-7)


def test_a_further_hole_leaves_a_placed_shape_placed():
    strip = after(TRACED, "choose", kind="strip")
    assert strip["specimen"]["strip"] == {"width": 12.0} and "outline" not in strip["specimen"]
    holed = after(strip, "add hole", SHOWN | {"own_holes": 1}, to=[6.0, 20.0])
    assert holed["specimen"] == strip["specimen"] | {"holes": [{"center": [6.0, 20.0], "radius": 1.6}]}


@pytest.mark.parametrize(("index", "column", "normal"), [(1, "-F", "F"), (1, "F", "-F"), (0, "F", "F")])
def test_cuts_that_are_freed_keep_the_sense_of_the_force(index, column, normal):
    content = changed(
        TYPED, [(["boundaries", 1, "measured"], None), (["boundaries", index, "measured"], {"y": column})]
    )
    assert after(content, "choose", kind="strip")["boundaries"][index]["measured"] == {"normal": normal}


def test_a_new_width_leaves_the_cuts_on_their_pixels():
    moved = after(TRACED, "move cut", SHOWN, index=0, to=[5.0, 25.0])
    halved = after(moved, "width", length=6.0)
    assert halved["specimen"]["width"] == 6
    np.testing.assert_allclose(halved["boundaries"][0]["through"], np.divide(moved["boundaries"][0]["through"], 2))


def test_a_new_pixel_size_leaves_a_typed_outline_on_its_pixels_and_goes_with_it():
    doubled = after(after(TYPED, "pixel_size", length=0.1), "pixel_size", length=0.2)
    np.testing.assert_allclose(specimen_of(doubled).corners, 2 * specimen_of(TYPED).corners, atol=1e-9)
    traced = after(doubled, "choose", kind="traced")
    assert "pixel_size" not in traced["records"][0] and traced["specimen"]["width"] == "FILL IN"


def test_a_static_state_asks_for_its_force_and_its_reference():
    (record,) = after(TRACED, "load", loading="static")["records"]
    assert record == {"loading": "static", "images": "*.png", "forces": {"F": "FILL IN"}, "reference": "FILL IN"}
