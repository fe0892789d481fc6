"""From pictures to a law, through each command."""

import re
import shutil
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest
from commands import command, contents, succeeded
from scipy import ndimage
from speckles import SHAPE, paint, pulled, ramp, shot, turned, write_ramp
from studies import BOTTOM, LAW, TOP, codes, curve_error, experiment, total_score, write_study

import fenicseuclid as fe
from fenicseuclid.commands._steps import ready
from fenicseuclid.correlation.correlator import Correlator
from fenicseuclid.runtime.progress import no_progress

FILMED = {
    "specimen": {"cell_size": 1.5},
    "cyclic": {"frequency": [f"{omega:.3g} rad/s" for omega in np.geomspace(0.03, 30, 6)], "frames": 8, "cycles": 2.3},
    "camera": {"window": {"y": [8.0, 42.0]}},
    "noise": {"force": 3e-4},
}
PICTURES = {"pixel_size": 0.12, "speckle": 3.2}
OMEGA = np.geomspace(0.03, 30, 9)
STRIP = fe.Specimen("plane-stress", 2.0, "image", width=12.0)
ENDS = [fe.Boundary("a", measured={"normal": "F"}), fe.Boundary("b")]


def young(result):
    return result.law.relaxation("E", 1.0)


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plate")
    pictures = PICTURES | {"width": 20.0, "askew": -6.0, "ground": "bright"}
    fe.simulate(write_study(folder, **FILMED, pictures=pictures), folder / "data")
    return folder, fe.identify(folder / "data/experiment.toml", folder / "result")


def test_a_width_and_a_thickness_are_enough(plate):
    folder, result = plate
    assert "holes" not in (folder / "data/experiment.toml").read_text() and set(codes(result)) <= {"camera-assumed"}
    assert curve_error(result, omega=OMEGA) < 4e-3 and curve_error(result, quantity="K", omega=OMEGA) < 0.04
    assert max(total_score(result, quantity, OMEGA) for quantity in "GK") < 2.5
    assert all(result.budget[source]["K"] > 0 for source in ("pixel_size", "subset", "outline", "out_of_plane"))
    assert result.tolerances["outline"].assumed and result.camera.subset == pytest.approx(13 * 0.12, rel=0.1)
    page = (folder / "result/report.html").read_text(encoding="utf-8")
    assert "Outline, and the mesh of the fit" in page and "Grey-level residual" in page


def test_another_thickness_correlates_nothing_and_the_tables_give_the_same_law(plate, tmp_path, monkeypatch):
    folder, result = shutil.copytree(plate[0], tmp_path / "copy"), plate[1]
    path = folder / "data/experiment.toml"
    path.write_text(path.read_text().replace("thickness = 2.0", "thickness = 4.0"))
    monkeypatch.setattr(Correlator, "correlate", None)
    assert len(fe.correlate(path, folder / "result")) == 48
    assert 2 * young(fe.identify(folder / "result/experiment.toml")) == pytest.approx(young(result), rel=2e-4)


def test_the_flaws_of_a_lab_are_found_in_pictures_with_a_typed_outline():
    flaws = {"approach": 0.06, "holes": [[0.3, 0.0, 0.0]], "turn": 0.5}
    result = fe.identify(experiment(**FILMED, pictures=PICTURES, flaws=flaws))
    assert set(codes(result)) == {"swelling-corrected", "hole-corrected", "rotation-corrected"}
    assert max(total_score(result, quantity, OMEGA) for quantity in "GK") < 3 and curve_error(result, LAW) < 0.01


def test_a_picture_that_changes_is_correlated_again_and_a_broken_cache_is_mended(tmp_path):
    path, out = write_ramp(tmp_path), tmp_path / "out"
    before = [frame.displacements for frame in fe.correlate(path, out)]
    shutil.copy(tmp_path / "frame_1.png", tmp_path / "frame_7.png")
    for cached in sorted(out.glob("correlation/*/*.npz"))[::2]:
        cached.write_bytes(cached.read_bytes()[:100])
    np.testing.assert_array_equal([frame.displacements for frame in fe.correlate(path, out)], [*before[:7], before[1]])


def test_records_with_references_of_their_own_share_the_outline_though_the_specimen_has_moved():
    def static(name, turn, shift, nearer=1.0):
        gradients = (nearer * turned(turn) @ (np.eye(2) + pulled(strain)) - np.eye(2) for strain in (0, 5e-3))
        unloaded, loaded = (shot(paint(strip=True), each, shift, seed=i + turn) for i, each in enumerate(gradients))
        return fe.Static(fe.Pictures([loaded], unloaded), {"F": 240.0}, {"F": 0.01}, name=name)

    data = fe.Experiment(STRIP, ENDS, [static("first", 0, (0, 0)), static("moved", 4, (20, 0), 1.04)])
    first, moved = frames = fe.correlate(data)
    shared = np.isin(first.points @ [1, 1j], moved.points @ [1, 1j])
    assert shared.mean() > 0.8 and not frames.findings
    np.testing.assert_allclose(moved.displacements, first.displacements[shared], atol=3e-3)
    assert young(fe.identify(data)) == pytest.approx(2000, rel=3e-3)

    other = fe.Pictures([shot(paint(seed=7, strip=True), pulled(5e-3), seed=1)], shot(paint(seed=7, strip=True)))
    data = replace(data, records=[data.records[0], replace(data.records[1], frame=other)])
    assert [finding.code for finding in fe.correlate(data).findings] == ["reference-differs"]


def test_a_blurred_picture_beyond_the_window_leaves_a_gap_among_the_tables(tmp_path):
    pictures = [*ramp()[:6], ndimage.gaussian_filter(ramp()[6], 1.2), ramp()[7]]
    path = write_ramp(tmp_path, 'images = "frame_*.png"\nrate = 2.0\nwindow = [0.0, 2.6]', pictures)
    assert [finding.code for finding in fe.correlate(path, tmp_path / "out").findings] == ["pictures-lost"]
    assert sorted(table.stem[-1] for table in tmp_path.glob("out/record1/frame_*.csv")) == list("0123457")
    frames = ready(fe.load_experiment(path), tmp_path / "out", no_progress)[0].records[0].frames
    assert [bool(len(frames[index].points)) for index in (5, 6, 7)] == [True, False, True]


@pytest.mark.parametrize(
    ("left", "right", "found"), [(4, 16, []), (6, 14, ["speckle-beside"]), (1, 13, ["speckle-beside"])]
)
def test_speckle_beyond_a_typed_edge_is_warned_of(left, right, found):
    specimen = fe.Specimen("plane-stress", 2.0, [(left, 5), (right, 5), (right, 21), (left, 21)])
    cuts = [fe.Boundary("a", {"y": 21.0}, {"y": "F"}), fe.Boundary("b", {"y": 5.0})]
    record = fe.Static(fe.Pictures(ramp()[5:6], ramp()[0], 0.1), {"F": 240.0})
    assert codes(fe.correlate(fe.Experiment(specimen, cuts, [record]))) == found


@pytest.mark.parametrize(
    ("order", "reference", "force", "found"),
    [
        ([0, 4, 5, 6, 7], None, [0, 9, 9, 9, 9], []),
        ([4, 5, 6, 7], None, [0, 9, 9, 9], ["reference-unsure"]),
        ([0, 2, 4, 6], 2, [0, 2, 4, 6], ["reference-unsure"]),
    ],
)
def test_a_reference_under_load_is_warned_of(order, reference, force, found):
    pictures, times = (
        fe.Pictures([ramp()[each] for each in order], reference and ramp()[reference]),
        np.arange(len(order)),
    )
    film = fe.Film("from-rest", pictures, times, times, {"F": force})
    assert codes(fe.correlate(fe.Experiment(STRIP, ENDS, [film]))) == found


def test_init_and_inspect_take_a_folder_of_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_ramp(tmp_path).unlink()
    text = fe.init(".", "load.csv").read_text()
    blanks = re.findall(r'^(\w+) = "FILL IN"', text, re.MULTILINE)
    assert blanks == ["thickness", "width", "rate"]
    for key, value in zip(blanks, (2.0, 12.0, 2.0)):
        text = text.replace(f'{key} = "FILL IN"', f"{key} = {value}")
    (tmp_path / "experiment.toml").write_text(text)
    told = fe.inspect("experiment.toml", tmp_path)
    assert float(re.search(r"least width is (\S+) pixels", told)[1]) == pytest.approx(120, abs=0.4)
    assert re.findall(r"\[([a-z-]{4,})\]", told) == ["ramp-only"]
    assert young(fe.identify("experiment.toml")) == pytest.approx(2000, rel=0.01)


def test_inspect_draws_a_picture_that_cannot_be_traced(tmp_path):
    path = write_ramp(tmp_path, pictures=[shot(paint())] * 8)
    assert "[outline-untraceable]" in fe.inspect(path, tmp_path)
    assert matplotlib.image.imread(tmp_path / "inspect.png").std() > 0.05
    with pytest.raises(fe.InputError, match=r"cannot be traced in frame_0\.png: the specimen does not stand out"):
        fe.identify(path, tmp_path / "result")


def test_two_ranks_write_the_tables_of_one_and_spare_a_labs_own(tmp_path):
    write_ramp(tmp_path)
    arguments = "correlate", tmp_path / "frame_*.png", "--pixel-size", 0.1, "--out"
    assert succeeded(command(*arguments, tmp_path / "two", ranks=2)).count("Frames: 8") == 1
    frames = fe.correlate(ramp(), tmp_path / "one", pixel_size=0.1)
    assert contents(tmp_path / "two/frames") == contents(tmp_path / "one/frames")
    table = np.loadtxt(tmp_path / "two/frames/frame_7.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table, np.hstack([frames[7].points, frames[7].displacements]))
    fe.correlate(ramp(), tmp_path)
    fe.correlate(ramp(), tmp_path)
    variant = shutil.copy(tmp_path / "experiment.toml", tmp_path / "variant.toml")
    with pytest.raises(fe.InputError, match=r"experiment\.toml is not from an earlier correlation"):
        fe.correlate(variant, tmp_path)


@pytest.mark.parametrize(
    ("specimen", "boundaries", "words"),
    [
        (replace(STRIP, width=None), ENDS, "give pixel_size, or else width"),
        (STRIP, [ENDS[0], fe.Boundary("b", {"y": 3.0})], "traced between cuts"),
    ],
)
def test_a_traced_outline_needs_a_scale_and_cuts(specimen, boundaries, words):
    record = fe.Static(fe.Pictures([np.zeros(SHAPE)], np.zeros(SHAPE)), {"F": 1.0})
    with pytest.raises(fe.InputError, match=words):
        fe.identify(fe.Experiment(specimen, boundaries, [record]))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"camera": {"pitch": 1.0}}, "either its pitch"),
        ({"noise": {"displacement": 1e-3}}, "makes its own noise"),
        ({"pictures": PICTURES | {"askew": 2.0}}, "add pictures.width"),
        ({"pictures": {"pixel_size": 0.001}}, "change pictures.pixel_size"),
        (
            {"pictures": PICTURES | {"width": 20.0}, "boundaries": [BOTTOM, TOP | {"measured": {"x": "F"}}]},
            "one force, normal to its own",
        ),
    ],
)
def test_a_study_whose_pictures_cannot_be_made_is_refused(tmp_path, tables, words):
    with pytest.raises(fe.InputError, match=words):
        fe.simulate(write_study(tmp_path, **FILMED | {"pictures": PICTURES} | tables))
