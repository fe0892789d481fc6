"""The weighted method's way from records to equations: the frames, then the set-up's flaws, then the clocks.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fenicseuclid.diagnostics import forces, frames, histories, setup, sines
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.corrections import check_settled
from fenicseuclid.diagnostics.finding import Finding, enforce, refuse
from fenicseuclid.discovery.clocks import Clocks, settle_clocks
from fenicseuclid.equations.amplitudes import Amplitude, channel_moduli
from fenicseuclid.equations.cyclic import fit_cyclic
from fenicseuclid.equations.harmonic import fit_harmonic
from fenicseuclid.equations.history import History, aligning_delay
from fenicseuclid.equations.lab import Lab
from fenicseuclid.equations.observation import Observation
from fenicseuclid.equations.systematic import Systematic, record_calibrations
from fenicseuclid.equations.timing import starting_delays, with_strokes
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.lab import tolerance
from fenicseuclid.experiment.measurements import Experiment, Film, Record, as_harmonic
from fenicseuclid.experiment.sources import Source, sources
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.fem.backend import require_gmsh
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.meshing import specimen_mesh
from fenicseuclid.fields.corrections import MOST_PASSES, FieldCorrections, decide
from fenicseuclid.fields.evidence import Evidence
from fenicseuclid.fields.flaws import flaws_of, with_shape
from fenicseuclid.fields.priors import camera_of, flaw_priors, known_amounts
from fenicseuclid.fields.projection import SCALE, ProjectedFrames, project_frames
from fenicseuclid.fields.resolution import Resolution, resolve
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.ranks import on_each, share_out
from fenicseuclid.runtime.threads import frame_threads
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


def observe(
    data: Experiment, specimen: Specimen, progress: Progress, comm: Any, fineness: float | None
) -> tuple[Lab, Resolution, list[Finding]]:
    """Fits all frames. Where they show large flaws, it does so again with those in the model, as Gauss–Newton steps."""
    resolution, of_mesh = on_each(comm, lambda: _resolution(data, specimen, fineness))
    flaws, camera = flaws_of(specimen, data.boundaries), camera_of(data)
    amounts, nodes = known_amounts(flaws, camera), resolution.discretisation.sampler.grid.points
    passes: list[tuple[Resolution, list[Observation], FieldCorrections, list[Finding]]] = []
    for number in range(1, MOST_PASSES + 1):
        observations, findings = _observe_all(data, resolution.seen_by(camera, amounts), progress, comm)
        priors = flaw_priors(flaws, data, camera, nodes, max(each.summary.strain for each in observations))
        with refusing_breakdowns():
            evidence = Evidence.joined([each.evidence for each in observations])
            corrections = decide(flaws, evidence, amounts, priors, max(resolution.mesh_error or [0.0]))
        passes[1:] = [(resolution, observations, corrections, findings + of_mesh)]  # the first, and the last
        if not corrections.is_far or number == MOST_PASSES:
            break
        amounts = corrections.next_amounts(specimen)
        if specimen.outline:
            moved = with_shape(specimen, data.boundaries, flaws, amounts)
            resolution, of_mesh = on_each(comm, partial(_resolution, data, moved, fineness))
    # A misfit that the flaws do not explain after all is shown as the data have it.
    is_explained = corrections.found.any()
    resolution, observations, corrections, findings = passes[-1 if is_explained else 0]
    findings += check_settled(corrections) if is_explained else ()
    systematic = Systematic(specimen.model, resolution.mesh_error, corrections)
    calibrations = record_calibrations(data, nodes, fits_outline=bool(specimen.outline))
    with refusing_breakdowns():
        lab = Lab(camera, with_strokes(observations), systematic, calibrations)
    return lab, resolution, findings


def set_clocks(data: Experiment, lab: Lab) -> Checked[Clocks]:
    """The delays that the records plainly need, and the warnings of any that they are not allowed."""
    observations, allowed, findings = lab.observations, _delay_tolerance(data), list[Finding]()
    clocks = Clocks([0.0] * len(observations), [])
    with refusing_breakdowns(observations[0].source if len(observations) == 1 else None):
        if allowed and any(each.history or each.sines for each in observations):
            enforce(forces.check_common_sign(observations))
            starts = starting_delays(observations)
            records = [each.equations for each in lab.reductions(starts.own)]
            clocks = settle_clocks(records, starts.own, starts.shared, starts.allows_none, allowed, data.shifts)
        for observation, reduction in zip(observations, lab.reductions(clocks.delays)):
            findings += enforce(forces.check_loss_angle(reduction.equations), observation.source)
            if observation.history and not clocks.are_fitted:
                findings += enforce(histories.check_lead(observation.history.delayed(0.0).lead), observation.source)
    return clocks, findings


def _delay_tolerance(data: Experiment) -> float:
    return tolerance(data.tolerances, "delay", data.units).value


def _resolution(data: Experiment, specimen: Specimen, fineness: float | None) -> Checked[Resolution]:
    with refusing_breakdowns(sources(data)[0][0] if len(data.records) == 1 else None):
        resolution = resolve(specimen, data.boundaries, data.records, partial(checked_mesh, data.boundaries), fineness)
    return resolution, enforce(setup.check_resolution(specimen, data.boundaries, resolution))


def _observe_all(data: Experiment, resolution: Resolution, progress: Progress, comm: Any) -> Checked[list[Observation]]:
    """The records are shared out over the ranks, and every rank gets all observations."""
    work = partial(_observe, resolution, bool(_delay_tolerance(data)), progress, comm)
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
            seen = Observation(source, record.temperature, fitted.summary, fitted.snapshots, fitted.evidence)
            findings += _check_amplitudes(resolution, source, fitted.amplitudes, None)
            return replace(seen, amplitudes=fitted.amplitudes), findings
        projected = project_frames(resolution, record, progress)
        findings = enforce(frames.check_projection(projected), source)
        seen = Observation(source, record.temperature, projected.summary, [projected.snapshot], projected.evidence)
        seen, more = (_cyclic if record.loading == "cyclic" else _from_rest)(
            resolution, fits_clocks, seen, record, projected
        )
        return seen, findings + more


def _check_amplitudes(
    resolution: Resolution, source: Source, amplitudes: Sequence[Amplitude], preload: np.ndarray | None
) -> list[Finding]:
    discretisation = resolution.discretisation
    findings = enforce(forces.check_channels(channel_moduli(discretisation.columns, amplitudes), preload), source)
    ratios = [each.g_over_k for each in amplitudes]
    return findings + enforce(frames.check_contraction(discretisation.model, ratios), source)


def _cyclic(
    resolution: Resolution, fits_clocks: bool, seen: Observation, film: Film, projected: ProjectedFrames
) -> Checked[Observation]:
    columns = resolution.discretisation.columns
    load = CyclicLoad.of(film, columns, projected.times)
    findings = enforce(sines.check_cyclic_load(load), seen.source)
    response = fit_cyclic(resolution.discretisation, projected, load)
    findings += enforce(sines.check_cyclic_response(response), seen.source)
    findings += _check_amplitudes(
        resolution, seen.source, response.amplitudes, response.preload if fits_clocks else None
    )
    unconfirmed = None if response.preload.max() > 0 else columns[int(abs(projected.mix).argmax())]
    return replace(seen, amplitudes=response.amplitudes, unconfirmed_sign=unconfirmed), findings


def _from_rest(
    resolution: Resolution, fits_clocks: bool, seen: Observation, film: Film, projected: ProjectedFrames
) -> Checked[Observation]:
    history = History.of(film, resolution.discretisation.columns, projected)
    delay = aligning_delay(history) if fits_clocks else 0.0
    aligned, source = history.delayed(delay), seen.source
    response, sd = aligned.responses[:, SCALE], aligned.variances[:, SCALE] ** 0.5
    findings = enforce(histories.check_load_history(aligned.load, response, sd), source)
    findings += enforce(forces.check_channels(aligned.channel_moduli), source)
    findings += enforce(frames.check_contraction(resolution.discretisation.model, [aligned.g_over_k]), source)
    return replace(seen, history=history, aligning_delay=delay), findings
