"""Every card is parsed, and must give back G(t) and K(t)."""

import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from card_readers import READERS, Read, relaxation
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.shifts import Shifts
from fenicseuclid.output.cards import FORMATS, card
from fenicseuclid.output.cards.text import number

SHEAR = Prony(500 / 3, np.array([779, 1019, 529]) / 7, np.array([0.0728, 0.4824, 3.915]) / 3)
FLUID = replace(SHEAR, long_term=0)
PLAIN = Law(SHEAR, Prony(2000 / 3))
LAWS = {
    "general": Law(SHEAR, Prony(2000 / 3, [2242 / 7, 2712 / 7], [0.007693, SHEAR.times[1]])),
    "elastic bulk": PLAIN,
    "elastic shear": Law(Prony(500 / 3), SHEAR),
    "elastic": Law(Prony(81e3), Prony(175e3)),
    "constant poisson": Law(SHEAR, SHEAR.scaled(14 / 3)),
    "negative poisson": Law(SHEAR, SHEAR.scaled(1 / 3)),
    "rubber": Law(SHEAR.scaled(1e-3), Prony(1e2 * SHEAR.instantaneous)),
    "rubber with constant poisson": Law(SHEAR, SHEAR.scaled(1e5)),
    "fluid": Law(FLUID, Prony(2000)),
    "fluid with constant poisson": Law(FLUID, FLUID.scaled(1e5)),
    "fifty decades": Law(Prony(1 / 3, np.full(6, 1e3 / 7), np.geomspace(1e-20, 1e30, 6) / 0.7), Prony(4e3)),
    "empty and repeated terms": Law(Prony(5, [1, 0, 2], [3, 4, 3]), Prony(20, [0], [1])),
}
REFUSED = {
    ("febio", "general"): r"\[assume\] poisson.*\[assume\] bulk",
    ("febio", "elastic shear"): r"\[assume\] poisson.*\[assume\] bulk",
    ("febio", "fluid"): "long-term.*another format",
    ("febio", "fluid with constant poisson"): "long-term.*another format",
    ("abaqus-frequency", "fluid"): "long-term.*--to abaqus",
    ("abaqus-frequency", "fluid with constant poisson"): "long-term.*--to abaqus",
}
SHIFTED = ("abaqus", "ansys", "nastran", "comsol", "code-aster", "mfront")
CELSIUS = np.array([-20.0, -5.0, 10.0, 30.0, 60.0])
WLF = Shifts(-5.0, CELSIUS, -12 * (CELSIUS + 5) / (80 + CELSIUS + 5))
ARRHENIUS = Shifts(-5.0, CELSIUS, 9000 * (1 / (CELSIUS + 273.15) - 1 / 268.15))
HOSTILE = 'x\n*STEP\r/CLEAR $ /EXIT\u2028ENDDATA --> <a b="&"/> --->,=1+1;@SUM(A1)\t+2\x00 ' + "y" * 200


def read(law: Law, to: str, **options) -> Read:
    text = card(law, to, **{"density": 1.2e-9} | options)
    assert text.isascii() and max(map(len, text.splitlines())) <= 80
    return READERS[to](text)


def assert_holds(found: Read, law: Law, to: str) -> None:
    tolerance = 5e-5 if to == "ls-dyna" else 1e-6  # ten columns leave five digits beside an exponent like E-30
    times = np.r_[0, np.outer(np.r_[law.shear.times, law.bulk.times], [0.3, 1, 3]).ravel(), 1e40]
    for series, true in ((found.shear, law.shear), (found.bulk, law.bulk)):
        floor = 0 if true.long_term else 2e-8 * true.instantaneous
        np.testing.assert_allclose(relaxation(series, times), true.relaxation(times), rtol=tolerance, atol=floor)


@pytest.mark.parametrize(("to", "name"), [(to, name) for to in FORMATS for name in LAWS if (to, name) not in REFUSED])
def test_card_gives_back_the_law(to, name):
    found = read(LAWS[name], to)
    assert_holds(found, LAWS[name], to)
    assert found.density == 1.2e-9 and found.wlf is None


@pytest.mark.parametrize(("to", "name"), REFUSED)
def test_law_that_does_not_fit_is_refused_with_the_way_out(to, name):
    with pytest.raises(InputError, match=REFUSED[to, name]):
        read(LAWS[name], to)


@pytest.mark.parametrize(("to", "limit"), [("febio", 6), ("ls-dyna", 17), ("ansys", 100)])
def test_term_limits(to, limit):
    fits, too_long = (Law(Prony(1, np.ones(n), np.geomspace(1e-3, 1e3, n)), Prony(500)) for n in (limit, limit + 1))
    assert_holds(read(fits, to), fits, to)
    with pytest.raises(InputError, match=f"identify --max-terms {limit}`"):
        read(too_long, to)


@pytest.mark.parametrize("to", FORMATS)
def test_every_card_follows_the_units(to):
    expected = Law(*(series.scaled(1e-3, 1e3) for series in (PLAIN.shear, PLAIN.bulk)))
    assert_holds(read(PLAIN, to, units="mm-kg-ms"), expected, to)
    assert re.search("Moduli in GPa,? times in ms", card(PLAIN, to, units="mm-kg-ms", density=1))


@pytest.mark.parametrize(
    ("units", "stress", "time"),
    [
        *[(units, 1, 1) for units in ("MPa", "N/mm^2", "mm-N-s", "mm-t-s", "tonne-mm-s")],
        *[(units, 1e6, 1) for units in ("Pa", "SI", "m-kg-s")],
        *[(units, 145.0377377, 1) for units in ("psi", "in-lbf-s")],
        ("mm-g-ms", 1, 1e3),
        ("cm-g-us", 1e-5, 1e6),
        (None, 1e3, 1),
    ],
)
def test_unit_systems(units, stress, time):
    expected = Law(*(series.scaled(stress, time) for series in (PLAIN.shear, PLAIN.bulk)))
    assert_holds(read(PLAIN.in_unit("kPa"), "csv", units=units), expected, "csv")


@pytest.mark.parametrize("to", SHIFTED)
@pytest.mark.parametrize(
    "shifts",
    [WLF, ARRHENIUS, Shifts(-5.0, CELSIUS[1:3], ARRHENIUS.log10_shifts[1:3])],
    ids=["wlf", "arrhenius", "two temperatures"],
)
def test_shift_law_gives_the_times_at_every_temperature(to, shifts):
    law = replace(PLAIN, shifts=shifts).at_temperature(10.0)
    found = read(law, to)
    reference, c1, c2 = found.wlf
    rise = shifts.temperatures - reference
    assert_holds(found, law, to)
    np.testing.assert_allclose(-c1 * rise / (c2 + rise), law.shifts.log10_shifts, atol=1e-6)


@pytest.mark.parametrize("to", FORMATS)
def test_card_says_at_which_temperatures_it_holds(to):
    rough = replace(WLF, log10_shifts=WLF.log10_shifts + np.array([0.3, 0, -0.3, 0.3, -0.3]))
    law = replace(PLAIN, shifts=rough)
    words = " ".join(re.findall(r"[\w.-]+", card(law, to, density=1)))
    if to in SHIFTED:
        assert f"from -20 to 60 degC by {rough.wlf().misfit:.2g} decades" in words
    else:
        assert "valid at the reference temperature -5 degC only" in words and read(law, to).wlf is None


@pytest.mark.parametrize("to", FORMATS)
def test_names_and_notes_stay_text(to):
    def data(text: str) -> str:
        return re.sub(r"(?m)^(\*\*|//|[!$%#]) .*\n|(?s:\A<!--.*?-->)", "", text)

    text = card(PLAIN, to, density=1, name=HOSTILE, notes=[HOSTILE, "ν is 0.4 ± 0.1"])
    name = re.search(r"(\w+):\s", text)[1]
    assert data(text) == data(card(PLAIN, to, density=1, name=name)) and name.startswith("x_STEP_CLEAR")
    assert "nu is 0.4 +/- 0.1" in text and all(line.isprintable() for line in text.split("\n"))
    if to == "ansys":
        assert "$" not in text
    if to == "febio":
        assert ElementTree.fromstring(text).get("name") == name
    if to == "csv":
        cells = [cell for sep in ",;\t" for row in csv.reader(text.splitlines(), delimiter=sep) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize(("to", "count"), [("ansys", 5), ("ls-dyna", 1), ("nastran", 3), ("febio", 1)])
def test_material_id_is_on_every_entry(to, count):
    assert card(replace(PLAIN, shifts=WLF), to, density=1, material_id=87654321).count("87654321") == count


def test_cards_own_up_to_what_they_change_or_assume():
    assert "raised to 1e-08" in card(LAWS["fluid"], "abaqus") and "raised" not in card(PLAIN, "abaqus")
    assert "unconfirmed" in card(LAWS["general"], "ls-dyna", density=1)
    assert "unconfirmed" not in card(PLAIN, "ls-dyna", density=1)


@pytest.mark.parametrize(
    ("to", "warning"),
    [
        ("abaqus", "Frequency-domain steps ignore these terms"),
        ("abaqus-frequency", "Time-domain steps ignore these terms"),
        ("ls-dyna", "OpenRadioss reads this card as another material"),
        ("comsol", "not a file for COMSOL to load"),
        ("mfront", "KELVIN. Below 203 K the behaviour stops"),
        ("code-aster", "KELVIN. Below 203 K the behaviour stops"),
    ],
)
def test_cards_warn_of_the_uses_in_which_they_are_wrong(to, warning):
    assert warning in re.sub(r"\n\S+", "", card(replace(PLAIN, shifts=WLF), to, density=1))


@pytest.mark.parametrize("name", ["class", "None", "DEBUT", "coding", "n" * 99])
def test_any_name_leaves_code_aster_valid_python(name):
    text = card(PLAIN, "code-aster", name=name)
    assigned = compile(text.encode(), "card", "exec").co_names
    assert f"MAT_{name[:60]}" in assigned and name not in assigned


@pytest.mark.parametrize(
    ("law", "to", "options", "message"),
    [
        (PLAIN, "marc", {}, "choose one of abaqus"),
        (PLAIN, "ls-dyna", {}, "--density"),
        *[(PLAIN, "abaqus", {"density": value}, "density must be positive") for value in (0, -1, np.nan, np.inf)],
        *[(PLAIN, "ansys", {"material_id": value}, "material id") for value in (0, 10**8)],
        *[(PLAIN, "csv", {"units": units}, "mm-N-s") for units in ("", "kg", "mm-N", "mm-m-s", "in-lb-s", "MPa\n")],
        (Law(Prony(0), Prony(1)), "csv", {}, "zero at all times"),
        (Law(Prony(1), Prony(1e12)), "nastran", {}, r"K/G = 1e\+12.*\[assume\] bulk"),
    ],
)
def test_bad_requests(law, to, options, message):
    with pytest.raises(InputError, match=message):
        card(law, to, **options)


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-40, 1e40), st.sampled_from([(10, 5e-5), (16, 5e-11), (20, 1e-14)]))
def test_numbers_fit_their_field(value, field):
    width, tolerance = field
    text = number(value, width)
    assert len(text) <= width and "." in text and abs(float(text) / value - 1) <= tolerance
