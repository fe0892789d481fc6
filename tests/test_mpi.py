"""Two real ranks give what one gives, and fail together."""

import meshio
import numpy as np
import pytest
from commands import command, succeeded
from grids import bar, mesh_study, save
from studies import BOTTOM, NOISE, TOP, write_study

from fenicseuclid import Result, identify, load_experiment, simulate
from fenicseuclid.material.sensitivity import parameters

COARSE = {"cell_size": 5.0}
HELD = {"x": 0.0, "y": 0.0, "z": 0.0}
CYCLIC = {"frequency": ["0.01 Hz", "0.1 Hz", "1 Hz"], "frames": 10}
STUDIES = {
    "nodes": {"specimen": COARSE, "camera": None},
    "films": {
        "specimen": COARSE,
        "cyclic": CYCLIC,
        "from_rest": {"history": [[0, 0], [1, 1], [4, 1]], "frames": 6},
        "noise": {**NOISE, "overlap": 2, "lost": 0.1, "outliers": 0.01},
    },
    "solid": {
        "specimen": {"model": "solid", "thickness": 6.0, "cell_size": 7.0},
        "boundaries": [{**BOTTOM, "displacement": HELD}, {**TOP, "displacement": {**HELD, "y": 0.1}}],
        "camera": {"pitch": 2.0, "surface": True},
    },
}


def assert_two_ranks_simulate_the_same(study):
    one, two = study.parent / "one", study.parent / "two"
    simulate(study, one)
    assert succeeded(command("simulate", study, "--out", two, ranks=2)).count("Wrote") == 1
    records = (load_experiment(folder / "experiment.toml").records for folder in (one, two))
    for first, second in zip(*records, strict=True):
        np.testing.assert_allclose(second.forces["Fy"], first.forces["Fy"], rtol=0, atol=1e-5)
        for a, b in zip(first.frames, second.frames, strict=True):
            np.testing.assert_allclose(b.points, a.points, rtol=0, atol=1e-10)
            np.testing.assert_allclose(b.displacements, a.displacements, rtol=0, atol=1e-9)
    grids = [meshio.read(folder / "fields.vtu") for folder in (one, two)]
    for name in grids[0].point_data:
        # The ranks number cells and nodes in their own way, and a sum over the cells does not mind.
        sums = [np.einsum("cni,cnj->ij", *(a[g.cells[0].data] for a in (g.points, g.point_data[name]))) for g in grids]
        np.testing.assert_allclose(*sums, rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("name", STUDIES)
def test_simulate_gives_the_same_data(tmp_path, name):
    assert_two_ranks_simulate_the_same(write_study(tmp_path, **STUDIES[name]))


def test_mesh_with_fewer_cells_than_ranks(tmp_path):
    points, cells = bar("quad", (1, 1))
    assert_two_ranks_simulate_the_same(mesh_study(save(tmp_path / "bar.vtu", points, [("quad", cells)]), degree=2))


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filmed")
    simulate(write_study(folder, cyclic=CYCLIC, camera={"pitch": 1.5}), folder / "data")
    return folder / "data/experiment.toml"


def test_identify_gives_the_same_result(filmed, tmp_path):
    assert succeeded(command("identify", filmed, "--out", tmp_path, ranks=2)).count("Wrote") == 1
    one, two = identify(filmed), Result.load(tmp_path / "result.json")
    np.testing.assert_allclose(parameters(two.law), parameters(one.law), rtol=1e-6)
    assert [(each.name, each.points) for each in two.records] == [(each.name, each.points) for each in one.records]
    assert two.warnings == one.warnings


def assert_refused_once(done, cause):
    assert done.returncode == 2 and done.stderr.count("Error:") == 1, done.stderr
    assert cause in done.stderr and "Traceback" not in done.stderr


def test_bad_frame_that_only_the_second_rank_reads_ends_both(filmed, tmp_path):
    frame = filmed.parent / "cyclic02/frame_4.csv"
    whole = frame.read_text()
    frame.write_text(whole + "nothing,of,use,here\n" + whole.splitlines()[-1])
    done = command("identify", filmed, "--out", tmp_path, ranks=2)
    frame.write_text(whole)
    assert_refused_once(done, "frame_4.csv")


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"specimen": {"holes": [{"center": [90, 90], "radius": 1}]}}, "lies outside"),
        ({"specimen": COARSE, "boundaries": [BOTTOM, {**TOP, "where": {"y": 51.0}}]}, "touches nothing"),
        ({"specimen": COARSE, "camera": {"pitch": 1, "margin": 30}}, "sees no point"),
    ],
    ids=["while meshing", "on all ranks", "while recording"],
)
def test_bad_study_ends_both(tmp_path, tables, cause):
    assert_refused_once(command("simulate", write_study(tmp_path, **tables), "--out", tmp_path / "out", ranks=2), cause)


@pytest.mark.parametrize(("error", "status"), [("MemoryError", 1), ("KeyboardInterrupt", 130)])
def test_failure_of_one_rank_in_the_solver_ends_both(tmp_path, error, status):
    before = f"""
from mpi4py import MPI
from fenicseuclid.fem.body import Body
def fail(*arguments):
    raise {error}
if MPI.COMM_WORLD.rank == 1:
    Body.solver = fail
"""
    done = command(
        "simulate", write_study(tmp_path, specimen=COARSE), "--out", tmp_path / "out", before=before, ranks=2
    )
    assert done.returncode == status and not (tmp_path / "out").exists()
    assert ("MemoryError" in done.stderr) == (status == 1)
