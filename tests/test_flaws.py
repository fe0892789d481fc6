"""Flaws of the set-up that show in the fields: each is found with its size, told, and taken out of the law."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from studies import (
    BOTTOM,
    CAMERA,
    FINE,
    LAW,
    OMEGA,
    TOP,
    codes,
    curve_error,
    experiment,
    scores,
    total_score,
    warned,
    with_record,
    write_study,
)

from fenicseuclid import Camera, Frame, InputError, Law, Prony, Tolerances, identify, load_experiment, simulate

NOISE = {"displacement": 2e-4, "force": 3e-4}
SINES = {"omega": OMEGA[::2].tolist()}
RAMP = {"history": [[0.5, 0], [1, 1], [30, 1]], "frames": [*np.arange(0, 2, 0.1), *np.geomspace(2, 29, 15)]}
RAMP = {**RAMP, "frames": list(map(float, RAMP["frames"])), "load_rate": 100}
STRIP = {"specimen": {"holes": None}, "camera": {**CAMERA, "window": {"y": [18.0, 32.0]}}, "harmonic": SINES}
FLAWS = {"approach": 0.03, "tilt": [0.01, -0.02], "subset": 2.0, "holes": [[0.1, -0.2, 0.1]], "sides": [0.1, -0.15]}


@cache
def all_at_once():
    return identify(experiment(specimen=FINE, noise=NOISE, flaws=FLAWS))


def found(result, flaw, follows=None):
    return [each for each in result.corrections if (each.flaw, each.follows) == (flaw, follows)]


def assert_found(corrections, true):
    assert len(corrections) == len(true)
    assert [each.value for each in corrections] == pytest.approx(true, abs=4 * max(each.sd for each in corrections))
    assert all(each.sd < max(map(abs, true)) / 4 for each in corrections)


def test_all_flaws_at_once_leave_the_law_right():
    result = all_at_once()
    assert abs(scores(result)).max() < 4 and curve_error(result) < 2e-3 and curve_error(result, quantity="K") < 0.02
    assert codes(result) == [f"{flaw}-corrected" for flaw in ("swelling", "tilt", "subset", "side", "side", "hole")]


def test_each_flaw_is_found_with_its_size():
    result = all_at_once()
    assert_found(found(result, "subset"), [2.0])
    assert_found(found(result, "hole"), [-0.1, 0.2, -0.1])
    assert_found(found(result, "side"), [-0.1, 0.15])
    (swelling,), tilts = found(result, "swelling"), found(result, "tilt")
    assert swelling.value == pytest.approx(0.03 / 500 / (0.15 / 50), rel=0.2)  # the strain is roughly the mean one
    assert [each.value / swelling.value for each in tilts] == pytest.approx([1 / 3, -2 / 3], rel=0.2)


def test_each_correction_is_told_by_camera_or_hole_with_its_deviation():
    result = all_at_once()
    assert all(("camera" in text or "hole" in text) and "±" in text for text in result.warnings)
    assert warned(result, "towards the camera", "assumed distance of 500 mm")
    assert warned(result, "hole at (11.1, 23.8)")


def test_a_flawless_test_is_not_corrected_and_loses_no_precision():
    data = experiment(specimen=FINE, noise=NOISE)
    perfect = replace(data, camera=Camera(kind="stereo", subset=0.0), tolerances=Tolerances(outline=0, delay=0))
    result, known = identify(data), identify(perfect)
    assert result.corrections == [] and not result.warnings
    np.testing.assert_allclose(result.covariance.matrix, known.covariance.matrix, rtol=1e-6)
    assert curve_error(result, known.law, "K") < 1e-9


def test_a_slight_turn_does_not_blur_the_other_flaws():
    def total(**flaws):
        result = identify(experiment(specimen=FINE, noise={**NOISE, "displacement": 3e-5}, from_rest=RAMP, **flaws))
        return abs(result.complex_sd("K", 1.0, total=True))

    assert total(flaws={"turn": 0.07}) < 1.3 * total()


def test_motion_that_follows_the_force_and_a_turn_in_a_film():
    flaws = {"approach": 0.04, "tilt": [0.0, 0.02], "follows": "force", "turn": 2.0}
    result = identify(experiment(specimen=FINE, noise=NOISE, from_rest=RAMP, flaws=flaws))
    assert all(code.endswith("-corrected") for code in codes(result))
    assert found(result, "rotation")[0].value == pytest.approx(2.0, rel=1e-3)
    assert found(result, "tilt", "force")[1].value == pytest.approx(found(result, "tilt")[1].value, rel=0.1)
    omega = np.geomspace(0.05, 5, 9)
    assert curve_error(result, quantity="K", omega=omega) < 0.08 and total_score(result, "K", omega) < 3


def test_a_strip_under_one_camera_owns_up_to_its_bulk_modulus():
    data = experiment(**STRIP, noise=NOISE, flaws={"approach": 0.015})
    result = identify(data)
    assert codes(result) == ["camera-assumed"] and warned(result, "K rests on", "telecentric")
    assert curve_error(result, quantity="K") > 0.05 and total_score(result, "K") < 3
    assert max(result.budget, key=lambda source: result.budget[source]["K"]) == "out_of_plane"
    # Its way out is to measure the motion: at this strain, 0.015 mm are 1 % of it.
    measured = identify(replace(data, tolerances=Tolerances(out_of_plane="1.5 um")))
    assert not measured.warnings
    by_source = (np.median(each.total.by_source["out_of_plane"]["K"]) for each in (measured, result))
    assert next(by_source) / next(by_source) == pytest.approx(0.1, rel=0.25)


def test_thinning_is_allowed_for_once_the_distance_is_given():
    tables = {**STRIP, "camera": {**STRIP["camera"], "distance": 60.0}}
    data = replace(experiment(**tables, noise={"displacement": 2e-5}), tolerances=Tolerances(out_of_plane=0))
    ignored = curve_error(identify(replace(data, camera=Camera())), quantity="K")
    assert ignored > 0.04 and curve_error(identify(data), quantity="K") < ignored / 5


def test_a_stereo_export_that_turns_in_space(tmp_path):
    simulate(
        write_study(tmp_path, **{**STRIP, "harmonic": None}, from_rest=RAMP, noise={"displacement": 2e-5}), tmp_path
    )
    for path in tmp_path.glob("from-rest/frame_*.csv"):
        x, y, ux, uy = np.loadtxt(path, delimiter=",", skiprows=1).T
        turn = Rotation.from_rotvec(np.radians([1.5, -1.0, 0.5]) * uy.mean() / 0.075)
        motion = turn.apply(np.column_stack([x + ux, y + uy, 0 * x])) - np.column_stack([x, y, 0 * x])
        np.savetxt(path, np.column_stack([x, y, 0 * x, motion]), delimiter=",", header="x,y,z,ux,uy,uz", comments="")
    data = load_experiment(tmp_path / "experiment.toml")
    result, omega = identify(data), np.geomspace(0.05, 5, 9)
    assert (result.camera.kind, codes(result)) == ("stereo", ["rotation-corrected"])
    assert curve_error(result, omega=omega) < 3e-3 and curve_error(result, quantity="K", omega=omega) < 0.02


def test_a_specimen_that_sways_between_its_grips_has_not_turned():
    grips = [{**BOTTOM, "measured": {"x": "Fx"}}, {**TOP, "measured": {}, "displacement": {"x": 0.3, "y": 0.0}}]
    assert identify(experiment(noise=NOISE, boundaries=grips, from_rest=RAMP)).corrections == []


@pytest.mark.parametrize("flaws", [{"approach": 0.2}, {"approach": 0.03, "holes": [[0.1, 0.1, 0.1]]}])
def test_flaws_far_above_the_noise_are_corrected_to_the_end(flaws):
    result = identify(experiment(specimen=FINE, harmonic=SINES, noise={"displacement": 7e-5}, flaws=flaws))
    assert codes(result) == ["swelling-corrected", "hole-corrected"][: len(flaws)]
    assert curve_error(result, quantity="K") < 0.02


def test_a_column_of_zeros_is_no_stereo_camera():
    data = experiment(**STRIP, noise=NOISE)
    padded = [replace(frame, uz=0 * frame.displacements[:, 0]) for frame in data.records[0].frames]
    assert identify(with_record(data, frames=padded)).camera.kind == "single"


def test_the_bound_on_a_soft_materials_bulk_modulus_allows_for_the_camera():
    result = identify(
        experiment(Law(Prony(1.0, [1.0], [0.5]), Prony(30)), **STRIP, noise=NOISE, flaws={"approach": -0.02})
    )
    assert 10 < result.bulk.lower_bound < 30 and codes(result) == ["bulk-undetermined", "camera-assumed"]


@pytest.mark.parametrize("camera", [Camera(subset=21.0), Camera(distance=0.5)])
def test_a_camera_in_other_units_is_refused(camera):
    with pytest.raises(InputError, match=r"\[camera\].*unit"):
        identify(replace(experiment(**STRIP, noise=NOISE), camera=camera))


def test_a_misfit_that_is_no_flaw_is_not_explained_away():
    def yielding(frame):
        near = np.exp(-(((frame.points - [16.5, 24]) / 2.5) ** 2).sum(axis=1))
        return Frame(frame.points, frame.displacements + 2e-3 * np.outer(near * (frame.points[:, 1] - 24), [0, 1]))

    data = experiment(harmonic=SINES)
    result = identify(
        replace(data, records=[replace(data.records[0], frames=[*map(yielding, data.records[0].frames)])])
    )
    assert result.corrections == [] and "field-misfit" in codes(result)
    assert total_score(result, "K", law=LAW) < 3
