"""The direct solver on complex PETSc, with and without inertia, and the warning that it checks."""

import numpy as np
import pytest
from commands import command, succeeded
from grids import BACK, PULL, ROLLERS, SIZE, bar, save, solved
from studies import BOTTOM, LAW, TOP, codes, experiment, with_frames, write_study

from fenicseuclid import InputError, Law, Prony, identify, load_experiment, simulate

COARSE = {"cell_size": 5.0}
RUBBER = Law(Prony(1.0, [0.2], [1e-3]), Prony(3.0, [1.0], [3e-4]))
DENSITY = 1.2e-9  # t/mm³
HELD = {"x": 0.0, "y": 0.0, "z": 0.0}
STUDIES = {
    "plane stress": {"specimen": COARSE},
    "plane strain": {"specimen": {**COARSE, "model": "plane-strain", "degree": 1}, "camera": None},
    "solid": {
        "specimen": {"model": "solid", "thickness": 6.0, "cell_size": 9.0, "holes": None, "degree": 1},
        "boundaries": [{**BOTTOM, "displacement": HELD}, {**TOP, "displacement": {**HELD, "y": 0.1}}],
        "camera": {"pitch": 3.0},
    },
    "films, with flaws": {
        "specimen": COARSE,
        "cyclic": {"frequency": ["0.1 Hz", "1 Hz"], "frames": 6, "preload": 1.0},
        "from_rest": {"history": [[0, 0], [1, 1], [4, 1]], "frames": 4},
        "camera": {"pitch": 2.0, "distance": 300.0},
        "flaws": {"approach": 0.05, "follows": "force"},
    },
}


def assert_same_data(first, second):
    for one, other in zip(first.records, second.records, strict=True):
        np.testing.assert_allclose(other.forces["Fy"], one.forces["Fy"], rtol=1e-7, atol=1e-7)
        for a, b in zip(one.frames, other.frames, strict=True):
            np.testing.assert_allclose(b.displacements, a.displacements, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", STUDIES)
def test_it_agrees_with_the_reduced_basis(tmp_path, name):
    study = write_study(tmp_path, **STUDIES[name])
    assert_same_data(simulate(study), simulate(study, solver="direct"))


def test_two_ranks_give_the_same_data(tmp_path):
    study = write_study(tmp_path, RUBBER, COARSE, DENSITY, harmonic={"omega": [10.0, 2000.0]})
    succeeded(command("simulate", study, "--out", tmp_path / "two", "--solver", "direct", ranks=2))
    assert_same_data(simulate(study), load_experiment(tmp_path / "two/experiment.toml"))


def vibrating_bar(folder, omega, kind="triangle", cells=24, degree=2, density=DENSITY):
    """The worst errors of force and field. Between rollers only u_y(y) is left, with M* = K* + 4G*/3, and so

    u = U sin ky / sin kL and F = M* A U k cot kL, where k = ω √(ρ / M*).
    """
    points, corners = bar(kind, (max(cells // 2, 1), cells, 1), distortion=0)
    walls = [{"name": "right", "where": {"x": SIZE[0]}, "displacement": {"x": 0.0}}]
    if is_solid := points.shape[1] == 3:
        walls += [BACK, {"name": "front", "where": {"z": SIZE[2]}, "displacement": {"z": 0.0}}]
    record = solved(
        save(folder / "bar.vtu", points, [(kind, corners)]),
        "solid" if is_solid else "plane-strain",
        degree,
        law=RUBBER,
        density=density,
        boundaries=ROLLERS + walls,
        harmonic={"omega": list(omega)},
    )
    modulus = RUBBER.complex_modulus("K", omega) + 4 / 3 * RUBBER.complex_modulus("G", omega)
    waves = omega * np.sqrt(DENSITY / modulus)
    force = modulus * SIZE[0] * SIZE[2] * PULL * waves / np.tan(waves * SIZE[1])
    fields = [PULL * np.sin(k * frame.points[:, 1]) / np.sin(k * SIZE[1]) for k, frame in zip(waves, record.frames)]
    gaps = [abs(frame.displacements[:, 1] - u).max() / abs(u).max() for frame, u in zip(record.frames, fields)]
    return abs(record.forces["Fy"] / force - 1).max(), max(gaps), record


@pytest.mark.parametrize(("kind", "density"), [("triangle", DENSITY), ("hexahedron", "1.2 g/cm³")])
def test_a_bar_vibrates_through_its_first_resonance_as_its_closed_form_says(tmp_path, kind, density):
    omega = np.r_[100, 1900, np.linspace(3600, 4600, 5), 5200]
    force_error, field_error, record = vibrating_bar(tmp_path, omega, kind, 16, density=density)
    assert force_error < 2e-4 and field_error < 2e-4
    swings = [abs(frame.displacements).max() / PULL for frame in record.frames]
    assert 2 < np.argmax(swings) < len(omega) - 2 and max(swings) > 4


@pytest.mark.parametrize("degree", [1, 2])
def test_the_vibrating_bar_converges_at_twice_the_degree(tmp_path, degree):
    counts = np.array([8, 16, 32])
    errors = [vibrating_bar(tmp_path, np.array([1500.0]), "quad", count, degree)[0] for count in counts]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(2 * degree, abs=0.1)


@pytest.mark.parametrize(
    ("tables", "solver", "message"),
    [
        ({"density": DENSITY}, "reduced", "leaves inertia out"),
        ({}, "mumps", "choose reduced or direct"),
        ({"density": 1200}, None, r'1.2e\+15 kg/m³.*"1200 kg/m\^3"'),
        ({"density": "1.2 kg/m3"}, None, "is 1.2 kg/m³, which no solid has"),
        ({"density": "1200 kg/mm"}, None, "material.density.*'kg/mm' is not a unit"),
        *[
            ({"density": bad}, None, "density.*positive")
            for bad in (0, -1e-9, "heavy", "1200", "1e-9", "-3 kg/m^3", True)
        ],
        ({"density": DENSITY, "from_rest": {"history": [[0, 0], [1, 1]]}}, None, "only for steady sines"),
        ({"density": DENSITY, "harmonic": {"omega": [1e6]}}, None, "shear wave is 5.29 mm long"),
    ],
)
def test_what_cannot_be_solved_is_refused(tmp_path, tables, solver, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        simulate(write_study(tmp_path, LAW, COARSE, **tables), solver=solver)


WAISTED = {"outline": [[0, 0], [20, 0], [13, 15], [13, 35], [20, 50], [0, 50], [7, 35], [7, 15]], "holes": None}
SWAY = [BOTTOM, {**TOP, "displacement": {"x": 0.15, "y": 0.0}, "measured": {"x": "Fy"}}]


@pytest.mark.parametrize(
    ("omega", "tables"),
    [(200.0, {"specimen": {"holes": None}}), (200.0, {}), (60.0, {"boundaries": SWAY}), (200.0, {"specimen": WAISTED})],
    ids=["strip", "plate", "bent plate", "waisted plate"],
)
def test_identify_warns_of_the_share_that_inertia_has_in_the_force(omega, tables):
    def at(top, density):
        return experiment(RUBBER, density=density, harmonic={"omega": [1.0, 10.0, top]}, **tables)

    def true_share(top):
        heavy, light = (at(top, density).records[0].forces["Fy"][-1] for density in (DENSITY, None))
        return abs(heavy / light - 1)

    (finding,) = (each for each in identify(at(omega, DENSITY)).findings if each.code == "inertia")
    assert finding.value == pytest.approx(true_share(omega), rel=0.2)
    assert true_share(0.4 * omega) < finding.limit and "inertia" not in codes(identify(at(0.4 * omega, DENSITY)))


def test_a_film_is_warned_of_inertia_as_a_table_is():
    film = {"frequency": ["1 rad/s", "10 rad/s", "60 rad/s"], "frames": 12, "preload": 1.0}
    loadings = {"cyclic": film}, {"harmonic": {"frequency": film["frequency"]}}
    results = (identify(experiment(RUBBER, density=DENSITY, boundaries=SWAY, **each)) for each in loadings)
    filmed, tabled = (next(each.value for each in result.findings if each.code == "inertia") for result in results)
    assert filmed == pytest.approx(tabled, rel=0.05)


def test_a_rocking_camera_is_no_inertia():
    data = experiment(RUBBER, harmonic={"omega": [1.0, 10.0, 100.0]})
    rocking = with_frames(data, lambda _, points, motion: (points, motion + 0.02 * points[:, ::-1] * [1, -1]))
    assert "inertia" not in codes(identify(rocking))


def test_the_grips_give_way_along_the_force_beyond_a_resonance_too():
    tables = {"cyclic": {"frequency": ["2500 rad/s"], "frames": 4}, "stroke": {"give": 0.01}, "noise": None}
    film = experiment(RUBBER, COARSE, DENSITY, **tables).records[0]
    np.testing.assert_allclose(film.stroke - PULL * np.sin(2500 * film.load_times), 0.01 * film.forces["Fy"], atol=1e-9)
