"""Projects each frame of a film onto a few fields, as a stream.

Under given tractions a plane field is linear in the compliances 1/G and 1/k, and a solid's nearly so. Every frame is
therefore a linear fit, on the tangent of one equilibrated field: its m boundary motions, and its change with G/k.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame
from fenicseuclid.fields.equilibrium import EquilibratedField, fit_frame, separate, solve_normal
from fenicseuclid.fields.evidence import Imprint, Traces
from fenicseuclid.fields.loaded_frames import linearisation_frame
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.fields.robust import RobustFit, TooFewPoints, fit_robustly
from fenicseuclid.fields.rotation import unturned
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.fields.summary import FieldSummary, Tally
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.signals.clocks import delayed, spare_frames, usable_frames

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
    effects: np.ndarray  # as in `Imprint`
    traces: Traces
    empty: int  # frames that were left out for want of points
    summary: FieldSummary
    snapshot: Snapshot

    @property
    def over_shear(self) -> np.ndarray:
        """The force of each channel over G: (frames, channels)."""
        units = np.eye(len(self.mix))
        return self.coordinates @ np.array([self.linearisation.compliance_jacobian(unit)[0] for unit in units]).T


def project_frames(
    resolution: Resolution, film: Film, progress: Progress, delay: float = 0.0, with_spare: bool = False
) -> ProjectedFrames:
    """Reads each frame once, and keeps its m + 1 coordinates and their variance.

    A `delay` decides which frames lie in the log and the window. Their times stay as they are given. The others
    follow them, `with_spare`, and count in no statistic.
    """
    discretisation, stamps, film = resolution.discretisation, film.frame_times, delayed(film, delay)
    loaded = linearisation_frame(film, discretisation.columns)
    if resolution.removes_every_turn:
        loaded = replace(loaded, frame=unturned(loaded.frame, 0.0)[0], least_turn=0.0)
    field, field_fit = fit_frame(discretisation, loaded.frame)
    imprint = Imprint.of(discretisation, resolution.patterns, field, field_fit, loaded.mix)
    tangent = discretisation.sampled(discretisation.seen @ field.tangent, learns=True)  # of m + 1 fields
    separation = separate(field.compliance_covariance(loaded.mix), field.g_over_k)[0].real
    to_responses = separation @ field.compliance_jacobian(loaded.mix)  # (2, m + 1)

    usable, tally = usable_frames(film), Tally(discretisation, filmed=True)
    times, coordinates, noise, unit_variances, right_sides = [], [], [], [], []

    def project(index: int) -> tuple[Frame, float, RobustFit]:
        frame, turn = unturned(loaded.within_view(film.frames[index]), loaded.least_turn)
        fit = fit_robustly(tangent, frame, tangent.vectors.shape[1], solve_normal)
        times.append(stamps[index])
        coordinates.append(fit.coordinates)
        noise.append(fit.variance)
        unit_variances.append((to_responses * solve_normal(fit.gram, to_responses.T).T).sum(axis=1))
        return frame, turn, fit

    for index in progress(usable, f"Reading {film.name}"):
        with suppress(TooFewPoints):
            frame, turn, fit = project(index)
            tally.add(frame, fit, to_responses[SCALE] @ fit.coordinates, turn)
            right_sides.append(imprint.right_side(fit))
    # These belong to the test only if the camera's clock proves to be off, so nothing in them is a fault.
    for index in spare_frames(film) if with_spare else ():
        with suppress(TooFewPoints, InputError):
            project(index)

    snapshot = Snapshot.of("most deformed frame", discretisation, loaded.frame, field_fit)
    summary = tally.summary([snapshot])
    summary = replace(summary, unconverged=max(summary.unconverged, int(not field_fit.converged)))
    responses = np.array(coordinates) @ to_responses.T
    over_shear = coordinates[: summary.frames] @ field.compliance_jacobian(loaded.mix)[0]
    traces = Traces(
        over_shear,
        np.array(right_sides),
        imprint.normal[None],
        np.array([imprint.strain]),
        imprint.stroke,
        len(imprint.weights),
        np.array(times[: summary.frames]),
    )
    # The reference image matches itself without noise, but is no better than the others.
    least = max(float(np.median(noise[: summary.frames])), (_LEAST_NOISE * summary.motion) ** 2)
    return ProjectedFrames(
        linearisation=field,
        mix=loaded.mix,
        separation=separation,
        times=np.array(times),
        coordinates=np.array(coordinates),
        responses=responses,
        variances=np.array(unit_variances) * np.maximum(noise, least)[:, None] * summary.variance_inflation,
        effects=imprint.effects,
        traces=traces,
        empty=len(usable) - summary.frames,
        summary=summary,
        snapshot=snapshot,
    )
