"""The weighted method's fit of each record's frames and load.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fenicseuclid.diagnostics import forces, frames, histories, setup, sines
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.finding import Finding, enforce, refuse
from fenicseuclid.equations.amplitudes import Amplitude, channel_moduli
from fenicseuclid.equations.cyclic import fit_cyclic
from fenicseuclid.equations.harmonic import fit_harmonic
from fenicseuclid.equations.history import History, aligning_delay
from fenicseuclid.equations.observation import Observation
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, Film, Record, as_harmonic
from fenicseuclid.experiment.sources import Source, sources
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.fem.backend import require_gmsh
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fields.projection import SCALE, ProjectedFrames, project_frames
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.ranks import share_out
from fenicseuclid.runtime.threads import frame_threads
from fenicseuclid.signals.clocks import selects_other_frames, spare_frames
from fenicseuclid.signals.cyclic_load import CyclicLoad

type Checked[T] = tuple[T, list[Finding]]  # with its warnings


def checked_mesh(boundaries: Sequence[Boundary], specimen: Specimen, fineness: float) -> Mesh:
    if specimen.outline:
        require_gmsh()  # its absence is no fault of the data
    try:
        mesh = specimen_mesh(specimen, fineness)
    except InputError as error:
        if specimen.mesh:  # a file that cannot be read
            raise
        refuse(setup.unmeshable(error))
    enforce(setup.check_boundaries(mesh, boundaries))
    return mesh


def observe_all(
    data: Experiment, resolution: Resolution, fits_clocks: bool, progress: Progress, comm: Any
) -> Checked[list[Observation]]:
    """The records are shared out over the ranks, and every rank gets all observations."""
    work = partial(_observe, resolution, fits_clocks, progress, comm)
    pairs = list(zip(sources(data)[0], data.records))
    records = share_out(comm, pairs, lambda mine: [work(*pair) for pair in progress(mine, "Records")])
    return [observation for observation, _ in records], [finding for _, findings in records for finding in findings]


def _observe(
    resolution: Resolution, fits_clocks: bool, progress: Progress, comm: Any, source: Source, record: Record
) -> Checked[Observation]:
    with refusing_breakdowns(source):
        if not isinstance(record, Film):
            fitted = fit_harmonic(resolution, as_harmonic(record), progress, frame_threads(comm))
            findings = enforce(frames.check_fields(fitted.summary), source)
            seen = Observation(source, record.temperature, fitted.summary, fitted.snapshots, fitted.traces)
            findings += _check_amplitudes(resolution, source, fitted.amplitudes, None)
            return replace(seen, amplitudes=fitted.amplitudes), findings
        return (_cyclic if record.loading == "cyclic" else _from_rest)(
            resolution, fits_clocks, progress, source, record
        )


def _filmed(source: Source, film: Film, projected: ProjectedFrames) -> Checked[Observation]:
    findings = enforce(frames.check_projection(projected), source)
    return Observation(source, film.temperature, projected.summary, [projected.snapshot], projected.traces), findings


def _check_amplitudes(
    resolution: Resolution, source: Source, amplitudes: Sequence[Amplitude], preload: np.ndarray | None
) -> list[Finding]:
    discretisation = resolution.discretisation
    findings = enforce(forces.check_channels(channel_moduli(discretisation.columns, amplitudes), preload), source)
    ratios = [each.g_over_k for each in amplitudes]
    return findings + enforce(frames.check_contraction(discretisation.model, ratios), source)


def _cyclic(
    resolution: Resolution, fits_clocks: bool, progress: Progress, source: Source, film: Film
) -> Checked[Observation]:
    columns, projected = resolution.discretisation.columns, project_frames(resolution, film, progress)
    seen, findings = _filmed(source, film, projected)
    load = CyclicLoad.of(film, columns, projected.times)
    findings += enforce(sines.check_cyclic_load(load), source)
    response = fit_cyclic(resolution.discretisation, projected, load)
    findings += enforce(sines.check_cyclic_response(response), source)
    findings += _check_amplitudes(resolution, source, response.amplitudes, response.preload if fits_clocks else None)
    preload = float(load.force.mean()) if response.preload.max() > 0 else None
    column = columns[int(abs(projected.mix).argmax())]
    return replace(seen, amplitudes=response.amplitudes, preload=preload, column=column), findings


def _from_rest(
    resolution: Resolution, fits_clocks: bool, progress: Progress, source: Source, film: Film
) -> Checked[Observation]:
    columns, projected = resolution.discretisation.columns, project_frames(resolution, film, progress)
    enforce(frames.check_frame_count(projected.summary.frames, 0), source)
    history = History.of(film, columns, projected)
    wider = history
    if fits_clocks and len(spare_frames(film)) and not history.delayed(0.0).follows_force:
        wider = History.of(film, columns, project_frames(resolution, film, progress, with_spare=True))
    delay = aligning_delay(wider) if fits_clocks else 0.0
    if selects_other_frames(film, delay):
        history = History.of(film, columns, projected := project_frames(resolution, film, progress, delay))
    (seen, findings), aligned = _filmed(source, film, projected), history.delayed(delay)
    response, sd = aligned.responses[:, SCALE], aligned.variances[:, SCALE] ** 0.5
    findings += enforce(histories.check_load_history(aligned.load, response, sd), source)
    findings += enforce(histories.check_softening(aligned.softening, aligned.times[0]), source)
    findings += enforce(forces.check_channels(aligned.channel_moduli), source)
    findings += enforce(frames.check_contraction(resolution.discretisation.model, [aligned.g_over_k]), source)
    return replace(seen, history=history, aligning_delay=delay), findings
