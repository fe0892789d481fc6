"""The paper's estimator, and the settings of the three stages."""

import numpy as np
import pytest
from sklearn.linear_model import lars_path
from studies import LAW, NOISE, OMEGA, codes, curve_error, experiment, warned, with_record

from fenicseuclid import InputError, Settings, identify, nodal_systems
from fenicseuclid.commands._steps import reduce
from fenicseuclid.discovery.assumptions import build_system
from fenicseuclid.discovery.system import State
from fenicseuclid.material.sensitivity import parameters


def at_nodes(model="plane-strain", noise=None, **specimen):
    return experiment(specimen={"model": model, "cell_size": 4.0, "degree": 1, **specimen}, camera=None, noise=noise)


def nodal(data=None, **settings):
    return identify(data or at_nodes(), method="nodal", settings=Settings(**settings))


def counts(part):
    return len(part.shear.terms), len(part.bulk.terms)


@pytest.mark.parametrize(("model", "degree"), [("plane-strain", 1), ("plane-stress", 2)])
def test_noise_free_data_give_every_parameter(model, degree):
    result = nodal(at_nodes(model, degree=degree))
    assert counts(result) == (2, 1) and codes(result) == ["plane-strain-thin"] * (model == "plane-strain")
    np.testing.assert_allclose(parameters(result.law), parameters(LAW), rtol=1e-4)
    assert result.stages.lasso.error < 1e-6
    assert result.stages.refinement.error < result.stages.clustering.error


def test_two_rows_a_frequency_pose_the_same_lasso_problem_as_the_full_matrices():
    data, times = at_nodes(noise=NOISE), np.geomspace(0.01, 100, 12)
    shear, bulk, force = nodal_systems(data)[0].matrices(times, times)
    system = build_system(reduce(data, "nodal").equations, None)[0]
    few, target = system.library(State((), {}), [times, times])
    full = np.hstack([shear, bulk])
    assert len(few) == 4 * len(OMEGA) and len(full) > 50 * len(few)

    def path(columns, right):
        norms = np.linalg.norm(columns, axis=0)
        alphas, _, moduli = lars_path(columns / norms, right / norms[0], method="lasso", positive=True, max_iter=25)
        return alphas * len(columns), moduli / norms[:, None] * norms[0]

    for ours, papers in zip(path(few, target), path(full, force)):
        np.testing.assert_allclose(ours, papers, rtol=1e-5, atol=1e-6 * papers.max())
    moduli = path(full, force)[1][:, -1]
    error = ((full @ moduli - force) ** 2).sum() / (force @ force)
    assert system.relative_error(((few @ moduli - target) ** 2).sum()) == pytest.approx(error, rel=1e-6)


def test_the_papers_rule_takes_the_largest_penalty_under_the_threshold():
    loose, tight = (nodal(lasso_threshold=each, stop_after="lasso").stages.lasso for each in (1e-3, 1e-6))
    assert tight.error < 1e-6 < loose.error < 1e-3 and tight.penalty < loose.penalty
    assert all(error >= 1e-3 for penalty, error in zip(loose.penalties, loose.errors) if penalty > loose.penalty)
    with pytest.raises(InputError, match="Raise the threshold"):
        nodal(at_nodes(noise=NOISE), lasso_threshold=1e-12)


def test_each_stage_can_be_the_last():
    library = {"library_size": 60, "library_range": (1e-2, 1e2)}
    lasso, clustered = (nodal(stop_after=stage, **library) for stage in ("lasso", "clustering"))
    assert lasso.stages.clustering is None and clustered.stages.refinement is None
    assert lasso.stages.lasso.library["bulk"] == pytest.approx((1e-2, 1e2, 60))
    assert np.isin(lasso.law.shear.times, np.geomspace(1e-2, 1e2, 60)).all()
    assert len(lasso.shear.terms) > len(clustered.shear.terms) >= 2
    assert clustered.law.shear.instantaneous == pytest.approx(lasso.law.shear.instantaneous)
    assert curve_error(clustered) < 0.03


@pytest.mark.parametrize("wanted", [(1, 1), (3, 0), (2, 2)])
def test_counts_can_be_fixed(wanted):
    result = nodal(shear_terms=wanted[0], bulk_terms=wanted[1])
    assert counts(result) == wanted
    assert warned(result, "has a cost") == (wanted != (2, 2))


def test_noise_makes_the_moduli_too_low_and_that_is_said():
    data = at_nodes(noise={**NOISE, "displacement": 5e-4})
    result = nodal(data)
    assert (abs(result.law.complex_modulus("G", OMEGA) / LAW.complex_modulus("G", OMEGA)) < 0.99).all()
    assert warned(result, "too low", "weighted")
    assert curve_error(identify(data)) < 0.1 * curve_error(result)


def test_the_same_input_gives_the_same_result():
    assert nodal(at_nodes(noise=NOISE)).to_json() == nodal(at_nodes(noise=NOISE)).to_json()


def test_points_off_the_nodes_and_a_wrong_sign_are_refused():
    with pytest.raises(InputError, match="every node"):
        nodal(experiment())
    with pytest.raises(InputError, match="sign"):
        nodal(with_record(at_nodes(), forces={"Fy": -at_nodes().records[0].forces["Fy"]}))


@pytest.mark.parametrize(
    "settings",
    [
        {"library_size": 1},
        {"library_range": (10, 1)},
        {"lasso_threshold": 2},
        {"shear_terms": -1},
        {"shear_terms": 4, "max_terms": 3},
        {"bulk_terms": 2, "stop_after": "lasso"},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError):
        Settings(**settings)
