"""`inspect` on right experiments, and on the wrong ones that it is there for."""

import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from studies import LAW, OMEGA, experiment, with_frames, with_record, with_specimen, write_study

from fenicseuclid import Boundary, Curve, Experiment, Frame, Hole, Static, inspect, load_experiment, simulate

FINE = "Nothing looks wrong."


def cyclic():
    return experiment(cyclic={"frequency": ["0.5 Hz"], "preload": 1.5})


def ramp():
    return experiment(from_rest={"history": [[0, 0], [4, 0], [8, 1], [20, 1]], "frames": 40})


def said(data, out=None):
    return " ".join(inspect(data, out).split())


def with_top(data, **changes):
    return replace(data, boundaries=[data.boundaries[0], replace(data.boundaries[1], **changes)])


def delayed(data, seconds):
    return with_record(data, frame_times=data.records[0].frame_times + seconds)


def has_red(picture):
    return (abs(imread(picture)[..., :3] - [0.78, 0.12, 0.36]).max(axis=2) < 0.05).sum() > 500


def test_a_cyclic_film_is_described(tmp_path):
    text = said(cyclic(), tmp_path)
    points = len(cyclic().records[0].frames[0].points)
    for fact in (
        "moduli in MPa", "plane-stress, 2 mm thick", "x 0 to 20, y 0 to 50", "hole of radius 4 at (11, 24)", "'Fy'",
        "cyclic, 40 frames", "found: 0.5 Hz (3.142 rad/s)", f"{points:,} points in the fullest frame, 0 outside", FINE,
    ):  # fmt: skip
        assert fact in text
    assert not has_red(tmp_path / "inspect.png")


def test_a_forgotten_hole_is_pointed_out():
    text = said(with_specimen(cyclic(), holes=()))
    assert re.search(r"gap 1\S* across at \(1[01]\S*, 2[34]\S*\). If it is a hole", text)


def test_the_field_of_view_taken_for_the_outline_is_pointed_out():
    (left, low), (right, high) = np.quantile(cyclic().records[0].frames[0].points, [0, 1], axis=0)
    outline = ((left, low), (right, low), (right, high), (left, high))
    assert "overstates the moduli" in said(with_specimen(cyclic(), outline=outline))


def test_other_right_experiments_raise_no_doubt():
    harmonic = experiment()
    frame = harmonic.records[0].frames[0]
    static = Static(Frame(frame.points, frame.displacements.real, lost=7), {"Fy": 120.0})
    assert "9 frequencies, 0.02 to 50 rad/s" in said(harmonic)
    assert "7 marked as lost in a frame Fy 120 N; mean strain εyy 0.3" in said(replace(harmonic, records=[static]))
    for data in (harmonic, ramp(), experiment(camera=None)):
        assert said(data).endswith(FINE)


def test_a_force_measured_at_the_lower_grip_is_no_wrong_sign():
    data = cyclic()
    boundaries = [Boundary("bottom", {"y": 0.0}, {"y": "-Fy"}), Boundary("top", {"y": 50.0})]
    assert said(replace(data, boundaries=boundaries)).endswith(FINE)


WRONG = {
    "0.00096 times the size of the specimen": lambda: with_frames(cyclic(), lambda _, x, u: (x / 1000, u / 1000)),
    "'top' touches nothing": lambda: with_top(cyclic(), where={"y": 49.0}),
    "in the hole at (5, 10)": lambda: with_specimen(cyclic(), holes=[Hole((5, 10), 3)]),
    "crosses itself": lambda: with_specimen(cyclic(), outline=[(0, 0), (20, 0), (0, 50), (20, 50)]),
    "nothing balances": lambda: replace(cyclic(), boundaries=cyclic().boundaries[1:]),
    "mean strain reaches": lambda: with_frames(cyclic(), lambda _, x, u: (x, 20 * u)),
    "opposite signs": lambda: with_top(ramp(), measured={"y": "-Fy"}),
    "Turn 'Fy' round": lambda: with_top(experiment(), measured={"y": "-Fy"}),
    "strain leads the force": lambda: delayed(cyclic(), -0.2),
    "force sets in": lambda: delayed(ramp(), -3),
    "after the load log": lambda: delayed(ramp(), 12),
    "load swings at 0.5 Hz": lambda: with_record(cyclic(), omega=[0.5]),
    "no valid points": lambda: with_frames(cyclic(), lambda _, x, u: (x[:3], u[:3])),
}


@pytest.mark.parametrize("words", WRONG)
def test_a_wrong_experiment_is_named_and_drawn(words, tmp_path):
    text = said(WRONG[words](), tmp_path)
    assert words in text
    assert FINE not in text
    assert imread(tmp_path / "inspect.png").std() > 0.02


def test_points_in_other_coordinates_are_drawn_in_red(tmp_path):
    text = said(with_frames(cyclic(), lambda _, x, u: (x * [1, -1], u)), tmp_path)
    assert "100% of the points lie outside" in text
    assert has_red(tmp_path / "inspect.png")


def test_a_long_film_is_only_sampled():
    film, asked = cyclic().records[0], []

    class Counted(Sequence):
        def __len__(self):
            return 5000

        def __getitem__(self, index):
            asked.append(index)
            return film.frames[index % 40]

    inspect(with_record(cyclic(), frames=Counted(), frame_times=np.linspace(0, 6, 5000)))
    assert 20 < len(asked) < 300


def test_curves_are_described_and_drawn(tmp_path):
    sweeps = Curve("E", LAW.complex_modulus("E", OMEGA), OMEGA, temperature=np.repeat([0, 20, 40], 3), name=r"$\x$")
    step = Curve("G", LAW.relaxation("G", [0, 1, 10]), time=[0, 1, 10])
    text = said(Experiment(curves=[sweeps, step]), tmp_path)
    for fact in (r"$\x$: E* at 9 frequencies", "0 to 40 °C", "G(t) at 3 times, 0 to 10 s"):
        assert fact in text
    assert imread(tmp_path / "inspect.png").std() > 0.02


def command(file, prelude=""):
    script = f"import sys; {prelude}from fenicseuclid.cli import main; main()"
    run = subprocess.run([sys.executable, "-c", script, "inspect", file], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert (file.parent / "inspect.png").exists()
    return run.stdout


def test_the_command_needs_no_solver_for_an_outline(tmp_path):
    simulate(write_study(tmp_path, cyclic={"frequency": ["1 Hz", "2 Hz"], "frames": 12}), tmp_path / "test")
    text = command(tmp_path / "test" / "experiment.toml", "sys.modules['dolfinx'] = None; ")
    assert text.count("all 2 records: 12 frames read") == 1
    assert FINE in text


def test_a_mesh_file_is_inspected_with_its_groups(tmp_path):
    simulate(write_study(tmp_path, camera=None, harmonic={"omega": [1.0]}), tmp_path / "test")
    file = tmp_path / "test" / "experiment.toml"
    data = load_experiment(file)
    assert "'top' touches nothing: give it `where`" in said(with_top(data, where=None))
    assert "0 outside the specimen" in command(file)
