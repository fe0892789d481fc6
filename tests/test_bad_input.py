"""Bad input ends a command with status 2 and a message that names the file and the cause."""

import re
import shutil
import sys

import pytest
from studies import BOTTOM, TOP, write_study

from fenicseuclid import cli, simulate

COARSE = {"cell_size": 5.0}
CYCLIC = {"frequency": "1 Hz", "frames": 4}


@pytest.fixture
def refusal(monkeypatch, capfd, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fenicseuclid", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            cli.main()
        out, message = capfd.readouterr()
        assert (leaving.value.code, out) == (2, "") and "Traceback" not in message, message
        assert not (tmp_path / "out").exists()
        return message

    return run


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    simulate(write_study(folder, specimen=COARSE, harmonic={"omega": [0.1, 1.0, 10.0]}, camera=None), folder / "data")
    return folder / "data"


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("experiment.toml", "thickness", "thicknes", "thicknes: unknown key; did you mean thickness"),
        ("experiment.toml", 'model = "plane-stress"', "", "model is missing"),
        ("experiment.toml", '"mm"', '"kg"', "units.*kg"),
        ("experiment.toml", "thickness = 2.0", "thickness = -2.0", "thickness: should be greater than 0"),
        ("experiment.toml", "thickness = 2.0", "thickness = 2,0", "not valid TOML.*line"),
        ("experiment.toml", "forces.csv", "load.csv", "load.csv"),
        ("experiment.toml", "specimen.msh", "other.msh", "other.msh"),
        ("displacements.csv", "uy_im", "other", "displacements.csv.*uy_im"),
        ("forces.csv", "Fy_re", "Fx_re", "forces.csv.*Fy"),
        ("specimen.msh", "$EndNodes", "", "specimen.msh.*mesh"),
        ("experiment.toml", "y = 50.0", "y = 55.0", "'top' touches nothing.*y from 0 to 50"),
        ("experiment.toml", 'measured = { y = "Fy" }', "", "no measured force"),
        ("forces.csv", "\n10,", "\n11,", "frequenc"),
        ("experiment.toml", '"Fy"', '"-Fy"', "sign.*Fy"),
    ],
    ids=lambda value: value[:12],
)
@pytest.mark.parametrize("method", ["weighted", "nodal"])
def test_bad_experiment(refusal, simulated, tmp_path, method, file, old, new, cause):
    shutil.copytree(simulated, tmp_path, dirs_exist_ok=True)
    text = (tmp_path / file).read_text()
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new))
    assert re.search(
        f"experiment.toml.*{cause}", refusal("identify", "experiment.toml", "--out=out", "--method", method)
    )


def top(**changes):
    return {"boundaries": [BOTTOM, {**TOP, **changes}]}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"harmonic": None}, "loading is missing"),
        ({"harmonic": {"omega": [1.0, 1.0]}}, "stands twice"),
        ({"harmonic": {"omega": [0.0]}}, r"omega\[1\]: should be greater than 0"),
        ({"cyclic": {"frequency": [2.0]}}, "never guessed"),
        ({"cyclic": {"frequency": ["1e-4 Hz", "1e3 Hz"], "together": True}}, "one by one"),
        ({"cyclic": CYCLIC, "noise": {"displacement": 0.01, "samples": 100}}, "samples goes with"),
        ({"from_rest": {"history": [[0, 1], [1, 1]]}}, "start at a factor of 0"),
        ({"from_rest": {"history": [[0, 0], [1, 1]], "frames": [0, 1, 2, 3]}}, "within the history"),
        ({"material": {"shear": {"long_term": 1}}}, "bulk is missing"),
        (
            {"material": {"shear": {"long_term": 1, "moduli": [1]}, "bulk": {"long_term": 1}}},
            "shear.*one time for each",
        ),
        ({"material": {"shear": {"long_term": 0}, "bulk": {"long_term": 1}}}, "shear.*zero"),
        ({"specimen": {"outline": [[0, 0], [20, 50], [20, 0], [0, 50]]}}, "crosses itself"),
        ({"specimen": {"holes": [{"center": [10, 25], "radius": 12}]}}, "cuts right through"),
        ({"specimen": {"holes": [{"center": [10, 25], "radius": 99}]}}, "hole at"),
        ({"specimen": {"cell_size": 1e-3}}, "raise cell_size"),
        ({"specimen": {"outline": None, "holes": None, "cell_size": None, "mesh": "a.msh"}}, "a.msh does not exist"),
        (top(displacement={"y": 0.0}), "nothing moves"),
        (top(displacement={"x": 0.1}), "no force acts along y"),
        (top(displacement={"y": 0.1, "z": 0.0}), "plane model"),
        (top(where={"x": 0.0}), "meets another"),
        (top(measured={}), "no measured force"),
        (
            {"boundaries": [each | {"displacement": {"y": 0.1 * (each is TOP)}} for each in (BOTTOM, TOP)]},
            "free to slide",
        ),
        ({"boundaries": [TOP]}, "without straining"),
        ({"camera": {"pitch": 1e-4}}, "raise its pitch"),
        ({"camera": {"pitch": 1, "window": {"x": [30, 40]}}}, "sees no point"),
        ({"camera": {"pitch": 1, "window": {"x": [10, 12], "y": [23, 25]}, "margin": 1}}, "sees no point"),
        ({"camera": {"pitch": 1, "window": {"x": [9, 3]}}}, "smaller number first"),
        ({"camera": None, "noise": {"overlap": 3}}, r"add \[camera\]"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_study(refusal, tmp_path, tables, cause):
    write_study(tmp_path, **{"specimen": COARSE, **tables})
    assert re.search(f"study.toml: .*{cause}", refusal("simulate", "study.toml", "--out=out"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("identify absent.toml --out out", "absent.toml: no such file"),
        ("identify {data} --out out", "cannot be read"),
        ("identify {data}/experiment.toml", "--out"),
        ("identify {data}/experiment.toml --out out --method best", "weighted"),
        ("identify {data}/experiment.toml --out out --library-range 5 1", "shorter first"),
        ("identify {data}/../study.toml --out out", "unknown key"),
        ("simulate {data}/experiment.toml --out out", "material is missing"),
        ("simulate {data}/../study.toml --out {data}/forces.csv", "forces.csv: cannot write there"),
        ("simulate {data}/../study.toml --out out --seed -1", "--seed"),
        ("plan absent.toml", "absent.toml: no such file"),
        ("export {data}/experiment.toml --to abaqus", "not JSON"),
        ("init absent", "absent"),
    ],
)
def test_bad_command_line(refusal, simulated, line, cause):
    assert cause in refusal(*(word.format(data=simulated) for word in line.split()))


@pytest.mark.parametrize("depth", [30, 100_000])
def test_deep_nesting(refusal, tmp_path, depth):
    (tmp_path / "deep.toml").write_text(f"units = {'[' * depth}1{']' * depth}")
    (tmp_path / "deep.json").write_text(f'{{"format": 1, "shear": {"[" * depth}{"]" * depth}}}')
    assert re.search("deep.toml.*nested", refusal("identify", "deep.toml", "--out=out"))
    assert "deep.json" in refusal("export", "deep.json", "--to=abaqus")
