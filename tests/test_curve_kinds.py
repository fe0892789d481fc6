"""Curves as labs have them: with bad rows, a vertical shift, other quantities, and very many points."""

from dataclasses import replace

import numpy as np
import pytest
from studies import assert_honest, codes, curve_error, warned
from test_curves import CELSIUS, CONSTANT, WIDE, alone, assert_shifts, master, noisy, sweeps, wlf

from fenicseuclid import Curve, InputError, Law, Prony, Result, identify
from fenicseuclid.signals.averaging import MOST_ROWS, Cells
from fenicseuclid.signals.screening import Reason, screen

YOUNG = CONSTANT.shear.scaled(2.8)


def finding(result, code):
    (found,) = (each for each in result.findings if each.code == code)
    return found


def worst_score(result, law=CONSTANT):
    """The worst error of E* within the supported band, in its stated deviations."""
    omega = 1 / np.geomspace(*result.shear.supported_times, 30)
    return abs(
        (result.law.complex_modulus("E", omega) - law.complex_modulus("E", omega)) / result.complex_sd("E", omega)
    ).max()


@pytest.mark.parametrize("row", [0, 8, 16])
@pytest.mark.parametrize("factor", [0.1, 3, -1])
def test_one_bad_row_of_seventeen_is_left_out_and_named(row, factor):
    omega = np.geomspace(0.01, 100, 17)
    values = noisy(CONSTANT.complex_modulus("E", omega), seed=row)
    values[row] *= factor
    result = identify(alone(Curve("E", values, omega)))
    assert curve_error(result, CONSTANT, omega=omega[1:-1]) < 0.01
    assert f"1 of 17: value {row + 1}," in finding(result, "rows-left-out").message
    assert result.curves[0].left_out == {"outlier" if factor > 0 else "not_positive": 1}


@pytest.mark.parametrize(("count", "size"), [(8, 0.003), (17, 0.01), (60, 0.02), (2000, 0.01)])
def test_sound_rows_are_all_kept(count, size):
    omega, time = np.geomspace(0.01, 100, count), np.geomspace(1e-3, 100, count)
    for seed in range(8):
        assert screen(Curve("E", noisy(CONSTANT.complex_modulus("E", omega), size, seed), omega)).kept.mean() > 0.999
        assert screen(Curve("E", noisy(CONSTANT.relaxation("E", time), size, seed), time=time)).kept.all()


def test_rows_in_the_loading_ramp_are_left_out():
    time = np.geomspace(0.01, 1000, 40)
    values = noisy(CONSTANT.relaxation("E", time)) * np.minimum(time / 0.02, 1)
    result = identify(alone(Curve("E", values, time=time)))
    assert warned(result, "values 1 to 3, in the loading ramp")
    np.testing.assert_allclose(result.law.relaxation("E", time[3:]), CONSTANT.relaxation("E", time[3:]), rtol=0.01)


def test_a_high_first_row_is_no_huge_fast_term():
    time = np.geomspace(0.01, 200, 17)
    result = identify(alone(Curve("E", noisy(CONSTANT.relaxation("E", time)) * np.r_[2, np.ones(16)], time=time)))
    assert warned(result, "value 1, far off") and result.law.shear.instantaneous < CONSTANT.shear.instantaneous


def test_the_recovery_after_creep_is_left_out():
    time = np.arange(1, 201) / 5
    values = CONSTANT.creep("E", time) - CONSTANT.creep("E", abs(time - 20.1)) * (time > 20.1)
    reasons = screen(Curve("E", noisy(values, 0.001), time=time, stress=1.0)).reasons
    assert (reasons == np.where(time > 20.1, Reason.RECOVERY, Reason.KEPT)).all()


def test_offsets_at_rest_are_taken_off_a_history():
    time, strain, stress = history(2000, [5.1, 7.3], [0, 0.01])
    result = identify(alone(Curve("E", stress + 0.5, time=time + 300, strain=strain + 4e-4)))
    assert curve_error(result, CONSTANT, omega=np.geomspace(0.01, 1, 9)) < 0.005


def test_excluded_rows_raise_no_warning():
    curve = master()
    result = identify(alone(replace(curve, values=curve.values * np.where(WIDE < 0.01, 1.5, 1), excluded=WIDE < 0.01)))
    assert "rows-left-out" not in codes(result) and result.curves[0].left_out == {"excluded": np.sum(WIDE < 0.01)}
    assert curve_error(result, CONSTANT, omega=WIDE[WIDE > 0.01]) < 0.005
    with pytest.raises(InputError, match="no row of the curve is left"):
        identify(alone(replace(curve, excluded=WIDE > 0)))


def test_a_large_misfit_is_a_finding_and_blames_no_other_data():
    time = np.geomspace(0.01, 1000, 80)
    wavy = CONSTANT.relaxation("E", time) * (1 + 0.2 * np.sin(5 * np.log(time)))
    assert "curve-not-linear" in codes(identify(alone(Curve("E", noisy(wavy), time=time))))
    scattered = identify(alone(Curve("E", noisy(CONSTANT.relaxation("E", time), 0.1), time=time)))
    assert "curve-misfit" in codes(scattered) and not warned(scattered, "other data")


def entropic(curve, exponent=1.0):
    return replace(curve, values=curve.values * ((curve.temperature + 273.15) / 293.15) ** exponent)


@pytest.mark.parametrize("exponent", [1.0, -1.5])
def test_a_vertical_shift_is_found_and_stored(exponent, tmp_path):
    result = identify(alone(entropic(sweeps(), exponent), reference_temperature=20))
    assert_honest(result, CONSTANT)
    assert_shifts(result)
    true = ((CELSIUS + 273.15) / 293.15) ** exponent
    assert all(
        abs(each.vertical_shift - b) <= 4 * each.vertical_shift_sd + 1e-9
        for each, b in zip(result.temperature.shifts, true)
    )
    (tmp_path / "result.json").write_text(result.to_json())
    warm = Result.load(tmp_path / "result.json").law.at_temperature(60)
    expected = true[-1] * CONSTANT.complex_modulus("E", 10 * 10 ** wlf(60.0))
    assert warm.complex_modulus("E", 10) == pytest.approx(expected, rel=0.01)


def test_no_vertical_shift_is_fitted_where_there_is_none():
    assert identify(alone(sweeps(), reference_temperature=20)).law.shifts.vertical is None


@pytest.mark.parametrize("given", ["T/T0", {0.0: 273.15, 60.0: 333.15}])
def test_a_vertical_shift_can_be_fixed(given):
    result = identify(alone(entropic(sweeps()), reference_temperature=20, vertical_shift=given))
    np.testing.assert_allclose(result.law.shifts.vertical, (CELSIUS + 273.15) / 293.15, rtol=0.006)
    assert curve_error(result, CONSTANT, omega=WIDE) < 0.01


def test_a_vertical_shift_can_be_forbidden():
    result = identify(alone(entropic(sweeps(), 3.0), reference_temperature=20, vertical_shift="none"))
    assert result.law.shifts.vertical is None and "no-superposition" in codes(result)


def test_a_master_curve_that_lists_its_temperatures_is_not_shifted_again():
    curve = sweeps()
    result = identify(alone(replace(curve, omega=curve.omega * 10 ** wlf(curve.temperature)), reference_temperature=20))
    assert_honest(result, CONSTANT, warnings=1)
    assert codes(result) == ["master-curve"]


def test_a_ramp_at_one_frequency_is_no_contradiction():
    celsius = np.linspace(-5, 70, 76)
    curve = Curve("E", noisy(CONSTANT.complex_modulus("E", 6.0 * 10 ** wlf(celsius))), 6.0 + 0 * celsius, None, celsius)
    found = codes(identify(alone(curve, reference_temperature=20)))
    assert "shifts-from-loss" in found and "storage-loss-contradict" not in found


def test_storage_alone_gives_the_law():
    curve = master()
    assert_honest(identify(alone(replace(curve, values=curve.values.real, storage_only=True))), CONSTANT)


def test_creep_gives_the_law_of_a_standard_solid():
    # E(t) = 300 + 700 exp(−t/2) has the retardation time 2 · 1000/300.
    time, shear = np.geomspace(0.02, 200, 50), Prony(300, [700], [2.0]).scaled(1 / 2.8)
    compliance = 1 / 300 - (1 / 300 - 1 / 1000) * np.exp(-time * 0.3 / 2)
    result = identify(alone(Curve("E", noisy(5 * compliance), time=time, stress=5.0)))
    assert_honest(result, Law(shear, shear.scaled(14 / 3)))


def history(count, knots, strains):
    """The exact stress under straight lines of strain, whose corners fall between the samples."""
    time = np.linspace(0, 200, count)
    ages = np.maximum(time[:, None] - knots, 0)
    ramps = YOUNG.long_term * ages - np.expm1(-ages[..., None] / YOUNG.times) @ (YOUNG.moduli * YOUNG.times)
    return (
        time,
        np.interp(time, knots, strains),
        ramps @ np.diff(np.diff(strains) / np.diff(knots), prepend=0, append=0),
    )


@pytest.mark.parametrize("count", [500, 5000, 60_000])
@pytest.mark.parametrize("driven_by", ["strain", "stress"])
def test_stress_and_strain_give_the_law_under_any_history(count, driven_by):
    time, strain, stress = history(count, [5.1, 7.3, 60, 75, 120, 150], [0, 0.01, 0.01, 0, 0, 0.005])
    drive, values = (strain, stress) if driven_by == "strain" else (stress, strain)
    values = values + 2e-4 * values.max() * np.random.default_rng(0).standard_normal(count)
    result = identify(alone(Curve("E", values, time=time, **{driven_by: drive})))
    assert worst_score(result) < 3.5 and curve_error(result, CONSTANT, omega=np.geomspace(0.01, 1, 9)) < 0.01
    assert set(codes(result)) <= {"term-outside-band"} and result.curves[0].left_out is None


def test_a_glitch_in_a_history_is_left_out_and_its_peak_is_not():
    time, strain, stress = history(500, [1.0, 2.0], [0, 0.01])
    stress[200] *= 1.5
    reasons = screen(Curve("E", stress, time=time, strain=strain)).reasons
    assert np.flatnonzero(reasons > Reason.KEPT).tolist() == [200]


@pytest.mark.parametrize("kind", ["sweeps", "ramp"])
def test_twenty_thousand_points_give_the_same_terms(kind):
    celsius, omega = (grid.ravel() for grid in np.meshgrid(CELSIUS, np.geomspace(0.6, 600, 3000)))
    if kind == "ramp":
        celsius, omega = np.linspace(-5, 70, 20_000), np.resize(np.geomspace(0.6, 600, 5), 20_000)
    curve = Curve("E", noisy(CONSTANT.complex_modulus("E", omega * 10 ** wlf(celsius))), omega, temperature=celsius)
    result = identify(alone(curve, reference_temperature=20))
    assert (len(result.shear.terms), result.warnings, result.curves[0].points) == (4, [], len(omega))
    assert worst_score(result) < 3.5


def test_the_two_points_of_a_cell_give_its_mean():
    omega, flat = np.geomspace(1e-10, 1e10, 30_000), np.zeros(30_000)
    cells = Cells.of(omega, flat, flat, flat + 1)
    points = cells.gauss_points(omega, flat)[0]
    assert len(points) <= MOST_ROWS
    means = cells.mean @ YOUNG.transform(1j * omega)
    np.testing.assert_allclose(YOUNG.transform(1j * points.ravel()).reshape(-1, 2).mean(axis=1), means, rtol=2e-6)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda curve: replace(curve, values=1e6 * curve.values), "modulus-implausible"),
        (lambda curve: replace(curve, temperature=curve.temperature + 273.15), "kelvin-suspected"),
        (lambda curve: replace(curve, temperature=curve.temperature + 273.0), "kelvin-suspected"),
    ],
)
def test_what_is_possible_only_in_another_unit_is_named(change, code):
    assert codes(identify(alone(change(sweeps())))) == [code]


def test_a_hot_melt_is_not_in_kelvin():
    curve = sweeps()
    assert not identify(alone(replace(curve, values=curve.values / 1e4, temperature=curve.temperature + 240))).warnings
