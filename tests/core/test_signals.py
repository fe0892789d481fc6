"""Series in time, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid import Film
from fenicseuclid.signals.creep import CreepChain
from fenicseuclid.signals.cyclic_load import CyclicLoad
from fenicseuclid.signals.load_cells import LoadCells
from fenicseuclid.signals.load_history import load_history
from fenicseuclid.signals.series import fit_series, white_noise
from fenicseuclid.signals.sines import fit_sines, sharpen

TIMES = np.linspace(0, 20, 2001)


def noise(size=TIMES.size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)


def test_a_straight_line_has_the_textbook_covariance_and_ignores_glitches():
    values = 3 + 0.5 * TIMES + 0.1 * noise()
    values[[7, 900]] += 5
    fit = fit_series(np.vander(TIMES, 2), values, np.full(len(TIMES), 0.1**2))
    assert np.flatnonzero(~fit.kept).tolist() == [7, 900]
    times = TIMES[fit.kept]
    assert fit.coefficients == pytest.approx(np.polyfit(times, values[fit.kept], 1))
    assert fit.covariance[0, 0] == pytest.approx(0.1**2 / ((times - times.mean()) ** 2).sum())


def test_a_moving_average_of_n_samples_inflates_the_variance_of_a_mean_n_times():
    smooth = np.convolve(noise(40_004), np.ones(5) / 5**0.5, "valid")
    assert fit_series(np.ones((len(smooth), 1)), smooth).covariance[0, 0] == pytest.approx(5 / len(smooth), rel=0.06)


def test_white_noise_is_measured_beside_kinks_and_at_uneven_times():
    times = np.sort(np.random.default_rng(1).uniform(0, 20, 20_000))
    assert white_noise(times, 50 * abs(times % 4 - 2) + 0.1 * noise(len(times))) == pytest.approx(0.1, rel=0.03)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.floats(1.5, 30), st.complex_numbers(min_magnitude=0.1, max_magnitude=10), st.floats(-5, 5))
def test_a_sine_on_a_drift_is_exact(omega, amplitude, drift):
    values = (amplitude * np.exp(1j * omega * TIMES)).real + drift * (1 + TIMES / 20) ** 2
    found = sharpen(TIMES, values, np.array([omega + 0.05]))
    assert found == pytest.approx([omega], rel=1e-4)
    assert fit_sines(TIMES, values, np.array([omega])).amplitudes == pytest.approx([amplitude], rel=1e-8)


def test_an_amplitude_from_n_samples_has_four_over_n_of_their_variance():
    fit = fit_sines(TIMES, np.cos(np.pi * TIMES) + 0.1 * noise(), np.array([np.pi]), np.full(len(TIMES), 0.1**2))
    assert fit.variances == pytest.approx([4 * 0.1**2 / len(TIMES)], rel=0.01)


def test_frames_at_all_phases_resolve_a_sine_and_a_stroboscope_does_not():
    film = Film("cyclic", [], TIMES[::10], TIMES, {"F": np.sin(np.pi * TIMES)})
    load = CyclicLoad.of(film, ["F"], film.frame_times)
    assert load.omega == pytest.approx([np.pi])
    assert load.tones == pytest.approx(np.pi * np.array([1, 2, 3]))
    assert load.variance_inflation(load.omega) == pytest.approx(1, abs=0.02)
    assert load.variance_inflation(np.array([2 * np.pi / 0.1])) > 1e6


def ramp(offset=0.0):
    """At rest for 2 s, up to 10 N in 1 s, and held."""
    force = 10 * np.clip(TIMES - 2, 0, 1)
    film = Film("from-rest", [], TIMES[::10], TIMES, {"F": force + offset})
    return load_history(film, ["F"], film.frame_times, force[::10]), force[::10]


def test_a_load_cells_offset_is_tared():
    load, force = ramp(offset=7.0)
    assert (load.starts_unloaded, load.start, load.frames_at_rest) == (True, 2.0, 21)
    assert load.at_frames == pytest.approx(force, abs=1e-9)


def kelvin_under_ramp(times, tau):
    """A unit Kelvin element under that ramp."""

    def under_unit_rate(age):
        return age + tau * np.expm1(-age / tau)

    return 10 * (under_unit_rate((times - 2).clip(0)) - under_unit_rate((times - 3).clip(0)))


def test_kelvin_elements_creep_as_their_closed_form_says():
    load, force = ramp()
    chain = CreepChain.under(load)
    exact = np.column_stack([force, *(kelvin_under_ramp(load.frame_times, tau) for tau in chain.retardation_times)])
    assert abs(chain.responses - exact).max() < 1e-5


@pytest.mark.parametrize("early_by", [-0.03, 0.0, 0.01, 0.03])
def test_only_a_response_that_is_early_gains_from_a_lead(early_by):
    def rise(times):
        return 10 * np.sin(np.pi / 2 * np.clip((times - 2) / 6, 0, 1)) ** 2

    film = Film("from-rest", [], TIMES[::10], TIMES, {"F": rise(TIMES)})
    response = rise(film.frame_times + early_by)
    chain = CreepChain.under(load_history(film, ["F"], film.frame_times, response))
    lead = chain.lead(response, np.full(len(response), 1e-3), np.ones(len(response), bool))
    assert (lead.without - lead.with_lead > 25) == (early_by > 0)
    assert lead.seconds >= 0.95 * early_by  # a quick creep can undo any part of a larger one


def test_two_load_cells_halve_the_variance_and_one_on_two_grips_does_not():
    force, sd = 100 + noise(9), np.array([1.0, 1.0])
    for other, variance in ((-force, 1.0), (force, 1.0), (-100 + noise(9, seed=1), 0.5)):
        readings = np.column_stack([force, other])
        cells = LoadCells.of(readings)
        assert cells.variance(cells.mix(readings[0], sd), sd) == pytest.approx(variance, rel=1e-3)


def test_a_load_cell_weighs_the_same_however_often_it_is_named():
    readings = np.column_stack([100 + noise(9), 100 + noise(9), 100 + noise(9, seed=1)])
    cells = LoadCells.of(readings)
    assert cells.mix(np.full(3, 100.0), np.array([1.0, 0.0, 1.0])) == pytest.approx([0.25, 0.25, 0.5])
