"""The system of equations and each stage on it, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from fenicseuclid import Assume, Curve, Law, Prony, Settings
from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.clustering import cluster
from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.discover import discover
from fenicseuclid.discovery.lasso import lasso_path
from fenicseuclid.discovery.noise import noise_scales
from fenicseuclid.discovery.parameters import Parameter, scale_of, shift_step
from fenicseuclid.discovery.refinement import FINE, refine
from fenicseuclid.discovery.sliding import first_shifts
from fenicseuclid.discovery.spectrum import fit_spectrum
from fenicseuclid.discovery.stack import Stack
from fenicseuclid.discovery.system import State, System
from fenicseuclid.discovery.temperatures import ShiftModel
from fenicseuclid.equations.curves import curve_equations
from fenicseuclid.equations.weighted import Equations, Key
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.sensitivity import series_parameters
from fenicseuclid.signals.screening import screen

LAW = Law(Prony(40, [300, 150], [0.2, 5.0]), Prony(1500, [900], [1.0]))
OMEGA, TIMES = np.geomspace(0.01, 100, 25), np.geomspace(0.01, 100, 300)
LIBRARY = [np.geomspace(1e-3, 1e3, 50)] * 2
SOURCES = [Source(place, "curve", "curve") for place in range(3)]
OFFSET = Key("offset")


def blocks_of(*curves):
    return [block for curve, source in zip(curves, SOURCES) for block in curve_equations(screen(curve), source, None)]


def mixed():
    """E* at two temperatures a decade apart, G(t) with a scale of 1.1, and K*; and the true state."""
    sweeps = LAW.complex_modulus("E", np.r_[OMEGA, OMEGA / 10])
    blocks = blocks_of(
        Curve("E", sweeps, np.tile(OMEGA, 2), temperature=np.repeat([20.0, 40.0], len(OMEGA))),
        Curve("G", 1.1 * LAW.relaxation("G", TIMES), time=TIMES, temperature=20.0, fit_scale=True),
        Curve("K", LAW.complex_modulus("K", OMEGA), OMEGA, temperature=20.0),
    )
    true = State((LAW.shear, LAW.bulk), {shift_step(0): np.log(10), scale_of(SOURCES[1]): 1.1})
    return build_system(blocks, None, reference=20.0)[0], true


def disturbed(system, state, size=0.1):
    unknowns = system.unknowns(state)
    return system.state_of(unknowns * (1 + size * (-1) ** np.arange(len(unknowns))), state)


def test_the_true_state_leaves_no_residual():
    system, true = mixed()
    assert abs(system.residual(true)).max() < 1e-5


@pytest.mark.parametrize("assume", [None, Assume(poisson=0.3), Assume(bulk=2000)])
def test_the_jacobian_is_the_residuals_derivative(assume):
    system, true = mixed()
    system = replace(system, assume=assume, scales=np.array([0.5, 2.0, 1.0]))
    state = disturbed(system, replace(true, series=true.series[: system.free]))
    unknowns = system.unknowns(state)
    for column, step in zip(system.jacobian(state).T, np.diag(1e-6 * unknowns)):
        up, down = (system.residual(system.state_of(unknowns + sign * step, state)) for sign in (1, -1))
        assert abs(column - (up - down) / (2 * step.max())).max() < 1e-6 * abs(column).max()


def test_the_library_problem_is_exact_to_first_order():
    system, true = mixed()
    columns, target = system.library(true, [series.times for series in true.series])

    def error(size):
        state = replace(true, series=(LAW.shear.scaled(1 + size), LAW.bulk.scaled(1 - size)))
        moduli = np.concatenate([np.r_[series.long_term, series.moduli] for series in state.series])
        return np.linalg.norm(columns @ moduli - target - system.residual(state))

    assert error(0.02) / error(0.01) == pytest.approx(4, rel=0.05)


def test_compressing_the_rows_keeps_the_sum_of_squares():
    system, true = mixed()
    whole, state = replace(system, stack=Stack.of(system.stack.blocks, compress=False)), disturbed(system, true)
    assert len(system.target) < len(whole.target) - 100
    assert system.cost(state) == pytest.approx(whole.cost(state), rel=1e-9)


def test_on_orthogonal_columns_the_lasso_is_a_soft_threshold():
    columns, moduli = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 4)))[0], np.array([3, -1, 2, 0.5])
    lambdas, path = lasso_path(columns, columns @ moduli)
    threshold = 20 * lambdas * np.linalg.norm(moduli)
    assert threshold == pytest.approx([3, 2, 0.5, 0])
    assert path == pytest.approx(np.maximum(moduli - threshold[:, None], 0), abs=1e-9)


def test_a_cluster_has_the_sum_of_its_moduli_and_the_geometric_mean_of_its_times():
    joined = cluster(Prony(7, [1, 2, 3, 4], [1, 4, 100, 900]), 2)
    assert series_parameters(joined) == pytest.approx([7, 3, 7, 2, 300])


def test_sliding_finds_the_shift_and_the_spectrum_sharpens_it():
    system, true = mixed()
    assert first_shifts(system, system.nominal)[shift_step(0)] == pytest.approx(np.log(10), abs=0.4)
    assert fit_spectrum(system, Settings()).state.nuisance == pytest.approx(true.nuisance, rel=1e-3)


def test_refinement_returns_to_the_true_state():
    system, true = mixed()
    fit = refine(system, disturbed(system, true, 0.4), LIBRARY, FINE)
    assert fit.converged and system.unknowns(fit.state) == pytest.approx(system.unknowns(true), rel=1e-5)


def test_discovery_leaves_its_system_as_it_was():
    system, true = mixed()
    before = system.residual(disturbed(system, true))
    first, second = (discover(system, Settings(), "MPa").law for _ in range(2))
    np.testing.assert_array_equal(system.residual(disturbed(system, true)), before)
    np.testing.assert_array_equal(first.covariance, second.covariance)


def spring(readings, offset_in, parameter, stated=True):
    """Readings of a relaxed G with unit deviation, some of which have a common offset."""
    block = Equations(
        source=SOURCES[0],
        s=np.zeros(1, complex),
        observables=np.array(["G"]),
        temperature=np.full(1, np.nan),
        guess=np.array([[90.0], [200.0]]),
        weights=np.ones((len(readings), 1)),
        target=np.array(readings, float),
        groups={Key("readings"): len(readings)},
        band=None,
        sees="both",
        stated=stated,
        shared_errors={OFFSET: np.array(offset_in, float)},
    )
    return System.of(Stack.of([block]), ShiftModel.known(None), Assume(bulk=200), [parameter])


@pytest.mark.parametrize(
    ("parameter", "offset", "variance"),
    [
        (Parameter(OFFSET), -1.0, 2.0),
        (Parameter(OFFSET, prior_sd=2.0), -1.0 * 4 / (4 + 2), 1 / (1 / 4 + 1 / 2)),
        (Parameter(OFFSET, nominal=5.0, prior_sd=2.0), 5 - 1.0 * 4 / (4 + 2), 1 / (1 / 4 + 1 / 2)),
        (Parameter(OFFSET, lower=-0.25), -0.25, 2.0),
        (Parameter(OFFSET, nominal=-3.0, lower=-9.0, upper=-3.0), -4.0, 2.0),
    ],
    ids=["free", "prior", "prior off zero", "lower bound", "negative range"],
)
def test_a_nuisance_parameter_may_be_negative_and_obeys_its_prior_and_bounds(parameter, offset, variance):
    """The two readings differ by the offset's change, with a variance of 2."""
    system = spring([100.0, 99.0], [0, 1], parameter)
    assert fit_spectrum(system, Settings()).state.nuisance[OFFSET] == pytest.approx(offset, abs=0.02)
    found = discover(system, Settings(), "MPa")
    assert found.nuisance[OFFSET] == pytest.approx((offset, variance**0.5), rel=0.015)
    assert found.law.law.shear.long_term == pytest.approx((199 - (offset - parameter.nominal)) / 2, abs=0.01)


def test_a_parameter_that_is_not_fitted_widens_the_deviations_and_moves_nothing():
    system = spring([99, 101, 100, 100], [1, 1, 0, 0], Parameter(OFFSET, prior_sd=3.0, fitted=False))
    state = refine(system, State((Prony(90),), {}), LIBRARY, FINE).state
    covariance = covariance_of(system, state)
    assert state.series[0].long_term == pytest.approx(100)
    assert (covariance.of_noise.item(), covariance.of_fit.item()) == pytest.approx((1 / 4, 1 / 4 + (3 / 2) ** 2))


@pytest.mark.parametrize(
    ("scatter", "stated", "is_found"), [(0.1, False, True), (0.1, True, False), (1.1, True, False), (5.0, True, True)]
)
def test_the_noise_is_the_sample_deviation_unless_a_stated_one_is_plausible(scatter, stated, is_found):
    readings = 100 + scatter * np.tile([1, -1], 5)
    system, state = spring(readings, 0 * readings, Parameter(OFFSET, fitted=False), stated), State((Prony(100),), {})
    expected = readings.std(ddof=1) if is_found else 1
    assert noise_scales(system, system.residual(state), system.jacobian(state)) == pytest.approx([expected])
