"""`inspect`: what was understood of an experiment, and what looks wrong. It works on a wrong one too."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fenicseuclid.commands._steps import Reduced, Source, opened
from fenicseuclid.diagnostics.preview import record_doubts, setup_doubts
from fenicseuclid.equations.harmonic import as_harmonic
from fenicseuclid.equations.weighted import Reduction
from fenicseuclid.experiment.check import within
from fenicseuclid.experiment.measurements import Experiment, Film, Frame, Progress, Record
from fenicseuclid.experiment.setup import AXES
from fenicseuclid.fem.loads import specimen_mesh
from fenicseuclid.fem.outline import Silhouette
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.robust import spread_sample
from fenicseuclid.output.plots.overview import Glance, draw_overview
from fenicseuclid.output.plots.panel import spread
from fenicseuclid.output.report.understood import understood
from fenicseuclid.output.terminal import paragraphs
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.staging import staged

_FRAMES, _POINTS = 300, 5_000_000  # that are read, of all records together


def inspect(experiment: Source, out: Path | str | None = None) -> str:
    """Says what was understood, and what looks wrong. With `out`, draws `inspect.png` there."""
    silhouette, glances, found, warnings = None, [], [], list[str]()
    with progress_bars("Inspecting") as progress:
        data = opened(experiment, progress)
        if specimen := data.specimen:
            with within(data.name):
                mesh = specimen_mesh(specimen) if specimen.mesh else None
            silhouette = Silhouette.of(specimen, mesh)
            holds = (lambda points: Sampler(mesh).matrix(points)[1]) if mesh else silhouette.outline_holds
            glances = [_glance(data, record, silhouette, holds, progress) for record in data.records]
            warnings += setup_doubts(data, silhouette)
            found = [record_doubts(glance, silhouette, holds) for glance in glances]
    doubts = [Reduction(glance.record.name, (), each) for glance, (each, _) in zip(glances, found)]
    sines = [omega for _, omega in found]
    if out is not None:
        with staged(Path(out), data.files) as scratch:
            draw_overview(scratch / "inspect.png", data, silhouette, glances)
    verdict = paragraphs([*warnings, *Reduced(doubts).warnings]) or "Nothing looks wrong."
    return f"{understood(data, silhouette, glances, sines)}\n\n{verdict}"


def _glance(data: Experiment, record: Record, silhouette: Silhouette, holds: Callable, progress: Progress) -> Glance:
    boundary, (axis, column, sign) = max(
        ((boundary, channel) for boundary in data.boundaries for channel in boundary.channels),
        key=lambda pair: np.max(np.abs(record.forces[pair[1][1]])),
    )
    normal, side = silhouette.facing(boundary)
    table = record if isinstance(record, Film) else as_harmonic(record)
    at = table.frame_times if isinstance(table, Film) else table.omega
    share = int(np.clip(min(_FRAMES, _POINTS / (len(table.frames[0].points) + 1)) / len(data.records), 2, 100))
    # Evenly spread frames could all catch a sine at one phase.
    cyclic = isinstance(record, Film) and record.loading == "cyclic"
    chosen = spread_sample(len(at), share) if cyclic else np.array(spread(range(len(at)), share))
    fullest, strains, lost, nodes = np.empty((0, 2)), [], 0, silhouette.rim.points
    for index in progress(chosen, f"Reading {record.name}"):
        frame = table.frames[index]
        fullest, lost = max(frame.points, fullest, key=len), lost + frame.lost
        strains.append(_mean_strain(frame)[axis, normal])
    if fullest.shape[1] < nodes.shape[1]:
        fullest = np.column_stack([fullest, np.full(len(fullest), nodes[:, 2].max())])
    points, known = fullest[:, : nodes.shape[1]], np.isfinite(strains)
    name = f"ε{AXES[axis]}{AXES[normal]}"
    seen = at[chosen][known], np.array(strains)[known]
    return Glance(record, points, holds(points), lost / len(chosen), *seen, name, column, sign * side)


def _mean_strain(frame: Frame) -> np.ndarray:
    """Of the affine field nearest to the frame, without its wildest points; NaN for an empty frame."""
    if len(frame.points) < 4:
        return np.full((3, 3), np.nan)
    few = spread_sample(len(frame.points), 5000)
    points, motion = frame.points[few], frame.displacements[few]
    design = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
    errors = np.linalg.norm(motion - design @ np.linalg.lstsq(design, motion)[0], axis=1)
    tame = errors <= 6 * np.median(errors)
    gradient = np.linalg.lstsq(design[tame], motion[tame])[0][:-1]
    gradient = np.pad(gradient, [(0, 3 - size) for size in gradient.shape])
    return (gradient + gradient.T) / 2
