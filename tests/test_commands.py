"""The commands in processes of their own: what they load, where they run, and what they leave behind."""

import contextlib
import errno
import os
import pty
import shutil
import signal
import threading
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, command, contents, python, succeeded
from grids import mesh_study
from studies import LAW, write_study

from fenicseuclid import InputError, Result, identify, simulate
from fenicseuclid.runtime.staging import staged

WITHOUT = "import sys; sys.modules.update(dict.fromkeys({}.split()))"
NO_SOLVER = WITHOUT.format("'dolfinx mpi4py petsc4py ufl basix gmsh'")
OLD_SOLVER = "import sys, types; sys.modules['dolfinx'] = types.SimpleNamespace(__version__='0.5.2')"
# The kernel refuses to write more, as on a full disk. MPI's own files must be made first.
SMALL_DISK = "import resource, mpi4py.MPI; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))"
CTRL_C = """
import meshio, signal
meshio.Mesh.write = lambda *arguments, **options: signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    simulate(write_study(folder, harmonic={"omega": [0.1, 1.0, 10.0]}, camera={"pitch": 1.5}), folder / "data")
    identify(folder / "data/experiment.toml", folder / "result")
    return folder


@pytest.mark.parametrize("arguments", [["--help"], ["identify", "--help"]])
def test_help_loads_nothing_heavy(arguments):
    before = WITHOUT.format("'numpy scipy dolfinx mpi4py gmsh matplotlib sklearn pint pyarrow meshio'")
    assert "Find the law" in succeeded(command(*arguments, before=before))


@pytest.mark.parametrize(
    ("before", "cure"),
    [
        (NO_SOLVER, "[solver]"),
        (WITHOUT.format("'dolfinx'"), "[solver]"),
        (WITHOUT.format("'gmsh'"), "pip install gmsh"),
        (OLD_SOLVER, "0.11 is needed"),
    ],
    ids=["nothing", "only gmsh", "no gmsh", "old"],
)
def test_missing_or_unfit_solver_gives_the_cure(finished, tmp_path, before, cure):
    done = command("simulate", finished / "study.toml", "--out", tmp_path, before=before)
    assert done.returncode == 2 and cure in done.stderr and "Traceback" not in done.stderr


def test_curves_and_cards_need_no_solver_and_survive_a_plain_console(tmp_path):
    omega = np.geomspace(0.01, 100, 30)
    values = LAW.complex_modulus("G", omega)
    table = np.column_stack([omega, values.real, values.imag])
    np.savetxt(tmp_path / "dma.csv", table, delimiter=",", header="omega,G_stor,G_loss", comments="")
    text = 'units = { length = "mm", force = "N" }\nassume.poisson = 0.4\n[[curves]]\nfile = "dma.csv"\nmodulus = "G"\n'
    (tmp_path / "dma.toml").write_text(text)
    options = {"before": NO_SOLVER, "cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "ascii"}}
    assert "2 shear" in succeeded(command("identify", "dma.toml", "--out", "out", **options))
    np.testing.assert_allclose(Result.load(tmp_path / "out/result.json").law.shear.times, LAW.shear.times, rtol=1e-3)
    assert "*VISCOELASTIC" in succeeded(command("export", "out/result.json", "--to", "abaqus", **options)).upper()


def test_installed_wheel_identifies_outside_the_checkout(finished, tmp_path):
    succeeded(python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT))
    site, wheel = tmp_path / "site", next(tmp_path.glob("*.whl"))
    succeeded(python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target", site, wheel))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in succeeded(python("-c", "import fenicseuclid; print(fenicseuclid.__file__)", **options))
    done = python(site / "bin/fenicseuclid", "identify", finished / "data/experiment.toml", "--out", "out", **options)
    assert "Wrote out/result.json" in succeeded(done) and done.stderr == ""  # no progress in a pipe
    assert "<style>" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert Result.load(tmp_path / "out/result.json").shear == Result.load(finished / "result/result.json").shear


@pytest.mark.parametrize(("before", "status"), [(CTRL_C, 130), (SMALL_DISK, 2)], ids=["ctrl-c", "full disk"])
@pytest.mark.parametrize(
    "line", ["simulate study.toml --seed 9 --out data", "identify data/experiment.toml --max-terms 1 --out result"]
)
def test_earlier_output_stays_whole(finished, tmp_path, line, before, status):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    done = command(*line.split(), before=before, cwd=tmp_path)
    assert done.returncode == status and "Traceback" not in done.stderr
    assert ("cannot write there" in done.stderr) == (status == 2)
    assert contents(tmp_path) == contents(finished)


def test_full_disk_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match="free some space"), staged(tmp_path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_ctrl_c_among_the_last_renames_is_passed_over(tmp_path, monkeypatch):
    rename = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), rename(*paths)))
    with staged(tmp_path) as scratch:
        for name in "ab":
            (scratch / name).write_text(name)
    assert contents(tmp_path) == {Path("a"): b"a", Path("b"): b"b"}


def test_simulating_again_leaves_no_old_frames(tmp_path):
    for frames in (9, 5):
        simulate(
            write_study(tmp_path, specimen={"cell_size": 5.0}, cyclic={"frequency": "1 Hz", "frames": frames}), tmp_path
        )
    assert len(list(tmp_path.glob("**/frame_*.csv"))) == 5


@pytest.mark.parametrize("name", ["experiment.toml", "forces.csv", "cyclic01"])
def test_simulate_does_not_replace_measurements(tmp_path, name):
    (tmp_path / name).write_text("measured")
    study = write_study(tmp_path, specimen={"cell_size": 5.0}, harmonic={"omega": [1.0]}, cyclic={"frequency": "1 Hz"})
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} is not from a simulation"):
        simulate(study, tmp_path)
    assert contents(tmp_path) == before


def test_simulate_does_not_replace_its_mesh(tmp_path):
    simulate(write_study(tmp_path, specimen={"cell_size": 5.0}, camera=None), tmp_path)
    with pytest.raises(InputError, match=r"specimen\.msh is an input"):
        simulate(mesh_study(tmp_path / "specimen.msh"), tmp_path)


def test_identify_does_not_replace_an_input(finished, tmp_path):
    shutil.copytree(finished / "data", tmp_path / "data")
    (tmp_path / "link").symlink_to("data")
    (tmp_path / "data/forces.csv").rename(tmp_path / "data/frequency.csv")
    experiment = tmp_path / "data/experiment.toml"
    experiment.write_text(experiment.read_text().replace("forces.csv", "frequency.csv"))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"frequency\.csv is an input"):
        identify(experiment, tmp_path / "link")
    assert contents(tmp_path) == before


def test_progress_shows_on_a_terminal_and_not_in_a_pipe(finished, tmp_path):
    arguments, screen = ("simulate", finished / "study.toml", "--out", tmp_path), bytearray()
    reader, terminal = pty.openpty()

    def watch():
        with contextlib.suppress(OSError):  # how Linux reports a closed terminal
            while chunk := os.read(reader, 4096):
                screen.extend(chunk)

    watcher = threading.Thread(target=watch)
    watcher.start()
    shown = command(*arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    watcher.join()
    os.close(reader)
    piped = command(*arguments)
    assert b"Simulating" in screen and b"Writing fields" in screen
    assert piped.stderr == "" and succeeded(piped) == succeeded(shown)


def test_the_version_is_that_of_the_package():
    assert succeeded(command("--version")).split() == ["fenicseuclid", version("fenicseuclid")]


def test_a_full_disk_under_a_card_is_named(finished):
    with Path("/dev/full").open("w") as full:
        done = command("export", finished / "result/result.json", "--to", "abaqus", stdout=full)
    assert done.returncode == 2 and "free some space" in done.stderr and "Traceback" not in done.stderr


def test_a_closed_pipe_is_no_fault(finished, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = command("inspect", finished / "data/experiment.toml", "--out", tmp_path, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


def test_identify_keeps_the_fields_of_a_simulation(finished, tmp_path):
    shutil.copytree(finished / "data", tmp_path, dirs_exist_ok=True)
    for _ in range(2):
        identify(tmp_path / "experiment.toml", tmp_path)
        assert (tmp_path / "fields.vtu").read_bytes() == (finished / "data/fields.vtu").read_bytes()
    assert (tmp_path / "fitted-fields.vtu").read_bytes() == (finished / "result/fields.vtu").read_bytes()


def test_a_killed_runs_scratch_is_cleared_and_a_live_ones_is_not(tmp_path):
    killed = (
        f"from fenicseuclid.runtime.staging import *\nwith staged(Path({str(tmp_path)!r})): os.kill(os.getpid(), 15)"
    )
    assert python("-c", killed).returncode == -signal.SIGTERM
    (abandoned,) = tmp_path.iterdir()
    with staged(tmp_path) as live, staged(tmp_path):
        assert live.exists() and not abandoned.exists()
    assert not contents(tmp_path)
