"""The weighted estimator on amplitudes and static states, from what a camera delivers."""

from dataclasses import replace

import numpy as np
import pytest
from studies import (
    BOTTOM,
    CAMERA,
    FINE,
    LAW,
    NOISE,
    OMEGA,
    TOP,
    assert_honest,
    codes,
    curve_error,
    experiment,
    scores,
    warned,
    with_frames,
    with_record,
    with_specimen,
)

from fenicseuclid import (
    Assume,
    Boundary,
    Camera,
    Frame,
    Hole,
    InputError,
    Law,
    Prony,
    Static,
    Tolerances,
    Units,
    identify,
)

ROUGH = {**NOISE, "overlap": 3, "lost": 0.1, "outliers": 0.01}


def test_noise_its_overlap_and_the_outliers_are_found():
    result = identify(experiment(noise=ROUGH))
    assert_honest(result)
    record = result.records[0]
    assert record.noise == pytest.approx(1e-4, rel=0.06)
    assert record.overlap == pytest.approx(9 * 0.9, rel=0.25)
    assert record.outliers / record.points == pytest.approx(0.01, rel=0.3)
    assert result.shear.supported_times == pytest.approx((1 / OMEGA[-1], 1 / OMEGA[0]))


def test_deviations_match_the_errors_over_seeds():
    seeds = [experiment(specimen=FINE, noise=ROUGH, seed=seed) for seed in range(10)]
    assert 0.7 < np.sqrt(np.mean([scores(identify(data)) ** 2 for data in seeds])) < 1.3


@pytest.mark.parametrize("model", ["plane-stress", "plane-strain"])
def test_noise_free_data_off_the_mesh_give_the_law(model):
    result = identify(experiment(specimen={"model": model, "cell_size": 1.0}, noise=None))
    assert (len(result.shear.terms), len(result.bulk.terms)) == (2, 1)
    assert codes(result) == ["plane-strain-thin"] * (model == "plane-strain")
    assert max(curve_error(result), curve_error(result, quantity="K")) < 3e-4


def test_rigid_motion_and_a_cut_through_the_specimen_change_nothing():
    def shaken(index, points, field):
        return points, field + (1 + 2j) * index + 0.003j * points[:, ::-1] * [1, -1]

    data = with_specimen(with_frames(experiment(), shaken), outline=((0, 12), (20, 12), (20, 30), (0, 30)))
    cuts = [Boundary("low", {"y": 12.0}, {"y": "-Fy"}), Boundary("high", {"y": 30.0})]
    result = identify(replace(data, boundaries=cuts))
    assert_honest(result, warnings=1)
    assert warned(result, "left out", "outside")


def test_half_a_specimen_needs_its_plane_of_symmetry_described():
    whole = experiment(specimen={"holes": [{"center": [10.0, 25.0], "radius": 4.0}]})
    # Twice the thickness takes up the force of the other half.
    half = with_specimen(whole, outline=((10, 0), (20, 0), (20, 50), (10, 50)), thickness=4.0)
    plane = Boundary("symmetry", {"x": 10.0}, carries=("x",))
    assert_honest(identify(replace(half, boundaries=[*half.boundaries, plane])), warnings=1)
    with pytest.raises(InputError, match="`carries`"):
        identify(replace(half, boundaries=[*half.boundaries, replace(plane, carries=None)]))


def test_an_askew_specimen_with_level_cuts():
    turn = np.array([[np.cos(0.03), np.sin(0.03)], [-np.sin(0.03), np.cos(0.03)]])
    data = with_frames(experiment(), lambda _, points, field: (points @ turn, field @ turn))
    corners = [(x / turn[0, 0] - y * np.tan(0.03), y) for x, y in ((0, 3), (20, 3), (20, 47), (0, 47))]
    data = with_specimen(data, outline=corners, holes=(Hole(tuple([11, 24] @ turn), 4.0),))
    result = identify(
        replace(data, boundaries=[Boundary("low", {"y": 3.0}), Boundary("high", {"y": 47.0}, {"y": "Fy"})])
    )
    assert not result.warnings and curve_error(result) < 1.5e-3


def test_bands_are_not_padded_where_every_term_is_resolved():
    result = identify(experiment())
    own = result.model_copy(update={"unseen": None})
    for quantity in ("G", "K", "E", "nu"):
        assert np.median(abs(result.complex_sd(quantity, OMEGA)) / abs(own.complex_sd(quantity, OMEGA))) < 1.05
    assert abs(result.complex_sd("G", 1e4)) > 5 * abs(own.complex_sd("G", 1e4))


def test_points_far_from_the_grips_suffice():
    assert_honest(identify(experiment(camera={**CAMERA, "window": {"y": [14.0, 36.0]}})))


def test_a_fifth_of_failed_points_is_left_out_with_a_warning():
    def failing(index, points, field):
        return points, field * (np.random.default_rng(index).random((len(points), 1)) > 0.2)

    result = identify(with_frames(experiment(), failing))
    assert_honest(result, warnings=1)
    assert warned(result, "Many points were left out", "outliers")


def test_an_unstated_force_noise_is_estimated():
    result = identify(with_record(experiment(noise={**NOISE, "force": 3e-3}), force_sd={}))
    assert abs(scores(result)).max() < 4
    assert 3e-4 < result.shear.long_term_sd / 400 < 4e-3


def test_two_measured_forces_and_shear_loading():
    grips = [{**BOTTOM, "measured": {"x": "Fx"}}, {**TOP, "displacement": {"x": 0.3, "y": 0.03}}]
    assert_honest(identify(experiment(boundaries=grips)))


@pytest.mark.parametrize("method", ["weighted", "nodal"])
@pytest.mark.parametrize("second", ["-Fy", "copy"])
def test_one_load_cell_on_both_grips_counts_once(method, second):
    at_nodes = {"camera": None, "specimen": {"cell_size": 4.0, "degree": 1}} if method == "nodal" else {}
    data = experiment(noise={"displacement": 1e-7 if at_nodes else 1e-5, "force": 3e-3}, **at_nodes)
    record = data.records[0]
    both = with_record(data, forces={**record.forces, "copy": -record.forces["Fy"]})
    both = replace(both, boundaries=[replace(data.boundaries[0], measured={"y": second}), data.boundaries[1]])
    once, twice = (identify(each, method=method) for each in (data, both))
    assert twice.shear.long_term == pytest.approx(once.shear.long_term, abs=0.05 * once.shear.long_term_sd)
    assert twice.shear.long_term_sd == pytest.approx(once.shear.long_term_sd, rel=0.02)


def test_two_load_cells_count_twice():
    noise = {"displacement": 1e-5, "force": 3e-3}
    one = identify(experiment(noise=noise))
    two = identify(experiment(noise=noise, boundaries=[{**BOTTOM, "measured": {"y": "Fb"}}, TOP]))
    assert two.shear.long_term_sd == pytest.approx(one.shear.long_term_sd / 2**0.5, rel=0.1)


def test_a_specimen_that_nothing_holds_sideways():
    sliding = [{**BOTTOM, "displacement": {"y": 0.0}}, {**TOP, "displacement": {"y": 0.15}}]
    data = experiment(boundaries=[*sliding, {"name": "pin", "where": {"x": 0.0, "y": 0.0}, "displacement": {"x": 0.0}}])
    assert_honest(identify(replace(data, boundaries=data.boundaries[:2])))


@pytest.mark.parametrize("seen", ["volume", "stereo", "one camera"])
def test_a_solid_from_volume_or_surface_points(seen):
    surface = seen != "volume"
    specimen = {"model": "solid", "thickness": 6.0, "holes": None, "cell_size": 3.5}
    grips = [{**grip, "displacement": {**grip["displacement"], "z": 0.0}} for grip in (BOTTOM, TOP)]
    camera = {"pitch": 0.8 if surface else 1.5, "margin": 0.5, "surface": surface}
    noise = {**NOISE, "displacement": 2e-4}
    data = with_specimen(experiment(specimen=specimen, boundaries=grips, camera=camera, noise=noise), cell_size=5.0)
    if seen == "one camera":
        data = with_frames(data, lambda _, points, field: (points[:, :2], field[:, :2]))
    result = identify(data)
    assert_honest(result, warnings=2 * (seen == "one camera"))
    assert sorted(codes(result)) == ["bending-assumed", "camera-assumed"] * (seen == "one camera")
    assert curve_error(result) < 0.005


def test_other_units_give_the_same_law():
    data = with_frames(experiment(), lambda _, points, field: (points / 1e3, field / 1e3))
    data = with_specimen(
        data,
        outline=np.divide(data.specimen.outline, 1e3).tolist(),
        holes=(Hole((0.011, 0.024), 0.004),),
        thickness=0.002,
    )
    boundaries = [replace(each, where={"y": each.where["y"] / 1e3}) for each in data.boundaries]
    result = identify(replace(data, boundaries=boundaries, units=Units("m", "N")))
    assert result.units.modulus == "Pa"
    assert_honest(result, LAW.in_unit("Pa"))


@pytest.mark.parametrize(
    "law",
    [
        Law(Prony(26_000), Prony(70_000)),
        Law(Prony(0, [300, 150], [0.2, 5.0]), Prony(1500)),
        Law(Prony(400, [300], [0.5]), Prony(150, [100], [3.0])),
    ],
    ids=["elastic", "fluid", "auxetic"],
)
def test_unusual_laws(law):
    result = identify(experiment(law))
    assert_honest(result, law)
    assert (result.shear.long_term == 0) == (law.shear.long_term == 0)


def test_a_broad_spectrum_gets_a_good_curve_from_few_terms():
    times = np.geomspace(1e-4, 1e4, 60)
    law = Law(Prony(200, 12 * times**-0.1, times), Prony(1500, 15 * times**-0.05, times))
    result = identify(experiment(law))
    assert len(result.shear.terms) <= 8 and len(result.bulk.terms) <= 6
    assert curve_error(result, law) < 2e-3 and curve_error(result, law, "K") < 0.01


@pytest.mark.parametrize("model", ["plane-stress", "plane-strain"])
def test_rubber_bounds_its_bulk_modulus_until_it_is_assumed(model):
    law = Law(Prony(1.0, [0.8], [0.5]), Prony(3000))
    data = experiment(law, {"model": model, **FINE}, noise={**NOISE, "displacement": 5e-4})
    result = identify(data)
    assert warned(result, "bulk modulus is not determined")
    perfect = replace(data, camera=Camera(kind="stereo", subset=0.0), tolerances=Tolerances(outline=0))
    assert 10 < result.bulk.lower_bound < identify(perfect).bulk.lower_bound < 3000
    assert curve_error(result, law) < 3e-3
    for assume in (Assume(bulk=3000), Assume(poisson=0.4998)):
        assumed = identify(replace(data, assume=assume))
        assert codes(assumed) == ["plane-strain-thin"] * (model == "plane-strain")
        assert curve_error(assumed, law) < 3e-3
    assert assumed.law.complex_modulus("nu", 1.0) == pytest.approx(0.4998)


def test_a_term_outside_the_band_is_named():
    law = Law(Prony(400, [300, 150], [0.2, 200.0]), Prony(1500))
    result = identify(experiment(law))
    assert warned(result, "shear term lies outside the measured band")
    assert curve_error(result, law) < 2e-3


def relaxed_state():
    data = experiment(Law(Prony(400), Prony(1500)), harmonic={"omega": [1.0]})
    frame, force = data.records[0].frames[0], data.records[0].forces["Fy"][0].real
    return replace(
        data, records=[Static(Frame(frame.points, frame.displacements.real), {"Fy": force}, {"Fy": 3e-4 * force})]
    )


def test_a_static_state_gives_the_long_term_moduli_and_joins_other_records():
    static = relaxed_state()
    assert_honest(identify(static), Law(Prony(400), Prony(1500)), warnings=1)
    fast = experiment(harmonic={"omega": OMEGA[3:].tolist()})
    joined = identify(replace(fast, records=[*fast.records, *static.records]))
    assert abs(scores(joined)).max() < 4
    assert joined.shear.long_term_sd < identify(fast).shear.long_term_sd / 3


@pytest.mark.parametrize("holes", [(), (Hole((11.0, 33.0), 4.0),)])
def test_an_outline_too_wrong_to_correct_is_a_misfit_that_widens_the_deviations(holes):
    result = identify(with_specimen(experiment(), holes=holes))
    assert warned(result, "does not fit the model")
    assert result.shear.long_term_sd > 3 * identify(experiment()).shear.long_term_sd


def test_a_hole_typed_3_mm_off_is_found():
    result = identify(with_specimen(experiment(), holes=(Hole((11.0, 27.0), 4.0),)))
    assert codes(result) == ["hole-corrected"]
    assert curve_error(result) < 2e-3


def test_a_wrong_outline_shows_in_a_single_state():
    assert warned(identify(with_specimen(relaxed_state(), holes=())), "does not fit the model")


def test_plane_strain_taken_for_plane_stress_is_a_misfit():
    data = with_specimen(experiment(specimen={"model": "plane-strain"}), model="plane-stress")
    assert warned(identify(data), "does not fit the model")


def test_large_strains_are_named():
    assert warned(identify(experiment(boundaries=[BOTTOM, {**TOP, "displacement": {"x": 0.0, "y": 4.0}}])), "too large")


def test_refining_once_shows_that_the_mesh_is_fine_enough():
    assert identify(experiment(), check_mesh=True).mesh.change_on_refining < 0.7
    coarse = identify(with_specimen(experiment(), cell_size=8.0, degree=1), check_mesh=True)
    assert coarse.mesh.change_on_refining > 1 or warned(coarse, "does not fit")


def test_inputs_stay_as_they_were_and_the_result_repeats():
    data = with_frames(experiment(), lambda _, points, field: (points, field))
    before = [frame.displacements.copy() for frame in data.records[0].frames]
    assert identify(data).to_json() == identify(data).to_json()
    np.testing.assert_array_equal(
        np.vstack(before), np.vstack([frame.displacements for frame in data.records[0].frames])
    )


def drowned(index, points, field):
    return points, field + 30 * np.random.default_rng(index).standard_normal((*field.shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: with_record(d, forces={"Fy": -d.records[0].forces["Fy"]}), 'sign.*"-Fy"'),
        (lambda d: replace(d, boundaries=d.boundaries[1:]), "other end"),
        (
            lambda d: replace(d, boundaries=[replace(d.boundaries[0], where={"y": 7.0}), d.boundaries[1]]),
            "touches nothing",
        ),
        (lambda d: with_frames(d, lambda _, points, field: (points + 500, field)), "too few points"),
        (lambda d: with_specimen(d, outline=((0, 0), (20, 50), (20, 0), (0, 50))), "crosses itself"),
        (lambda d: with_specimen(d, holes=(Hole((90, 90), 4),)), "outside the outline"),
        (lambda d: with_specimen(d, holes=(Hole((10, 25), 14),)), "cuts right through"),
        (lambda d: with_specimen(d, cell_size=1e-3), "raise cell_size"),
        (lambda d: with_frames(d, drowned), "support no law|wrong sign"),
    ],
)
def test_bad_set_ups_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        identify(spoil(experiment()))
