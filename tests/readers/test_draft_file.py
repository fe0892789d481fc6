import tomllib

import numpy as np
import pytest
from lab_files import POINTS, assert_true_frame, rows, write_film

from fenicseuclid import load_experiment
from fenicseuclid.errors import InputError
from fenicseuclid.readers.draft import draft_experiment

BLANK = "FILL IN"


def draft(folder, frames=None, load="load.csv"):
    return tomllib.loads(draft_experiment(str(frames or folder), load and folder / load, folder / "test.toml").text)


def test_a_draft_is_refused_until_filled_in_and_then_loads(tmp_path):
    lab, destination = tmp_path / 'run [1] "ü"', tmp_path / "work" / "test.toml"
    lab.mkdir()
    write_film(lab)
    (lab / "load.csv").write_text("time;Kraft Sollwert (N);Kraft\\1 (kN)\n0;0;0\n1;9;-0,5\n2;9;-1\n")
    (lab / "camera.csv").write_text("file,time\nframe_0.tif,0\nframe_1.tif,0.9\nframe_2.tif,2\n")
    text = draft_experiment(str(lab), lab / "load.csv", destination).text
    assert "# The field of view spans x = 1.5 to 9 and y = 2 to 17.75." in text
    destination.parent.mkdir()
    destination.write_text(text)
    with pytest.raises(InputError, match=r"still a draft: .* in specimen.thickness, specimen.outline$"):
        load_experiment(destination)

    for value in ("", 2.0, 0.0, 10.0, 10.0, 0.0):
        text = text.replace(f'"{BLANK}"', str(value), 1)
    destination.write_text(text)
    experiment = load_experiment(destination)
    assert experiment.specimen.outline == ((0, 2), (10, 2), (10, 17.75), (0, 17.75))
    assert experiment.boundaries[0].measured == {"y": "-Kraft\\1 (kN)"}
    assert (experiment.records[0].loading, experiment.records[0].frame_times.tolist()) == ("from-rest", [0, 0.9, 2])
    assert_true_frame(experiment.records[0].frames[2])


def test_a_sine_along_x_in_pixels(tmp_path):
    write_film(tmp_path, lambda i, u: "x,y,u,v,sigma\n" + rows(POINTS[:, ::-1], u[:, ::-1], 0.01))
    times = np.linspace(0, 3, 100)
    (tmp_path / "load.csv").write_text("time,Load\n" + rows(times, 5 + np.sin(7 * times)))
    content = draft(tmp_path, tmp_path / "frame_*.csv")
    assert content["records"] == [
        {"loading": "cyclic", "frames": "frame_*.csv", "pixel_size": BLANK, "forces": "load.csv", "rate": BLANK}
    ]
    assert content["boundaries"][0] == {"name": "right", "where": {"x": BLANK}, "measured": {"x": "Load"}}


def test_clocks_that_do_not_overlap_ask_for_the_delay(tmp_path):
    write_film(tmp_path, lambda i, u: "x,y,ux,uy,time\n" + rows(POINTS, u, 500 + i))
    assert draft(tmp_path)["records"][0]["delay"] == BLANK


def test_unknown_columns_are_left_to_the_user(tmp_path):
    write_film(tmp_path, lambda i, u: "a,b,c,d\n" + rows(POINTS, u))
    (tmp_path / "load.csv").write_text("clock,A [N],B [N]\n0,1,2\n1,2,3\n")
    content = draft(tmp_path)
    assert content["records"][0]["columns"] == dict.fromkeys(["x", "y", "ux", "uy", "time"], BLANK)
    assert content["boundaries"][0]["measured"] == {"y": BLANK}


def test_one_file_is_a_static_state(tmp_path):
    write_film(tmp_path)
    record = draft(tmp_path, tmp_path / "frame_2.csv", None)["records"][0]
    assert record == {"loading": "static", "frames": "frame_2.csv", "forces": {"F": BLANK}}


def test_a_folder_without_exports_is_refused(tmp_path):
    with pytest.raises(InputError, match="no exports"):
        draft(tmp_path, load=None)


@pytest.mark.parametrize("cycles", [2, 6])
@pytest.mark.parametrize(("wave", "loading"), [(np.sin, "cyclic"), (lambda x: np.arcsin(np.sin(x)), "from-rest")])
def test_a_triangle_is_a_history_and_no_sine(tmp_path, wave, loading, cycles):
    write_film(tmp_path)
    times = np.linspace(0, 2, 400)
    force = 5 + wave(np.pi * cycles * times - np.pi / 2) + np.random.default_rng(0).normal(0, 0.01, 400)
    (tmp_path / "load.csv").write_text("time,Load\n" + rows(times, force))
    assert draft(tmp_path)["records"][0]["loading"] == loading
