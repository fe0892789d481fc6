"""What a simulation records: its folder, its noise, its camera and its films."""

import meshio
import numpy as np
import pytest
from grids import PULL, ROLLERS, bar, save, solved
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from studies import BOTTOM, LAW, NOISE, TOP, experiment, scores, write_study

from fenicseuclid import identify, load_experiment, simulate
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.loads import dofs_of
from fenicseuclid.fem.mesh import Mesh

HISTORY = [[0, 0], [0.5, 0], [1.0, 1], [3.0, 1], [3.25, -0.5], [5.0, -0.5]]
COARSE = {"cell_size": 5.0}


def fields(record):
    return np.array([frame.displacements for frame in record.frames])


def noise_of(noise, **tables):
    """What the noise adds to the fields, and to the force as a share of it."""
    noisy, clean = (experiment(specimen=COARSE, noise=each, **tables).records[0] for each in (noise, None))
    return fields(noisy) - fields(clean), noisy.forces["Fy"] - clean.forces["Fy"], clean


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2))


def test_folder_holds_the_experiment_and_gives_the_law_back(tmp_path):
    loadings = {
        "harmonic": {"omega": [0.03, 0.3, 3, 30]},
        "cyclic": {"frequency": ["0.1 rad/s", "1 rad/s", "2 Hz"], "frames": 12},
    }
    study = write_study(tmp_path, **loadings, from_rest={"history": HISTORY, "frames": 30}, camera={"pitch": 1.2})
    made, read = simulate(study, tmp_path / "out"), load_experiment(tmp_path / "out/experiment.toml")
    assert [type(record) for record in read.records] == [type(record) for record in made.records]
    for first, second in zip(made.records, read.records):
        np.testing.assert_allclose(second.forces["Fy"], first.forces["Fy"], rtol=1e-12)
        np.testing.assert_allclose(second.frames[2].displacements, first.frames[2].displacements, rtol=1e-12)
    assert abs(scores(identify(tmp_path / "out/experiment.toml"))).max() < 4


def test_experiment_file_reads_as_a_person_would_write_it(tmp_path):
    outline = [[0, 0], *([20 + np.sin(y / 8), y] for y in np.linspace(0, 50, 9).tolist()), [0, 50]]
    top = {**TOP, "name": 'the "top" \\ Ω', "displacement": {"y": 0.1}, "measured": {"y": "-Kraft, oben"}}
    simulate(write_study(tmp_path, specimen={"outline": outline, **COARSE}, boundaries=[BOTTOM, top]), tmp_path / "out")
    lines = (tmp_path / "out/experiment.toml").read_text(encoding="utf-8").splitlines()
    assert {"[[records]]", "[[boundaries]]", "where = { y = 50.0 }", 'carries = ["y"]', "    [0.0, 50.0],"} < {*lines}
    assert "holes = [{ center = [11.0, 24.0], radius = 4.0 }]" in lines
    read = load_experiment(tmp_path / "out/experiment.toml")
    assert np.array_equal(read.specimen.outline, outline) and read.boundaries[1].name == top["name"]
    assert (read.records[0].forces["Kraft, oben"].real < 0).all()


def test_paraview_file_holds_the_fields_without_noise(tmp_path):
    study = write_study(
        tmp_path, specimen=COARSE, harmonic={"omega": [2.0]}, from_rest={"history": HISTORY}, camera=None
    )
    simulate(study, tmp_path / "out")
    grid = meshio.read(tmp_path / "out/fields.vtu")
    clean = experiment(specimen=COARSE, harmonic={"omega": [2.0]}, camera=None, noise=None).records[0].frames[0]
    field = grid.point_data["u at 2 rad/s re"] + 1j * grid.point_data["u at 2 rad/s im"]
    order = KDTree(grid.points[:, :2]).query(clean.points)[1]
    np.testing.assert_allclose(field[order, :2], clean.displacements, atol=1e-9)
    assert grid.cells[0].type == "triangle6"
    np.testing.assert_allclose(grid.point_data["u at 5 s"][grid.points[:, 1] == 50, 1], -0.075, rtol=1e-6)


def test_noise_repeats_with_its_seed(tmp_path):
    study = write_study(tmp_path, specimen=COARSE, noise={**NOISE, "seed": 5})
    first, again, other = (simulate(study, seed=seed).records[0] for seed in (None, 5, 6))
    assert np.array_equal(fields(first), fields(again)) and np.array_equal(first.forces["Fy"], again.forces["Fy"])
    assert np.array_equal(first.frames[-1].displacements, fields(first)[-1])
    assert rms(fields(first) - fields(other)) == pytest.approx(2**0.5 * NOISE["displacement"], rel=0.02)


def test_harmonic_noise_has_its_stated_size():
    field, force, clean = noise_of(NOISE, harmonic={"omega": np.geomspace(0.1, 10, 300).tolist()}, camera={"pitch": 3})
    assert rms(field) == pytest.approx(NOISE["displacement"], rel=0.01)
    assert rms(field.real) == pytest.approx(rms(field.imag), rel=0.02)
    assert rms(field.mean(axis=0)) == pytest.approx(rms(field) / 300**0.5, rel=0.15)  # each frequency has its own
    assert rms(force / clean.forces["Fy"]) == pytest.approx(NOISE["force"], rel=0.1)


@pytest.mark.parametrize("overlap", [1, 4])
def test_filmed_noise_has_its_stated_size_and_correlation(overlap):
    field, force, clean = noise_of({**NOISE, "overlap": overlap}, cyclic={"frequency": "1 Hz", "frames": 60})
    assert rms(field) == pytest.approx(NOISE["displacement"], rel=0.03)
    assert rms(force) == pytest.approx(NOISE["force"] * abs(clean.forces["Fy"]).max(), rel=0.1)
    neighbours = np.isclose(np.diff(clean.frames[0].points[:, 1]), 0.8)
    correlation = (field[:, 1:] * field[:, :-1])[:, neighbours].mean() / rms(field) ** 2
    assert correlation == pytest.approx(1 - 1 / overlap, abs=0.02)


def test_samples_give_what_noise_in_time_leaves_after_an_fft():
    field, _, clean = noise_of({"displacement": 0.01, "samples": 256}, harmonic={"omega": [1.0, 3.0, 9.0]})
    amplitudes, turns = fields(clean), np.array([1, 3, 9])
    signal = np.tensordot(np.exp(2j * np.pi * np.outer(np.arange(256), turns) / 256), amplitudes, 1).real
    signal += np.random.default_rng(0).normal(0, 0.01, signal.shape)
    left = np.fft.rfft(signal, axis=0)[turns] * 2 / 256 - amplitudes
    assert [rms(field.real), rms(field.imag)] == pytest.approx([rms(left.real), rms(left.imag)], rel=0.04)


def test_points_get_lost_and_jump_as_often_as_stated():
    field = noise_of({**NOISE, "outliers": 0.05})[0]
    assert (abs(field).max(axis=2) > 5 * NOISE["displacement"]).mean() == pytest.approx(0.05, rel=0.15)
    frames = experiment(specimen=COARSE, noise={"lost": 0.2}).records[0].frames
    assert np.mean([len(frame.points) for frame in frames]) / field.shape[1] == pytest.approx(0.8, abs=0.015)


def test_camera_keeps_to_its_window_and_margin():
    camera = {"pitch": 0.5, "margin": 1.5, "window": {"y": [10.0, 80.0]}}
    points = experiment(specimen=COARSE, camera=camera).records[0].frames[0].points
    np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], [[1.5, 10], [18.5, 48.5]])
    assert 5.3 < np.linalg.norm(points - [11, 24], axis=1).min() < 5.6


def stepped(points, cells, factors, step):
    """Nodes, fields and force of the clamped bar in plane strain, with an internal variable for each Maxwell term.

    Each follows q' = u' - q / τ, integrated exactly for a displacement that is linear over the step.
    """
    body = Body(Mesh(points, cells, "triangle"), 1, 2.0)
    branches = [
        (modulus * block, np.exp(-step / time), -np.expm1(-step / time) * time / step)
        for series, block in zip((LAW.shear, LAW.bulk), body.blocks)
        for modulus, time in [(series.long_term, 1e30), *zip(series.moduli, series.times)]
    ]
    top, free = dofs_of(body.nodes[:, 1] > 49.99, (1,), 2), dofs_of(abs(body.nodes[:, 1] - 25) < 24.99, (0, 1), 2)
    tangent = sum(stiffness * gain for stiffness, _, gain in branches)
    factor = splu(sparse.csc_array(tangent[free][:, free]))
    internal, states, forces = np.zeros((len(branches), len(top))), [0.0 * top], [0.0]
    for pull in PULL * np.diff(factors):
        memory = sum(stiffness @ (decay * q) for (stiffness, decay, _), q in zip(branches, internal))
        change = pull * top
        change[free] = -factor.solve((memory + tangent @ change)[free])
        internal = [decay * q + gain * change for (_, decay, gain), q in zip(branches, internal)]
        states.append(states[-1] + change)
        forces.append((memory + tangent @ change)[top].sum())
    return body.nodes, np.reshape(states, (len(states), -1, 2)), np.array(forces)


def assert_film_follows(tmp_path, signal, times, **loading):
    points, cells = bar("triangle")
    path = save(tmp_path / "bar.vtu", points, [("triangle", cells)])
    film = solved(path, "plane-strain", boundaries=[BOTTOM, TOP], harmonic=None, **loading)
    nodes, states, forces = stepped(points, cells, signal, times[1] - times[0])
    expected = np.interp(film.load_times, times, forces)
    assert abs(film.forces["Fy"] - expected).max() < 1e-4 * abs(expected).max()
    order = KDTree(nodes).query(film.frames[0].points)[1]
    assert abs(fields(film) - states[np.searchsorted(times, film.frame_times - 1e-9)][:, order]).max() < 1e-5 * PULL


@pytest.mark.parametrize("frames", [21, [0.0, 0.505, 0.75, 3.1, 4.0]], ids=["even", "listed"])
def test_film_from_rest_agrees_with_time_stepping(tmp_path, frames):
    times = np.linspace(0, 5, 1001)
    loading = {"history": HISTORY, "frames": frames, "load_rate": 50.0}
    assert_film_follows(tmp_path, np.interp(times, *np.transpose(HISTORY)), times, from_rest=loading)


@pytest.mark.parametrize("omega", [[np.pi / 2], [np.pi / 4, np.pi / 2]], ids=["one", "together"])
def test_cyclic_film_agrees_with_time_stepping_once_the_start_has_died_away(tmp_path, omega):
    times = np.arange(-6000, 801) / 100
    signal = (1.2 + np.sin(np.outer(times, omega)).sum(axis=1)) * (times > times[0])
    loading = {"frequency": [f"{value} rad/s" for value in omega], "together": True, "preload": 1.2}
    assert_film_follows(tmp_path, signal, times, cyclic={**loading, "cycles": 4 * omega[0] / np.pi, "frames": 17})


def test_step_in_plane_stress_relaxes_as_youngs_modulus():
    loading = {"history": [[0, 0], [1e-6, 1], [20, 1]], "frames": 5}
    film = experiment(specimen={"holes": None, **COARSE}, boundaries=ROLLERS, from_rest=loading, noise=None).records[0]
    expected = LAW.relaxation("E", film.load_times[1:]) * PULL / 50 * 40
    np.testing.assert_allclose(film.forces["Fy"][1:], expected, rtol=1e-5)
