"""DMA and relaxation curves, temperatures, and their union with a filmed test."""

from dataclasses import replace

import numpy as np
import pytest
from studies import LAW, assert_honest, curve_error, experiment, scores, warned, with_record

from fenicseuclid import Assume, Curve, Experiment, InputError, Law, Prony, Settings, Shifts, identify

SHEAR = Prony(20, [500, 300, 200, 80], [1e-4, 1e-2, 0.5, 40])
CONSTANT = Law(SHEAR, SHEAR.scaled(14 / 3))  # ν = 0.4
WIDE = np.geomspace(1e-3, 1e5, 60)
CELSIUS = np.arange(0.0, 61, 10)


def wlf(celsius):
    return -9 * (celsius - 20) / (90 + celsius - 20)


def noisy(values, size=0.003, seed=0):
    random = np.random.default_rng(seed).standard_normal((2, *values.shape))
    return values * (1 + size * (random[0] + 1j * random[1] if np.iscomplexobj(values) else random[0]))


def master(law=CONSTANT, modulus="E", **keys):
    return Curve(modulus, noisy(law.complex_modulus(modulus, WIDE), seed=ord(modulus)), WIDE, name=modulus, **keys)


def sweeps(law=CONSTANT, scale=1.0, **keys):
    celsius, omega = (grid.ravel() for grid in np.meshgrid(CELSIUS, np.geomspace(0.6, 600, 13)))
    return Curve(
        "E", noisy(scale * law.complex_modulus("E", omega * 10 ** wlf(celsius))), omega, temperature=celsius, **keys
    )


def alone(*curves, assume=Assume(poisson=0.4), **keys):  # noqa: B008
    return Experiment(curves=curves, assume=assume, **keys)


def assert_shifts(result):
    table = np.array([(each.temperature, each.log10_shift, each.log10_shift_sd) for each in result.temperature.shifts])
    assert (abs(table[:, 1] - wlf(table[:, 0])) <= 4 * table[:, 2] + 1e-12).all()
    assert table[:, 2].max() < 0.1


@pytest.mark.parametrize("modulus", ["E", "G", "K"])
def test_one_modulus_with_an_assumed_poisson_ratio(modulus):
    result = identify(alone(master(modulus=modulus)))
    assert_honest(result, CONSTANT)
    assert result.curves[0].misfit == pytest.approx(0.003 * 2**0.5, rel=0.25)


def test_one_modulus_with_an_assumed_bulk_modulus():
    law = Law(SHEAR, Prony(2500))
    result = identify(alone(master(law), assume=Assume(bulk=2500)))
    assert (len(result.shear.terms), result.bulk.terms, result.bulk.long_term) == (4, [], 2500)
    assert curve_error(result, law, omega=WIDE) < 0.005


def test_one_modulus_alone_says_what_is_missing():
    with pytest.raises(InputError, match=r"E alone.*\[assume\]"):
        identify(alone(master(), assume=None))


@pytest.mark.parametrize("pair", ["GK", "EK", "EG"])
def test_two_moduli_need_no_assumption(pair):
    assert_honest(identify(alone(*(master(LAW, modulus) for modulus in pair), assume=None)))


@pytest.mark.parametrize("count", [60, 600])
def test_a_relaxation_curve(count):
    time = np.geomspace(1e-5, 1e3, count)
    assert_honest(identify(alone(Curve("E", noisy(CONSTANT.relaxation("E", time)), time=time))), CONSTANT)


def test_shifts_are_found_and_wlf_is_fitted():
    result = identify(alone(sweeps(), reference_temperature=20))
    assert_honest(result, CONSTANT)
    assert_shifts(result)
    assert (result.temperature.wlf.c1, result.temperature.wlf.c2) == pytest.approx((9, 90), rel=0.03)
    assert result.temperature.wlf.misfit < result.temperature.arrhenius.misfit


def test_relaxation_curves_shift_too():
    time = np.geomspace(0.01, 100, 25)
    curves = [
        Curve(
            "E",
            noisy(CONSTANT.relaxation("E", time / 10 ** wlf(t)), seed=int(t)),
            time=time,
            temperature=t,
            name=str(t),
        )
        for t in CELSIUS[:4]
    ]
    assert_shifts(identify(alone(*curves, reference_temperature=20)))


def test_given_shifts_are_used_as_they_are():
    result = identify(alone(sweeps(), shifts=Shifts(20, CELSIUS, wlf(CELSIUS))))
    assert_honest(result, CONSTANT)
    np.testing.assert_allclose(result.law.shifts.log10_shifts, wlf(CELSIUS), atol=1e-12)


def test_sweeps_that_do_not_superpose_are_named():
    curve = sweeps()
    result = identify(alone(replace(curve, values=curve.values * (1 + 0.15 * (curve.temperature % 20 == 0)))))
    assert warned(result, "do not superpose")
    assert (np.diff(result.law.shifts.log10_shifts) <= 0).all()


def test_a_loss_that_contradicts_the_storage_is_named():
    curve = master()
    assert warned(identify(alone(replace(curve, values=curve.values.real + 1.6j * curve.values.imag))), "contradict")


@pytest.mark.parametrize("factor", [1, 2])
def test_a_wrong_loss_shows_in_a_glass_too(factor):
    omega = np.geomspace(1e-4, 1e4, 60)
    values = 3000 * (1j * omega) ** 0.008 * (1 + 1e-3 * np.random.default_rng(0).standard_normal((60, 2)) @ [1, 1j])
    curve = Curve("E", values.real + 1j * factor * values.imag, omega)
    assert warned(identify(Experiment(curves=[curve], assume=Assume(poisson=0.35))), "contradict") == (factor == 2)


def test_a_cap_on_the_terms_shows_its_cost():
    result = identify(alone(master()), settings=Settings(max_terms=3))
    assert len(result.shear.terms) == 3
    assert warned(result, "limit on the terms", "with 3", "the 4")
    assert result.curves[0].misfit > 0.02


def test_a_reference_outside_the_sweeps_is_refused():
    with pytest.raises(InputError, match="outside the measured"):
        identify(alone(sweeps(), reference_temperature=-40))


def test_a_film_and_sweeps_scaled_wrong_give_factor_shifts_and_both_moduli():
    law = Law(Prony(100, [600, 300, 150, 80], [2e-4, 0.2, 5.0, 900]), LAW.bulk)
    film = with_record(experiment(law), temperature=20.0)
    result = identify(replace(film, curves=[sweeps(law, scale=1.1, fit_scale=True)]))
    assert abs(result.curves[0].scale - 1.1) < 3 * result.curves[0].scale_sd < 0.01
    assert_shifts(result)
    assert abs(scores(result, law)).max() < 4
    assert warned(result, "held constant")
    assert result.shear.supported_times[0] < 1e-4 < 0.01 < result.bulk.supported_times[0]
    assert warned(identify(replace(film, curves=[sweeps(law, scale=1.1)])), "fit_scale")


def test_an_assumption_beside_a_film_holds_only_outside_its_band():
    law = Law(Prony(400, [900, 300, 150], [2e-5, 0.2, 5.0]), Prony(1500, [4000, 900], [2e-5, 1.0]))
    outer = law.complex_modulus("nu", 1e6).real
    curve = Curve("E", noisy(law.complex_modulus("E", 100 * WIDE)), 100 * WIDE)
    result = identify(replace(experiment(law), curves=[curve], assume=Assume(poisson=outer)))
    assert warned(result, "Nothing is assumed in the filmed band")
    assert curve_error(result, law, "K") < 0.01
    assert result.law.complex_modulus("nu", 1e6).real == pytest.approx(outer, abs=0.005)


def test_films_at_two_temperatures_give_their_shift():
    warm = Law(LAW.shear.scaled(time=0.1), LAW.bulk.scaled(time=0.1))
    cold, hot = (with_record(experiment(law, seed=t), temperature=t) for law, t in ((LAW, 20), (warm, 35)))
    result = identify(replace(cold, records=[*cold.records, *hot.records]))
    assert_honest(result)
    assert result.law.shifts.log10_shifts == pytest.approx([0, -1], abs=0.003)


SLOW = np.geomspace(0.01, 100, 40)


def nearly_fluid(long_term, time, seed):
    shear = Prony(long_term, [300, 500], [1, time])
    return shear, identify(alone(Curve("G", noisy(shear.transform(1j * SLOW), seed=seed), SLOW)))


@pytest.mark.parametrize(("long_term", "time"), [(4, 150), (8, 150), (6, 200), (8, 300), (0, 150)])
def test_a_faint_long_term_modulus_leaves_the_curve_within_its_band(long_term, time):
    for seed in range(8):
        shear, result = nearly_fluid(long_term, time, seed)
        error, sd = result.law.complex_modulus("G", SLOW) - shear.transform(1j * SLOW), result.complex_sd("G", SLOW)
        assert max(abs(error.real / sd.real).max(), abs(error.imag / sd.imag).max()) < 3.5
        assert abs(result.shear.long_term - long_term) < 3.5 * result.shear.long_term_sd
        assert warned(result, "fluid from a soft solid") == (result.shear.long_term == 0)


def test_a_soft_solid_stays_one_and_a_melt_is_a_fluid():
    assert sum(nearly_fluid(8, 150, seed)[1].shear.long_term > 0 for seed in range(10)) >= 8
    for seed in range(10):
        melt = nearly_fluid(0, 5, seed)[1]
        assert (melt.shear.long_term, melt.warnings) == (0, [])


def test_curves_of_one_name_are_still_two():
    def fitted(*names):
        values = CONSTANT.complex_modulus("E", WIDE)
        sound, scaled = noisy(values, 0.002, seed=1), noisy(1.1 * values, 0.01, seed=2)
        return identify(
            alone(Curve("E", sound, WIDE, name=names[0]), Curve("E", scaled, WIDE, None, None, True, names[1]))
        )

    named, unnamed = fitted("a", "b"), fitted("curve", "curve")
    assert (unnamed.shear, unnamed.covariance) == (named.shear, named.covariance)
    assert [each.scale for each in unnamed.curves] == [None, pytest.approx(1.1, abs=0.005)]
    assert [each.misfit for each in unnamed.curves] == pytest.approx([0.002 * 2**0.5, 0.01 * 2**0.5], rel=0.25)


def test_a_finding_tells_curves_of_one_name_apart():
    curve = master()
    result = identify(alone(curve, replace(curve, values=curve.values.real + 1.6j * curve.values.imag)))
    assert [each.record for each in result.findings if each.code == "storage-loss-contradict"] == ["E (2 of 2)"]


def test_a_curve_may_bear_any_name():
    film = experiment()
    plain, odd = (identify(replace(film, curves=[replace(master(LAW), name=name)])) for name in ("a", "force"))
    assert plain.covariance == odd.covariance
