from itertools import product

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid.errors import InputError
from fenicseuclid.material.history import signal_weights
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import block_modulus, bulk_compliance, bulk_over_shear, shear_over_plane_bulk
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.shifts import GAS_CONSTANT, Shifts
from fenicseuclid.units import factor, stress_unit

terms = st.lists(st.tuples(st.floats(0.1, 1e3), st.floats(-4, 4)), max_size=5)
series = st.builds(lambda c, t: Prony(c, [m for m, _ in t], [10**e for _, e in t]), st.floats(0.1, 1e3), terms)
quick = settings(max_examples=30, derandomize=True, deadline=None)
TIMES = np.r_[0, np.geomspace(1e-6, 1e6, 40)]


@quick
@given(series, series)
def test_a_law_dissipates_relaxes_and_creeps(shear, bulk):
    law = Law(shear, bulk)
    for quantity in "GKE":
        assert (law.complex_modulus(quantity, TIMES).imag >= -1e-9).all()
        relaxation, creep = law.relaxation(quantity, TIMES), law.creep(quantity, TIMES)
        assert (np.diff(relaxation) <= 1e-7 * relaxation[0]).all()
        assert (np.diff(creep) >= -1e-7 * creep[-1]).all()
        assert creep[0] * relaxation[0] == pytest.approx(1, rel=1e-6)


@quick
@given(series, st.floats(-0.5, 0.49))
def test_a_constant_poisson_ratio_makes_young_follow_shear(shear, poisson):
    law = Law(shear, shear.scaled(bulk_over_shear(poisson)))
    expected = 2 * (1 + poisson) * shear.relaxation(TIMES)
    np.testing.assert_allclose(law.relaxation("E", TIMES), expected, atol=1e-7 * expected[0])
    np.testing.assert_allclose(law.relaxation("nu", TIMES), poisson, atol=1e-7)


def test_creep_of_a_standard_solid_and_of_a_fluid():
    solid, fluid = Law(Prony(2, [6], [0.5]), Prony(9)), Law(Prony(0, [4], [3.0]), Prony(9))
    np.testing.assert_allclose(solid.creep("G", TIMES), 1 / 2 - (1 / 2 - 1 / 8) * np.exp(-TIMES / 2), rtol=1e-7)
    np.testing.assert_allclose(fluid.creep("G", TIMES), (1 + TIMES / 3) / 4, rtol=1e-6)
    assert solid.creep("G", np.inf) == pytest.approx(0.5)


@pytest.mark.parametrize("jump", [0.0, 0.7])
def test_the_response_to_a_ramp_and_hold_is_the_exact_one(jump):
    law = Prony(2, [6, 3, 1], [0.02, 0.5, 40])
    times, at = np.linspace(1, 101, 10001), np.r_[0.5, 1, np.geomspace(1.003, 101, 60)]
    s, weights = signal_weights(times, jump + np.clip(times - 1, 0, 2), at)

    def ramp(age):
        age = np.clip(age, 0, None)
        return law.long_term * age - np.expm1(-age[:, None] / law.times) @ (law.moduli * law.times)

    exact = ramp(at - 1) - ramp(at - 3) + jump * (at >= 1) * law.relaxation(abs(at - 1))
    np.testing.assert_allclose((weights @ law.transform(s)).real, exact, atol=2e-3 * jump + 1e-6)
    np.testing.assert_allclose((weights @ law.transform(s)).real[2:], exact[2:], atol=1e-6)


@pytest.mark.parametrize("model", ["plane-stress", "plane-strain", "solid"])
def test_g_over_k_and_shear_give_the_bulk_modulus_back(model):
    shear, bulk = 3 + 1j, 11 + 2j
    assert bulk_compliance(1 / shear, shear_over_plane_bulk(shear, bulk, model) / shear, model) == pytest.approx(
        1 / bulk
    )


def test_plane_stress_has_the_textbook_stiffness():
    young, poisson = 2000, 0.3
    shear = young / (2 + 2 * poisson)
    along = 4 * shear / 3 + block_modulus(shear, young / (3 - 6 * poisson), "plane-stress")
    assert along == pytest.approx(young / (1 - poisson**2))


def test_wlf_and_arrhenius_are_recovered_from_their_own_shifts():
    celsius = np.linspace(-10, 80, 10)
    wlf = Shifts(20, celsius, -9 * (celsius - 20) / (101 + celsius - 20)).wlf()
    assert (wlf.c1, wlf.c2) == pytest.approx((9, 101), rel=1e-5)
    coldness = 1 / (celsius + 273.15) - 1 / 293.15
    arrhenius = Shifts(20, celsius, 1.2e5 / GAS_CONSTANT * coldness / np.log(10)).arrhenius()
    assert arrhenius.activation_energy == pytest.approx(1.2e5)


def test_a_law_shifts_and_converts():
    law = Law(Prony(1, [2], [10]), Prony(5), "MPa", Shifts(20, np.array([20, 40]), np.array([0, -2])))
    assert law.at_temperature(30).shear.times == pytest.approx([1])
    assert law.in_unit("kPa").bulk.long_term == pytest.approx(5000)
    with pytest.raises(InputError, match="cover 20 to 40"):
        law.at_temperature(60)


@pytest.mark.parametrize(
    ("force", "length", "name"), [("N", "m", "Pa"), ("kN", "mm", "GPa"), ("lbf", "in", "psi"), ("N", "cm", "N/cm^2")]
)
def test_moduli_are_named_by_force_and_length(force, length, name):
    assert stress_unit(force, length) == name


@pytest.mark.parametrize("arguments", [(-1,), (1, [1], []), (1, [1], [0]), (1, [np.nan], [1])])
def test_an_impossible_series_is_refused(arguments):
    with pytest.raises(InputError):
        Prony(*arguments)


@pytest.mark.parametrize("base", ["m", "s", "N", "Pa"])
def test_units_that_skip_pint_convert_as_pint_does(base):
    registry = pint.UnitRegistry()
    for unit, target in product([prefix + base for prefix in ("", *"GMkcmuµ")], repeat=2):
        assert factor(unit, target) == pytest.approx(registry.Quantity(1.0, unit).to(target).magnitude, rel=1e-14)
    with pytest.raises(InputError, match="not a unit that converts"):
        factor("mm", "ms")
