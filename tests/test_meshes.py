"""Users' meshes: formats, groups, untidy ones and broken ones; and the sources in meshes/."""

import shutil
import subprocess
import sys
from pathlib import Path

import gmsh
import meshio
import numpy as np
import pytest
from grids import ROLLERS, assert_homogeneous, bar, mesh_study, save, solved
from studies import BOTTOM, LAW, TOP, experiment

from fenicseuclid import InputError, load_experiment, simulate
from fenicseuclid.fem.mesh_file import read_mesh

SOURCES = Path(__file__).parents[1] / "meshes"
POINTS, CELLS = bar("triangle")
BLOCKS = [("triangle", CELLS)]
FORMATS = [".msh", ".vtu", ".vtk", ".xdmf", ".inp", ".bdf", ".mesh", ".med", ".dat", ".obj", ".off", ".ply"]


def by_name(boundaries):
    return [{key: value for key, value in boundary.items() if key != "where"} for boundary in boundaries]


def meshed(source, path, **options):
    gmsh.initialize(["gmsh", "-v", "0"], interruptible=False)
    try:
        gmsh.open(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def bar_source(folder, *lines):
    groups = {"left": 4, "bottom": 1, "top": 3}
    start = ['SetFactory("OpenCASCADE");', "Rectangle(1) = {0, 0, 0, 20, 50};", "Mesh.MeshSizeMin = 8;"]
    start += [f'Physical Curve("{name}") = {{{number}}};' for name, number in groups.items()]
    (folder / "bar.geo").write_text("\n".join([*start, *lines, ""]))
    return folder / "bar.geo"


@pytest.mark.parametrize("suffix", FORMATS)
def test_formats_without_groups(tmp_path, suffix):
    assert_homogeneous(solved(save(tmp_path / f"bar{suffix}", POINTS, BLOCKS)), LAW)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bar.msh", {"MshFileVersion": 2.2}),
        ("bar.msh", {"MshFileVersion": 4.1}),
        ("bar.msh", {"Binary": 1, "ElementOrder": 2}),
        ("bar.msh", {"SaveAll": 1, "ElementOrder": 2}),
        ("bar.msh", {"FirstNodeTag": 1000, "RecombineAll": 1, "ElementOrder": 2}),
        ("bar.msh", {"RecombineAll": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("bar.inp", {"ElementOrder": 2}),
        ("bar.inp", {"SaveGroupsOfNodes": 1, "RecombineAll": 1}),
        ("bar.med", {}),
    ],
    ids=str,
)
def test_groups_name_the_boundaries_and_survive_the_written_folder(tmp_path, name, options):
    source = bar_source(tmp_path, 'Physical Surface("bar") = {1};', 'Physical Surface("again") = {1};')
    study = mesh_study(meshed(source, tmp_path / name, **options), degree=2, boundaries=by_name(ROLLERS))
    simulate(study, tmp_path / "out")
    assert_homogeneous(load_experiment(tmp_path / "out/experiment.toml").records[0], LAW)
    assert_homogeneous(solved(tmp_path / "out/specimen.msh", degree=2, boundaries=by_name(ROLLERS)), LAW)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["bar.msh", "bar.inp"])
def test_text_meshes_as_windows_saves_them(tmp_path, name, encoding):
    path = meshed(bar_source(tmp_path, "Physical Surface(9) = {1};"), tmp_path / name)
    path.write_text(path.read_text().replace("top", "Zugstück"), encoding, newline="\r\n")
    simulate(mesh_study(path, boundaries=by_name([*ROLLERS[:2], {**ROLLERS[2], "name": "Zugstück"}])), tmp_path / "out")
    assert_homogeneous(load_experiment(tmp_path / "out/experiment.toml").records[0], LAW)
    assert "Zugstück" in read_mesh(tmp_path / "out/specimen.msh", 2, 1).groups


def test_abaqus_deck_with_gaps_in_its_numbers_and_an_edge_set(tmp_path):
    points, cells = bar("quad")
    top = np.flatnonzero(points[:, 1] == 50)
    lines = ["*Heading", "*Part, name=Bar", "*Node", *(f"{7 * n + 3}, {x}, {y}" for n, (x, y) in enumerate(points))]
    lines += ["*Element, type=CPE4R", *(", ".join(map(str, [n + 1, *7 * cell + 3])) for n, cell in enumerate(cells))]
    lines += ["*Nset, nset=top", ", ".join(map(str, 7 * top + 3))]
    lines += [
        "*Elset, elset=top",
        ", ".join(map(str, np.flatnonzero(np.isin(cells, top).any(axis=1)) + 1)),
        "*End Part",
    ]
    (tmp_path / "bar.inp").write_text("\n".join(lines))
    assert_homogeneous(solved(tmp_path / "bar.inp", boundaries=ROLLERS[:2] + by_name(ROLLERS[2:])), LAW)
    with pytest.raises((meshio.ReadError, SystemExit)):  # meshio is left as it was
        meshio.read(tmp_path / "bar.inp")


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    ("kind", "mirror"),
    [
        ("triangle", [0, 2, 1]),
        ("quad", [0, 3, 2, 1]),
        ("tetra", [0, 2, 1, 3]),
        ("hexahedron", [4, 5, 6, 7, 0, 1, 2, 3]),
    ],
)
def test_flipped_cells_shuffled_and_unused_nodes(tmp_path, kind, mirror, degree):
    points, cells = bar(kind)
    cells[::3] = cells[::3][:, mirror]
    points = np.vstack([points, points[:4] + 100])
    order = np.random.default_rng(0).permutation(len(points))
    path = save(tmp_path / "bar.vtu", points[order], [(kind, np.argsort(order)[cells])])
    model = "solid" if points.shape[1] == 3 else "plane-stress"
    assert_homogeneous(solved(path, model, degree), LAW, model)


def test_triangles_and_quads_mix(tmp_path):
    quads = bar("quad")[1]
    blocks = [("quad", quads[1:]), ("triangle", quads[0, [[0, 1, 2], [0, 2, 3]]])]
    assert_homogeneous(solved(save(tmp_path / "bar.vtu", POINTS, blocks), degree=2), LAW)


@pytest.mark.parametrize(
    ("points", "blocks", "cause"),
    [
        (POINTS, [("line", CELLS[:, :2])], "dimension 1.*physical group"),
        (bar("tetra")[0], [("tetra", bar("tetra")[1])], "dimension 3.*model"),
        (POINTS, [("triangle", CELLS + 1)], "node that is not there"),
        (POINTS, [("triangle", np.vstack([CELLS, [0, 1, 2]]))], r"cell at \(0, .*flat"),
        (POINTS, [("triangle", np.vstack([CELLS, [0, 0, 0]]))], "flat"),
        (POINTS, [("quad", bar("quad")[1][:, [0, 1, 3, 2]])], "folded"),
        (POINTS[CELLS].reshape(-1, 2), [("triangle", np.arange(CELLS.size).reshape(-1, 3))], "30 unconnected"),
        (np.where(POINTS == 50, np.nan, POINTS), BLOCKS, "without coordinates"),
        (POINTS[:, [0, 1, 1]], BLOCKS, "constant z"),
        (POINTS, [("polygon", np.array([[0, 6, 12, 13, 1]]))], "polygon cells are not supported"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_meshes_are_refused(tmp_path, points, blocks, cause):
    with pytest.raises(InputError, match=f"bar.vtu: .*{cause}"):
        solved(save(tmp_path / "bar.vtu", points, blocks))


@pytest.mark.parametrize("suffix", [*FORMATS, ".mdpa"])
def test_files_that_are_cut_short_are_refused(tmp_path, suffix, capfd):
    whole = save(tmp_path / f"bar{suffix}", POINTS, BLOCKS).read_bytes()
    capfd.readouterr()
    for length in (0, 10, 50, len(whole) // 3):
        (tmp_path / f"bar{suffix}").write_bytes(whole[:length])
        with pytest.raises(InputError, match=f"bar{suffix}"):
            solved(tmp_path / f"bar{suffix}")
    assert capfd.readouterr() == ("", "")


def test_geometry_is_not_taken_for_a_mesh(tmp_path):
    with pytest.raises(InputError, match=r"gmsh -2 strip\.geo"):
        solved(Path(shutil.copy(SOURCES / "strip.geo", tmp_path)))


def test_missing_group_lists_those_there_are(tmp_path):
    path = meshed(bar_source(tmp_path, "Physical Surface(9) = {1};"), tmp_path / "bar.msh")
    with pytest.raises(InputError, match=r"'grip' has no `where`.*'top'"):
        solved(path, boundaries=by_name([BOTTOM, {**TOP, "name": "grip"}]))


def test_open_gmsh_session_is_left_as_it_was(tmp_path):
    path = meshed(bar_source(tmp_path), tmp_path / "bar.msh", SaveAll=1)
    gmsh.initialize(["gmsh", "-v", "0"], interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(1, 2, 3)
        gmsh.model.geo.synchronize()
        assert len(read_mesh(path, 2, 1).groups) == 3 and experiment(specimen={"cell_size": 7.7}).records
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities()) == ("mine", [(0, 1)])
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 1
    finally:
        gmsh.finalize()


def test_strip_source_is_the_papers_mesh(tmp_path):
    mesh = read_mesh(meshed(SOURCES / "strip.geo", tmp_path / "strip.msh"), 2, 1)
    assert (len(mesh.points), mesh.cells.shape) == (561, (1000, 3))
    assert [mesh.points[mesh.groups[name], 1].tolist() for name in ("bottom", "top")] == [[0] * 11, [500] * 11]


@pytest.mark.parametrize(("name", "size", "radius"), [("plate", (30, 90), 6), ("solid", (20, 40, 10), 4)])
def test_sources_with_a_hole_match_the_same_outline(tmp_path, name, size, radius):
    (width, height), model = size[:2], "solid" if size[2:] else "plane-stress"
    held = dict.fromkeys("xyz"[: len(size)], 0.0)
    top = {**TOP, "where": {"y": height}, "displacement": {**held, "y": 0.1}}
    boundaries = [{**BOTTOM, "displacement": held}, top]
    path = meshed(SOURCES / f"{name}.geo", tmp_path / "mesh.msh")
    assert read_mesh(path, len(size), 2).kind == ("tetra10" if size[2:] else "triangle6")
    record = solved(path, model, 2, boundaries=by_name(boundaries))
    specimen = {"model": model, "thickness": (*size, 2)[2], "cell_size": 4.0}
    specimen["outline"] = [[0, 0], [width, 0], [width, height], [0, height]]
    specimen["holes"] = [{"center": [width / 2, height / 2], "radius": radius}]
    tables = {"harmonic": {"omega": record.omega.tolist()}, "camera": None, "noise": None}
    drawn = experiment(specimen=specimen, boundaries=boundaries, **tables).records[0]
    np.testing.assert_allclose(record.forces["Fy"], drawn.forces["Fy"], rtol=3e-3)


def test_hdf5_files_still_open_once_the_solver_is_loaded():
    code = "from fenicseuclid.fem.backend import require_dolfinx; require_dolfinx(); import h5py"
    assert subprocess.run([sys.executable, "-W", "error", "-c", code], check=False).returncode == 0
