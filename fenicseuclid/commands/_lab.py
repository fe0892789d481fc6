"""Settles what all records share: the set-up's flaws, in passes over the frames, and then the clocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fenicseuclid.commands._records import Checked, checked_mesh, observe_all
from fenicseuclid.diagnostics import forces, histories, setup
from fenicseuclid.diagnostics.assumptions import check_camera_keys
from fenicseuclid.diagnostics.breakdown import refusing_breakdowns
from fenicseuclid.diagnostics.corrections import check_settled
from fenicseuclid.diagnostics.finding import Finding, enforce
from fenicseuclid.discovery.clocks import Clocks, settle_clocks
from fenicseuclid.equations.drives import drive_by_force, mean_modulus, without_motion
from fenicseuclid.equations.lab import Lab
from fenicseuclid.equations.observation import Observation
from fenicseuclid.equations.systematic import Systematic, record_calibrations
from fenicseuclid.equations.timing import Starts, starting_delays, with_strokes
from fenicseuclid.experiment.lab import Camera, tolerance
from fenicseuclid.experiment.measurements import Experiment, Frame
from fenicseuclid.experiment.sources import sources
from fenicseuclid.experiment.specimen import Specimen
from fenicseuclid.fields.corrections import MOST_PASSES, FieldCorrections, decide
from fenicseuclid.fields.evidence import Evidence
from fenicseuclid.fields.flaws import BY_FORCE, Flaw, drives_of, flaws_of, with_shape
from fenicseuclid.fields.priors import camera_of, flaw_priors, known_amounts, own_flaws
from fenicseuclid.fields.resolution import REFINEMENT, Resolution, resolve
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.ranks import on_each

_SLIGHT_TURN = 3e-4  # rad: a smaller one changes the field by less than any model's own error
_PLAIN_MISFIT = 50.0  # χ², which would more than double the flaws' deviations


@dataclass(frozen=True, eq=False)
class _Pass:
    """One fit of all frames, at some amounts of the flaws."""

    resolution: Resolution
    observations: list[Observation]
    starts: Starts
    modulus: float
    drives: list[np.ndarray]  # of the motion that follows the force, for each record
    corrections: FieldCorrections
    findings: list[Finding]


def observe(
    data: Experiment, specimen: Specimen, progress: Progress, comm: Any, coarser: Resolution | None
) -> tuple[Lab, Resolution, list[Finding]]:
    """Fits all frames. Where they show large flaws, it does so again with those in the model, as Gauss–Newton steps.

    With a `coarser` resolution, the mesh is one step finer than that.
    """
    resolution, of_mesh = on_each(comm, lambda: _resolution(data, specimen, coarser))
    flaws, camera = flaws_of(specimen, data.boundaries), camera_of(data)
    enforce(check_camera_keys(camera, resolution.patterns.nodes))
    fit = partial(_fit_frames, flaws, camera, progress, comm)
    first = last = fit(data, resolution, known_amounts(flaws, camera), of_mesh)
    tries_turn = resolution.slight_turn > _SLIGHT_TURN
    for _ in range(1, MOST_PASSES):
        # A slight turn does not shrink the field, but it turns the strains with it. The misfit shows whether it does.
        is_trial = not last.corrections.is_far
        if is_trial and not (tries_turn and last.corrections.unexplained > _PLAIN_MISFIT):
            break
        amounts, steadied = last.corrections.next_amounts(specimen), data
        if amounts[BY_FORCE].any():
            records = zip(data.records, last.observations, last.drives)
            steadied = replace(
                data, records=[without_motion(*each, resolution.patterns, amounts[BY_FORCE]) for each in records]
            )
        # The mesh is chosen anew, on frames in which the camera's flaws no longer pass for noise.
        moved = with_shape(specimen, data.boundaries, flaws, amounts) if specimen.outline else specimen
        undistort = resolution.seen_by(camera, amounts).undistorted
        resolution, of_mesh = on_each(comm, partial(_resolution, steadied, moved, coarser, undistort))
        resolution = replace(resolution, removes_every_turn=is_trial or last.resolution.removes_every_turn)
        new, tries_turn = fit(steadied, resolution, amounts, of_mesh), tries_turn and not is_trial
        if is_trial and new.corrections.unexplained > last.corrections.unexplained / 2:
            break
        last = new

    # A misfit that the flaws do not explain after all is shown as the data have it.
    kept = last if last.corrections.found.any() or last.resolution.removes_every_turn else first
    systematic = Systematic(specimen.model, kept.resolution.mesh_error, kept.corrections, kept.modulus)
    calibrations = record_calibrations(data, resolution.patterns.nodes, fits_outline=bool(specimen.outline))
    lab = Lab(camera, kept.observations, kept.starts, systematic, calibrations, own_flaws(data))
    return lab, kept.resolution, [*kept.findings, *check_settled(kept.corrections)]


def set_clocks(data: Experiment, lab: Lab) -> Checked[Clocks]:
    """The delays that the records plainly need, and the warnings of any that they are not allowed."""
    observations, starts, allowed, findings = lab.observations, lab.starts, _delay_tolerance(data), list[Finding]()
    clocks = Clocks([0.0] * len(observations), [])
    with refusing_breakdowns(observations[0].source if len(observations) == 1 else None):
        # Yielding would pass for a delay, so the clocks then stay where the frames' first look has put them.
        if any(each.history and each.history.delayed(each.aligning_delay).softening for each in observations):
            return Clocks(starts.own, []), findings
        if allowed and any(each.history or each.sines for each in observations):
            records = [each.equations for each in lab.reductions(starts.own)]
            clocks = settle_clocks(records, starts.own, starts.shared, starts.allows_none, allowed, data.shifts)
        for observation, delay, reduction in zip(observations, clocks.delays, lab.reductions(clocks.delays)):
            findings += enforce(forces.check_loss_angle(reduction.equations), observation.source)
            if observation.history:
                misfit = observation.history.delayed(delay).smooth_misfit
                findings += enforce(histories.check_linear(*misfit), observation.source)
            if observation.history and not clocks.are_fitted:
                findings += enforce(histories.check_lead(observation.history.delayed(0.0).lead), observation.source)
    return clocks, findings


def _delay_tolerance(data: Experiment) -> float:
    return tolerance(data.tolerances, "delay", data.units).value


def _resolution(
    data: Experiment, specimen: Specimen, coarser: Resolution | None, undistort: Callable[[Frame], Frame] | None = None
) -> Checked[Resolution]:
    with refusing_breakdowns(sources(data)[0][0] if len(data.records) == 1 else None):
        mesher = partial(checked_mesh, data.boundaries)
        fineness = coarser.fineness * REFINEMENT if coarser else None
        resolution = resolve(specimen, data.boundaries, data.records, mesher, fineness, undistort)
    if coarser:  # the flaws are judged as they were on that mesh
        resolution = replace(resolution, mesh_error=coarser.mesh_error)
    return resolution, enforce(setup.check_resolution(specimen, data.boundaries, resolution))


def _fit_frames(
    flaws: Sequence[Flaw],
    camera: Camera,
    progress: Progress,
    comm: Any,
    data: Experiment,
    resolution: Resolution,
    amounts: np.ndarray,
    of_mesh: list[Finding],
) -> _Pass:
    fits_clocks = bool(_delay_tolerance(data))
    observations, findings = observe_all(data, resolution.seen_by(camera, amounts), fits_clocks, progress, comm)
    with refusing_breakdowns(observations[0].source if len(observations) == 1 else None):
        starts = Starts([0.0] * len(observations), 0.0, allows_none=True)
        if fits_clocks:
            enforce(forces.check_common_sign(observations))
            starts = starting_delays(observations := with_strokes(observations), _delay_tolerance(data))
        modulus = mean_modulus(observations)
        drives = [drive_by_force(seen, delay, modulus) for seen, delay in zip(observations, starts.likeliest)]
        evidence = [
            Evidence.of(seen.traces, seen.summary, drives_of(flaws, seen.traces.over_shear, drive))
            for seen, drive in zip(observations, drives)
        ]
        strain = max(each.traces.largest_strain for each in observations)
        priors = flaw_priors(flaws, data, camera, resolution.patterns.nodes, strain)
        mesh_error, expected = max(resolution.mesh_error or [0.0]), known_amounts(flaws, camera)
        corrections = decide(flaws, Evidence.joined(evidence), amounts, priors, mesh_error, expected)
    return _Pass(resolution, observations, starts, modulus, drives, corrections, findings + of_mesh)
