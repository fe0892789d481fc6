import numpy as np
import openpyxl
import pytest
from lab_files import load

from fenicseuclid.errors import InputError

PLAIN = "f, E_stor, E_loss, T\nHz, GPa, MPa, C\n1,2.5,100,20\n10,1.5,300,60\n"
STEP = (
    "[Step]\nStep name\tFrequency sweep\nNumber of points\t1\n"
    "Variables\tTemperature\tAngular frequency\tFrequency\tG*/sin(delta)\tStorage modulus\tLoss modulus\n"
    "Units\t°C\trad/s\tHz\tkPa\tPa\tPa\nData point\t{}\t{!r}\t{}\t7.5\t{}\t{}\n"
)
TRIOS = (
    "[Version]\nTA Instruments LIMS export format version\t0\n[Geometry]\nDiameter\t8.0 mm\n"
    + STEP.format(20, 2 * np.pi, 1, 2.5e9, 1e8)
    + STEP.format(60, 20 * np.pi, 10, 1.5e9, 3e8)
)


def load_curve(folder, text, temperatures=None, **keys):
    if text:
        (folder / "curve.dat").write_text(text)
    return load(folder, curves=[{"file": "curve.dat", "modulus": "E"} | keys], temperature=temperatures or {})


def assert_true_curve(curve):
    np.testing.assert_allclose(curve.values, [2500 + 100j, 1500 + 300j])
    np.testing.assert_allclose([curve.omega, curve.temperature], [[2 * np.pi, 20 * np.pi], [20, 60]])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PLAIN, {}),
        (TRIOS, {"modulus": "G"}),
        ("F (HZ),E' (MPA),E'' (MPA),Oven (°F)\n1,2500,100,68\n10,1500,300,140\n", {}),
        (
            "a,b,c,temp_K\n1,2500,100,293.15\n10,1500,300,333.15\n",
            {"columns": {"frequency": "a", "storage": "b", "loss": "c"}, "frequency_unit": "Hz"},
        ),
    ],
)
def test_every_layout_gives_the_same_curve(tmp_path, text, keys):
    assert_true_curve(load_curve(tmp_path, text, **keys).curves[0])


def test_an_eplexor_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Temp.", "Shift"], [20, 0.0], [60, -2.0]):
        book.active.append(row)
    sheet = book.create_sheet("Exported Data")
    sheet.append(["Nr", "F dyn.", "Time", "f", "T", "E'", "E''", "|E*|", "T2"])
    sheet.append([None, "N", "s", "Hz", "°C", "MPa", "MPa", "MPa", "°C"])
    sheet.append([1, 0.5, 100, 1, 20, 2500, 100, 2502, 0])
    sheet.append([2, 0.5, 200, 10, 60, 1500, 300, 1530, 0])
    book.save(tmp_path / "curve.dat")
    experiment = load_curve(tmp_path, None)
    assert_true_curve(experiment.curves[0])
    assert "Eplexor" in experiment.notes[0]


def test_a_relaxation_curve(tmp_path):
    curve = load_curve(tmp_path, "t [min],E(t)\n1,900\n2,800\n", temperature=23.0).curves[0]
    assert (curve.time.tolist(), curve.values.tolist(), curve.temperature) == ([60, 120], [900, 800], 23)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("f,E',E''\n1,2,1\n", {}, "the frequency has no unit.*2π"),
        ("omega,E',E'',t\n1,2,1,20\n", {}, "a time or a temperature"),
        (PLAIN, {"frequency_unit": "rad/s"}, "say Hz and rad/s"),
        (PLAIN, {"modulus": "G"}, "contradicts the header 'E_stor'"),
        (PLAIN, {"modulus": "G", "columns": {"storage": "E_stor", "loss": "E_loss"}}, "contradicts"),
        (TRIOS, {}, 'write modulus = "G"'),
        (PLAIN, {"temperature": 20.0}, "contradicts the column"),
        (PLAIN, {"fit_scale": True}, "fit_scale needs a record"),
        (PLAIN.replace("2.5", "-2.5"), {}, "must be positive"),
    ],
)
def test_bad_curves_are_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        load_curve(tmp_path, text, **keys)


def listed(*pairs):
    return [{"temperature": temperature, "log10_shift": shift} for temperature, shift in pairs]


@pytest.mark.parametrize(
    ("given", "reference", "expected"),
    [
        ({"shifts": "shifts.csv"}, 20, [0, -4]),
        ({"shifts": listed((60, -4), (20, 0)), "reference": 40.0}, 40, [2, -2]),
        ({"wlf": {"c1": 17, "c2": 50}, "reference": 20.0}, 20, [0, -17 * 40 / 90]),
        ({"arrhenius": {"activation_energy": "100 kJ/mol"}, "reference": 20.0}, 20, [0, -2.139342]),
    ],
)
def test_given_shifts(tmp_path, given, reference, expected):
    (tmp_path / "shifts.csv").write_text("T,log_aT\nC, -\n60,-4\n20,0\n")
    experiment = load_curve(tmp_path, PLAIN, given)
    assert experiment.reference_temperature == experiment.shifts.reference == reference
    np.testing.assert_allclose(experiment.shifts.log10_at([20, 60]), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shifts": listed((20, 0), (60, 4))}, "must fall"),
        ({"shifts": listed((20, 0), (40, -1))}, "no shift is known at 60"),
        ({"shifts": [{"temperature": 20, "log_shift": 0}]}, "did you mean log10_shift"),
        ({"wlf": {"c1": 17, "c2": 50}}, "reference is missing"),
        ({"wlf": {"c1": 17, "c2": 50}, "reference": 80.0}, "holds only above 30"),
        ({"arrhenius": {"activation_energy": 100}, "reference": 20.0}, "kJ/mol"),
    ],
)
def test_bad_shifts_are_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        load_curve(tmp_path, PLAIN, given)
