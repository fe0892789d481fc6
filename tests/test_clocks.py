"""Delays between camera and load cell: shared or of each record, for sines and from rest, with a stroke and without."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from studies import LAW, OMEGA, codes, curve_error, experiment, total_score, warned, with_record, write_study

from fenicseuclid import InputError, Law, Prony, Tolerances, card, identify, inspect, load_experiment, simulate

# No clock cares for a hole, and a coarse strip is quick.
QUICK = {
    "specimen": {"holes": None},
    "camera": {"pitch": 1.5, "margin": 1.0, "kind": "telecentric"},
    "noise": {"displacement": 3e-4, "force": 1e-3},
}
STROKE = {"give": 1e-4}
FRAMES = [*np.arange(0, 6, 0.15).tolist(), *np.geomspace(6, 40, 12).round(6).tolist()]
RAMP = {"history": [[3, 0], [3.6, 1], [40, 1]], "frames": FRAMES, "load_rate": 100}
BAND = np.geomspace(0.05, 5, 9)
ELASTIC = Law(Prony(400), Prony(1500))


def sweep(omega=OMEGA[::2], preload=1.5, stroke=None, **loading):
    cyclic = {"frequency": [f"{value} rad/s" for value in omega], "preload": preload, "frames": 20, **loading}
    return experiment(**QUICK, cyclic=cyclic, stroke=stroke)


def lacking(data, *delays):
    """With frames whose times lack these seconds: one number for all, or one for each record."""
    pairs = zip(data.records, delays * len(data.records))
    return replace(data, records=[replace(record, frame_times=record.frame_times - delay) for record, delay in pairs])


def turned_round(data):
    return replace(data, records=[replace(each, forces={"Fy": -each.forces["Fy"]}) for each in data.records])


def assert_delays(result, *true):
    assert [each.flaw for each in result.corrections] == ["delay"] * len(true) and warned(result, "delay", "±")
    assert all(abs(each.value - delay) < 4 * each.sd for each, delay in zip(result.corrections, true))


@pytest.mark.parametrize("delay", [2e-3, -5e-4, 0.2])
def test_one_delay_in_a_table_of_amplitudes(delay):
    result = identify(experiment(**QUICK, flaws={"delay": delay}))
    assert_delays(result, delay)
    assert (len(result.shear.terms), len(result.bulk.terms), codes(result)) == (2, 1, ["delay-corrected"])
    assert curve_error(result) < 3e-3


@pytest.mark.parametrize(("preload", "stroke"), [(1.5, None), (0.0, None), (1.5, STROKE)])
def test_a_sweep_needs_no_common_clock(preload, stroke):
    delays = 40.0, -9.0, 3.0, -0.3, 0.05  # the third is half a period, which looks like a wrong sign
    result = identify(lacking(sweep(preload=preload, stroke=stroke), *delays))
    assert_delays(result, *delays)
    assert [each.record for each in result.corrections] == [f"cyclic{number:02}" for number in range(1, 6)]
    assert curve_error(result) < 4e-3 and warned(result, "`stroke`") == (stroke is None)


def test_sines_together_share_a_delay_of_many_periods():
    result = identify(lacking(sweep([0.3, 0.8, 2.2, 6.0], together=True, cycles=2.0, frames=120), -7.0))
    assert_delays(result, -7.0)


def test_at_one_frequency_only_the_stroke_tells_a_delay_from_loss():
    with_stroke = identify(lacking(sweep([1.0], stroke=STROKE), -0.5))
    assert with_stroke.corrections[0].value == pytest.approx(-0.5, abs=0.02)
    assert curve_error(with_stroke, omega=[1.0]) < 0.02
    without = identify(lacking(sweep([1.0]), 0.5))
    assert curve_error(without, omega=[1.0]) > 0.05 and total_score(without, "G", [1.0]) < 3


@pytest.mark.parametrize(
    "data", [lambda: sweep(OMEGA[4::2], preload=0.0), lambda: lacking(sweep(OMEGA[4::2]), 2, 0.1, 0)]
)
def test_a_wrong_sign_is_not_taken_for_half_a_period(data):
    with pytest.raises(InputError, match="wrong sign"):
        identify(turned_round(data()))


@pytest.mark.parametrize(
    ("delay", "stroke"), [(0.03, None), (-0.03, None), (2.8, None), (-6.0, None), (-0.004, STROKE)]
)
def test_a_history_is_put_on_the_clock_of_its_load(delay, stroke):
    result = identify(lacking(experiment(**QUICK, from_rest=RAMP, stroke=stroke), delay))
    assert_delays(result, delay)
    assert codes(result) == ["delay-corrected"] and curve_error(result, omega=BAND) < 6e-3


def test_a_camera_that_ran_long_before_a_short_log():
    data = experiment(**QUICK, from_rest={"history": [[6, 0], [6.5, 1], [9, 1]], "frames": 60, "load_rate": 100})
    times, force = data.records[0].load_times, data.records[0].forces["Fy"]
    result = identify(with_record(data, load_times=times[times > 5.5] - 5.5, forces={"Fy": force[times > 5.5]}))
    assert result.corrections[0].value == pytest.approx(-5.5, abs=5e-3)
    assert curve_error(result, omega=[1.0, 3.0]) < 0.02


def test_a_late_clock_does_not_stiffen_the_card_of_an_elastic_material():
    data = experiment(ELASTIC, **QUICK, from_rest={"history": [[0.2, 0], [1, 1]], "frames": 26, "load_rate": 100})
    law = identify(lacking(data, -0.03)).law
    assert law.shear.instantaneous == pytest.approx(400, rel=0.01)
    assert law.bulk.instantaneous == pytest.approx(1500, rel=0.03)
    assert "*ELASTIC" in card(law, "abaqus").upper()


def test_a_given_delay_is_the_start_and_the_stroke_comes_from_the_log(tmp_path):
    simulate(write_study(tmp_path, **QUICK, from_rest=RAMP, stroke=STROKE, flaws={"delay": 1.25}), tmp_path)
    path = tmp_path / "experiment.toml"
    assert 'stroke = "Position"' in path.read_text() and "fits the delay" in " ".join(inspect(path).split())
    path.write_text(path.read_text() + "delay = 1.0\n")
    assert_delays(identify(path), 0.25)
    path.write_text(path.read_text().replace('"Position"', '"Travel"'))
    with pytest.raises(InputError, match=r"load\.csv.*Travel.*stroke"):
        load_experiment(path)


def test_a_tolerance_of_zero_leaves_the_clocks_alone_and_warns():
    fixed = Tolerances(delay=0)
    sines = identify(replace(lacking(sweep([20.0]), 0.01), tolerances=fixed))
    history = identify(replace(lacking(experiment(**QUICK, from_rest=RAMP), 0.05), tolerances=fixed))
    assert "loss-angle-negative" in codes(sines) and sines.corrections == history.corrections == []
    assert next(each.value for each in history.findings if each.code == "motion-leads") == pytest.approx(0.05, rel=0.5)
    assert "clocks" not in sines.budget


def test_a_lag_that_a_broad_spectrum_hides_is_in_the_total():
    times = np.geomspace(1e-5, 1e4, 28)
    law = Law(Prony(300, np.full(28, 15.0), times), Prony(1500, np.full(28, 40.0), times))
    assert identify(experiment(law, **QUICK)).corrections == []
    result = identify(experiment(law, **QUICK, flaws={"delay": -3e-4}))
    assert total_score(result, "G", law=law) < 3


@pytest.mark.parametrize(("stroke_lag", "delay"), [(0.0, 1e-3), (0.0, -1e-3), (1e-3, 0.0)])
def test_the_stroke_is_not_trusted_to_be_in_step_with_the_force(stroke_lag, delay):
    def filtered(record):
        stroke = CubicSpline(record.load_times, record.stroke)(record.load_times - stroke_lag)
        force = CubicSpline(record.load_times, record.forces["Fy"])(record.load_times - delay)
        return replace(record, stroke=stroke, forces={"Fy": force})

    data = sweep(OMEGA, stroke=STROKE)
    result = identify(replace(data, records=[*map(filtered, data.records)]))
    assert [each.value for each in result.corrections] == pytest.approx([delay] * bool(delay), rel=0.1)
    assert curve_error(result) < 4e-3 and codes(result) == ["delay-corrected"] * bool(delay)


def test_two_frequencies_cannot_check_the_clocks_and_say_so():
    data = lacking(sweep([0.1, 1.0]), -2.0, -0.3)
    assert "clocks-assumed" in codes(identify(data))
    by_hand = identify(replace(data, tolerances=Tolerances(delay="2 s")))
    assert "clocks-assumed" not in codes(by_hand) and total_score(by_hand, "G", [0.1, 1.0]) < 3


@pytest.mark.parametrize(("delay", "window"), [(-6.0, (0.0, 9.0)), (2.8, (2.0, 10.0))])
def test_a_window_is_on_the_clock_of_the_load(delay, window):
    result = identify(with_record(lacking(experiment(**QUICK, from_rest=RAMP), delay), window=window))
    assert_delays(result, delay)
    assert curve_error(result, omega=[1.0, 3.0]) < 0.01


def test_a_stroke_that_disagrees_is_named_and_does_no_harm():
    data = sweep(stroke=STROKE)
    late = [replace(each, stroke=np.roll(each.stroke, 3 * (number % 2))) for number, each in enumerate(data.records)]
    result = identify(replace(data, records=late))
    assert "stroke-disagrees" in codes(result) and total_score(result, "G", law=LAW) < 3
