"""The total uncertainty in many ordinary labs, and false corrections in as many flawless ones.

Each lab films the demo's plate at nine frequencies, with a material of its own. Usage: labs.py [--labs N] [kind ...]
"""

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.stats import norm, qmc
from studies import hardware, variant

import fenicseuclid as fe
from fenicseuclid.virtual.study import load_study

STRAIN, DISTANCE = 0.3 / 90, 500.0  # of the plate at its prescribed displacement; and of the lens, in mm


@dataclass(frozen=True)
class Outcome:
    """Arrays are (G and K, frequencies)."""

    is_broad: bool
    errors: np.ndarray  # relative
    total: np.ndarray
    noise: np.ndarray
    corrected: set[str]
    warned: set[str]


def material(random: np.random.Generator, is_broad: bool) -> dict:
    """Three and two terms in the band or, if broad, two a decade from far below it to far above, round a soft peak."""

    def series(long_term: float, count: int) -> dict:
        if is_broad:
            logs = np.arange(-6, 6.1, 0.5) + random.uniform(0, 0.5)
            peak = np.exp(-(((logs - random.uniform(-3, 3)) / random.uniform(1.5, 3)) ** 2) / 2)
            shares = random.uniform(0.01, 0.04) + random.uniform(0.03, 0.15) * peak
        else:
            logs = np.linspace(-1.1, 1.4, count) + random.uniform(-0.3, 0.3, count)
            shares = random.uniform(0.2, 0.6, count)
        return {"long_term": long_term, "moduli": (long_term * shares).tolist(), "times": (10**logs).tolist()}

    shear = random.uniform(300, 900)
    return {"shear": series(shear, 3), "bulk": series(shear * random.uniform(3, 5), 2)}


def ordinary(random: np.random.Generator, number: int, labs: int) -> dict:
    """The tables of a lab whose flaws are drawn from the default tolerances. In every third, no camera is triggered."""
    # Halton's points fill the normal distribution evenly, so that a hundred labs have their share of its tails.
    draws = iter(norm.ppf(np.random.default_rng(0).permutation(qmc.Halton(12, rng=0).random(labs))[number]))

    def drawn(sd: float, count: int = 0) -> float | list[float]:
        return [drawn(sd) for _ in range(count)] if count else float(sd * next(draws))

    flaws = {
        "thickness": drawn(0.01),
        "force": drawn(0.005),
        "pixel_size": drawn(0.002),
        "approach": drawn(0.01 * STRAIN * DISTANCE),
        "delay": drawn(1e-3),
        "sides": drawn(0.1, 2),
        "holes": [drawn(0.1, 3)],
        "tilt": drawn(0.01 * STRAIN * DISTANCE, 2),
        "follows": ["displacement", "force"][number // 2 % 2],
        "subset": random.uniform(1, 3),
        "turn": random.normal(0, 0.3),
        "unsynced": 0.1 * (number % 3 == 0),
    }
    return {"flaws": flaws, "stroke": {"give": 1e-4} if number % 5 < 2 else None}


def run(kind: str, labs: int, number: int) -> Outcome:
    random, is_broad = np.random.default_rng([number, kind == "ordinary"]), number % 2 == 1
    tables = {"material": material(random, is_broad), **(ordinary(random, number, labs) if kind == "ordinary" else {})}
    with tempfile.TemporaryDirectory() as folder:
        path = variant(Path(folder), "plate", specimen={"cell_size": 1.0}, **tables)
        study, result = load_study(path), fe.identify(fe.simulate(path, seed=number))
    omega = np.geomspace(min(study.cyclic.frequency), max(study.cyclic.frequency), 30)
    true = np.array([study.law.complex_modulus(each, omega) for each in "GK"])
    errors = abs(np.array([result.law.complex_modulus(each, omega) for each in "GK"]) / true - 1)
    total, noise = (abs(np.array([result.complex_sd(q, omega, each) for q in "GK"]) / true) for each in (True, False))
    warned = {each.code for each in result.findings if not each.code.endswith("-corrected")}
    return Outcome(is_broad, errors, total, noise, {each.flaw for each in result.corrections}, warned)


def study_labs(kind: str, count: int) -> None:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        every = list(pool.map(partial(run, kind, count), range(count)))
    print(f"{count} {kind} labs: {sum(bool(each.corrected) for each in every)} get a correction", flush=True)
    for name in ("corrected", "warned"):
        print(f"  {name}: {dict(Counter(flaw for each in every for flaw in getattr(each, name)))}")
    for title, some in (("all", every), ("few terms", every[::2]), ("broad", every[1::2])):
        errors, total, noise = (np.array([getattr(each, key) for each in some]) for key in ("errors", "total", "noise"))
        for row, name in enumerate("GK"):
            covered, by_noise = (np.mean(errors[:, row] < 1.96 * sd[:, row]) for sd in (total, noise))
            print(
                f"  {title}, {name}*: the total 95 % band covers {covered:.1%} (that of the noise {by_noise:.1%}); "
                f"median error {np.median(errors[:, row]):.2%}, median total {np.median(total[:, row]):.2%}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="kind", help="ordinary, flawless")
    parser.add_argument("--labs", type=int, default=100)
    arguments = parser.parse_args()
    print(hardware())
    for each in arguments.kinds or ("ordinary", "flawless"):
        study_labs(each, arguments.labs)
