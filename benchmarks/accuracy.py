"""Errors, coverage and counts over many seeds. Usage: accuracy.py [--seeds N] [study ...]"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from bound import covariance_bound
from matplotlib.figure import Figure
from studies import ROOT, hardware, harmonic_plate, variant

import fenicseuclid as fe
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.virtual.rig import solve_study
from fenicseuclid.virtual.study import load_study

PULL = 3.0  # mm, on the paper's strip
WHITE = {"displacement": 5e-4 * PULL, "force": 5e-4}


def results(
    study: Path, seeds: int, method: str = "weighted", specimen: fe.Specimen | None = None, **noise: float
) -> Iterator[fe.Result]:
    """`specimen` replaces the study's own in the fit."""
    rig = solve_study(load_study(study))
    for seed in range(seeds):
        data = rig.experiment(replace(rig.study.noise, seed=seed, **noise))
        yield fe.identify(replace(data, specimen=specimen or data.specimen), method=method)


def with_right_counts(found: list[fe.Result], true: fe.Law) -> tuple[list[fe.Result], np.ndarray]:
    """Those results, and the errors of their parameters."""
    counts = len(true.shear.times), len(true.bulk.times)
    right = [result for result in found if (len(result.shear.terms), len(result.bulk.terms)) == counts]
    return right, np.array([parameters(result.law) - parameters(true) for result in right])


def coverage(title: str, study: Path, seeds: int, fitted_as: Path | None = None) -> None:
    """The fit chooses its own mesh, or takes that of the study `fitted_as`. The truth is never on the fit's mesh."""
    found = list(results(study, seeds, specimen=load_study(fitted_as).specimen if fitted_as else None))
    right, errors = with_right_counts(found, load_study(study).law)
    scores = errors / np.array([np.diagonal(result.covariance.matrix) ** 0.5 for result in right])
    planned = np.diagonal(fe.plan(fitted_as or study).covariance.matrix) ** 0.5 / np.sqrt(np.mean(errors**2, axis=0))
    warned = Counter(finding.code for result in found for finding in result.findings)
    covered = np.mean(abs(scores) < 1.96, axis=0)
    print(
        f"{title}: counts right {len(right)} of {seeds}; 95 % intervals cover {covered.mean():.1%} "
        f"({covered.min():.1%} to {covered.max():.1%} by parameter); plan over spread {planned.mean():.2f} "
        f"({planned.min():.2f} to {planned.max():.2f}); warnings {dict(warned)}",
        flush=True,
    )


def fine_strip(folder: Path, camera: dict, **noise: float) -> Path:
    """The paper's strip on a fine mesh of degree 2, seen by a camera."""
    outline = [[0.0, 0.0], [100.0, 0.0], [100.0, 500.0], [0.0, 500.0]]
    grips = [
        {"name": "bottom", "where": {"y": 0.0}, "displacement": {"x": 0.0, "y": 0.0}},
        {"name": "top", "where": {"y": 500.0}, "displacement": {"x": 0.0, "y": PULL}, "measured": {"y": "Fy"}},
    ]
    specimen = {"mesh": None, "outline": outline, "degree": 2, "cell_size": 2.5}
    return variant(folder, "paper", specimen=specimen, boundaries=grips, camera=camera, noise=WHITE | noise)


def bound(folder: Path, seeds: int) -> None:
    """The bound is that of the paper's mesh, so here the truth lies on it too."""
    study = load_study(path := variant(folder, "paper", noise=WHITE))
    spread = np.sqrt(np.mean(with_right_counts(list(results(path, seeds)), study.law)[1] ** 2, axis=0))
    for known in (False, True):
        ratios = spread / covariance_bound(study, WHITE["displacement"], WHITE["force"], known).diagonal() ** 0.5
        print(
            f"Error over the Cramér–Rao bound, grip motion {'known' if known else 'unknown'}: "
            f"{np.sqrt(np.mean(ratios**2)):.2f} (worst parameter {ratios.max():.2f})",
            flush=True,
        )


def strip(folder: Path, seeds: int) -> None:
    truth = fine_strip(folder / "truth", {"pitch": 10.0})  # which sees just the paper's nodes
    coverage("Paper's strip and mesh", truth, seeds, fitted_as=variant(folder, "paper", noise=WHITE))


def correlated(folder: Path, seeds: int) -> None:
    study = fine_strip(folder, {"pitch": 4.0, "margin": 6.0}, overlap=3, lost=0.05, outliers=0.005)
    coverage("Strip, correlated noise", study, seeds)


def plate(folder: Path, seeds: int) -> None:
    coverage("Plate, amplitudes", harmonic_plate(folder, specimen={"cell_size": 1.0}), seeds // 2)


def cyclic(folder: Path, seeds: int) -> None:
    coverage("Plate, filmed sines", variant(folder, "plate", specimen={"cell_size": 1.0}), seeds // 4)


def from_rest(folder: Path, seeds: int) -> None:
    frames = [*np.arange(0, 3, 0.05), *np.geomspace(3, 300, 80)[:-1], 300]
    loading = {"history": [[0.5, 0.0], [0.93, 1.0], [300.0, 1.0]], "frames": list(map(float, frames)), "load_rate": 100}
    study = variant(
        folder, "plate", specimen={"cell_size": 1.0}, cyclic=None, from_rest=loading, noise={"displacement": 2e-4}
    )
    coverage("Plate, filmed ramp and hold", study, seeds // 4)


def noise(folder: Path, seeds: int) -> None:
    path = variant(folder, "paper")
    study, levels = load_study(path), np.logspace(-6, -2, 9)
    omega = np.array(study.harmonic.omega)
    true = study.law.complex_modulus("G", omega)
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for method in ("nodal", "weighted"):
        errors = []
        for level in levels:
            found = results(path, max(seeds // 20, 2), method, displacement=level * PULL, force=level)
            errors.append(
                np.sqrt(np.mean([abs(each.law.complex_modulus("G", omega) / true - 1) ** 2 for each in found]))
            )
        axes.loglog(levels, errors, "o-", label=method)
        print(f"Error of G*, {method}: " + ", ".join(f"{error:.1e}" for error in errors), flush=True)
    least = UncertainLaw(study.law, covariance_bound(study, PULL, 1)).complex_sd("G", omega)
    axes.loglog(levels, levels * np.sqrt(np.mean(abs(least / true) ** 2)), "k--", label="Cramér–Rao bound")
    axes.set(xlabel="Noise per frequency, over the pull's amplitude", ylabel="Root-mean-square relative error of G*")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(ROOT / "docs" / "error-against-noise.png", dpi=110)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (bound, strip, noise, correlated, plate, cyclic, from_rest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="study", help=", ".join(studies))
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    print(hardware())
    for name in arguments.names or studies:
        with tempfile.TemporaryDirectory() as scratch:
            studies[name](Path(scratch), arguments.seeds)
