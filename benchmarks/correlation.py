"""The correlation beside pyvale's, on the same files and cores. Usage: correlation.py PYTHON-WITH-PYVALE

pyvale lives in an environment of its own, which `make bench-pictures` builds. Each program runs in a process of its
own, from TIFF files to fields on disk, with as many points as the other.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

STRAINS = np.geomspace(2e-4, 1e-2, 12)  # along y, with ν = 0.35
MARGIN = 30  # px round what is correlated
SUBSET = 21  # px: pyvale's default, whose noise is near that of our elements


def write_pictures(folder: Path, shape: tuple[int, int], noise: float, seed: int) -> None:
    """A homogeneous strain about the middle, so that the true field is exact."""
    from PIL import Image

    from fenicseuclid.virtual.paint import Paint

    paint, random = Paint(shape, [], 3.5, 0.0, seed), np.random.default_rng(seed)
    middle = np.array(shape[::-1])[:, None, None] / 2
    for index, strain in enumerate([0.0, *STRAINS]):
        seen = middle + (np.indices(shape)[::-1] - middle) / np.array([1 - 0.35 * strain, 1 + strain])[:, None, None]
        Image.fromarray(paint.picture(seen, noise, 0.02, random)).save(folder / f"frame_{index:02}.tiff")


def ours(paths: list[Path], mask: np.ndarray, out: Path, step: int) -> tuple[float, list[np.ndarray]]:
    import fenicseuclid as fe

    start = time.perf_counter()
    frames = fe.correlate(paths[0].parent / ("frame_*.tiff" if paths[2:] else "frame_0[01].tiff"), mask=mask)[1:]
    return time.perf_counter() - start, [np.hstack([each.points, each.displacements]) for each in frames]


def pyvale(paths: list[Path], mask: np.ndarray, out: Path, step: int) -> tuple[float, list[np.ndarray]]:
    from pyvale import dic

    start, seed = time.perf_counter(), [size // 2 for size in mask.shape[::-1]]
    dic.calculate_2d(
        paths[0], paths[1:], mask, seed, SUBSET, step, num_threads=int(os.environ["OMP_NUM_THREADS"]),
        output_basepath=out, output_binary=True, print_level=0,
    )  # fmt: skip
    seconds = time.perf_counter() - start
    found = dic.import_2d(sorted(out.iterdir()), ",", binary=True, layout="column", print_level=0)
    rows = [np.column_stack([found.ss_x, found.ss_y, u, v]) for u, v in zip(found.u_px, found.v_px)]
    return seconds, [each[np.isfinite(each).all(axis=1)] for each in rows]


def measure(program: str, folder: Path, step: int) -> dict[str, object]:
    """A first run on one frame loads and compiles, and is not counted. Preparing the reference is."""
    from PIL import Image

    paths = sorted(folder.glob("frame_*.tiff"))
    mask = np.pad(np.ones(np.subtract(Image.open(paths[0]).size[::-1], 2 * MARGIN), bool), MARGIN)
    for some in (paths[:2], paths):
        with tempfile.TemporaryDirectory() as out:
            seconds, fields = {"ours": ours, "pyvale": pyvale}[program](some, mask, Path(out), step)
    biases, errors = [], []
    for strain, rows in zip(STRAINS, fields, strict=True):
        design = np.column_stack([rows[:, :2], np.ones(len(rows))])
        gradient = np.linalg.lstsq(design, rows[:, 2:])[0]
        biases.append(gradient[1, 1] / strain - 1)
        errors.append((rows[:, 2:] - design @ gradient).std())
    pitch = float(np.median(KDTree(fields[0][:, :2]).query(fields[0][:, :2], [2])[0]))
    return {"seconds": seconds / len(STRAINS), "biases": biases, "error": np.mean(errors), "pitch": pitch}


def side_by_side(other: str, folder: Path, threads: int) -> list[dict]:
    def run(python: str, program: str, step: int) -> dict:
        call = [python, __file__, "--measure", program, str(folder), str(step)]
        text = subprocess.check_output(call, env=os.environ | {"OMP_NUM_THREADS": str(threads)}, text=True)
        return json.loads(text.splitlines()[-1])

    return [first := run(sys.executable, "ours", 0), run(other, "pyvale", round(first["pitch"]))]


def main(other: str) -> None:
    from studies import hardware

    print(hardware())
    for shape in ((720, 400), (2448, 2048)):
        with tempfile.TemporaryDirectory() as scratch:
            write_pictures(Path(scratch), shape, 1.5, 0)
            for threads in sorted({1, os.cpu_count() or 1}):
                mine, theirs = side_by_side(other, Path(scratch), threads)
                print(
                    f"{shape[1]} × {shape[0]} px, threads {threads}: {mine['seconds']:.3f} s a frame, and pyvale "
                    f"{theirs['seconds']:.3f} s: {theirs['seconds'] / mine['seconds']:.1f} times as fast; points "
                    f"{mine['pitch']:.0f} px apart, with errors of {mine['error']:.4f} and {theirs['error']:.4f} px",
                    flush=True,
                )
    # In the large pictures, noise leaves 0.02 % of the smallest strain, so what is beyond that is a bias.
    for name, biases in (("ours", mine["biases"]), ("pyvale", theirs["biases"])):
        worst = np.argmax(np.abs(biases))
        print(f"Worst bias of the mean strain, {name}: {biases[worst]:.3%}, at a strain of {STRAINS[worst]:.2%}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]))))
    else:
        main(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
