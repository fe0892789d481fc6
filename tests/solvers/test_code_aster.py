"""The code_aster card in STAT_NON_LINE: the demo's plate under its identified law, and one element with shifts."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from installed import run
from test_cards import HOSTILE, WLF

import fenicseuclid as fe
from fenicseuclid.commands.export import export
from fenicseuclid.fem.meshing import specimen_mesh

HERE = Path(__file__).parent
DEMO = HERE.parents[1] / "demos" / "plate.toml"
# Pull, hold, let half go, and hold. The fit saw only steady sines.
KNOTS, FACTORS = [0, 0.5, 30, 31, 90], [0, 1, 1, 0.5, 0.5]
TIMES = np.array([0, 0.1, 0.25, 0.5, 0.7, 1.2, 2.5, 5, 12, 30, 30.3, 31, 31.4, 33, 38, 55, 90])
CELL_SIZE = 5.0  # mm, in code_aster: the force is an integral, which a coarse mesh gets right


def code_aster(folder: Path, commands: str, card: str, **given) -> dict:
    """Runs a file of commands. It finds the card on unit 11 and `given` on unit 12, and writes JSON to unit 13."""
    (folder / "card.comm").write_text(card)
    (folder / "given.json").write_text(json.dumps(given))
    files = [f"comm {HERE / commands} D 1", "libr card.comm D 11", "libr given.json D 12", "libr found.json R 13"]
    files += ["mail plate.mail D 20"] * (folder / "plate.mail").exists()
    lines = ["P time_limit 500", "P memory_limit 1000", *(f"F {file}" for file in files)]
    (folder / "run.export").write_text("\n".join(lines) + "\n")
    run(folder, "run_aster", "run.export")
    return json.loads((folder / "found.json").read_text())


def our_test(folder: Path, law: fe.Law | None = None, **specimen) -> fe.Experiment:
    """The demo's plate under the history, without noise; by default with the true law."""
    demo = tomllib.loads(DEMO.read_text())
    study = {key: demo[key] for key in ("units", "specimen", "boundaries", "material")}
    study["specimen"] |= specimen
    study["from_rest"] = {"history": np.column_stack([TIMES, np.interp(TIMES, KNOTS, FACTORS)]).tolist(), "frames": 4}
    if law:
        study["material"] = {
            name: {"long_term": series.long_term, "moduli": series.moduli.tolist(), "times": series.times.tolist()}
            for name, series in (("shear", law.shear), ("bulk", law.bulk))
        }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return fe.simulate(folder / "study.toml")


def force_of(experiment: fe.Experiment) -> np.ndarray:
    film = experiment.records[0]
    return np.interp(TIMES, film.load_times, film.forces["Fy"])


def write_mesh(path: Path, specimen: fe.Specimen) -> None:
    """In code_aster's own format, whose TRIA6 orders its nodes as VTK does."""
    mesh = specimen_mesh(specimen)
    assert mesh.kind == "triangle6"
    height = mesh.points[:, 1]
    blocks = {
        "COOR_2D": [f"N{node} {x:.15e} {y:.15e}" for node, (x, y) in enumerate(mesh.points)],
        "TRIA6": [f"M{cell} " + " ".join(f"N{node}" for node in nodes) for cell, nodes in enumerate(mesh.cells)],
        "GROUP_NO\nbottom": [f"N{node}" for node in np.flatnonzero(np.isclose(height, height.min()))],
        "GROUP_NO\ntop": [f"N{node}" for node in np.flatnonzero(np.isclose(height, height.max()))],
    }
    path.write_text("".join("\n".join([head, *rows, "FINSF\n"]) for head, rows in blocks.items()) + "FIN\n")


def test_the_identified_law_predicts_a_history_that_the_fit_has_not_seen(tmp_path):
    result = fe.identify(fe.simulate(DEMO))
    (tmp_path / "result.json").write_text(result.to_json())
    ours = our_test(tmp_path, result.law, cell_size=CELL_SIZE)
    write_mesh(tmp_path / "plate.mail", replace(ours.specimen, cell_size=CELL_SIZE))
    pull = tomllib.loads(DEMO.read_text())["boundaries"][1]["displacement"]["y"] * np.interp(TIMES, KNOTS, FACTORS)
    card = export(tmp_path / "result.json", "code-aster", None)

    found = code_aster(tmp_path, "plate.comm", card, times=TIMES.tolist(), pull=pull.tolist())
    force = ours.specimen.thickness * np.array(found["force"])  # C_PLAN has a thickness of one

    def error(expected):
        return abs(force[1:] / expected[1:] - 1).max()

    true_error, solver_error = error(force_of(our_test(tmp_path))), error(force_of(ours))
    print(f"code_aster misses the true force by {true_error:.1e}, and ours under the same law by {solver_error:.1e}")
    assert true_error < 3e-3  # the demo's noise leaves 1e-3 in the law, and the coarse mesh adds half as much
    assert solver_error < 3e-4  # on one mesh; but ours takes no time steps


@pytest.fixture(scope="module")
def element(tmp_path_factory):
    """Uniaxial strain at 10 °C, with more terms than code_aster's own law holds."""
    shear, bulk = fe.Prony(0, np.linspace(90, 10, 32), np.geomspace(1e-3, 1e4, 32)), fe.Prony(2e3, [900], [4])
    law, times = fe.Law(shear, bulk, shifts=WLF), [0, 1e-15, 1e-3, 0.05, 1, 30]
    card = fe.card(law, "code-aster", name="class", density=1.2e-9, notes=[HOSTILE, '""" \\'])
    found = code_aster(tmp_path_factory.mktemp("aster"), "element.comm", card, times=times, celsius=10.0)
    return law.at_temperature(10.0), times[1:], found


def test_one_element_relaxes_at_the_pace_of_its_temperature(element):
    law, times, found = element
    lateral, axial = np.transpose(found["kelvin"])
    for modulus, quantity in (((axial - lateral) / 2, "G"), ((axial + 2 * lateral) / 3, "K")):
        print(f"relative error {abs(modulus / law.relaxation(quantity, times) - 1).max():.1e}")
        np.testing.assert_allclose(modulus, law.relaxation(quantity, times), rtol=1e-6)
    assert found["density"] == 1.2e-9


@pytest.mark.parametrize("slip", ["celsius", "none"])
def test_a_model_without_its_temperature_in_kelvin_stops(element, slip):
    assert element[2][slip] == "stopped"
