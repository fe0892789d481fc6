"""The total uncertainty: its sources, the tolerances that state them, and where it is shown."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from studies import LAW, OMEGA, codes, experiment, with_specimen, write_study

from fenicseuclid import (
    Assume,
    Curve,
    Experiment,
    Hole,
    InputError,
    Prony,
    Result,
    Tolerances,
    Units,
    identify,
    inspect,
    load_experiment,
    plan,
    simulate,
    validate,
)
from fenicseuclid.commands.export import export
from fenicseuclid.output.terminal import describe, describe_plan

QUICK = {
    "specimen": {"holes": None},
    "camera": {"pitch": 1.5, "margin": 1.0, "kind": "telecentric", "window": {"y": [15.0, 35.0]}},
    "noise": {"displacement": 1e-4, "force": 3e-4},
}
GIVEN = {"thickness": 0.04, "force": "1 %", "outline": "0.05 mm"}


@cache
def fitted():
    return identify(experiment(**QUICK, tolerances=GIVEN))


def test_what_scales_the_moduli_enters_by_its_share():
    sources = fitted().total.by_source
    for source, share in (("thickness", 0.04 / 2), ("load_cell", 0.01), ("pixel_size", 0.002)):
        assert sources[source]["G"] + sources[source]["K"] == pytest.approx([share] * 50, rel=0.02)
    assert sources["outline"]["G"] == pytest.approx([2**0.5 * 0.05 / 20] * 25, rel=0.2)  # two sides of a width
    assert "out_of_plane" not in sources


def test_an_unseen_delay_turns_the_phase_at_the_highest_frequency():
    result = fitted()
    sd, size = result.complex_sd("G", OMEGA[-1], total=True), abs(result.law.complex_modulus("G", OMEGA[-1]))
    assert sd.imag / size == pytest.approx(OMEGA[-1] * 1e-3, rel=0.25)
    assert result.total.by_source["clocks"]["G"][0] < 1e-3


def test_the_sources_add_up_to_the_total():
    result = fitted()
    for quantity in ("G", "K"):
        omega = result.total.omega
        total = abs(result.complex_sd(quantity, omega, total=True) / result.law.complex_modulus(quantity, omega))
        parts = [curves[quantity] for curves in result.total.by_source.values()]
        np.testing.assert_allclose(np.linalg.norm(parts, axis=0), total, rtol=1e-6)
        assert sum(shares[quantity] for shares in result.budget.values()) == pytest.approx(1)
        sd = result.complex_sd(quantity, result.bands["omega"], total=True)
        np.testing.assert_allclose(result.bands[f"{quantity}_total_sd"], abs(sd))
    term = result.shear.terms[0]
    assert term.modulus_total_sd / term.modulus == pytest.approx(np.hypot(0.02, 0.01), rel=0.1)
    assert term.modulus_sd < term.modulus_total_sd / 5 and term.time_total_sd >= term.time_sd


def test_without_tolerances_the_total_is_the_noise():
    none = dict.fromkeys(["thickness", "outline", "force", "pixel_size", "delay", "out_of_plane"], 0)
    result = identify(experiment(**{**QUICK, "camera": {**QUICK["camera"], "subset": 0.0}}, tolerances=none))
    np.testing.assert_allclose(result.complex_sd("K", OMEGA, total=True), result.complex_sd("K", OMEGA))


def test_terminal_and_cards_lead_with_the_total_and_name_what_is_assumed(tmp_path):
    result = fitted()
    (tmp_path / "result.json").write_text(result.to_json())
    assert Result.load(tmp_path / "result.json") == result
    shown, card = (
        " ".join(text.replace("**", "").split())
        for text in (describe(result), export(tmp_path / "result.json", "abaqus", None))
    )
    for text in (shown, card):
        assert "is uncertain by 2.3 % in all" in text and "mostly from thickness, load cell" in text
        assert "given: thickness 0.04 mm, outline 0.05 mm, force 1 %." in text
        assert "assumed, as in an ordinary lab: pixel_size 0.2 %, delay 1 ms." in text
    assert "first measure the thickness" in shown and f"± {result.shear.long_term_total_sd:.1f}" in shown


def test_a_result_without_a_total_says_so():
    content = {key: value for key, value in json.loads(fitted().to_json()).items() if key != "total"}
    with pytest.raises(InputError, match="no total"):
        Result.model_validate(content).complex_sd("G", 1.0, total=True)


def test_a_plan_gives_the_same_budget(tmp_path):
    planned = plan(write_study(tmp_path, **QUICK, tolerances=GIVEN))
    for source in ("thickness", "load_cell", "outline", "clocks"):
        assert planned.budget[source]["G"] == pytest.approx(fitted().budget[source]["G"], rel=0.1)
    assert "share of the variance" in describe_plan(planned)


def test_validation_allows_for_the_totals_of_law_and_test():
    thicker = with_specimen(experiment(**QUICK, seed=3), thickness=2.06)  # 3 %, where the law's own is uncertain by 2 %
    assert validate(fitted(), thicker).agrees
    assert not validate(fitted(), with_specimen(thicker, thickness=2.4)).agrees
    late = validate(fitted(), experiment(**QUICK, flaws={"delay": 0.004}))
    assert late.agrees and codes(late) == ["delay-corrected"]


def test_a_curve_has_its_own_load_cell():
    omega = np.geomspace(0.01, 100, 30)
    values = LAW.complex_modulus("G", omega) * (1 + 1e-4 * np.random.default_rng(0).standard_normal(30))
    result = identify(Experiment(curves=[Curve("G", values, omega)], assume=Assume(poisson=0.4)))
    assert result.total.by_source["load_cell"]["G"] == pytest.approx([0.005] * 25, rel=0.01)
    assert list(result.tolerances) == ["force"] and result.camera is None


def test_a_term_that_the_data_do_not_place_does_not_set_the_instantaneous_modulus():
    omega, law = np.geomspace(0.01, 10, 25), Prony(400, [300, 60], [1.0, 0.02])
    for seed in range(6):
        noise = 4e-3 * np.random.default_rng(seed).standard_normal((25, 2)) @ [1, 1j]
        curve = Curve("G", law.transform(1j * omega) * (1 + noise), omega)
        result = identify(Experiment(curves=[curve], assume=Assume(poisson=0.4)))
        assert 700 < result.law.shear.instantaneous < 1.01 * law.instantaneous


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("force = 0.005", r"tolerances\.force.*share or an amount.*0\.5 %"),
        ("pixel_size = 0.001", r"tolerances\.pixel_size.*share or an amount"),
        ('thickness = "0.01"', r"tolerances\.thickness.*such as"),
        ('force = "0,5%"', r"tolerances\.force.*such as"),
        ("outline = -0.1", r"tolerances\.outline.*cannot be negative"),
        ("outline = true", r"tolerances\.outline.*should be a number"),
        ("delay = nan", r"tolerances\.delay"),
        ('delay = "1 %"', r"tolerances\.delay.*converts to s"),
        ('thickness = "2 N"', r"tolerances\.thickness.*converts to mm"),
        ('force = "80 %"', r"tolerances\.force.*limit"),
        ("thikness = 0.01", "did you mean thickness"),
        ('[camera]\nkind = "mono"', r"camera\.kind.*single"),
    ],
)
def test_a_bad_tolerance_is_named(tmp_path, line, message):
    (tmp_path / "curve.csv").write_text("omega,storage,loss\n1,10,1\n2,11,1\n")
    text = '[units]\nlength = "mm"\nforce = "N"\n[[curves]]\nfile = "curve.csv"\nmodulus = "G"\n[tolerances]\n'
    (tmp_path / "experiment.toml").write_text(text + line)
    with pytest.raises(InputError, match=rf"(?s)experiment\.toml.*{message}"):
        load_experiment(tmp_path / "experiment.toml")


def test_simulate_passes_tolerances_and_camera_on_and_admits_no_flaw(tmp_path):
    flaws = {"thickness": 0.1, "pixel_size": 0.01, "force": 0.02, "sides": [0.2, 0.0]}
    simulate(write_study(tmp_path, **QUICK, tolerances=GIVEN, flaws=flaws), tmp_path)
    data = load_experiment(tmp_path / "experiment.toml")
    assert (data.tolerances, data.camera.kind) == (Tolerances(**GIVEN), "telecentric")
    assert "flaws" not in (tmp_path / "experiment.toml").read_text()
    scale = identify(data).shear.long_term / fitted().shear.long_term
    assert scale == pytest.approx(1.02 / (2.1 / 2) / 1.01 / (20.2 / 20), rel=2e-3)


@pytest.mark.parametrize(
    ("flaws", "message"),
    [({"turn": 1.0}, "go with a film"), ({"holes": [[0, 0, 0]]}, "each of the 0 holes"), ({"approach": 0.1}, "single")],
)
def test_a_flaw_that_the_study_cannot_have_is_refused(tmp_path, flaws, message):
    with pytest.raises(InputError, match=message):
        simulate(write_study(tmp_path, **QUICK, flaws=flaws))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"model": "plane-strain"}, "plane-strain-thin"),
        ({"model": "plane-strain", "thickness": 60.0}, None),
        ({"thickness": 12.0}, "plane-stress-thick"),
        ({"thickness": 3.0, "holes": (Hole((10.0, 5.0), 1.0),)}, "plane-stress-thick"),
        ({"thickness": 8.0}, None),
    ],
)
def test_a_state_of_stress_that_does_not_suit_the_plate(changes, code):
    text = inspect(with_specimen(experiment(**QUICK), **changes))
    assert ("[plane-" in text) == bool(code) and (not code or f"[{code}]" in text)


def test_defaults_follow_the_units():
    data = experiment(**QUICK)
    frames = [
        replace(each, points=each.points / 10, displacements=each.displacements / 10) for each in data.records[0].frames
    ]
    in_cm = replace(
        with_specimen(data, outline=np.divide(data.specimen.outline, 10).tolist(), thickness=0.2),
        records=[replace(data.records[0], frames=frames)],
        boundaries=[replace(each, where={"y": each.where["y"] / 10}) for each in data.boundaries],
        units=Units("cm", "N"),
    )
    assert identify(in_cm).total.by_source["thickness"]["G"] == pytest.approx([0.01 / 2] * 25, rel=0.02)
