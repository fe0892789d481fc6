"""`init` on a whole folder: every record gets its own log and times, however the lab has filed them."""

import tomllib

import numpy as np
import pytest
from lab_files import POINTS, STRAINS, motion, rows
from PIL import Image

import fenicseuclid as fe

BLANK = "FILL IN"
CURVE = "Frequency (Hz),G' (MPa),G'' (MPa)\n" + rows([0.1, 1, 10], [5, 6, 7], [1, 1, 1])


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_frames(folder, name):
    for index, strain in enumerate(STRAINS):
        if name.endswith(".png"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            Image.new("L", (40, 40), index).save(folder / name.format(index))
        else:
            write(folder / name.format(index), "x,y,ux,uy\n" + rows(POINTS, motion(strain)))


def write_log(path):
    write(path, "time,Load (N)\n0,0\n1,50\n2,100\n")


def drafted(folder, **specimen):
    return tomllib.loads(fe.init(folder, out=folder / "experiment.toml", **specimen).read_text())


@pytest.mark.parametrize("suffix", ["csv", "png"])
@pytest.mark.parametrize(
    ("frames", "log", "times", "names"),
    [
        ("{}/frame_#", "{}/load.csv", "{}/times.csv", ["step1", "step2", "step10"]),
        ("{}/camera/img#", "{}/machine/log.txt", "{}/camera/times.csv", ["a", "b"]),
        ("dic/{}/#", "logs/{}.csv", "logs/{}_times.csv", ["0.1Hz", "1Hz", "10Hz"]),
        ("{}_#", "{}_load.csv", "{} times.csv", ["run1", "run2", "run3", "run11"]),
        ("Prüfung [1]/{}/f#", "Prüfung [1]/Kraft {}.csv", "Prüfung [1]/{}/t.csv", ["day1 run2", "day2 run1"]),
    ],
)
def test_each_record_gets_its_own_log_and_times(tmp_path, frames, log, times, names, suffix):
    for name in names:
        write_frames(tmp_path, pattern := f"{frames.format(name)}.{suffix}".replace("#", "{}"))
        write_log(tmp_path / log.format(name))
        listed = "".join(f"{pattern.format(index).split('/')[-1]},{index}\n" for index in range(3))
        write(tmp_path / times.format(name), f"file,time\n{listed}")
    records = drafted(tmp_path)["records"]
    assert [(each["forces"], each["times"]) for each in records] == [(log.format(n), times.format(n)) for n in names]
    sources = [each.get("frames", each.get("images")).replace("[[]", "[").replace("[0-9]", "") for each in records]
    assert sources == [f"{frames.format(name)}.{suffix}".replace("#", "*") for name in names]


def test_a_record_never_gets_the_log_of_another(tmp_path):
    for name in ("one", "two"):
        write_frames(tmp_path, name + "/frame_{}.csv")
    write_log(tmp_path / "one/load.csv")
    write_log(tmp_path / "preload check/load.csv")
    assert [each["forces"] for each in drafted(tmp_path)["records"]] == ["one/load.csv", BLANK]


@pytest.mark.parametrize(
    ("records", "logs"),
    [
        (["0.1Hz", "1Hz", "2Hz"], ["Specimen_1", "Specimen_2", "Specimen_3"]),
        (["run0", "run1", "run2"], ["Run 1", "Run 2", "Run 3"]),
        (["1Hz", "2Hz"], ["1Hz", "5Hz"]),
        (["01Hz", "1Hz"], ["0.1Hz", "1Hz"]),
        (["slow", "fast"], ["all"]),
    ],
)
def test_logs_that_are_named_otherwise_are_left_to_the_user(tmp_path, records, logs):
    for name in records:
        write_frames(tmp_path, f"dic/{name}/cam1_{{}}.csv")
        write(tmp_path / f"dic/{name}/times.csv", "time\n0\n1\n2\n")
    for name in logs:
        write_log(tmp_path / f"logs/{name}.csv")
    assert [each["forces"] for each in drafted(tmp_path)["records"]] == [BLANK] * len(records)


def test_records_that_follow_each_other_share_one_log(tmp_path):
    for name, start in (("slow", 0), ("fast", 1)):
        write_frames(tmp_path, name + "/{}.csv")
        write(tmp_path / name / "times.csv", "time\n" + rows(start + np.array([0, 0.3, 0.6])))
    write_log(tmp_path / "load.csv")
    assert [each["forces"] for each in drafted(tmp_path)["records"]] == ["load.csv"] * 2


@pytest.mark.parametrize(
    ("names", "counts"),
    [
        ([f"s_{f}Hz_{i + first:03}" for f, first in ((1, 0), (10, 4)) for i in range(4)], [4, 4]),
        ([f"img_{i:03}_{f}Hz" for f in (1, 5, 10) for i in range(4)], [4, 4, 4]),
        (
            [f"step{run}_{i}" for run, frames in ((1, range(5)), (2, range(1, 5)), (3, range(2))) for i in frames],
            [5, 4, 2],
        ),
        ([f"img_12-{minute:02}-{second:02}" for minute in (0, 1) for second in (0, 20, 40)], [6]),
        ([f"{side}/{i}" for side in ("left", "right") for i in range(3)], [3]),
        ([*(f"{i:02}" for i in range(4)), *(f"cal_{i}" for i in range(3))], [4]),
        ([*(f"creep{i}" for i in range(4)), *(f"creep_recovery{i}" for i in range(3))], [4, 3]),
    ],
)
def test_each_pattern_matches_the_frames_of_one_record(tmp_path, names, counts):
    for name in names:
        write_frames(tmp_path, f"{name}.png")
    assert [len(list(tmp_path.glob(each["images"]))) for each in drafted(tmp_path)["records"]] == counts


def test_of_two_logs_that_are_as_near_the_user_chooses(tmp_path):
    write_frames(tmp_path, "frame_{}.csv")
    write_log(tmp_path / "monday.csv")
    write_log(tmp_path / "tuesday.csv")
    assert drafted(tmp_path)["records"][0]["forces"] == BLANK
    assert 'one of "monday.csv", "tuesday.csv"' in (tmp_path / "experiment.toml").read_text()


def test_calibrations_second_cameras_and_results_are_no_records(tmp_path):
    for name in ("bar-00{}_0.png", "bar-00{}_1.png", "bar-cal-00{}_0.png", "result/frames/frame_{}.csv"):
        write_frames(tmp_path, name)
    write(tmp_path / "result/correlation.txt", "")
    write(tmp_path / "notes.txt", "The grips slipped once,\nso we tightened them.\n")
    write_log(tmp_path / "load.csv")
    assert [each["images"] for each in drafted(tmp_path)["records"]] == ["bar-[0-9]*_0.png"]


def test_exports_stand_for_their_pictures_and_folders_name_temperatures(tmp_path):
    for name in ("23C", "-10C"):
        write_frames(tmp_path, name + "/pictures/{}.png")
        write_frames(tmp_path, name + "/exports/{}.csv")
        write_log(tmp_path / name / "load.csv")
    found = {each["frames"]: each["temperature"] for each in drafted(tmp_path)["records"]}
    assert found == {"23C/exports/*.csv": 23, "-10C/exports/*.csv": -10}


def test_sweeps_become_one_curve_beside_the_records(tmp_path):
    write_frames(tmp_path, "frame_{}.csv")
    write_log(tmp_path / "load.csv")
    for celsius in (-20, 5, 40):
        write(tmp_path / f"dma/sweep {celsius}C.csv", CURVE.replace("\n", ",remark\n"))
    content = drafted(tmp_path)
    assert content["curves"] == [{"file": "dma/sweep *C.csv", "modulus": "G"}]
    assert len(content["records"]) == 1 and "assume" not in content


def test_a_relaxation_curve_with_a_force_is_no_log_and_a_log_with_a_modulus_no_curve(tmp_path):
    write_frames(tmp_path, "frame_{}.csv")
    write(tmp_path / "load.csv", "time,Force (N),Modulus (MPa)\n0,0,0\n2,9,800\n")
    write(tmp_path / "dma.csv", "time,Force (N),Stress (MPa),Strain (%),E(t) (MPa)\n1,9,9,1,900\n2,8,8,1,800\n")
    content = drafted(tmp_path)
    assert (content["records"][0]["forces"], content["curves"]) == ("load.csv", [{"file": "dma.csv", "modulus": "E"}])


def test_a_series_that_cannot_be_read_is_named_and_spoils_no_other(tmp_path):
    for name in ("a", "b"):
        write_frames(tmp_path, name + "/{}.png")
        write_log(tmp_path / name / "load.csv")
    for path in tmp_path.glob("a/*.png"):
        path.write_bytes(b"")
    assert [each["images"] for each in drafted(tmp_path)["records"]] == ["b/*.png"]
    assert '#   "a/*.png": ' in (tmp_path / "experiment.toml").read_text()


def test_curves_alone_ask_for_what_they_lack(tmp_path):
    write(tmp_path / "sweep.csv", CURVE.replace(" (Hz)", "").replace("G''", "loss").replace("G'", "storage"))
    write_frames(tmp_path, "photographs/IMG_{}.png")
    assert drafted(tmp_path) == {
        "format": 1,
        "assume": {"poisson": BLANK},
        "curves": [{"file": "sweep.csv", "modulus": BLANK, "frequency_unit": BLANK}],
    }


def test_a_shape_and_a_thickness_leave_no_blank(tmp_path):
    write_frames(tmp_path, "frame_{}.csv")
    write_log(tmp_path / "load.csv")
    write(tmp_path / "times.csv", "time\n0\n0.9\n2\n")
    drafted(tmp_path, thickness=2, strip={"width": 10})
    data = fe.load_experiment(tmp_path / "experiment.toml")
    assert data.specimen.strip.width == 10 and data.boundaries[0].measured == {"normal": "Load (N)"}
    np.testing.assert_allclose(data.records[0].frame_times, [0, 0.9, 2])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"strip": {"width": 10, "hole": 12}}, "less than the width"),
        ({"strip": {"widht": 10}}, "did you mean width"),
        ({"dogbone": {"width": 10, "length": 5, "radius": 5, "end_width": 10}}, "more than width"),
        ({"strip": {"width": 10}, "drawing": "a.dxf"}, "one shape"),
        ({"drawing": "absent.dxf"}, "absent.dxf: no such file"),
        ({"thickness": -1}, "thickness: should be greater than 0"),
    ],
)
def test_an_impossible_specimen_writes_no_draft(tmp_path, keys, words):
    with pytest.raises(fe.InputError, match=words):
        drafted(tmp_path, **keys)
    assert not list(tmp_path.iterdir())
