import numpy as np
import pytest
from lab_files import POINTS, assert_true_frame, load, rows, write_film

from fenicseuclid import load_experiment
from fenicseuclid.errors import InputError

MTS_BLOCK = "Datenerfassung\t\tZeit:\t3,5\ts\nDatum\tLaufzeit\tKraft Sollwert\tKraft\t2157\nd\ts\tkN\tkN\tmm\n"
LOGS = {
    "an Instron WaveMatrix log": (
        "Last(88:Kraft)",
        '"Gesamtzeit (s)";"Verstrichene Zykluszeit (s)";"Last(88:Kraft) (kN)";\r\n0;0;0;\r\n1;0;0,05;\r\n2;1;0,1;\r\n',
    ),
    "an Instron Bluehill log": (
        "Load",
        'Label,A\nWidth,10.5,mm\n\nTime,Extension,Load\n(sec),(mm),(N)\n"0","0","0"\n"1","1","49"\n"1","1","51"\n2,2,100',
    ),
    "an MTS 793 log": (
        "Kraft",
        f"MTS793|MPT|DEU|1|2|,|.|:|49\n\nPrüfer :\tA\nMasse :\t53\n\n{MTS_BLOCK}4\t0\t9\t0\t1\n4\t1\t9\t0,05\t1\n\n"
        f"{MTS_BLOCK}4\t2\t9\t0,1\t1\n",
    ),
    "a Zwick log": (
        "Standardkraft",
        '"Probendicke"\t1.5\t"mm"\n"Prüfzeit"\t"Standardkraft"\n"s"\t"N"\n0\t0.0\n1\t50.0\n2\t100.0\n',
    ),
    "a plain table": ("F", "time_ms,F_kN\n0,0\n500,\n1000,0.05\n2000,0.1\n"),
}


@pytest.mark.parametrize("maker", LOGS)
def test_every_load_log_gives_the_same_history(tmp_path, maker):
    (force, text), record = LOGS[maker], write_film(tmp_path)
    (tmp_path / "load.csv").write_bytes(text.encode("cp1252"))
    experiment = load(tmp_path, record, force)
    np.testing.assert_allclose(experiment.records[0].load_times, [0, 1, 2])
    np.testing.assert_allclose(experiment.records[0].forces[force], [0, 50, 100])
    assert any(f"read as {maker}:" in note for note in experiment.notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "bar-000{}_0.csv",
            "Count,Filename_0_0,Time_0_0,Filename_0_1,Time_0_1,Fy\n0,bar-cal-0000_0.tif,900,bar-cal-0000_1.tif,900,7\n"
            + "".join(f"{i},bar-000{i}_0.tif,{70 + i},bar-000{i}_1.tif,{70 + i},{50 * i}\n" for i in range(3)),
        ),
        (
            "Image_{}_0.tiff.csv",
            "File;TimeStamp;Force [V]; Fy [N]\n"
            + "".join(f"C:\\Test 1\\Image_{i}_0.tiff;{70 + i}.0;0.1;{50 * i}\n" for i in range(3)),
        ),
        ("B{}a.csv", "Time;Image index (Image index);Fy\nms;;kN\n70000.0;;0\n71000.0;;0.05\n72000.0;;0.1\n"),
    ],
)
def test_a_cameras_log_serves_as_load_and_as_times(tmp_path, name, text):
    record = write_film(tmp_path, name=name) | {"rate": None}
    (tmp_path / "load.csv").write_text(text)
    film = load(tmp_path, record).records[0]
    np.testing.assert_allclose(
        [film.frame_times, film.load_times, film.forces["Fy"]], [[70, 71, 72]] * 2 + [[0, 50, 100]]
    )


def test_davis_frames_find_their_row_by_number(tmp_path):
    record = write_film(tmp_path, name="B000{}.csv") | {"rate": None}
    (tmp_path / "B0000.csv").unlink()
    (tmp_path / "B0002.csv").rename(tmp_path / "B0003.csv")
    (tmp_path / "load.csv").write_text("Time;Image index;Fy\ns;;N\n5;;0\n6;;1\n7;;2\n8;;3\n")
    assert load(tmp_path, record).records[0].frame_times.tolist() == [5, 7]


def test_time_and_force_inside_the_frames(tmp_path):
    header = "x,y,ux,uy,ext.Time [ms],ext.Force [kN]\n"
    record = write_film(tmp_path, lambda i, u: header + rows(POINTS, u, 500 * i, i)) | {"rate": None, "forces": None}
    load(tmp_path, record, "ext.Force")
    seen = []
    experiment = load_experiment(tmp_path / "experiment.toml", lambda items, label: seen.extend(items) or items)
    np.testing.assert_allclose(experiment.records[0].frame_times, [0, 0.5, 1])
    np.testing.assert_allclose(experiment.records[0].forces["ext.Force"], [0, 1000, 2000])
    assert len(seen) == 3


def test_names_sort_naturally_and_a_dropped_frame_takes_its_time(tmp_path):
    record = write_film(tmp_path) | {"frames": "*.csv", "rate": 10.0}
    for old, new in ((2, 11), (1, 9), (0, 8)):
        (tmp_path / f"frame_{old}.csv").rename(tmp_path / f"frame_{new}.csv")
    experiment = load(tmp_path, record)
    np.testing.assert_allclose(experiment.records[0].frame_times, [0, 0.1, 0.3])
    assert_true_frame(experiment.records[0].frames[2])
    assert sorted(experiment.files) == sorted(tmp_path.iterdir())


def test_delay_puts_the_frames_on_the_loads_clock(tmp_path):
    record = write_film(tmp_path) | {"rate": None, "times": "times.csv"}
    (tmp_path / "times.csv").write_text("file,time\nframe_2.csv,102\nframe_0.csv,100.5\nframe_1.csv,101\n")
    with pytest.raises(InputError, match=r"frames \(100.5 to 102 s\) and the load \(0 to 2 s\).*delay"):
        load(tmp_path, record)
    film = load(tmp_path, record | {"delay": -100.0, "window": [0, 1.5]}).records[0]
    assert (film.frame_times.tolist(), film.window) == ([0.5, 1, 2], (0, 1.5))


def test_frequencies_carry_their_unit(tmp_path):
    record = write_film(tmp_path) | {"loading": "cyclic", "frequency": ["2 Hz", "3 rad/s"]}
    assert load(tmp_path, record).records[0].omega == pytest.approx((4 * np.pi, 3))


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        ({"forces": "log.csv"}, "time,Fy\n0,1\n2,2\n1,3\n", "line 4: the time column 'time' goes backwards"),
        ({"forces": "log.csv"}, "time,Fz\n0,1\n2,2\n", "no column 'Fy' among 'time', 'Fz'"),
        ({"forces": "log.csv"}, "time,Fy [V]\n0,1\n2,2\n", "'V' is not a unit that converts to N"),
        ({"forces": "log.csv"}, "t,time,Fy\n0,0,1\n2,2,2\n", "time could be 't' or 'time'"),
        ({"forces": "none.csv"}, "", "none.csv: no such file"),
        ({"forces": None}, "", "add forces"),
        ({"rate": None}, "", "holds no time; add times"),
        ({"rate": None, "times": "log.csv"}, "file,time\nframe_0,0\nframe_1,1\n", "names the frame frame_2.csv"),
        ({"rate": None, "times": "log.csv"}, "n,time\n0,0\n1,1\n", "2 times for 3 frames"),
        ({"rate": None, "times": "log.csv"}, "n,time\n0,0\n1,1\n2,1\n", "both have the time 1 s"),
        ({"times": "log.csv"}, "", "either times or rate"),
        ({"window": [5, 6]}, "", "fewer than two frames"),
        ({"loading": "cyclic", "frequency": 2.0}, "", r"records\[1\].frequency: .*2π"),
    ],
)
def test_bad_logs_are_refused(tmp_path, keys, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path, write_film(tmp_path) | keys)
