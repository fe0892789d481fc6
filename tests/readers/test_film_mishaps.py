"""Clocks, raw channels, stray files and paths, as they come from labs."""

import numpy as np
import pytest
from lab_files import POINTS, STRAINS, assert_true_frame, load, motion, oddities, rows, write_film
from scipy.io import savemat

from fenicseuclid import InputError, load_experiment

IDS = np.arange(len(POINTS))


def clocked(folder, header, stamps, frame_stamps=None):
    """A log and a table of frames, each with three of these times."""
    record = write_film(folder) | {"rate": None, "times": "times.csv"}
    (folder / "load.csv").write_text(f"{header};Fy\n" + "".join(f"{t};{50 * i}\n" for i, t in enumerate(stamps)))
    listed = "".join(f"frame_{i}.csv;{t}\n" for i, t in enumerate(frame_stamps or stamps))
    (folder / "times.csv").write_text(f"file;{header}\n{listed}")
    return load(folder, record).records[0]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Zeit [h]", ["00:00:00.0", "00:00:01.5", "00:00:03.0"]),
        ("time [hh:mm:ss]", ["23:59:58,5", "00:00:00,0", "00:00:01,5"]),
        ("time", ["59:58.5", "00:00.0", "00:01.5"]),
        ("time", ["11:59:58.5 PM", "12:00:00.0 AM", "12:00:01.5 AM"]),
        ("Timestamp", ["2025-12-31T23:59:58.5", "2026-01-01T00:00:00", "2026-01-01T00:00:01.5"]),
        ("Datum/Zeit", ["04.03.2026 23:59:58,5", "05.03.2026 00:00:00,0", "05.03.2026 00:00:01,5"]),
        ("date time", ["03/04/2026 23:59:58.5", "03/05/2026 00:00:00.0", "03/05/2026 00:00:01.5"]),
        ("Timestamp", ["28-Feb-2026 23:59:58.5", "01-Mar-2026 00:00:00", "1 Mar 2026 00:00:01.5"]),
        ("time [s]", ["86398.5", "0.0", "1.5"]),
        ("TIME [MS]", ["0", "1500", "3000"]),
        ("Laufzeit [s]", ["0", "1.5", "3"]),
    ],
)
def test_every_clock_gives_the_same_seconds(tmp_path, header, stamps):
    film = clocked(tmp_path, header, stamps)
    np.testing.assert_allclose([film.frame_times, film.load_times] - film.load_times[0], [[0, 1.5, 3]] * 2)
    assert_true_frame(film.frames[2])


def test_frames_that_begin_before_midnight_and_a_log_that_begins_after(tmp_path):
    film = clocked(tmp_path, "time", ["00:00:00", "00:00:01", "00:00:02"], ["23:59:59", "00:00:00", "00:00:01"])
    np.testing.assert_allclose(film.frame_times - film.load_times[0], [-1, 0, 1])


def test_two_numbers_with_a_colon_need_their_unit(tmp_path):
    stamps = ["10:00", "10:01", "10:02"]
    with pytest.raises(InputError, match=r"load\.csv, line 2: 10:00 .* is ambiguous.*\[mm:ss\]"):
        clocked(tmp_path, "time", stamps)
    spans = [np.ptp(clocked(tmp_path, f"time [{unit}]", stamps).load_times) for unit in ("mm:ss", "hh:mm")]
    assert spans == [2, 120]


@pytest.mark.parametrize("ending", ["Total,150.5\n", ",\n,\n"])
def test_what_closes_a_log_of_clock_times_is_no_row(tmp_path, ending):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text(f"time,Fy\n00:00:00,0\n00:00:01,50.5\n00:00:02,100\n{ending}")
    assert load(tmp_path, record).records[0].forces["Fy"].tolist() == [0, 50.5, 100]


def test_a_spoilt_time_is_not_taken_for_a_header(tmp_path):
    record = write_film(tmp_path) | {"rate": None, "times": "times.csv"}
    (tmp_path / "times.csv").write_text("file,time\nframe_0.csv,#DIV/0!\nframe_1.csv,1\nframe_2.csv,2\n")
    with pytest.raises(InputError, match="line 2: '#DIV/0!' under 'time' is not a number"):
        load(tmp_path, record)


def test_a_log_with_a_row_for_each_frame_and_no_time(tmp_path):
    record = write_film(tmp_path) | {"rate": 2.0}
    (tmp_path / "load.csv").write_text("'image','Fy'\n'frame_2.tif',100\n'frame_0.tif',0\n'frame_1.tif',50\n")
    film = load(tmp_path, record).records[0]
    np.testing.assert_allclose([film.load_times, film.forces["Fy"]], [[0, 0.5, 1], [0, 50, 100]])
    (tmp_path / "load.csv").write_text("n,Fy\n0,0\n1,50\n")
    with pytest.raises(InputError, match="2 forces for 3 frames"):
        load(tmp_path, record)


@pytest.mark.parametrize("text", ["Fy [N]\n0\n50\n100\n", "Image,Fy\n1,0\n2,50\n3,100\n"])
def test_a_log_that_only_counts_the_frames(tmp_path, text):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text(text)
    assert load(tmp_path, record).records[0].forces["Fy"].tolist() == [0, 50, 100]


def test_a_clock_that_ticks_more_slowly_than_the_rows_come(tmp_path):
    record, times = write_film(tmp_path), np.arange(2, 45) / 10
    (tmp_path / "load.csv").write_text("time,Fy\n" + rows(np.floor(times), 50 * times))
    np.testing.assert_allclose(load(tmp_path, record).records[0].load_times, times)


@pytest.mark.parametrize(("name", "newtons"), [("Load_kg", 9.80665), ("load lbs", 4.448222), ("Load [lb]", 4.448222)])
def test_a_load_in_kilograms_or_pounds_is_a_weight(tmp_path, name, newtons):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text(f"time,{name}\n0,0\n2,1\n")
    assert load(tmp_path, record, name).records[0].forces[name][1] == pytest.approx(newtons)


def test_a_bridge_signal_in_the_name_needs_its_calibration(tmp_path):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text("time,Load mV/V\n0,0\n2,0.2\n")
    with pytest.raises(InputError, match="100 N/mV/V"):
        load(tmp_path, record, "Load mV/V")
    film = load(tmp_path, record | {"calibration": {"Load mV/V": "500 N/mV/V"}}, "Load mV/V").records[0]
    assert film.forces["Load mV/V"].tolist() == [0, 100]


def test_the_files_own_units_may_be_in_capitals(tmp_path):
    units = load(tmp_path, write_film(tmp_path), units={"length": "MM", "force": "KN"}).units
    assert (units.length, units.force) == ("mm", "kN")


def test_a_copy_of_a_frame_shifts_no_other(tmp_path):
    record = write_film(tmp_path) | {"rate": 10.0}
    for name in (*range(3, 12), "4 - Copy"):
        (tmp_path / f"frame_{name}.csv").write_text((tmp_path / "frame_2.csv").read_text())
    experiment = load(tmp_path, record)
    np.testing.assert_allclose(experiment.records[0].frame_times, np.arange(12) / 10)
    assert experiment.oddities[0].names == ["frame_4 - Copy.csv"]


def test_the_force_in_each_frames_heading(tmp_path):
    def frame(index, u):
        return (
            f"# Units: length:mm time:s force:kN\nstage;index;relative_time\nA;{index};{index / 4}\n"
            f"# Name : Load cell\nforce;untransformed\n{index / 20};{index / 100}\n"
            "# Name : Surface\nid;x;y;z\n" + rows(IDS, POINTS + u, 0, separator=";")
        )

    film = load(tmp_path, write_film(tmp_path, frame) | {"rate": None, "forces": None}, "Load cell").records[0]
    np.testing.assert_allclose([film.frame_times, film.forces["Load cell"]], [[0, 0.25, 0.5], [0, 50, 100]])
    assert_true_frame(film.frames[2])


def test_a_channel_in_volts_is_calibrated_or_refused(tmp_path):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text("time,ADC 1 [mV]\n0,0\n1,250\n2,500\n")
    with pytest.raises(InputError, match=r'calibration = \{ "ADC 1" = "100 N/V" \}'):
        load(tmp_path, record, "ADC 1")
    film = load(tmp_path, record | {"calibration": {"ADC 1": "0.2 kN/V"}}, "ADC 1").records[0]
    np.testing.assert_allclose(film.forces["ADC 1"], [0, 50, 100])
    with pytest.raises(InputError, match="which no boundary measures"):
        load(tmp_path, record | {"calibration": {"ADC 1": "0.2 kN/V", "time": "1 N/V"}}, "ADC 1")


@pytest.mark.parametrize(("force", "found"), [("0,1,2", ["volts-suspected"]), ("0,3,6", [])])
def test_a_force_that_repeats_a_raw_channel_is_suspect(tmp_path, force, found):
    record = write_film(tmp_path)
    (tmp_path / "load.csv").write_text("time,Dev1/ai0,Fy\n" + rows([0, 1, 2], [0, 1, 2], np.fromstring(force, sep=",")))
    assert oddities(load(tmp_path, record)) == found


def test_whole_coordinates_across_hundreds_are_suspect(tmp_path):
    record = write_film(tmp_path, lambda i, u: "x,y,ux,uy\n" + rows(POINTS * 40, u * 40))
    assert oddities(load(tmp_path, record)) == ["pixels-suspected"]
    assert not oddities(load(tmp_path, record | {"pixel_size": 0.025}))


def test_vics_matlab_files(tmp_path):
    record = write_film(tmp_path) | {"frames": "*.mat", "pixel_size": 0.05}
    for index, strain in enumerate(STRAINS):
        table = np.c_[POINTS * 20, motion(strain) * 20, np.where(IDS == 0, -1, 0.01)]
        savemat(tmp_path / f"bar-{index}.mat", dict(zip(["x", "y", "u", "v", "sigma"], table.T.reshape(5, 4, 4))))
    assert_true_frame(load(tmp_path, record).records[0].frames[2], kept=slice(1, None))


@pytest.mark.parametrize("stray", ["", "Export failed\n", "name,value\nexposure,12\n"])
def test_one_stray_frame_among_many_is_left_out_and_keeps_its_time(tmp_path, stray):
    record = write_film(tmp_path) | {"rate": 10.0}
    for index in range(3, 12):
        (tmp_path / f"frame_{index}.csv").write_text(stray if index == 5 else (tmp_path / "frame_2.csv").read_text())
    experiment = load(tmp_path, record)
    np.testing.assert_allclose(experiment.records[0].frame_times, np.delete(np.arange(12), 5) / 10)
    assert [(each.kind, each.names) for each in experiment.oddities] == [("files-stray", ["frame_5.csv"])]


def test_a_vendors_names_count_in_a_plain_table(tmp_path):
    header = "coor.X [mm],coor.Y [mm],X-displacement [mm],Vertical Displacement V [mm]\n"
    assert_true_frame(load(tmp_path, write_film(tmp_path, lambda i, u: header + rows(POINTS, u))).records[0].frames[2])


@pytest.mark.parametrize("written", ["Test [1]/", "Test [1]\\", "  Test [1]/", "~/Test [1]/"])
def test_paths_as_people_type_them(tmp_path, monkeypatch, written):
    monkeypatch.setenv("HOME", str(tmp_path))
    (lab := tmp_path / "Test [1]").mkdir()
    load(lab, write_film(lab))
    text = (lab / "experiment.toml").read_text()
    (tmp_path / "test.toml").write_text(
        text.replace('"frame_', f'"{written}frame_').replace('"load.csv', f'"{written}load.csv ')
    )
    assert_true_frame(load_experiment(tmp_path / "test.toml").records[0].frames[2])


def test_the_units_of_columns_can_be_given_in_place_of_their_headers(tmp_path):
    record = write_film(tmp_path, lambda i, u: "x,y,ux [mm],uy\n" + rows(POINTS, 1000 * u))
    (tmp_path / "load.csv").write_text("time,Fy (N)\n0,0\n1000,0.05\n2000,0.1\n")
    (film,) = load(tmp_path, record | {"units": {"ux": "um", "uy": "µm", "time": "ms", "Fy": "kN"}}).records
    assert_true_frame(film.frames[2])
    assert (film.load_times.tolist(), film.forces["Fy"].tolist()) == ([0, 1, 2], [0, 50, 100])
    with pytest.raises(
        InputError, match=r"units.Fyy: no file of this record has that column; the keys here are time, Fy"
    ):
        load(tmp_path, record | {"units": {"Fyy": "kN"}})


def test_a_layout_can_be_given_for_an_export_that_has_lost_its_marks(tmp_path):
    record = write_film(tmp_path, lambda i, u: "x,y,u,v\n" + rows(10 * POINTS, 10 * u)) | {"layout": "VIC-2D"}
    with pytest.raises(InputError, match="is in pixels; add pixel_size"):
        load(tmp_path, record)
    assert_true_frame(load(tmp_path, record | {"pixel_size": 0.1}).records[0].frames[2])
    with pytest.raises(InputError, match="no column as DICe writes them"):
        load(tmp_path, record | {"layout": "DICe"})
