"""A plan against the spread over seeds."""

import numpy as np
import pytest
from studies import FINE, LAW, NOISE, experiment, warned, write_study

from fenicseuclid import InputError, Law, Prony, Result, identify, plan
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.output.terminal import describe_plan

NOISY = {**NOISE, "displacement": 4e-4}


def test_planned_deviations_match_the_spread_over_seeds(tmp_path):
    planned = plan(write_study(tmp_path, noise=NOISY), tmp_path / "plan")
    found = [identify(experiment(specimen=FINE, noise=NOISY, seed=seed)).law for seed in range(24)]
    errors = np.array([parameters(law) - parameters(LAW) for law in found])
    assert np.sqrt(np.mean(errors**2 / np.diagonal(planned.covariance.matrix))) == pytest.approx(1, abs=0.2)
    assert Result.load(tmp_path / "plan" / "plan.json").shear == planned.shear
    assert "ν*" in describe_plan(planned)


def test_a_plan_names_what_the_test_will_miss(tmp_path):
    law = Law(Prony(1.0, [0.8, 1e-4], [0.5, 10.0]), Prony(3000))
    planned = plan(write_study(tmp_path, law, noise=NOISY))
    assert warned(planned, "bulk modulus is not determined")
    assert warned(planned, "shear term at 10 s will not be resolved")


def test_a_plan_needs_the_noise(tmp_path):
    with pytest.raises(InputError, match=r"study\.toml.*\[noise\]"):
        plan(write_study(tmp_path, noise=None))
