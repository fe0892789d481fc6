"""Projects each frame of a film onto a few fields, as a stream.

Under given tractions a plane field is linear in the compliances 1/G and 1/k, and a solid's nearly so. Every frame is
therefore a linear fit, on the tangent of one equilibrated field: its m boundary motions, and its change with G/k.
"""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.equilibrium import EquilibratedField, fit_frame, separate, solve_normal
from fenicseuclid.fields.loaded_frames import linearisation_frame
from fenicseuclid.fields.robust import TooFewPoints, fit_robustly
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.fields.summary import FieldSummary, Tally
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.signals.clocks import usable_frames

SHAPE, SCALE = 0, 1  # the two responses, in the order of `separate`
_LEAST_NOISE = 1e-9  # of the motion, which keeps the weights of noise-free frames finite


@dataclass(frozen=True, eq=False)
class ProjectedFrames:
    """What the frames say. Arrays have a row for each that has enough points."""

    linearisation: EquilibratedField
    mix: np.ndarray  # of the channels' forces
    separation: np.ndarray  # (2, 2), from the compliances to the responses
    times: np.ndarray
    coordinates: np.ndarray  # (frames, m + 1), on `linearisation.tangent`
    responses: np.ndarray  # (frames, 2): the shape's and the scale's compliance, convolved with the force; in length²
    variances: np.ndarray  # of the responses, from the noise of the field
    empty: int  # frames that were left out for want of points
    summary: FieldSummary
    snapshot: Snapshot


def project_frames(discretisation: Discretisation, film: Film, progress: Progress) -> ProjectedFrames:
    """Reads each usable frame once, and keeps its m + 1 coordinates and their variance."""
    loaded = linearisation_frame(film, discretisation.columns)
    field, field_fit = fit_frame(discretisation, loaded.frame)
    tangent_fields = discretisation.basis.vectors @ field.tangent  # (dofs, m + 1)
    separation = separate(field.compliance_covariance(loaded.mix), field.g_over_k)[0].real
    to_responses = separation @ field.compliance_jacobian(loaded.mix)  # (2, m + 1)

    sampler, weights, unknowns = discretisation.sampler, discretisation.weights, tangent_fields.shape[1]
    usable, tally = usable_frames(film), Tally(discretisation, filmed=True)
    times, coordinates, noise, unit_variances = [], [], [], []
    for index in progress(usable, f"Reading {film.name}"):
        frame = film.frames[index]
        try:
            fit = fit_robustly(sampler, tangent_fields, frame, weights, unknowns, solve_normal)
        except TooFewPoints:
            continue
        tally.add(frame, fit, to_responses[SCALE] @ fit.coordinates)
        times.append(film.frame_times[index])
        coordinates.append(fit.coordinates)
        noise.append(fit.variance)
        unit_variances.append((to_responses * solve_normal(fit.gram, to_responses.T).T).sum(axis=1))

    snapshot = Snapshot.of("most deformed frame", discretisation, loaded.frame, field_fit)
    summary = tally.summary([snapshot])
    summary = replace(summary, unconverged=max(summary.unconverged, int(not field_fit.converged)))
    # The reference image matches itself without noise, but is no better than the others.
    least = max(float(np.median(noise)), (_LEAST_NOISE * summary.motion) ** 2)
    return ProjectedFrames(
        linearisation=field,
        mix=loaded.mix,
        separation=separation,
        times=np.array(times),
        coordinates=np.array(coordinates),
        responses=np.array(coordinates) @ to_responses.T,
        variances=np.array(unit_variances) * np.maximum(noise, least)[:, None] * summary.variance_inflation,
        empty=len(usable) - len(times),
        summary=summary,
        snapshot=snapshot,
    )
