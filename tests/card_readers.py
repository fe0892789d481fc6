"""Read each card as its solver is documented to. These readers share no code with the writers."""

import ast
import csv
import re
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

type Series = list[tuple[float, float]]  # moduli and times; the long-term modulus has an infinite time


@dataclass
class Read:
    shear: Series
    bulk: Series
    density: float | None = None
    wlf: list[float] | None = None  # reference in °C, C1, C2


def relaxation(series: Series, time: np.ndarray) -> np.ndarray:
    return sum(modulus * np.exp(-time / tau) for modulus, tau in series)


def _shear_and_bulk(young: float, poisson: float) -> tuple[float, float]:
    assert young > 0 and -1 < poisson < 0.5
    return young / (2 + 2 * poisson), young / (3 - 6 * poisson)


def _below(instantaneous: float, terms: Iterable[tuple[float, float]], scale: float = 1.0) -> Series:
    series = [(modulus * scale, tau) for modulus, tau in terms]
    long_term = instantaneous - sum(modulus for modulus, _ in series)
    assert long_term > 0
    return [*series, (long_term, np.inf)]


def abaqus(text: str) -> Read:
    blocks: dict[str, np.ndarray] = {}
    for block in re.split(r"^\*", re.sub(r"(?m)^\*\*.*\n", "", text), flags=re.M)[1:]:
        keyword, *lines = block.splitlines()
        assert all(len(field.strip()) <= 20 for line in lines for field in line.split(","))
        blocks[keyword.split(",")[0]] = np.array([line.split(",") for line in lines], float)
    rows = blocks.get("VISCOELASTIC", np.empty((0, 3)))
    assert (np.diff(rows[:, 2]) > 0).all()
    moduli = np.array(_shear_and_bulk(*blocks["ELASTIC"][0]))
    if "MODULI=INSTANTANEOUS" in text:
        assert "FREQUENCY=PRONY" not in text
    else:
        moduli /= 1 - rows[:, :2].sum(axis=0)
    shear, bulk = (_below(modulus, zip(ratios, rows[:, 2]), modulus) for modulus, ratios in zip(moduli, rows.T))
    density = blocks["DENSITY"].item() if "DENSITY" in blocks else None
    return Read(shear, bulk, density, list(blocks["TRS"][0]) if "TRS" in blocks else None)


def ansys(text: str) -> Read:
    from pyvisco.verify import load_prony_ANSYS

    properties = {label: float(value) for label, value in re.findall(r"(?m)^MP,(\w+),\d+,(.*)", text)}
    tables = {table.split("\n")[0].split(",")[-1]: table for table in re.split(r"(?m)^(?=TB,)", text)[1:]}
    series = []
    for option, modulus in zip(("SHEAR", "BULK"), _shear_and_bulk(properties["EX"], properties["PRXY"])):
        table = tables.get(option, "")
        starts = [int(start) for start in re.findall(r"TBDATA,(\d+)", table)]
        assert starts == list(range(1, 2 * len(starts), 2))
        with tempfile.TemporaryDirectory() as folder:  # pyvisco reads one table a file
            (path := Path(folder, "table.mpl")).write_text(table)
            terms = load_prony_ANSYS(path)
        series.append(_below(modulus, zip(terms.alpha_i, terms.tau_i), modulus))
    wlf = [float(value) for value in tables["WLF"].split(",")[-3:]] if "WLF" in tables else None
    return Read(*series, properties.get("DENS"), wlf)


def ls_dyna(text: str) -> Read:
    from ansys.dyna.core import keywords

    start, keyword, title, first, blank, *rows, end = (line for line in text.splitlines() if line[0] != "$")
    assert (start, blank.strip(), end) == ("*KEYWORD", "", "*END") and len(rows) <= 18
    shear, bulk = [], []
    for row in rows:  # ansys-dyna-core knows one Prony row
        card = keywords.MatGeneralViscoelastic()
        card.loads("\n".join([keyword, title, first, blank, row]))
        shear.append((card.gi, 1 / card.betai if card.betai else np.inf))
        bulk.append((card.ki, 1 / card.betaki if card.betaki else np.inf))
    if total := sum(modulus for modulus, _ in bulk):
        assert abs(total / card.bulk - 1) < 1e-4
    return Read(shear, bulk if total else [(card.bulk, np.inf)], card.ro)


def nastran(text: str) -> Read:
    entries: dict[str, list[str]] = {}
    for line in (line for line in text.splitlines() if line[0] != "$"):
        assert len(line) <= 72 and line[:8].strip().endswith("*")
        if line[0] != "*":
            entry = entries[line[:8].strip("* ")] = []
        entry += [line[column : column + 16].strip() for column in range(8, 72, 16)]

    def real(field: str) -> float:
        assert "." in field
        return float(field)

    _, young, blank, poisson, density, *_ = entries["MAT1"]
    model, rows = entries.get("MATVE", ["", "ISO1"])[1], np.reshape(entries.get("MATVE", [])[8:], (-1, 8))
    assert (blank, model) == ("", "ISO1") and ("MATVE" in entries) == bool(len(rows))
    shear, bulk = (
        _below(modulus, [(real(row[column]), real(row[column + 1])) for row in rows if row[column]])
        for modulus, column in zip(_shear_and_bulk(real(young), real(poisson)), (0, 2))
    )
    wlf = [real(entries["MATTVE"][index]) for index in (2, 8, 9)] if "MATTVE" in entries else None
    return Read(shear, bulk, real(density) if density else None, wlf)


def comsol(text: str) -> Read:
    settings = {name: float(value) for name, value in re.findall(r"(?m)^% (\w+) = ([\d.E-]+)", text)}
    assert all(line[0] == "%" for line in text.splitlines())  # nothing that COMSOL would load
    branch = r"% Branch (\d+)\n% +Bulk modulus: +(\S+)\[.*\n% +Shear modulus: +(\S+)\[.*\n% +Relaxation time: +(\S+)\["
    numbers, bulk, shear, times = np.array(re.findall(branch, text), float).reshape(-1, 4).T
    assert list(numbers) == list(range(1, len(numbers) + 1))
    return Read(
        [(settings["G"], np.inf), *zip(shear, times)],
        [(settings["K"], np.inf), *zip(bulk, times)],
        settings.get("rho"),
        [settings["Tref"] - 273.15, settings["C1"], settings["C2"]] if "Tref" in settings else None,
    )


def febio(text: str) -> Read:
    from pyfebio.material import ViscoelasticMaterial, ViscoelasticMaterialUC

    root = ElementTree.fromstring(text)
    values = {element.tag: float(element.text) for element in root.iter() if not len(element)}
    coupled = root.get("type") == "viscoelastic"
    if values.get("v", 0) >= 0:  # pyfebio, unlike FEBio, refuses a negative Poisson ratio
        model = (ViscoelasticMaterial if coupled else ViscoelasticMaterialUC).from_xml(ElementTree.tostring(root))
        assert model.elastic.type == ("neo-Hookean" if coupled else "Mooney-Rivlin")
        values |= {tag: getattr(model, tag).text for tag in values if hasattr(model, tag)}
    shape = [(values["g0"], np.inf), *((values[f"g{i}"], values[f"t{i}"]) for i in range(1, 7) if f"g{i}" in values)]
    if coupled:
        shear, bulk = (
            [(modulus * g, tau) for g, tau in shape] for modulus in _shear_and_bulk(values["E"], values["v"])
        )
    else:
        shear, bulk = [(2 * (values["c1"] + values["c2"]) * g, tau) for g, tau in shape], [(values["k"], np.inf)]
    return Read(shear, bulk, values.get("density"))


def mfront(text: str, properties: Iterable[float] = ()) -> Read:
    """Only the declarations. tests/solvers runs the code."""
    source = re.sub(r"//.*", "", text)
    values = dict(zip(re.findall(r"@MaterialProperty \w+ (\w+);", source), properties, strict=True))
    sizes = dict(re.findall(r"@IntegerConstant (\w+) = (\d+);", source))
    for name, size, listed in re.findall(r"@Parameter \w+ (\w+)(?:\[(\w+)\])? = \{?([^;}]+)", source):
        values[name] = [float(value) for value in listed.split(",")] if size else float(listed)
        assert not size or len(values[name]) == int(sizes[size]) > 1
    shear, bulk = ([(values[f"{m}inf"], np.inf), *zip(values[f"{m}i"], values[f"tau{m}"], strict=True)] for m in "GK")
    density = re.search(r"// Density, for your solver: (\S+)", text)
    wlf = [values["Tref"] - 273.15, values["C1"], values["C2"]] if "Tref" in values else None
    return Read(shear, bulk, float(density[1]) if density else None, wlf)


def code_aster(text: str) -> Read:
    calls = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)]
    (source,) = (call.args[0].value for call in calls if getattr(call.func, "attr", "") == "write")
    keywords = {keyword.arg: keyword.value for call in calls for keyword in call.keywords}
    given = {
        name: ast.literal_eval(keywords[name])
        for name in ("NOM_COMPOR", "LISTE_COEF", "E", "NU", "RHO")
        if name in keywords
    }
    assert f"@Behaviour {given['NOM_COMPOR']};" in source
    found = mfront(source, given["LISTE_COEF"])
    instantaneous = [sum(modulus for modulus, _ in series) for series in (found.shear, found.bulk)]
    np.testing.assert_allclose(_shear_and_bulk(given["E"], given["NU"]), instantaneous, rtol=1e-6)
    return Read(found.shear, found.bulk, given.get("RHO"), found.wlf)


def table(text: str) -> Read:
    _, *rows = csv.reader(line for line in text.splitlines() if line[0] != "#")
    shear, bulk = ([(float(modulus), float(tau)) for name, modulus, tau in rows if name == kind] for kind in "GK")
    density = re.search(r"Density: (\S+)", text)
    return Read(shear, bulk, float(density[1]) if density else None)


READERS: dict[str, Callable[[str], Read]] = {
    "abaqus": abaqus,
    "abaqus-frequency": abaqus,
    "ansys": ansys,
    "ls-dyna": ls_dyna,
    "nastran": nastran,
    "comsol": comsol,
    "febio": febio,
    "code-aster": code_aster,
    "mfront": mfront,
    "csv": table,
}
