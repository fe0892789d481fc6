"""One plate with a notch and a hole, drawn in the ways that CAD programs save it."""

import ezdxf
import numpy as np
import pytest

from fenicseuclid import InputError
from fenicseuclid.experiment.designs import Drawing
from fenicseuclid.experiment.edges import signed_area
from fenicseuclid.readers.drawings import read_drawing

CORNERS = [(0, 0), (90, 0), (90, 20), (50, 20), (40, 20), (0, 20)]
AREAS = 90 * 20 - np.pi * 5**2 / 2, np.pi * 3**2


def polyline(space, scale=1.0):
    space.add_lwpolyline([(scale * x, scale * y, -1.0 * (x == 50)) for x, y in CORNERS], "xyb", close=True)
    space.add_circle((20 * scale, 8 * scale), 3 * scale)


def loose_lines(space, gap=0.005, arc=((45, 20), 5, 180, 360), **of_arc):
    for first, last in [(1, 2), (1, 0), (5, 4), (2, 3), (0, 1)]:  # in any sense, and one of them twice
        space.add_line(CORNERS[first], CORNERS[last])
    space.add_line((0, 20), (0, gap))
    space.add_arc(*arc, dxfattribs=of_arc)
    space.add_ellipse((20, 8), (3, 0), 1)


def mirrored_arc(space):
    loose_lines(space, arc=((-45, 20), 5, 180, 360), extrusion=(0, 0, -1))


def block(space):
    polyline(space.doc.blocks.new("PART"), 0.5)
    space.add_blockref("PART", (7, 3), {"xscale": -2, "yscale": 2, "rotation": 30})


def spline(space):
    loose_lines(space)
    (arc,) = space.query("ARC")
    arc.to_spline()


def sheet(space):
    polyline(space)
    space.add_lwpolyline([(-100, -100), (177, -100), (177, 90), (-100, 90)], close=True)
    space.add_lwpolyline([(0, -30), (90, -30), (90, -28), (0, -28)], close=True)  # the side view
    space.add_line((-5, 10), (95, 10))
    space.add_circle((70, 10), 4, {"linetype": "CENTER"})
    space.doc.layers.add("SKETCH").off()
    space.add_circle((60, 10), 2, {"layer": "SKETCH"})
    space.add_linear_dim((0, -10), (0, 0), (90, 0)).render()
    space.add_lwpolyline([(-10, -95), (170, -95), (170, -59), (-10, -59)], close=True)  # the title block
    space.add_text("PMMA").set_placement((0, -80))


def gauge_marks(space):
    loose_lines(space)
    space.add_line((0, 0), (40, 20))
    space.add_line((50, 20), (90, 0))


def read(folder, draw, units=4, fmt="asc", **keys):
    document = ezdxf.new(setup=["linetypes"], units=units)
    draw(document.modelspace())
    document.saveas(folder / "plate.dxf", fmt=fmt)
    return read_drawing(Drawing(folder / "plate.dxf", **keys), "mm")


def areas(design):
    return [abs(signed_area(rim)) for rim in design.rims]


@pytest.mark.parametrize("draw", [polyline, loose_lines, mirrored_arc, block, spline, sheet, gauge_marks])
def test_every_way_of_drawing_gives_the_same_shape(tmp_path, draw):
    assert areas(read(tmp_path, draw)[0]) == pytest.approx(AREAS, rel=2e-4)


def test_its_own_unit_counts_unless_one_is_given(tmp_path):
    design, note = read(tmp_path, lambda space: polyline(space, 1 / 25.4), units=1, fmt="bin")
    assert areas(design) == pytest.approx(AREAS, rel=2e-4) and "in in: 90 × 20 mm, with 1 hole" in note
    assert "by default" in read(tmp_path, polyline, units=0)[1]
    with pytest.raises(InputError, match=r'in its unit, mm, .* unit = "in"'):
        read(tmp_path, lambda space: polyline(space, 1 / 25.4), units=0)
    with pytest.raises(InputError, match=r'in its unit, m, .* unit = "mm"'):
        read(tmp_path, polyline, units=6)
    assert areas(read(tmp_path, polyline, units=6, unit="mm")[0]) == pytest.approx(AREAS, rel=2e-4)


def test_a_gap_is_named_and_the_hole_is_not_taken_for_the_specimen(tmp_path):
    with pytest.raises(InputError, match=r"plate.dxf: its outline is not closed: a line ends at \(0, 0(.5)?\)"):
        read(tmp_path, lambda space: loose_lines(space, gap=0.5))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (lambda space: space.add_circle((200, 0), 30), "2 shapes that could be the specimen"),
        (lambda space: space.add_arc((70, 10), 3, 0, 355), "a curve on the specimen ends at"),
        (lambda space: space.add_arc((45, 20), 5, 0, 180), "curves branch off"),
    ],
)
def test_what_leaves_the_shape_in_doubt_is_refused(tmp_path, more, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, lambda space: (polyline(space), more(space)))


def test_a_circle_across_the_edge_is_a_notch(tmp_path):
    design = read(tmp_path, lambda space: (polyline(space), space.add_circle((70, 0), 2)))[0]
    assert areas(design) == pytest.approx([*AREAS, 4 * np.pi], rel=2e-4)


def test_a_layer_can_be_chosen(tmp_path):
    def draw(space):
        polyline(space)
        space.add_circle((0, 0), 200, {"layer": "STOCK"})

    assert areas(read(tmp_path, draw, layer="0")[0]) == pytest.approx(AREAS, rel=2e-4)
    with pytest.raises(InputError, match=r"no line lies on the layer 'cut'.*STOCK"):
        read(tmp_path, draw, layer="cut")


@pytest.mark.parametrize(("content", "words"), [(b"AC1032\0\0", "DWG"), (b"x,y\n1,2\n", "cannot be read"), (b"", "")])
def test_another_file_is_refused(tmp_path, content, words):
    (tmp_path / "a.dxf").write_bytes(content)
    with pytest.raises(InputError, match=f"a.dxf: .*{words}"):
        read_drawing(Drawing(tmp_path / "a.dxf"), "mm")
