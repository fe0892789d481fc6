"""The forward solution against closed forms, convergence rates and a second solver."""

import signal

import numpy as np
import pytest
import skfem
from grids import BACK, OMEGA, PULL, ROLLERS, assert_homogeneous, bar, save, solved
from scipy.spatial import KDTree
from skfem.models.elasticity import linear_elasticity
from studies import BOTTOM, LAW, SPECIMEN, TOP, experiment

from fenicseuclid import Law, Prony, Specimen
from fenicseuclid.fem.backend import finishing
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.meshing import specimen_mesh

PLANE = [(kind, model) for kind in ("triangle", "quad") for model in ("plane-stress", "plane-strain")]


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(("kind", "model"), [*PLANE, ("tetra", "solid"), ("hexahedron", "solid")])
def test_homogeneous_strain_is_exact_on_distorted_cells(tmp_path, kind, model, degree):
    points, cells = bar(kind)
    assert_homogeneous(solved(save(tmp_path / "bar.vtu", points, [(kind, cells)]), model, degree), LAW, model)


@pytest.mark.parametrize("model", ["plane-stress", "plane-strain", "solid"])
@pytest.mark.parametrize(
    "law",
    [
        LAW,
        Law(Prony(400), Prony(1500)),
        Law(Prony(0, [300], [2.0]), Prony(1500)),
        Law(Prony(1, [900], [0.01]), Prony(3e3)),
    ],
    ids=["solid", "elastic", "fluid", "rubber"],
)
def test_homogeneous_strain_is_exact_on_an_outline_seen_by_a_camera(law, model):
    specimen, boundaries = {"model": model, "holes": None, "cell_size": 8.0}, ROLLERS + [BACK] * (model == "solid")
    data = experiment(law, specimen, boundaries=boundaries, camera={"pitch": 1.7}, noise=None)
    assert_homogeneous(data.records[0], law, model)


@pytest.mark.parametrize(("degree", "kind"), [(1, "triangle"), (1, "quad"), (2, "triangle"), (2, "quad")])
def test_force_converges_at_twice_the_degree(tmp_path, degree, kind):
    """Between lubricated grips a bar with sides of a cosine's shape has no singular corner."""

    def force(count):
        points, cells = bar(kind, (count, 2 * count), distortion=0)
        if degree == 2:
            mesh = (skfem.MeshTri2 if kind == "triangle" else skfem.MeshQuad2).from_mesh(
                (skfem.MeshTri if kind == "triangle" else skfem.MeshQuad)(points.T.copy(), cells.T.copy())
            )
            points, cells = mesh.doflocs.T.copy(), mesh.dofs.element_dofs.T
        points[:, 0] *= 1 + 0.15 * np.cos(np.pi * points[:, 1] / 50)
        name = kind if degree == 1 else {"triangle": "triangle6", "quad": "quad9"}[kind]
        return solved(save(tmp_path / "waist.vtu", points, [(name, cells)]), degree=degree).forces["Fy"][1]

    counts = np.array([4, 8, 16, 32])
    forces = np.array([force(count) for count in counts])
    changes = abs(np.diff(forces) / forces[-1])
    assert -np.polyfit(np.log(counts[1:]), np.log(changes), 1)[0] == pytest.approx(2 * degree, abs=0.3)
    assert changes[-1] < {1: 2e-4, 2: 1e-7}[degree]


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(("kind", "model"), [PLANE[0], PLANE[1], ("tetra", "solid")])
def test_clamped_and_sheared_bar_agrees_with_scikit_fem(tmp_path, kind, model, degree):
    points, cells = bar(kind)
    motion = dict(zip("xyz"[: points.shape[1]], (0.05, PULL, 0.02)))
    top = {**TOP, "displacement": motion, "measured": {"x": "-Fx", "y": "Fy"}}
    boundaries = [{**BOTTOM, "displacement": dict.fromkeys(motion, 0.0)}, top]
    record = solved(save(tmp_path / "bar.vtu", points, [(kind, cells)]), model, degree, boundaries=boundaries)

    shape = {"triangle": "Tri", "tetra": "Tet"}[kind]
    mesh = getattr(skfem, f"Mesh{shape}")(points.T.copy(), cells.T.copy())
    basis = skfem.Basis(mesh, skfem.ElementVector(getattr(skfem, f"Element{shape}P{degree}")()))
    by_lame, by_shear = (linear_elasticity(*unit).assemble(basis) for unit in ((1, 0), (0, 1)))
    dofs = np.array(basis.split_indices()).T
    nodes = basis.doflocs.T[dofs[:, 0]]
    upper, lower = dofs[np.isclose(nodes[:, 1], 50)], dofs[np.isclose(nodes[:, 1], 0)]
    for index, omega in enumerate(OMEGA):
        shear = LAW.complex_modulus("G", omega)
        lame = LAW.complex_modulus("K", omega) - 2 * shear / 3
        lame = 2 * shear * lame / (lame + 2 * shear) if model == "plane-stress" else lame
        stiffness = (by_lame * lame + by_shear * shear) * (1 if model == "solid" else 2.0)
        field = np.zeros(basis.N, complex)
        field[upper] = list(motion.values())
        field = skfem.solve(*skfem.condense(stiffness, 0 * field, field, D=np.r_[upper.ravel(), lower.ravel()]))
        frame, force = record.frames[index], (stiffness @ field)[upper].sum(axis=0)
        assert len(frame.points) == len(nodes)
        assert abs(frame.displacements - field[dofs][KDTree(nodes).query(frame.points)[1]]).max() < 1e-8 * PULL
        np.testing.assert_allclose([-record.forces["Fx"][index], record.forces["Fy"][index]], force[:2], rtol=1e-7)


@pytest.mark.parametrize("depth", [None, 6.0])
def test_holes_are_curved_at_degree_two(depth):
    def error(degree):
        changes = {"model": "solid", "thickness": depth} if depth else {}
        body = Body(specimen_mesh(Specimen(**SPECIMEN | changes | {"degree": degree, "cell_size": None})), degree)
        dilation = (body.nodes / body.dimension).ravel()  # of unit trace, so that its energy is the volume
        return abs((1000 - dilation @ body.blocks[1] @ dilation / (depth or 1)) / (16 * np.pi) - 1)

    assert error(2) < 2e-4 and error(1) > 50 * error(2)


def test_small_hole_opens_as_kirsch_says():
    """In uniaxial stress a hole's rim moves by 3 ε a along the load and by -ε a across it, in any material."""
    square = [[0.0, 0.0], [50.0, 0.0], [50.0, 50.0], [0.0, 50.0]]
    specimen = {"outline": square, "holes": [{"center": [0.0, 0.0], "radius": 0.5}], "cell_size": 5.0}
    for frame in experiment(specimen=specimen, boundaries=ROLLERS, camera=None, noise=None).records[0].frames:
        rim = np.isclose(np.hypot(*frame.points.T), 0.5)
        assert rim.sum() > 15
        assert abs(frame.displacements[rim] / (PULL / 50) - frame.points[rim] * [-1, 3]).max() < 5e-3


def test_ctrl_c_waits_until_a_form_is_compiled():
    """FFCx would else keep the form locked, and every later run would fail."""
    steps = []
    with pytest.raises(KeyboardInterrupt), finishing():
        signal.raise_signal(signal.SIGINT)
        steps.append("compiled")
    assert steps == ["compiled"]
