"""Slips in a filmed test are named for what they are, and inputs of any size give the same law."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest
from studies import LAW, OMEGA, codes, curve_error, experiment, with_frames, with_record, with_specimen

from fenicseuclid import InputError, Law, Prony, identify, inspect
from fenicseuclid.experiment.reshaping import simplified
from fenicseuclid.signals.long_logs import with_thinned_log

CAMERA = {"pitch": 1.2, "margin": 1.0}
SLOW = np.geomspace(0.1, 1, 5)


def hold():
    return experiment(from_rest={"history": [[0, 0], [2, 0], [5, 1], [20, 1]], "frames": 60}, camera=CAMERA)


def sine():
    return experiment(cyclic={"frequency": ["1 rad/s"], "preload": 1.5, "frames": 24}, camera=CAMERA)


def said(data):
    """The codes of the findings, or of the refusal, and their words."""
    try:
        findings = identify(data).findings
    except InputError as error:
        findings = [error.finding]
    return [each.code for each in findings], " ".join(each.message for each in findings)


@pytest.mark.parametrize("film", [hold, sine])
def test_increments_are_named_and_no_clock_error(film):
    frames = list((data := film()).records[0].frames)
    steps = with_frames(data, lambda i, x, u: (x, u - frames[max(i - 1, 0)].displacements))
    found, _ = said(steps)
    assert "increments-suspected" in found and "motion-leads" not in found
    assert "[increments-suspected]" in inspect(steps)


@pytest.mark.parametrize("film", [hold, sine])
def test_frames_of_noise_blame_neither_the_sign_nor_the_force(film):
    found, words = said(with_frames(film(), lambda i, x, u: (x, np.random.default_rng(i).normal(0, 1e-4, u.shape))))
    assert found == ["no-law"] and "deviations of its noise" in words


def test_points_in_a_corner_are_named_and_not_the_forces_sign():
    found, _ = said(with_frames(experiment(harmonic={"omega": [1.0]}), lambda _, x, u: (x / 2.54, u / 2.54)))
    assert "points-corner" in found and "force-sign" not in found


def test_points_beside_the_outline_are_named():
    narrow = with_specimen(experiment(harmonic={"omega": [1.0]}), outline=((3, 0), (17, 0), (17, 50), (3, 50)))
    assert "[points-beside]" in inspect(narrow) and "points-beside" in said(narrow)[0]


def test_a_frozen_patch_is_left_out_and_is_no_large_strain():
    data = hold()
    frames = list(data.records[0].frames)

    def frozen(index, points, field):
        patch = (points[:, 1] > 38) & (points[:, 0] < 9) & (index > 9)
        return points, np.where(patch[:, None], frames[9].displacements, field)

    result = identify(with_frames(data, frozen))
    assert "points-frozen" in codes(result) and "strain-large" not in codes(result)
    assert curve_error(result, omega=SLOW) < 0.005


def test_a_bar_that_yields_is_no_clock_error_and_its_window_gives_the_law():
    law, loading = Law(Prony(800), Prony(3000)), {"history": [[0, 0], [2, 0], [20, 1]], "frames": 60}
    data = experiment(law, specimen={"holes": None}, from_rest=loading, camera=CAMERA)
    force = data.records[0].forces["Fy"]
    data = with_record(data, forces={"Fy": np.minimum(force, 0.6 * force.max() + 0.2 * (force - 0.6 * force.max()))})
    found, words = said(data)
    assert "yields" in found and not {"delay-corrected", "motion-leads", "clocks-differ"} & set(found)
    window = tuple(map(float, words.partition("window = [")[2].partition("]")[0].split(",")))
    assert curve_error(identify(with_record(data, window=window)), law, omega=SLOW) < 0.01


def test_a_set_that_is_left_after_unloading_is_named_and_is_no_wrong_sign():
    loading = {"history": [[0, 0], [2, 0], [5, 1], [25, 1], [28, 0], [40, 0]], "frames": 50}
    data = experiment(specimen={"holes": None}, from_rest=loading, camera=CAMERA)
    film = data.records[0]
    force = film.forces["Fy"]
    yielded = np.interp(film.frame_times, film.load_times, np.maximum.accumulate(force / force.max() - 0.6).clip(0))
    found, _ = said(with_frames(data, lambda i, x, u: (x, u + 0.004 * yielded[i] * x * [-0.5, 1])))
    assert "no-linear-law" in found and not {"force-sign", "delay-corrected"} & set(found)


def test_milliseconds_without_a_unit_are_named():
    film = hold().records[0]
    slow = with_record(hold(), frame_times=1e3 * film.frame_times, load_times=1e3 * film.load_times)
    assert "[milliseconds-suspected]" in inspect(with_record(slow, bare=frozenset(["time"])))
    assert "[milliseconds-suspected]" not in inspect(slow)


@pytest.mark.parametrize(("film", "omega"), [(hold, SLOW), (sine, np.ones(1))])
def test_a_long_log_is_thinned_and_gives_the_same_law(film, omega):
    exact = replace(film(), records=[replace(film().records[0], stroke=None)])
    record = exact.records[0]
    times = np.linspace(*record.load_times[[0, -1]], 400_000)
    force = np.interp(times, record.load_times, record.forces["Fy"])
    force += np.random.default_rng(0).normal(0, 1e-3 * force.max(), len(times))
    long = with_record(exact, load_times=times, forces={"Fy": force})
    assert len(with_thinned_log(long.records[0]).load_times) < 50_000
    assert curve_error(identify(long), LAW, omega=omega) < 0.005


def traced(count):
    """The plate's outline, with corners all along its sides, and a shallow wave in one."""
    y = np.linspace(0, 50, count // 2)
    right = np.c_[20 + 0.02 * np.sin(y * np.pi / 25), y]
    return tuple(map(tuple, np.vstack([right, np.c_[0 * y, y[::-1]]]).tolist()))


def test_a_traced_outline_keeps_its_area_and_gives_the_law():
    data = with_specimen(experiment(), outline=traced(10_000), cell_size=None)
    x, y = np.array(simplified(data.specimen, data.boundaries).outline).T
    assert len(x) < 50 and x @ np.roll(y, -1) - y @ np.roll(x, -1) == pytest.approx(2000, rel=1e-4)
    assert curve_error(identify(data), omega=OMEGA) < 0.005


def test_an_outline_above_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"100,000 corners.*limit"):
        with_specimen(experiment(), outline=traced(100_000))


def test_a_sequence_that_refills_one_array_gives_the_same_law():
    data = experiment(cyclic={"frequency": ["0.1 Hz", "1 Hz"], "frames": 12}, camera={"pitch": 1.5})

    class Refilled(Sequence):
        def __init__(self, frames):
            self.frames, self.array = frames, np.empty_like(frames[0].displacements)

        def __len__(self):
            return len(self.frames)

        def __getitem__(self, index):
            self.array[:] = (frame := self.frames[index]).displacements
            return replace(frame, displacements=self.array)

    refilled = replace(data, records=[replace(each, frames=Refilled(each.frames)) for each in data.records])
    np.testing.assert_allclose(*(identify(each).law.complex_modulus("G", 1.0) for each in (data, refilled)), rtol=1e-9)
