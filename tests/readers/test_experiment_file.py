import pytest
from lab_files import write_film

from fenicseuclid import load_experiment
from fenicseuclid.errors import InputError

OUTLINE = "outline = [[0, 0], [10, 0], [10, 20], [0, 20]]"
FILE = f"""format = 1
[units]
length = "mm"
force = "N"
[specimen]
model = "plane-stress"
thickness = 2.0
{OUTLINE}
[[boundaries]]
name = "top"
where = {{ y = 20.0 }}
measured = {{ y = "Fy" }}
[[boundaries]]
name = "bottom"
where = {{ y = 0.0 }}
[[records]]
loading = "from-rest"
frames = "frame_*.csv"
forces = "load.csv"
rate = 1.0
"""


def load_text(folder, text, encoding="utf-8"):
    write_film(folder)
    (folder / "test.toml").write_text(text, encoding)
    return load_experiment(str(folder / "test.toml"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_may_come_from_any_editor(tmp_path, encoding):
    assert load_text(tmp_path, FILE.replace("top", "Rücken"), encoding).boundaries[0].name == "Rücken"


def test_the_mesh_is_found_beside_the_file(tmp_path):
    (tmp_path / "bar.msh").touch()
    experiment = load_text(tmp_path, FILE.replace(OUTLINE, 'mesh = "bar.msh"'))
    assert experiment.specimen.mesh == tmp_path.resolve() / "bar.msh"
    assert tmp_path / "bar.msh" in experiment.files


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("thickness", "thicknes", "specimen.thicknes: unknown key; did you mean thickness?"),
        ("rate", "rates", "records[1].rates: unknown key; did you mean rate?"),
        ("[[boundaries]]", "[[boundary]]", "did you mean boundaries?"),
        ('force = "N"', "", "units: the key force is missing"),
        ('"mm"', '"kg"', "units: 'kg' is not a unit that converts to mm"),
        ("2.0", "-2.0", "specimen.thickness: should be greater than 0, not -2.0"),
        ("2.0", "true", "specimen.thickness: should be a number, not true"),
        ("2.0", '"2 mm"', "without quotes or unit"),
        ("2.0", "nan", "finite"),
        ("2.0", "2,0", "not valid TOML"),
        ("[10, 0]", "[10, false]", "specimen.outline[2][2]: should be a number"),
        ("[10, 0]", "[10]", "specimen.outline[2]: has too few values"),
        ("{ y = 0.0 }", "{ w = 0.0 }", "boundaries[2].where.w: should be 'x', 'y' or 'z'"),
        ("from-rest", "ramp", "loading should be one of"),
        ('loading = "from-rest"', "", "records[1]: the key loading is missing"),
        ("[[records]]", "[records]", "records: should be a list"),
        ("format = 1", "format = 2", "upgrade fenicseuclid"),
        (OUTLINE, 'mesh = "none.msh"', "none.msh: no such file"),
        ('measured = { y = "Fy" }', "", "no measured force"),
        ("bottom", "top", "two boundaries are named 'top'"),
        ("{ y = 0.0 }", "{ z = 0.0 }", "uses z"),
        ("where = { y = 0.0 }", "", "boundary 'bottom' needs where"),
        (FILE[FILE.index("[[records]]") :], "", "nothing to fit"),
        (FILE[FILE.index("[specimen]") : FILE.index("[[b")], "", "records need a [specimen]"),
    ],
)
def test_a_fault_is_named_with_file_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError) as refusal:
        load_text(tmp_path, FILE.replace(old, new))
    assert str(refusal.value).startswith(str(tmp_path / "test.toml"))
    assert message in str(refusal.value)
