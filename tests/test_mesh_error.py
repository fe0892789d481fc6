"""The mesh's error enters the deviations, whoever chose the mesh."""

from dataclasses import replace

import numpy as np
import pytest
from grids import bar, save
from studies import BOTTOM, LAW, OMEGA, TOP, curve_error, experiment, scores, with_frames, with_specimen

from fenicseuclid import identify
from fenicseuclid.fem.mesh_file import write_mesh
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fields import resolution

QUIET = {"displacement": 1e-5, "force": 1e-5}


def finely_simulated(**specimen):
    return experiment(specimen={"cell_size": 0.8, **specimen}, noise=QUIET)


def on_mesh(data, path, degree):
    return with_specimen(data, mesh=path, degree=degree, outline=None, holes=(), cell_size=None)


def assert_covered(result):
    assert result.mesh.estimated_error > 0
    for quantity in "GK":
        error = result.law.complex_modulus(quantity, OMEGA) - LAW.complex_modulus(quantity, OMEGA)
        assert (abs(error) < 3 * abs(result.complex_sd(quantity, OMEGA))).all()


@pytest.mark.parametrize(("degree", "cell_size"), [(1, 2.0), (1, 1.2), (2, 8.0), (2, 4.0)])
@pytest.mark.parametrize("given", ["cell_size", "mesh"])
def test_a_given_mesh_has_its_error_in_the_deviations(tmp_path, given, degree, cell_size):
    data = with_specimen(finely_simulated(), degree=degree, cell_size=cell_size)
    if given == "mesh":
        write_mesh(tmp_path / "plate.msh", specimen_mesh(replace(data.specimen, degree=2)))
        data = on_mesh(data, tmp_path / "plate.msh", degree)
    assert_covered(result := identify(data))
    assert 1 / 3 < result.mesh.estimated_error / curve_error(result) < 3  # the error is nearly all the mesh's


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("kind", ["quad", "hexahedron"])
def test_so_has_one_of_quadrilaterals_or_hexahedra(tmp_path, kind, degree):
    points, cells = bar(kind, (3, 5, 1))
    if kind == "quad":
        data = finely_simulated(holes=None, model="plane-strain")
    else:
        grips = [{**grip, "displacement": {**grip["displacement"], "z": 0.0}} for grip in (BOTTOM, TOP)]
        specimen = {"model": "solid", "holes": None, "cell_size": 2.0}
        data = experiment(specimen=specimen, boundaries=grips, camera={"pitch": 1.0, "margin": 0.4}, noise=QUIET)
    assert_covered(identify(on_mesh(data, save(tmp_path / "bar.vtu", points, [(kind, cells)]), degree)))


def test_a_mesh_too_large_for_a_higher_degree_gets_an_upper_estimate_or_a_warning(monkeypatch):
    monkeypatch.setitem(resolution.MOST_DOFS, 2, 100)
    quadratic, linear = (identify(with_specimen(finely_simulated(), cell_size=4.0, degree=each)) for each in (2, 1))
    assert 1 < quadratic.mesh.estimated_error / curve_error(quadratic) < 10
    assert linear.mesh.estimated_error is None
    assert "mesh-error-unknown" in [finding.code for finding in linear.findings]


def test_points_that_suffice_for_the_mesh_but_not_for_its_check_still_give_a_law(tmp_path):
    points, cells = bar("quad", (2, 6))
    data = with_frames(finely_simulated(holes=None), lambda _, x, u: (x[::80], u[::80]))
    result = identify(on_mesh(data, save(tmp_path / "bar.vtu", points, [("quad", cells)]), 1))
    assert "mesh-error-unknown" in [finding.code for finding in result.findings]
    assert curve_error(result) < 0.02


@pytest.mark.parametrize("cell_size", [3.0, 5.0])
def test_noise_that_hides_the_meshs_pattern_does_not_hide_its_error(cell_size):
    for seed in range(3):
        data = experiment(specimen={"cell_size": 0.7}, camera={"pitch": 1.0}, seed=seed)
        assert_covered(identify(with_specimen(data, cell_size=cell_size)))


def test_a_fine_mesh_costs_no_precision():
    data = experiment(specimen={"cell_size": 0.8})
    chosen, given = identify(data), identify(with_specimen(data, cell_size=1.2))
    assert not given.warnings and abs(scores(given)).max() < 4
    assert np.diagonal(given.covariance.matrix) == pytest.approx(np.diagonal(chosen.covariance.matrix), rel=0.2)


def test_a_coarse_mesh_is_named_and_the_advice_is_to_let_it_be_chosen():
    result = identify(with_specimen(finely_simulated(), cell_size=5.0, degree=1), check_mesh=True)
    (finding,) = (each for each in result.findings if each.code == "mesh-coarse")
    assert finding.value == result.mesh.estimated_error > finding.limit
    assert "remove `cell_size`" in finding.message and result.mesh.change_on_refining < 1
