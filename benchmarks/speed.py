"""Speed and memory, each beside its yardstick in the same run. Usage: speed.py [--curve FILE] [pair ...]"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv
import rivals
from studies import LAB_OMEGA, TOOLS, hardware, harmonic_plate, variant
from threadpoolctl import threadpool_limits

import fenicseuclid as fe
from fenicseuclid.commands._steps import reduce
from fenicseuclid.virtual.study import load_study

REPEATS = 3
# A child inherits its parent's peak of memory, so a small process stands between.
WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9)
"""


def timed[T](work: Callable[[], T], repeats: int = REPEATS) -> tuple[float, T]:
    """The best of a few runs, which leaves out the compiling of forms and the machine's other work."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
    return best, answer


def command(*arguments: object, ranks: int = 1, repeats: int = REPEATS) -> tuple[float, float]:
    """Seconds and peak memory in GB of a whole command."""
    call = [*([TOOLS / "mpiexec", "-n", ranks] if ranks > 1 else []), TOOLS / "fenicseuclid", *arguments]

    return timed(lambda: float(subprocess.check_output([sys.executable, "-c", WATCH, *map(str, call)])), repeats)


def identified(study: Path, ranks: int = 1, repeats: int = REPEATS) -> tuple[float, float]:
    if not (study.parent / "data").exists():
        command("simulate", study, "--out", study.parent / "data", repeats=1)
    experiment, out = study.parent / "data/experiment.toml", study.parent / str(ranks)
    return command("identify", experiment, "--out", out, ranks=ranks, repeats=repeats)


def error(laws: Sequence[fe.Law], true: fe.Law) -> str:
    """Root mean squares over the band and the laws."""
    errors = [
        [law.complex_modulus(name, LAB_OMEGA) / true.complex_modulus(name, LAB_OMEGA) - 1 for law in laws]
        for name in ("G", "K")
    ]
    return "G* {:.3%}, K* {:.3%}".format(*np.sqrt(np.mean(np.abs(errors) ** 2, axis=(1, 2))))


def paper(folder: Path) -> str:
    data, settings = fe.simulate(variant(folder, "paper")), fe.Settings(300, (1e-3, 1e4))
    ours = timed(lambda: fe.identify(data, method="nodal", settings=settings))[0]
    theirs, (tried, converged) = timed(lambda: rivals.dense_lasso(data, 200 * ours), 1)
    return f"{ours:.2f} s; dense {theirs:.0f} s for {tried} of 1000 λ, {converged} converged: {theirs / ours:.0f} times"


def updating(folder: Path) -> str:
    path = harmonic_plate(folder, specimen={"cell_size": 1.0}, noise={"outliers": 0.0})
    seeds, study = [fe.simulate(path, seed=seed) for seed in range(10)], load_study(path)
    fineness = reduce(seeds[0], "weighted").resolution.fineness
    ours = timed(lambda: fe.identify(seeds[0]))[0]
    with threadpool_limits(1):
        theirs = timed(lambda: rivals.model_updating(seeds[0], study, fineness, 2), 1)[0]
        updated = [rivals.model_updating(data, study, fineness, 1) for data in seeds]  # the same minimum, sooner
    return (
        f"{ours:.2f} s; model updating on the same mesh {theirs:.1f} s: {theirs / ours:.1f} times. Errors over ten "
        f"seeds: {error([fe.identify(data).law for data in seeds], study.law)}, and {error(updated, study.law)}"
    )


def as_exported(study: Path) -> Path:
    """Simulates it, and rounds the displacements' tables to the six decimals that a DIC program writes."""
    data = study.parent / "data"
    command("simulate", study, "--out", data, repeats=1)
    for path in [*data.glob("displacements.csv"), *data.glob("*/frame_*.csv")]:
        table = pyarrow.csv.read_csv(path)
        columns = [
            each if name == "omega" else each.to_numpy().round(6) for name, each in zip(table.schema.names, table)
        ]
        pyarrow.csv.write_csv(pyarrow.table(columns, table.schema.names), path)
    return data / "experiment.toml"


def start(folder: Path) -> str:
    as_exported(study := harmonic_plate(folder))
    libraries = "from mpi4py import MPI; import dolfinx.fem.petsc, gmsh, sklearn.linear_model, sklearn.cluster"
    ours, imports = (
        identified(study)[0],
        timed(lambda: subprocess.run([sys.executable, "-c", libraries], check=True))[0],
    )
    return f"{ours:.1f} s; importing the libraries {imports:.1f} s: {ours / imports:.1f} times as long"


def sweep(folder: Path) -> str:
    films = {"frequency": [f"{omega} rad/s" for omega in LAB_OMEGA], "frames": 40}
    studies = harmonic_plate(folder / "table"), variant(folder / "films", "plate", cyclic=films)
    table, filmed = (timed(partial(fe.identify, as_exported(study)))[0] for study in studies)
    return f"{table:.1f} s for a table, and {filmed:.1f} s for 520 frames: {filmed / table:.1f} times as long"


def million(folder: Path) -> str:
    as_exported(study := harmonic_plate(folder, camera={"pitch": 0.045}, noise={"displacement": 2e-3}))
    (ours, memory), table = identified(study), folder / "data/displacements.csv"
    reading, rows = timed(lambda: pyarrow.csv.read_csv(table).num_rows)
    return (
        f"{ours:.1f} s and {memory:.2f} GB for {rows:,} rows, {table.stat().st_size / 1e9:.1f} GB; read_csv "
        f"{reading:.1f} s: {ours / reading:.1f} times as long"
    )


def points(folder: Path) -> str:
    few, many = (identified(harmonic_plate(folder / str(p), camera={"pitch": p}))[0] for p in (1, 10**-0.5))
    return f"{few:.1f} s, and {many:.1f} s for ten times the points: {many / few:.1f} times as long"


def frames(folder: Path) -> str:
    few, many = (identified(variant(folder / str(n), "plate", cyclic={"frames": n})) for n in (30, 300))
    return (
        f"{few[0]:.1f} s and {few[1]:.2f} GB; {many[0]:.1f} s and {many[1]:.2f} GB for ten times the frames: "
        f"{many[0] / few[0]:.1f} times as long"
    )


def flaws(folder: Path) -> str:
    every = {"delay": 2e-3, "unsynced": 0.05, "turn": 0.3, "approach": 0.03, "tilt": [0.0, 0.005], "subset": 3.0}
    labs = {"flawless": {}, "flawed": {"flaws": every | {"holes": [[0.15, -0.1, -0.1]]}, "stroke": {"give": 1e-4}}}
    clean, flawed = (identified(variant(folder / name, "plate", **tables))[0] for name, tables in labs.items())
    return f"{clean:.1f} s, and {flawed:.1f} s with every flaw: {flawed / clean:.1f} times as long"


def long_curve(folder: Path) -> str:
    seconds = []
    for count in (40, 20_000):
        omega, scatter = np.geomspace(1e-3, 1e5, count), np.random.default_rng(0).normal(1, 0.003, (2, count))
        values = fe.Prony(20, [500, 300, 200, 80], [1e-4, 1e-2, 0.5, 40]).transform(1j * omega)
        table = np.vstack([omega, scatter * [values.real, values.imag]]).T
        np.savetxt(folder / "curve.csv", table, "%.6g", ",", header="omega,G' [MPa],G'' [MPa]", comments="")
        (folder / "dma.toml").write_text('assume.poisson = 0.4\ncurves = [{ file = "curve.csv", modulus = "G" }]')
        seconds.append(command("identify", folder / "dma.toml", "--out", folder / "out")[0])
    return f"{seconds[0]:.1f} s, and {seconds[1]:.1f} s for 20,000 points: {seconds[1] / seconds[0]:.1f} times as long"


def long_log(folder: Path) -> str:
    hold = {"history": [[0, 0], [2, 0], [3, 1], [60, 1]], "frames": 60}
    study, path = variant(folder, "plate", cyclic=None, from_rest=hold), folder / "data/from-rest/load.csv"
    short = identified(study)[0]
    header, (logged, force) = path.read_text().partition("\n")[0], np.loadtxt(path, delimiter=",", skiprows=1).T
    times = np.linspace(logged[0], logged[-1], 3_000_000)
    force = np.interp(times, logged, force) + np.random.default_rng(0).normal(0, 1e-3 * force.max(), len(times))
    np.savetxt(path, np.column_stack([times, force]), "%.6f", ",", header=header, comments="")
    long, memory = identified(study)
    return f"{short:.1f} s, and {long:.1f} s and {memory:.2f} GB for 3 million rows: {long / short:.1f} times as long"


def corners(folder: Path) -> str:
    seconds = []
    for count in (8, 400):
        y = np.linspace(0, 90, count // 2)
        waist = 4 * np.sin(np.pi * y / 90) ** 2
        outline = np.vstack([np.column_stack([30 - waist, y]), np.column_stack([waist, y])[::-1]]).tolist()
        seconds.append(identified(harmonic_plate(folder / str(count), specimen={"outline": outline}))[0])
    return f"{seconds[0]:.1f} s, and {seconds[1]:.1f} s for 400 corners: {seconds[1] / seconds[0]:.1f} times as long"


def curved(folder: Path) -> str:
    shoulder = {"radius": 40.0, "concave": True}
    right = [[30.0, 0.0], shoulder, [24.0, 21.0], [24.0, 69.0], shoulder, [30.0, 90.0]]
    left = [[0.0, 90.0], shoulder, [6.0, 69.0], [6.0, 21.0], shoulder, [0.0, 0.0]]
    shapes = {"a rectangle": {}, "a dog-bone": {"outline": [*right, *left]}}
    seconds = [
        identified(harmonic_plate(folder / name, specimen=keys | {"holes": None}))[0] for name, keys in shapes.items()
    ]
    return f"{seconds[0]:.1f} s, and {seconds[1]:.1f} s for a dog-bone: {seconds[1] / seconds[0]:.1f} times as long"


def forward(folder: Path) -> str:
    omega = {"omega": np.geomspace(0.006, 60, 15).tolist()}
    path = variant(folder, "plate", specimen={"cell_size": 0.34}, cyclic=None, harmonic=omega, camera=None, noise=None)
    ours, data = timed(lambda: fe.simulate(path))
    theirs, forces = timed(lambda: fe.simulate(path, solver="direct").records[0].forces["Fy"], 1)
    return (
        f"{ours:.1f} s for {data.records[0].frames[0].points.size:,} unknowns; the direct solver {theirs:.1f} s: "
        f"{theirs / ours:.1f} times, with forces equal to {abs(forces / data.records[0].forces['Fy'] - 1).max():.0e}"
    )


def solid_study(folder: Path, cell_size: float) -> Path:
    specimen = {"model": "solid", "thickness": 12.0, "cell_size": cell_size}
    grips = [
        {"name": "bottom", "where": {"y": 0.0}, "displacement": {"x": 0.0, "y": 0.0, "z": 0.0}},
        {"name": "top", "where": {"y": 90.0}, "displacement": {"x": 0.0, "y": 0.3, "z": 0.0}, "measured": {"y": "Fy"}},
    ]
    return harmonic_plate(folder, specimen=specimen, boundaries=grips, camera={"pitch": 1.3}, noise={"overlap": 1})


def solid(folder: Path) -> str:
    return "{:.1f} s and {:.2f} GB".format(*identified(solid_study(folder, 2.5)))


def ranks_simulate(folder: Path) -> str:
    study = solid_study(folder, 2.4)
    one, two = (command("simulate", study, "--out", folder / str(n), ranks=n, repeats=2)[0] for n in (1, 2))
    first, second = (np.loadtxt(folder / f"{n}/displacements.csv", delimiter=",", skiprows=1) for n in (1, 2))
    return f"{one:.1f} s, and {two:.1f} s on two: {one / two:.2f} times; equal to {abs(first - second).max():.0e} mm"


def ranks_identify(folder: Path) -> str:
    sweep = {"frequency": [f"{omega} rad/s" for omega in np.geomspace(0.006, 60, 24)], "frames": 100}
    study = variant(folder, "plate", cyclic=sweep, camera={"pitch": 0.5})
    one, two = (identified(study, ranks, 1)[0] for ranks in (1, 2))
    first, second = (fe.Result.load(folder / f"{ranks}/result.json").law for ranks in (1, 2))
    return f"{one:.1f} s, and {two:.1f} s on two: {one / two:.2f} times; the laws differ by {error([first], second)}"


def curve(folder: Path) -> str:
    path = arguments.curve or made_up_curve(folder / "curve.csv")
    hertz, storage, loss = np.loadtxt(path, delimiter=",", skiprows=2, encoding="utf-8-sig").T[:3]
    omega, values = 2 * np.pi * hertz, storage + 1j * loss
    data = fe.Experiment(curves=[fe.Curve("E", values, omega)], assume=fe.Assume(poisson=0.4))
    lines = []
    for name, fit in (
        ("ours", lambda: fe.identify(data).law.shear.scaled(2 * 1.4)),
        ("pyvisco", lambda: rivals.pyvisco_fit(path)),
    ):
        seconds, series = timed(fit)
        misfit = np.sqrt(np.mean(abs(series.transform(1j * omega) / values - 1) ** 2))
        lines.append(f"{name} {misfit:.2%} with {len(series.times)} terms in {seconds:.1f} s")
    return "; ".join(lines)


def made_up_curve(path: Path) -> Path:
    """A glass transition over 24 decades, with a scatter of 3 %."""
    hertz = np.geomspace(1e-12, 1e12, 300)
    values = (90 + 9000 / (1 + (1j * hertz) ** -0.2)) * (
        1 + np.random.default_rng(0).normal(0, 0.02, (300, 2)) @ [1, 1j]
    )
    table = np.column_stack([hertz, values.real, abs(values.imag)])
    np.savetxt(path, table, delimiter=",", header="f,E_stor,E_loss\nHz,MPa,MPa", comments="")
    return path


if __name__ == "__main__":
    sizes = start, sweep, million, points, frames, long_curve, long_log, corners, curved
    work = paper, updating, *sizes, flaws, forward, solid, ranks_simulate, ranks_identify, curve
    pairs = {pair.__name__: pair for pair in work}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="pair", help=", ".join(pairs))
    parser.add_argument("--curve", type=Path, help="a master curve in pyvisco's layout; a made-up one by default")
    arguments = parser.parse_args()
    print(hardware())
    for name in arguments.names or pairs:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"{name}: {pairs[name](Path(scratch))}", flush=True)
