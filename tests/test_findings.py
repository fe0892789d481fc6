"""Findings: their codes and figures, that `inspect` foresees refusals, and that no iteration ends in silence."""

import json
import pickle
import re
import warnings
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from commands import ROOT, command
from grids import ROLLERS
from studies import (
    BOTTOM,
    LAW,
    NOISE,
    OMEGA,
    TOP,
    codes,
    experiment,
    with_frames,
    with_record,
    with_specimen,
    write_study,
)

from fenicseuclid import (
    Assume,
    Boundary,
    Curve,
    Experiment,
    Hole,
    InputError,
    Law,
    Prony,
    Result,
    Settings,
    identify,
    inspect,
    plan,
    simulate,
    validate,
)
from fenicseuclid.diagnostics import corrections
from fenicseuclid.discovery import refinement, spectrum
from fenicseuclid.experiment.origins import Odd
from fenicseuclid.fields import equilibrium, robust

MANUAL = (ROOT / "docs/findings.md").read_text(encoding="utf-8")


def cyclic(**loading):
    return experiment(cyclic={"frequency": ["1 rad/s"], "preload": 1.5, **loading})


def ramp():
    return experiment(from_rest={"history": [[0, 0], [4, 0], [8, 1], [20, 1]], "frames": 40})


def with_force(data, change):
    record = data.records[0]
    at = getattr(record, "load_times", OMEGA)
    return with_record(data, forces={name: change(at, force) for name, force in record.forces.items()})


def curve(modulus="E", **keys):
    return Curve(modulus, LAW.complex_modulus(modulus, OMEGA), OMEGA, **keys)


def test_the_manual_lists_every_code_and_no_other():
    source = " ".join(path.read_text() for path in (ROOT / "fenicseuclid/diagnostics").glob("*.py"))
    raised = set(re.findall(r'\b(?:warning|refusal)\)?\(\s*"([a-z-]+)"', source))
    listed = set(re.findall(r"^\| `([a-z-]+)`", MANUAL.partition("## Refusals")[2], re.MULTILINE))
    assert raised | {f"{flaw}-corrected" for flaw in corrections._WORDS} | set(get_args(Odd.__value__)) == listed


def test_released_codes_stay():
    assert not [
        code for code in (ROOT / "tests/stored/finding-codes.txt").read_text().split() if f"`{code}`" not in MANUAL
    ]


def test_each_warning_has_its_finding_with_record_value_and_limit(tmp_path):
    data = experiment(boundaries=[BOTTOM, {**TOP, "displacement": {"x": 0.0, "y": 4.0}}])
    sound = experiment().records[0]
    records = [replace(sound, name="small"), replace(data.records[0], name="large"), data.records[0]]
    result = identify(replace(data, records=records), tmp_path)
    (finding,) = (each for each in result.findings if each.code == "strain-large")
    assert (finding.code, finding.record, finding.also_in) == ("strain-large", "large", ("harmonic",))
    assert (finding.value, finding.limit) == (result.records[1].strain, 0.02)
    assert result.warnings == [each.message for each in result.findings]
    assert finding.message.endswith("In large, and likewise in 1 more.")
    assert Result.load(tmp_path / "result.json").findings == result.findings


def test_a_stored_finding_has_every_key_and_keeps_those_it_does_not_know(tmp_path):
    content = json.loads(identify(replace(experiment(), curves=[curve()])).to_json())
    (stored,) = content["findings"]
    assert (stored["code"], stored["record"], stored["value"], stored["limit"]) == ("bulk-held-constant", *[None] * 3)
    stored["cure"] = "from a later release"
    (tmp_path / "result.json").write_text(json.dumps(content))
    assert json.loads(Result.load(tmp_path / "result.json").to_json()) == content


def test_plans_and_validations_have_findings_too(tmp_path):
    planned = plan(write_study(tmp_path, Law(Prony(1.0, [0.8, 1e-4], [0.5, 10.0]), Prony(3000))))
    validation = validate(planned, with_record(experiment(harmonic={"omega": [1.0, 1e4]}), force_sd={}))
    assert (codes(planned), codes(validation)) == (
        ["bulk-undetermined", "term-unresolved"],
        ["extrapolated", "force-sd-missing"],
    )
    for each in (planned, validation):
        assert each.warnings == [finding.message for finding in each.findings]


def test_a_refusal_carries_its_finding_to_other_processes_and_to_the_terminal(tmp_path):
    simulate(write_study(tmp_path, harmonic={"omega": [1.0]}), tmp_path)
    file = tmp_path / "experiment.toml"
    file.write_text(file.read_text().replace('"Fy"', '"-Fy"'))
    with pytest.raises(InputError, match=r"experiment\.toml: records\[1\]") as refused:
        identify(file)
    finding = pickle.loads(pickle.dumps(refused.value)).finding
    assert (finding.code, finding.severity, finding.limit) == ("force-sign", "refusal", 0)
    assert finding.record == "records[1] (displacements.csv)"
    assert finding.value == pytest.approx(-LAW.complex_modulus("G", 1.0).real, rel=0.01)
    assert command("identify", file, "--out", tmp_path / "out").stderr.rstrip().endswith("[force-sign]")
    with pytest.raises(InputError) as unreadable:
        identify(tmp_path / "absent.toml")
    assert unreadable.value.finding is None


def loaded_reference():
    data = ramp()
    film, first = data.records[0], 20
    frames = [replace(f, displacements=f.displacements * 0.01 * i) for i, f in enumerate(list(film.frames)[first:])]
    held = with_force(data, lambda _, force: np.minimum(force, force[-1]))
    return with_record(held, frames=frames, frame_times=film.frame_times[first:])


def sheared():
    return experiment(boundaries=[{**BOTTOM, "measured": {"x": "Fx"}}, {**TOP, "displacement": {"x": 0.3, "y": 0.0}}])


def only_noise(index, points, field):
    return points, np.random.default_rng(index).standard_normal((*field.shape, 2)) @ [1e-4, 1e-4j]


def with_boundary(data, index, **changes):
    boundaries = list(data.boundaries)
    boundaries[index] = replace(boundaries[index], **changes)
    return replace(data, boundaries=boundaries)


POISSON = Assume(poisson=0.4)
REFUSED = {
    "one-modulus": lambda: Experiment(curves=[curve()]),
    "one-modulus, which is assumed too": lambda: Experiment(curves=[curve("K")], assume=Assume(bulk=1500)),
    "temperature-missing": lambda: Experiment(
        curves=[curve(), curve(temperature=20.0), curve(temperature=40.0)], assume=POISSON
    ),
    "reference-outside": lambda: Experiment(curves=[curve(temperature=20.0)], assume=POISSON, reference_temperature=80),
    "unmeshable, by a hole": lambda: with_specimen(experiment(), holes=[Hole((90, 90), 4)]),
    "unmeshable, by its cells": lambda: with_specimen(experiment(), cell_size=1e-3),
    "boundary-misses": lambda: with_boundary(experiment(), 0, where={"y": 7.0}),
    "force-unbalanced": lambda: with_boundary(experiment(), 0, carries=("x",)),
    "boundaries-adjoin": lambda: replace(
        experiment(), boundaries=[*experiment().boundaries, Boundary("side", {"x": 0.0})]
    ),
    "too-few-points": lambda: with_frames(experiment(), lambda _, x, u: (x[::70], u[::70])),
    "too-few-points, in one frame": lambda: with_frames(
        experiment(), lambda i, x, u: (x[:9], u[:9]) if i == 2 else (x, u)
    ),
    "too-few-frames, in the window": lambda: with_record(cyclic(), window=(1.0, 2.4)),
    "too-few-frames, with points": lambda: with_frames(
        ramp(), lambda i, x, u: (x, u) if 14 < i < 18 else (x[:9], u[:9])
    ),
    "no-motion": lambda: with_frames(cyclic(), lambda _, x, u: (x, 0 * u + 1)),
    "no-motion, at one frequency": lambda: with_frames(experiment(), lambda i, x, u: (x, u * (i != 3))),
    "force-zero": lambda: with_force(experiment(), lambda omega, force: force * (omega != omega[3])),
    "force-sign, from rest": lambda: with_force(ramp(), lambda _, force: 50 - force),
    "force-sign, in shear": lambda: with_record(
        sheared(), forces={"Fx": -sheared().records[0].forces["Fx"], "Fy": 1 + 0 * OMEGA}
    ),
    "force-sign, of the second load cell": lambda: with_boundary(
        with_specimen(cyclic(), cell_size=4.0), 0, measured={"y": "Fy"}
    ),
    "load-log-sparse": lambda: with_record(cyclic(), load_times=np.linspace(0, 21, 6), forces={"Fy": np.arange(6.0)}),
    "no-sine": lambda: with_force(cyclic(), lambda _, force: 0 * force + 5),
    "frequency-wrong": lambda: with_record(cyclic(), omega=[2 * np.pi]),
    "load-not-steady": lambda: with_force(cyclic(cycles=12.0), lambda t, _: np.sin(t * 2 ** (t // 26))),
    "too-few-cycles": lambda: with_record(cyclic(), omega=[1.0], window=(0.0, 4.0)),
    "sines-unresolved": lambda: cyclic(cycles=39.0),
    "force-in-noise": lambda: with_force(ramp(), lambda t, _: np.random.default_rng(0).standard_normal(len(t))),
    "reference-loaded": loaded_reference,
    "force-sign, at the slowest frequencies": lambda: with_force(experiment(), lambda w, f: f * np.sign(w - 0.1)),
    "no-law, by the force's deviation": lambda: with_record(experiment(), force_sd={"Fy": np.full(len(OMEGA), 1e4)}),
    "no-law": lambda: with_frames(experiment(), only_noise),
}


@pytest.mark.parametrize("case", REFUSED)
def test_inspect_foresees_what_identify_refuses(case):
    data, code = REFUSED[case](), case.partition(",")[0]
    with pytest.raises(InputError) as refused:
        identify(data)
    assert refused.value.finding.code in ((code, "force-sign") if code == "no-law" else (code,))
    assert f"[{code}]" in inspect(data)


def three_point_bending(**loading):
    specimen = {"outline": [[0, 0], [50, 0], [50, 12], [25, 12], [0, 12]], "holes": None}
    supports = [
        {"name": "left", "where": {"x": 0.0}, "displacement": {"x": 0.0, "y": 0.0}},
        {"name": "right", "where": {"x": 50.0}, "displacement": {"y": 0.0}},
        {"name": "nose", "where": {"x": 25.0, "y": 12.0}, "displacement": {"y": -0.1}, "measured": {"y": "F"}},
    ]
    return experiment(specimen=specimen, boundaries=supports, **loading)


def bent_from_rest():
    return three_point_bending(from_rest={"history": [[0, 0], [4, 0], [8, 1], [20, 1]], "frames": 40})


def stretched_both_ways():
    """So that the specimen narrows, although it is pulled sideways too."""
    right = {"name": "right", "where": {"x": 20.0}, "displacement": {"x": -0.007}, "measured": {"x": "Fx"}}
    return experiment(specimen={"holes": None}, boundaries=[*ROLLERS, right])


@pytest.mark.parametrize("data", [sheared, cyclic, ramp, three_point_bending, bent_from_rest, stretched_both_ways])
def test_inspect_raises_no_alarm_on_a_sound_test(data):
    assert inspect(data()).endswith("Nothing looks wrong.")


@pytest.mark.parametrize(
    ("module", "limit", "code", "settings"),
    [
        (equilibrium, "MOST_STEPS", "field-not-converged", None),
        (robust, "MOST_PASSES", "field-not-converged", None),
        (refinement, "MOST_EVALUATIONS", "law-not-converged", None),
        (spectrum, "MOST_STEPS", "law-not-converged", Settings(stop_after="lasso")),
    ],
)
def test_an_iteration_that_reaches_its_limit_says_so(monkeypatch, module, limit, code, settings):
    data = replace(experiment(noise={**NOISE, "outliers": 0.02}), curves=[curve("K")])
    assert code not in codes(identify(data, settings=settings))
    monkeypatch.setattr(module, limit, 1)
    assert code in codes(identify(data, settings=settings))


@pytest.mark.parametrize("film", [cyclic, ramp])
def test_so_does_the_fit_of_a_films_field(monkeypatch, film):
    monkeypatch.setattr(equilibrium, "MOST_STEPS", 1)
    monkeypatch.setattr(equilibrium, "_NEAR_ENOUGH", 0.0)
    assert "field-not-converged" in codes(identify(film()))


def test_the_worst_record_gives_the_figures():
    mild, wild = (replace(curve(), values=curve().values + 1j * loss * curve().values.imag) for loss in (0.5, 3))
    result = identify(Experiment(curves=[replace(mild, name="mild"), replace(wild, name="wild")], assume=POISSON))
    (finding,) = (each for each in result.findings if each.code == "storage-loss-contradict")
    assert (finding.record, finding.also_in) == ("wild", ("mild",))


def test_a_film_does_without_its_frames_at_the_extreme_forces():
    data = cyclic()
    film = data.records[0]
    order = np.argsort(np.interp(film.frame_times, film.load_times, film.forces["Fy"]))
    emptied = with_frames(data, lambda i, x, u: (x[:0], u[:0]) if i in order[[0, 1, -2, -1]] else (x, u))
    assert "frames-empty" in codes(identify(emptied))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: with_frames(experiment(), lambda _, x, u: (x, 1e200 * u)),
        lambda: with_force(experiment(), lambda _, force: 1e200 * force),
        lambda: Experiment(curves=[replace(curve(), values=1e-200 * curve().values)], assume=POISSON),
    ],
)
def test_an_overflow_ends_in_a_refusal_and_no_word_from_numpy(spoil, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)  # so that frames are fitted in threads
    data = spoil()
    with warnings.catch_warnings(action="error"), np.errstate(all="raise"), pytest.raises(InputError) as refused:
        identify(data)
    assert refused.value.finding.code == "numerical-failure"


def test_a_fluids_deviations_at_the_ends_of_time_are_numbers():
    fluid = Prony(0, [300], [0.5])
    result = identify(Experiment(curves=[Curve("G", fluid.transform(1j * OMEGA), OMEGA)], assume=POISSON))
    with warnings.catch_warnings(action="error"):
        assert result.shear.long_term_sd <= result.complex_sd("G", 0).real < 1e-3
        assert result.law.complex_modulus("nu", 0) == pytest.approx(0.4)
        assert np.isfinite(result.relaxation_sd("E", [0, 1, np.inf])).all()
