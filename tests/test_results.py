"""The result file, what users have stored, and the Python interface on plain arrays."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from studies import curve_error

import fenicseuclid as fe
from fenicseuclid.units import with_deviation

STORED = Path(__file__).parent / "stored" / "format-1"
STORED_LAW = fe.Law(fe.Prony(400, [300], [1.0]), fe.Prony(1500))
MANUAL = (Path(__file__).parent.parent / "docs" / "python.md").read_text(encoding="utf-8")


def test_a_stored_study_and_experiment_give_their_law(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    fe.simulate(tmp_path / "study.toml", tmp_path / "data")
    result = fe.identify(tmp_path / "experiment.toml", tmp_path / "out")
    assert curve_error(result, STORED_LAW) < 2e-3 and len(result.records) == 3
    assert result.curves[0].scale == pytest.approx(1.05, abs=0.004)
    assert fe.Result.load(tmp_path / "out" / "result.json").to_json() == result.to_json()


def test_a_stored_result_opens_whole():
    result = fe.Result.load(STORED / "result.json")
    assert json.loads(result.to_json()) == json.loads((STORED / "result.json").read_bytes())
    assert curve_error(result, STORED_LAW) < 2e-3
    assert result.law.at_temperature(10).shear.times == pytest.approx([8], rel=0.03)
    assert result.complex_sd("G", result.bands["omega"]).real == pytest.approx(result.bands["G_storage_sd"])


def edited(tmp_path, encoding="utf-8", **keys):
    content = json.loads((STORED / "result.json").read_bytes())
    (tmp_path / "result.json").write_text(json.dumps({**content, **keys}), encoding=encoding)
    return tmp_path / "result.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unknown_keys_are_kept_in_any_encoding(tmp_path, encoding):
    assert json.loads(fe.Result.load(edited(tmp_path, encoding, batch="A7")).to_json())["batch"] == "A7"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": 2}, "upgrade"),
        ({"units": {"modulus": "kg"}}, "kg"),
        ({"bulk": {"long_term": -1, "terms": []}}, r"bulk\.long_term"),
        ({"bulk": {"long_term": float("nan"), "terms": []}}, r"bulk\.long_term"),
        ({"shear": {"long_term": 5, "terms": []}}, "covariance"),
    ],
)
def test_a_spoilt_result_is_refused(tmp_path, keys, message):
    with pytest.raises(fe.InputError, match=rf"result\.json.*{message}"):
        fe.Result.load(edited(tmp_path, **keys))


def test_a_notebook_shows_a_table_with_names_as_text(tmp_path):
    page = fe.Result.load(edited(tmp_path, warnings=["<b>a.csv</b>"]))._repr_html_()
    assert page.count("<tr>") == 4 and "&lt;b&gt;a.csv" in page


@pytest.mark.parametrize(
    ("value", "deviation", "text"),
    [
        (500.1234, 0.4, "500.12 ± 0.40"),
        (196464, 28123, "196000 ± 28000"),
        (7.2812e-8, 2e-10, "7.281e-08 ± 2.0e-10"),
        (0, 3.0, "0 ± 3"),
        (12.5, None, "12.5"),
    ],
)
def test_values_are_rounded_to_their_deviation(value, deviation, text):
    assert with_deviation(value, deviation) == text


def test_the_manual_names_the_whole_public_interface():
    assert not [name for name in fe.__all__ if not re.search(rf"`{name}\b", MANUAL)]


def test_the_manuals_example_on_arrays_gives_the_moduli_it_put_in():
    scope = {}
    exec(next(code for code in re.findall(r"```python\n(.*?)```", MANUAL, re.S) if "np." in code), scope)
    law = scope["result"].law
    assert law.complex_modulus("E", scope["omega"]) == pytest.approx(scope["young"], rel=2e-3)
    assert law.relaxation("nu", np.array([0.1, 10])) == pytest.approx(0.35, abs=2e-3)
    assert law.shear.times == pytest.approx([2], rel=0.01)
