"""Boils each frame of a film down to a few numbers, as a stream.

Under given tractions a plane field is linear in the two compliances, and a solid's nearly so. Every frame is therefore
a linear fit: the boundary motions at one softness, and one more field for the change of softness.
"""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.compliances import force_mix, separate
from fenicseuclid.equations.weighted import FieldSummary, Snapshot
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Progress
from fenicseuclid.fields.equilibrium import Balance, Discretisation, fit_frame, solve_normal
from fenicseuclid.fields.resolution import Pilot
from fenicseuclid.fields.robust import TooFewPoints, fit_robustly
from fenicseuclid.fields.summary import Review

_FEWEST_FRAMES = 4


@dataclass(frozen=True, eq=False)
class Motion:
    """What the frames say. Arrays have a row for each usable frame."""

    pilot: Balance
    mix: np.ndarray  # of the measured forces
    times: np.ndarray
    unknowns: np.ndarray  # coefficients of `pilot.tangent`
    separation: np.ndarray  # from the two compliances to `responses`
    responses: np.ndarray  # the shape's and the scale's compliance, convolved with the force
    variances: np.ndarray  # of the responses, from the noise of the field
    summary: FieldSummary
    snapshots: list[Snapshot]
    warnings: dict[str, str]


def usable_frames(film: Film) -> np.ndarray:
    """The frames in the window for which the force is known."""
    start, end = film.window or (-np.inf, np.inf)
    slack = 0.5 * np.median(np.diff(film.load_times))
    if film.loading == "cyclic":
        start = max(start, film.load_times[0] - slack)
    chosen = np.flatnonzero((film.frame_times >= start) & (film.frame_times <= min(end, film.load_times[-1] + slack)))
    if len(chosen) < _FEWEST_FRAMES:
        raise InputError(
            f"{film.name}: {len(chosen)} frames lie within the load log and the window, and {_FEWEST_FRAMES} are "
            "needed. Check `window`, `delay` and the clocks"
        )
    return chosen


def film_pilot(film: Film) -> Pilot:
    """The most deformed of the frames at extreme forces. The reference image may have been taken under load."""
    chosen = usable_frames(film)
    forces = {name: np.interp(film.frame_times[chosen], film.load_times, log) for name, log in film.forces.items()}
    leading = max(forces.values(), key=np.ptp)
    if not any(np.any(log) for log in film.forces.values()):
        raise InputError(f"{film.name}: the force is zero throughout; check its column")
    order = np.argsort(leading, kind="stable")
    frames = [film.frames[chosen[index]] for index in np.unique(order[[0, 1, -2, -1]])]
    most = max(len(frame.points) for frame in frames)

    def deformation(index: int) -> float:
        points, motion = frames[index].points, frames[index].displacements
        if len(points) < max(most / 2, 4):
            return 0.0
        design = np.column_stack([points - points.mean(axis=0), np.ones(len(points))])
        gradient = np.linalg.lstsq(design, np.clip(motion, *np.quantile(motion, [0.02, 0.98], axis=0)))[0][:-1]
        square = gradient[: min(gradient.shape), : min(gradient.shape)]
        return float(np.linalg.norm(square + square.T))

    swings = {name: log[order[-1]] - log[order[0]] or log[order[-1]] for name, log in forces.items()}
    return Pilot(frames[max(range(len(frames)), key=deformation)], swings)


def follow(discretisation: Discretisation, film: Film, progress: Progress) -> Motion:
    chosen, best = usable_frames(film), film_pilot(film)
    pilot, pilot_fit = fit_frame(discretisation, best.frame)
    swings = np.array([best.forces[column] for column in discretisation.columns], float)
    mix = force_mix(swings, np.zeros(len(swings)))
    separation = separate(pilot.covariance(mix), pilot.softness)[0].real
    responses = separation @ pilot.compliances(mix)[1]
    basis = discretisation.fields.basis @ pilot.tangent
    review, rows = Review(discretisation, filmed=True), []
    review.keep("most deformed frame", best.frame, pilot_fit, pilot_fit.coordinates)
    for index in progress(chosen, f"Reading {film.name}"):
        frame = film.frames[index]
        try:
            fit = fit_robustly(
                discretisation.sampler, basis, frame, discretisation.weights, basis.shape[1], solve_normal
            )
        except TooFewPoints:
            continue
        review.add(frame, fit, responses[1] @ fit.coordinates)
        spread = (responses * solve_normal(fit.gram, responses.T).T).sum(axis=1)
        rows.append(np.r_[film.frame_times[index], fit.variance, spread, fit.coordinates])
    if len(rows) < _FEWEST_FRAMES:
        raise TooFewPoints(f"only {len(rows)} frames have enough points on the specimen")
    table, summary = np.array(rows), review.summary()
    # The reference image matches itself without noise, but is no better than the others.
    noise = np.maximum(table[:, 1], max(np.median(table[:, 1]), (1e-9 * summary.motion) ** 2)) * summary.overlap
    empty = len(chosen) - len(rows)
    warnings = {"frames": f"Frames that have lost nearly all their points were left out: {empty}."} if empty else {}
    return Motion(
        pilot=pilot,
        mix=mix,
        times=table[:, 0],
        unknowns=table[:, 4:],
        separation=separation,
        responses=table[:, 4:] @ responses.T,
        variances=table[:, 2:4] * noise[:, None],
        summary=summary,
        snapshots=review.snapshots,
        warnings=warnings,
    )
