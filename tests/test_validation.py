"""`validate` on tests of another shape than the one that gave the law."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from studies import BOTTOM, LAW, OMEGA, TOP, experiment, warned, with_frames, with_record, write_study

from fenicseuclid import (
    Curve,
    Experiment,
    InputError,
    Law,
    Prony,
    Result,
    Static,
    Tolerances,
    Validation,
    identify,
    simulate,
    validate,
)

OTHER = {
    "specimen": {
        "outline": [[0.0, 0.0], [16.0, 0.0], [16.0, 36.0], [0.0, 36.0]],
        "holes": [{"center": [0.0, 18.0], "radius": 4.0}],
    },
    "boundaries": [BOTTOM, {**TOP, "where": {"y": 36.0}, "displacement": {"x": 0.0, "y": 0.1}}],
    "seed": 5,
}
RELAXED = Law(Prony(LAW.shear.long_term, [], []), Prony(LAW.bulk.long_term, [], []))


def static():
    data = experiment(RELAXED, harmonic={"omega": [1.0]}, **OTHER)
    record = data.records[0]
    frame = replace(record.frames[0], displacements=record.frames[0].displacements.real)
    return replace(
        data, records=[Static(frame, {"Fy": record.forces["Fy"][0].real}, {"Fy": record.force_sd["Fy"][0] / 2**0.5})]
    )


TESTS = {
    "harmonic": lambda: experiment(**OTHER),
    "static": static,
    "cyclic": lambda: experiment(cyclic={"frequency": ["0.3 rad/s", "4 rad/s"], "preload": 1.5, "frames": 30}, **OTHER),
    "from-rest": lambda: experiment(from_rest={"history": [[0, 0], [1, 0], [3, 1], [15, 1]], "frames": 40}, **OTHER),
}


@cache
def fitted():
    return identify(experiment())


def exact(data):
    """In a lab without flaws, where 2 % are far beyond all uncertainty."""
    none = Tolerances(thickness=0, outline=0, force=0, pixel_size=0, delay=0, out_of_plane=0)
    return replace(data, tolerances=none)


def stated(law, shear=1.0, bulk=1.0):
    """A result as a user would type it, without deviations."""
    series = {
        name: {
            "long_term": each.long_term,
            "terms": [{"modulus": m, "time": t} for m, t in zip(each.moduli, each.times)],
        }
        for name, each in (("shear", law.shear.scaled(shear)), ("bulk", law.bulk.scaled(bulk)))
    }
    return Result(format=1, units={"modulus": law.unit}, **series)


@pytest.mark.parametrize("kind", TESTS)
def test_a_right_law_agrees(kind, tmp_path):
    validation = validate(fitted(), TESTS[kind](), tmp_path)
    assert validation.agrees
    assert not validation.warnings
    for record in validation.records:
        assert max(record.force_deviations, record.field_deviations) < 2.2
        assert record.field_error == pytest.approx(record.field_noise, rel=0.02)
        if kind in ("harmonic", "from-rest"):  # only these have rows enough for a steady mean
            assert min(record.force_deviations, record.field_deviations) > 0.5
            assert record.force_error == pytest.approx(record.force_noise, rel=0.5)
    assert Validation.model_validate_json((tmp_path / "validation.json").read_text()) == validation
    assert "predicts this test within the noise" in (tmp_path / "validation.html").read_text()


@pytest.mark.parametrize("kind", TESTS)
def test_a_law_that_is_off_in_scale_misses_the_force_alone(kind):
    validation = validate(stated(LAW, 1.02, 1.02), exact(TESTS[kind]()))
    assert not validation.agrees
    assert "force is off" in validation.verdict
    assert "ratio" not in validation.verdict
    for record in validation.records:
        assert record.force_error == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("kind", TESTS)
def test_a_law_that_is_off_in_bulk_misses_the_field(kind):
    validation = validate(stated(LAW, bulk=1.02), exact(TESTS[kind]()))
    assert not validation.agrees
    assert "ratio of K to G" in validation.verdict


def test_the_units_of_law_and_test_may_differ():
    data = TESTS["harmonic"]()
    record = data.records[0]
    scaled = {key: {"Fy": getattr(record, key)["Fy"] / 1000} for key in ("forces", "force_sd")}
    in_kilonewtons = replace(with_record(data, **scaled), units=replace(data.units, force="kN"))
    expected = validate(fitted(), data).records[0].model_dump(exclude={"name", "model_fits"})
    assert validate(fitted(), in_kilonewtons).records[0].model_dump(exclude={"name", "model_fits"}) == pytest.approx(
        expected, rel=1e-4
    )
    assert validate(stated(LAW.in_unit("psi")), data).agrees


def test_a_field_that_no_law_explains_does_not_agree():
    data = with_frames(TESTS["harmonic"](), lambda _, x, u: (x, u + 2e-4 * np.sin(2 * x)))
    assert "does not fit the model" in validate(fitted(), data).verdict


def test_warnings_name_extrapolation_and_a_force_without_deviation():
    data = experiment(harmonic={"omega": [1.0, 1e4]}, **OTHER)
    validation = validate(fitted(), with_record(data, force_sd={}))
    assert warned(validation, "extrapolated")
    assert warned(validation, "Fy_sd")


def test_a_history_without_a_frame_at_rest_is_said_to_understate_the_error():
    data = exact(TESTS["from-rest"]())
    validation = validate(stated(LAW, 1.02, 1.02), with_record(data, window=(3.0, 15.0)))
    assert not validation.agrees
    assert warned(validation, "at rest")


def test_curves_get_their_error_and_no_verdict(tmp_path):
    times = 1 / OMEGA
    curves = [
        Curve("E", 1.05 * LAW.complex_modulus("E", OMEGA), OMEGA),
        Curve("G", LAW.relaxation("G", times), time=times),
    ]
    validation = validate(stated(LAW.in_unit("GPa")), Experiment(curves=curves), tmp_path)
    assert [curve.error for curve in validation.curves] == pytest.approx([0.05 / 1.05, 0], abs=1e-5)
    assert "without a verdict" in str(validation)
    assert (tmp_path / "validation.html").read_text().count("<img") == 3


def test_a_fluid_cannot_predict_a_relaxed_state():
    with pytest.raises(InputError, match="fluid") as refused:
        validate(stated(Law(Prony(0, [300], [1.0]), LAW.bulk)), static())
    assert refused.value.finding.code == "fluid-relaxed"


def test_a_file_that_is_no_result_is_refused(tmp_path):
    (tmp_path / "result.json").write_text("{}")
    with pytest.raises(InputError, match=r"result\.json"):
        validate(tmp_path / "result.json", TESTS["harmonic"]())


def test_the_command_notices_the_data_of_the_fit(tmp_path):
    simulate(write_study(tmp_path), tmp_path / "test")
    file, result = tmp_path / "test" / "experiment.toml", tmp_path / "result.json"
    result.write_text(identify(file).to_json())
    run = subprocess.run(
        [sys.executable, "-m", "fenicseuclid", "validate", result, file], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "predicts this test within the noise" in run.stdout
    assert "these very data" in json.loads((tmp_path / "validation.json").read_text())["warnings"][0]
    assert (tmp_path / "validation.html").exists()
