"""Filmed records: steady sines, and histories from rest."""

from dataclasses import replace

import numpy as np
import pytest
from studies import (
    FINE,
    LAW,
    OMEGA,
    assert_honest,
    band_score,
    curve_error,
    experiment,
    scores,
    warned,
    with_frames,
    with_record,
)

from fenicseuclid import InputError, Settings, identify
from fenicseuclid.signals.sines import find_sines

NOISE = {"displacement": 2e-4, "force": 1e-3, "lost": 0.05}
CAMERA = {"pitch": 1.2, "margin": 1.0}
FRAMES = [*np.arange(0, 3, 0.05).tolist(), *np.geomspace(3, 60, 40).round(6).tolist()]


def sines(omega, noise=NOISE, **loading):
    cyclic = {"frequency": [f"{value} rad/s" for value in omega], "preload": 1.5, **loading}
    return experiment(cyclic=cyclic, noise=noise, camera=CAMERA)


def ramp(history=((0.5, 0), (0.83, 1), (60, 1)), frames=FRAMES, seed=0, noise=NOISE, specimen=None):
    loading = {"history": history, "frames": frames, "load_rate": 100}
    return experiment(specimen=specimen, from_rest=loading, noise=noise, camera=CAMERA, seed=seed)


def force_of(data):
    return data.records[0].forces["Fy"]


def test_a_sweep_of_films_gives_the_law():
    assert_honest(identify(sines(OMEGA, frames=24)))


def test_noise_free_films_are_exact_up_to_the_mesh():
    data = sines(OMEGA[::2], noise=None, frames=12)
    result = identify(replace(data, specimen=replace(data.specimen, cell_size=2.0)))
    assert max(curve_error(result), curve_error(result, quantity="K")) < 1e-5
    assert not result.warnings


def test_several_sines_at_once_even_at_whole_multiples():
    omega = [0.1, 0.3, 0.8, 2.2, 6.0]
    result = identify(sines(omega, together=True, cycles=2.0, frames=400, preload=0.0))
    assert not result.warnings
    assert curve_error(result, omega=omega) < 3e-3


@pytest.mark.parametrize("cycles", [1.2, 2.5, 40.3])
def test_the_frequency_is_found_under_drift(cycles):
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, cycles * 2 * np.pi / 3.7, 900))
    force = 5 + 0.4 * times / times[-1] + np.sin(3.7 * times + 1) + 0.01 * random.standard_normal(900)
    assert find_sines(times, force) == pytest.approx([3.7], rel=3e-3 / cycles)


@pytest.mark.parametrize("preload", [1.5, 10])
def test_the_ramp_to_the_preload_is_no_sine(preload):
    times = np.linspace(0, 30, 1500)
    force = preload * np.minimum(times / 0.3, 1) * (1 + 0.4 * np.exp(-times / 4)) + np.sin(2 * times)
    assert find_sines(times, force) == pytest.approx([2.0], rel=0.01)


def test_hertz_taken_for_radians_is_refused():
    with pytest.raises(InputError, match="swings at 1 Hz"):
        identify(with_record(sines([2 * np.pi]), omega=[1.0]))


def test_a_load_without_a_sine_is_refused():
    data = sines([1.0])
    with pytest.raises(InputError, match="no sine"):
        identify(with_record(data, forces={"Fy": 100 + np.random.default_rng(0).standard_normal(len(force_of(data)))}))


def test_dropped_jumping_and_frozen_frames_and_points_do_no_harm():
    data = sines([1.0])
    film, random = data.records[0], np.random.default_rng(0)
    clean = sines([1.0], noise={**NOISE, "lost": 0.0}).records[0].frames

    def spoilt(index, *_):
        points, field = clean[index].points, clean[index].displacements.copy()
        frozen = random.random(len(points)) < 0.02
        field[frozen] = clean[index - 1].displacements[frozen]
        field[random.random(len(points)) < 0.01] += 3
        if index == 20:
            field = clean[17].displacements
        return (points[:3], field[:3]) if index in (5, 6, 31) else (points, field)

    drift = 4 * np.log1p(film.load_times)
    result = identify(with_record(with_frames(data, spoilt), forces={"Fy": force_of(data) + drift}))
    assert warned(result, "were left out: 3.")
    assert curve_error(result, omega=[1.0]) < 3e-3


def test_harmonics_betray_nonlinearity():
    data = sines([1.0])
    swing = force_of(data) - force_of(data).mean()
    assert warned(
        identify(with_record(data, forces={"Fy": force_of(data) + 0.05 * swing**2 / swing.max()})), "nonlinear"
    )
    assert not warned(identify(data), "nonlinear")


def test_aliasing_is_named_and_a_stroboscope_refused():
    result = identify(sines([5.0], cycles=25.7, frames=40))
    assert warned(result, "aliasing") and curve_error(result, omega=[5.0]) < 3e-3
    with pytest.raises(InputError, match="aliasing"):
        identify(sines([5.0], cycles=39.0, frames=40))


def test_a_start_up_is_named_and_a_window_cures_it():
    times = np.linspace(0, 30, 400)
    history = np.column_stack([times, 1.5 * np.minimum(times / 0.3, 1) + np.sin(2 * times)]).tolist()
    data = with_record(ramp(history, 150), loading="cyclic")
    assert warned(identify(data), "start-up")
    cured = identify(with_record(data, window=(15, 30)))
    assert not warned(cured, "start-up") and curve_error(cured, omega=[2.0]) < 3e-3


def test_relaxation_with_an_untared_load_cell():
    data = ramp()
    assert_honest(identify(with_record(data, forces={"Fy": force_of(data) + 30})))


def test_deviations_from_rest_match_the_errors_over_seeds():
    seeds = [ramp(seed=seed, specimen=FINE) for seed in range(8)]
    assert 0.6 < np.sqrt(np.mean([scores(identify(data)) ** 2 for data in seeds])) < 1.35


def test_steps_up_and_down_without_a_quiet_start():
    history = [(0, 0), (0.2, 0.6), (8, 0.6), (8.02, 1), (30, 1), (30.5, 0), (60, 0)]
    assert_honest(identify(ramp(history, 240)))


def test_a_short_ramp_supports_a_short_band():
    result = identify(ramp([(0.1, 0), (1.0, 1)], 25))
    low, high = result.shear.supported_times
    assert 0.04 <= low < high <= 1.1
    assert curve_error(result, omega=[2.0, 5.0]) < 0.03


def logged_with_frames(data):
    film = data.records[0]
    force = np.interp(film.frame_times, film.load_times, force_of(data))
    return with_record(data, load_times=film.frame_times, forces={"Fy": force})


@pytest.mark.parametrize("seed", [0, 1])
def test_bands_allow_for_a_term_that_one_ramp_cannot_show(seed):
    result = identify(ramp([(0.1, 0), (2.0, 1)], 40, seed))
    assert warned(result, "cannot tell relaxation from softening")
    assert max(band_score(result), band_score(result, quantity="K")) < 3.5


def test_bands_allow_for_the_terms_that_a_cap_leaves_out():
    result = identify(ramp(), settings=Settings(max_terms=1))
    assert curve_error(result, omega=[5.0]) > 0.05 and band_score(result) < 4


def test_a_step_between_two_samples_of_the_log_is_named():
    result = identify(logged_with_frames(ramp([(2.4, 0), (2.5, 1), (60, 1)], 61)))
    assert warned(result, "jumps between two samples")
    assert result.shear.supported_times[0] >= 4 and band_score(result) < 4


def from_frame(data, first):
    """As if the reference image were taken at this frame."""
    film = data.records[0]
    rest = film.frames[first].displacements
    moved = with_frames(data, lambda _, points, field: (points, field - rest)).records[0].frames
    return with_record(data, frames=moved[first:], frame_times=film.frame_times[first:])


def test_a_reference_image_under_a_preload():
    history = [(1, 0), (2, 0.3), (12, 0.3), (12.4, 1), (60, 1)]
    frames = [*np.arange(0, 16, 0.1).round(6).tolist(), *range(16, 61)]
    data = from_frame(ramp(history, frames, noise={**NOISE, "lost": 0.0}), 40)
    assert_honest(identify(data))
    late = data.records[0].load_times >= 4
    fresh = with_record(data, load_times=data.records[0].load_times[late], forces={"Fy": force_of(data)[late]})
    assert warned(identify(fresh), "preload that still relaxes")


def test_creep_seen_only_from_a_loaded_reference_is_refused():
    data = ramp(noise={**NOISE, "lost": 0.0})
    film = data.records[0]
    creeping = with_frames(data, lambda i, points, field: (points, field * (1 + 0.3 * np.log1p(film.frame_times[i]))))
    held = with_record(creeping, forces={"Fy": np.minimum(force_of(data), force_of(data)[-1])})
    with pytest.raises(InputError, match="reference image was taken under load"):
        identify(from_frame(held, 30))


def test_a_frequency_from_a_log_as_slow_as_the_frames_is_in_doubt():
    data = logged_with_frames(sines([1.0]))
    assert warned(identify(data), "alias", "0.159")
    assert not warned(identify(with_record(data, omega=[1.0])), "alias")
    assert warned(identify(data), "only one frequency")


@pytest.mark.parametrize("shape", ["builds up", "three frequencies"])
def test_an_unsteady_film_is_sent_to_windows(shape):
    times = np.linspace(0, 60, 900)
    swing = np.sin(times) * np.minimum(times / 30, 1) if shape == "builds up" else np.sin(times * 2 ** (times // 20))
    with pytest.raises(InputError, match="`window`"):
        identify(with_record(ramp(np.column_stack([times, swing]).tolist(), 200), loading="cyclic"))


def test_a_window_leaves_yielding_out():
    data = ramp([(0.2, 0), (20, 1)], 200)
    times = data.records[0].load_times
    yielding = with_record(data, forces={"Fy": force_of(data) * (1 - 0.05 * np.maximum(times - 12, 0))})
    assert curve_error(identify(with_record(yielding, window=(0, 12))), omega=[0.3, 1.0]) < 0.02
    assert curve_error(identify(yielding), omega=[0.3, 1.0]) > 0.02


@pytest.mark.parametrize("seed", [0, 1])
def test_few_frames_with_little_noise_show_no_delay(seed):
    history = [(0, 0), (0.5, 0), (1, 1), (3, 1), (3.25, -0.5), (5, -0.5)]
    data = experiment(from_rest={"history": history, "frames": 30}, camera={"pitch": 1.2}, seed=seed)
    assert not warned(identify(data), "delay")


def test_a_log_that_starts_loaded_is_named():
    data = ramp()
    late = data.records[0].load_times > 2
    assert warned(
        identify(with_record(data, load_times=data.records[0].load_times[late], forces={"Fy": force_of(data)[late]})),
        "unloaded",
    )


def test_both_kinds_join_in_one_fit():
    slow, fast = ramp(), sines([10.0, 40.0])
    result = identify(replace(slow, records=[*slow.records, *fast.records]))
    assert_honest(result, LAW)
    assert result.shear.supported_times[0] == pytest.approx(1 / 40, rel=0.01)


@pytest.mark.parametrize("data", [ramp, lambda: sines([1.0])], ids=["from-rest", "cyclic"])
def test_a_wrong_sign_is_refused(data):
    with pytest.raises(InputError, match="sign"):
        identify(with_record(data(), forces={"Fy": -force_of(data())}))


def test_films_of_one_name_keep_their_own_noise_and_tare():
    data = ramp(frames=FRAMES[::4])
    quiet, loud = data.records[0], ramp(frames=FRAMES[::4], seed=1).records[0]
    loud = replace(loud, frame_times=loud.frame_times + 0.004)
    same, named = (identify(replace(data, records=[quiet, replace(loud, name=name)])) for name in (quiet.name, "b"))
    assert (same.shear, same.covariance) == (named.shear, named.covariance)
