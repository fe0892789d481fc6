"""The MFront card, compiled and run at one material point."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from installed import run
from scipy.integrate import quad
from test_cards import HOSTILE, LAWS, WLF

from fenicseuclid import Law, Prony, card

# A compilation takes seconds, so one law has all that is hard: many terms over sixty decades, a single one, and shifts.
LAW = Law(Prony(50 / 3, np.linspace(90, 10, 31) / 7, np.geomspace(1e-30, 1e30, 31)), Prony(2e3, [9e3 / 7], [0.4]))
NAME = "Prony_class"
REFERENCE = WLF.reference + 273.15
STRAIN = 0.01
RELAXING = np.r_[0, np.geomspace(1e-6, 1e6, 25)]  # the strain rises in the first step; MTest allows little more range
STEPS = (0.0, 1e-9, 1.0, 1e30)
COMPONENTS = ("XX", "YY", "ZZ", "XY", "XZ", "YZ")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mfront")
    notes = [HOSTILE, '*/ /* @Import "x"; @name@ ??/', "a last line that ends in \\"]
    (folder / "law.mfront").write_text(card(replace(LAW, shifts=WLF), "mfront", name="class", notes=notes))
    assert "warning" not in run(folder, "mfront", "--obuild", "--interface=generic", "law.mfront")
    return folder


def mtest(folder, times, strains, kelvin=REFERENCE, hypothesis="Tridimensional", more="", fails=False):
    """Strains and stresses by name, at `times`. Where no strain is given, the stress is zero."""

    def history(values):
        pairs = zip(times, np.broadcast_to(values, len(times)))
        return "{" + ", ".join(f"{time:.17g}: {value:.17g}" for time, value in pairs) + "}"

    lines = [
        f"@ModellingHypothesis '{hypothesis}';",
        f"@Behaviour<generic> 'src/libBehaviour.so' '{NAME}';",
        f"@ExternalStateVariable 'Temperature' {history(kelvin)};",
        *(f"@ImposedStrain 'E{component}' {history(values)};" for component, values in strains.items()),
        "@Times {" + ", ".join(f"{time:.17g}" for time in times) + "};",
        "@OutputFilePrecision 16;",
        "@StressEpsilon 1e-10;",
        more,
    ]
    (folder / "point.mtest").write_text("\n".join(lines))
    printed = run(folder, "mtest", "point.mtest", fails=fails)
    if fails:
        return printed
    components = COMPONENTS if hypothesis == "Tridimensional" else COMPONENTS[:4]
    names = ["time", *(kind + component for kind in "ES" for component in components), "first state variable"]
    return dict(zip(names, np.loadtxt(folder / "point.res").T))


def moduli(folder, times, strain, **options):
    """2 G and K times the strain, as uniaxial strain shows them: σxx − σyy, and the mean stress."""
    found = mtest(folder, times, {"XX": strain, "YY": 0, "ZZ": 0}, **options)
    return (found["SXX"] - found["SYY"])[1:] / 2, (found["SXX"] + found["SYY"] + found["SZZ"])[1:] / 3


def relaxation(series, times):
    """The closed form at times[1:], for a unit strain that rises evenly until times[1]."""
    rise = times[1] / series.times
    left = series.moduli * -np.expm1(-rise) / rise
    return series.long_term + np.exp(-(times[1:, None] - times[1]) / series.times) @ left


def assert_close(found, expected):
    print(f"relative error {abs(found / expected - 1).max():.1e}")
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def log10_shift(kelvin):
    """Of the card: the law that was fitted to the table."""
    wlf, rise = WLF.best_law(), kelvin - REFERENCE
    return -wlf.c1 * rise / (wlf.c2 + rise)


@pytest.mark.parametrize("celsius", [WLF.reference, -20.0, 60.0])
def test_relaxation_in_shear_and_in_bulk(folder, celsius):
    law = replace(LAW, shifts=WLF).at_temperature(celsius)
    found = moduli(folder, RELAXING, STRAIN * (RELAXING > 0), kelvin=celsius + 273.15)
    for stress, series in zip(found, (law.shear, law.bulk)):
        assert_close(stress, STRAIN * relaxation(series, RELAXING))


def test_a_fluid_relaxes_to_nothing(folder):
    times = RELAXING * 1e27
    stress = mtest(folder, times, {"XY": STRAIN * (times > 0)}, more="@Parameter 'Ginf' 0;")["SXY"][1:]
    expected = 2 * STRAIN * relaxation(replace(LAW.shear, long_term=0), times)
    np.testing.assert_allclose(stress, expected, rtol=1e-6, atol=1e-15)


def test_ramps_are_exact_in_steps_of_any_length(folder):
    times = np.array([0, 1e-3, 0.5, 3, 50])
    for stress, series in zip(moduli(folder, times, STRAIN * times), (LAW.shear, LAW.bulk)):
        viscous = -np.expm1(-times[1:, None] / series.times) @ (series.moduli * series.times)
        assert_close(stress, STRAIN * (series.long_term * times[1:] + viscous))


def test_relaxation_while_the_temperature_rises_and_falls(folder):
    times, kelvin = np.array([0, 1e-6, 1e-3, 2e-3, 1]), REFERENCE + np.array([-15, -15, 25, -10, -0.3])
    reduced = np.cumsum(
        [quad(lambda t: 10 ** -log10_shift(np.interp(t, times, kelvin)), *ends)[0] for ends in pairwise(times)]
    )
    for stress, series in zip(moduli(folder, times, STRAIN * (times > 0), kelvin=kelvin), (LAW.shear, LAW.bulk)):
        assert_close(stress, STRAIN * relaxation(series, np.r_[0, reduced]))


@pytest.mark.parametrize("below", [0, 10])
def test_nothing_relaxes_at_the_pole_or_below_it(folder, below):
    options = {"kelvin": 270 - below, "more": "@Parameter 'Tref' 300; @Parameter 'C2' 30;"}
    for stress, series in zip(moduli(folder, [0, 1, 1e6], [0, STRAIN, STRAIN], **options), (LAW.shear, LAW.bulk)):
        assert_close(stress, STRAIN * series.instantaneous)


def test_a_temperature_in_celsius_is_refused(folder):
    assert "bound" in mtest(folder, [0, 1], {"XX": [0, STRAIN]}, kelvin=60, fails=True)


def test_plane_stress_is_a_solid_with_free_faces(folder):
    times = np.array([0, 0.1, 0.5, 2, 3])
    strains = {"XX": [0, 0.01, 0.01, 0.01, 0], "YY": [0, 0, 0.002, 0.002, 0], "XY": [0, -0.003, 0, 0.001, 0.001]}
    solid, plate = (mtest(folder, times, strains, hypothesis=each) for each in ("Tridimensional", "PlaneStress"))
    for name in ("SXX", "SYY", "SZZ", "SXY"):
        np.testing.assert_allclose(plate[name], solid[name], rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(plate["first state variable"], solid["EZZ"], rtol=1e-6)


def stiffness(shear, bulk, hypothesis):
    """In Mandel's notation, as MFront has it."""
    size = 6 if hypothesis == "Tridimensional" else 4
    trace = np.arange(size) < 3
    matrix = 2 * shear * np.eye(size) + (bulk - 2 * shear / 3) * np.outer(trace, trace)
    return matrix - np.outer(matrix[2], matrix[2]) / matrix[2, 2] if hypothesis == "PlaneStress" else matrix


def test_operators_under_every_hypothesis(folder):
    script = Path(__file__).with_name("one_step.py")
    found = json.loads(run(folder, "python", script, folder / "src/libBehaviour.so", NAME, REFERENCE, *STEPS))
    assert len(found) == 5
    for hypothesis, steps in found.items():
        elastic = stiffness(LAW.shear.instantaneous, LAW.bulk.instantaneous, hypothesis)
        pairs = [(steps[0]["stresses"], elastic)]  # a step of no time
        for step in steps:
            pairs += [(step[name], np.transpose(step["stresses"])) for name in ("tangent", "predicted tangent")]
            pairs += [(step[name], elastic) for name in ("elastic", "predicted elastic")]
        for matrix, expected in pairs:
            np.testing.assert_allclose(matrix, expected, rtol=1e-9, atol=1e-9, equal_nan=False, err_msg=hypothesis)


def test_mfront_takes_every_kind_of_law(tmp_path):
    """The laws differ only in their declarations, which MFront reads itself. So this stops short of the compiler."""
    awkward = ["", "NULL", "eto", "operator", "x__y", "1", "n" * 99]
    for index, (law, name) in enumerate(zip(LAWS.values(), [*awkward, *LAWS])):
        (tmp_path / f"{index}.mfront").write_text(card(law, "mfront", name=name))
    assert not run(tmp_path, "mfront", "--interface=generic", *sorted(tmp_path.glob("*.mfront")))
    assert len(list(tmp_path.glob("src/*-generic.cxx"))) == len(LAWS)
