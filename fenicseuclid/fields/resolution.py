"""Chooses mesh, boundary polynomials and Krylov steps on a few pilot frames, to keep their errors below the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.equations.compliances import FLOOR, force_mix
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.setup import Boundary, Specimen
from fenicseuclid.fem.loads import LoadedBody, load_body, specimen_mesh
from fenicseuclid.fem.motions import boundary_motions
from fenicseuclid.fem.reduced_basis import krylov_steps
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.equilibrium import Balance, Discretisation, fit_frame
from fenicseuclid.fields.robust import RobustFit, spread_sample, squares
from fenicseuclid.fields.summary import Review
from fenicseuclid.material.moduli import bulk_over_shear, softness

REFINEMENT = 1.5  # of the cell size, from one mesh to the next
_DEGREES = {2: (8, 14, 22), 3: (4, 6, 8)}  # of the boundary polynomials, by dimension
_MOST_DOFS = {2: 120_000, 3: 60_000}
_LARGEST_BASIS, _PILOT_POINTS = 900, 6000
_FINE_ENOUGH = 3e-5  # a relative error that no law is the worse for


@dataclass(frozen=True, eq=False)
class Pilot:
    """A well-loaded frame, and its forces by column."""

    frame: Frame
    forces: dict[str, complex]


@dataclass(frozen=True, eq=False)
class _Trial:
    discretisation: Discretisation
    degree: int
    pilot: Pilot
    balance: Balance
    fit: RobustFit
    mix: np.ndarray
    noise: np.ndarray  # what all frames together leave of it: relative in the force, and in the softness
    softnesses: Sequence[complex] = ()  # of all pilots


def discretise(
    specimen: Specimen, boundaries: Sequence[Boundary], pilots: Sequence[Pilot], frames: int, fineness: float | None
) -> tuple[Discretisation, float]:
    """The discretisation for data of this many `frames`, and its fineness, which is chosen unless it is given."""
    points = max(len(pilot.frame.points) for pilot in pilots)
    share = min(1.0, _PILOT_POINTS / max(points, 1)) / frames
    pilots = [replace(pilot, frame=_thinned(pilot.frame)) for pilot in pilots]

    def attempt(fineness: float, before: _Trial | None) -> _Trial:
        loaded = load_body(specimen_mesh(specimen, fineness), specimen, boundaries)
        return _on_mesh(loaded, specimen, [before.pilot] if before else pilots, share, before)

    def settled(trial: _Trial) -> Discretisation:
        return replace(trial.discretisation, sampler=Sampler(trial.discretisation.sampler.grid, frames * points))

    if fineness or specimen.mesh or specimen.cell_size:
        return settled(attempt(fineness or 1.0, None)), fineness or 1.0
    fineness, coarse = 1.0, attempt(1 / REFINEMENT, None)
    while True:
        fine = attempt(fineness, coarse)
        # Errors of the moduli fall as h^(2 · degree) at best; a quarter less leaves room for corners.
        error = _change(coarse, fine) / (REFINEMENT ** (1.5 * specimen.degree) - 1)
        dofs = len(fine.discretisation.fields.basis) * REFINEMENT**specimen.dimension
        if (error <= np.maximum(0.5 * fine.noise, _FINE_ENOUGH)).all() or dofs > _MOST_DOFS[specimen.dimension]:
            return replace(settled(fine), error=tuple(error)), fineness
        fineness, coarse = fineness * REFINEMENT, fine


def _is_one_face(frame: Frame) -> bool:
    """Whether a solid is seen as by one camera, which cannot tell its stretching from its bending."""
    flat = frame.points.shape[1] == 2 or np.ptp(frame.points[:, 2]) <= 1e-3 * np.ptp(frame.points[:, :2])
    return frame.displacements.shape[1] == 2 and flat


def _thinned(frame: Frame) -> Frame:
    rows = spread_sample(len(frame.points), _PILOT_POINTS)
    return Frame(frame.points[rows], frame.displacements[rows])


def _change(coarse: _Trial, fine: _Trial) -> np.ndarray:
    """What the coarse mesh makes of the fine mesh's fitted field, which has no noise to blur the comparison."""
    kept, weights = fine.fit.kept, fine.discretisation.weights[: fine.fit.data.shape[1]]
    exact = Frame(fine.fit.points[kept], (fine.fit.data - fine.fit.residual)[kept] / weights)
    balance = fit_frame(coarse.discretisation, exact)[0]
    force = (fine.mix @ balance.forces) / (fine.mix @ fine.balance.forces)
    return abs(np.array([force - 1, balance.softness - fine.balance.softness]))


def _on_mesh(
    loaded: LoadedBody, specimen: Specimen, pilots: Sequence[Pilot], share: float, before: _Trial | None
) -> _Trial:
    body, sampler = loaded.body, Sampler(loaded.body.grid())
    degrees = [degree for degree in _DEGREES[body.dimension] if not before or degree >= before.degree]
    centre = before.discretisation.fields.centre if before else softness(1, bulk_over_shear(0.38), specimen.model)
    one_face = body.dimension == 3 and all(_is_one_face(pilot.frame) for pilot in pilots)
    mirrored = before.discretisation.mirrored if before else one_face
    weights, settled = np.ones(body.dimension), before is not None
    while True:
        motions = boundary_motions(body, sampler.grid, loaded.supports, degrees[0], mirrored)
        steps = krylov_steps(body, motions.any(axis=1), motions, loaded.channels, centre)
        fields = next(steps)
        if abs(fields.reactions[0]).max() < 1e-9 * np.linalg.norm(fields.energy, 2):
            raise InputError("nothing can balance the measured force; add the boundary at the specimen's other end")
        discretisation = Discretisation(sampler, next(steps, fields), specimen.model, loaded.columns, weights, mirrored)
        trials = [_try(discretisation, degrees[0], pilot, share) for pilot in pilots]
        best = min(trials, key=lambda trial: trial.noise[0])
        if best.noise[0] / share**0.5 > 0.1 and loaded.channels[np.sum(loaded.supports, axis=0) > 1].any():
            raise InputError(
                "a measured boundary adjoins another that carries load in the same direction, so its force cannot be "
                'told from the other\'s. Give that one `carries`, as in ["x"] for a plane of symmetry at x = const'
            )
        found = max(float(np.median([abs(trial.balance.softness) for trial in trials])), 0.01)
        if not settled and not 0.5 < found / centre < 2 and best.noise[1] / share**0.5 < max(found, centre) / 3:
            centre, settled = found, True
        elif len(degrees) > 1 and _is_worse_at_boundaries(best.fit, body.nodes[np.any(loaded.nodes, axis=0)]):
            del degrees[0]
        else:
            break

    fields, tolerance = discretisation.fields, max(3 * best.noise.min(), FLOOR)
    softnesses = before.softnesses if before else [trial.balance.softness for trial in trials]
    probes = [(value * far, trial.balance.motion) for value in softnesses for trial in trials for far in (0.7, 1.4)]
    while fields.basis.shape[1] + fields.motions <= _LARGEST_BASIS:
        if max(fields.truncation(*probe) for probe in probes) < tolerance or not (larger := next(steps, None)):
            break
        fields = larger
    weights[: best.fit.data.shape[1]] = _component_weights(best.fit)
    if fields is not discretisation.fields or (weights != 1).any():
        best = _try(replace(discretisation, fields=fields, weights=weights), degrees[0], best.pilot, share)
    return replace(best, softnesses=softnesses)


def _try(discretisation: Discretisation, degree: int, pilot: Pilot, share: float) -> _Trial:
    balance, fit = fit_frame(discretisation, pilot.frame)
    forces = np.array([pilot.forces[column] for column in discretisation.columns])
    mix = force_mix(forces, np.zeros(len(forces)))
    review = Review(discretisation, filmed=False)
    review.add(pilot.frame, fit, 1)
    covariance = balance.covariance(mix) * fit.variance * review.residuals.overlap() * share
    shape = np.array([-balance.softness, 1])
    noise = np.sqrt(abs(np.array([covariance[0, 0], shape @ covariance @ shape.conj()]))) / abs(mix @ balance.forces)
    return _Trial(discretisation, degree, pilot, balance, fit, mix, noise)


def _is_worse_at_boundaries(fit: RobustFit, loaded_nodes: np.ndarray) -> bool:
    """The fit is freest there, so a larger residual means that the polynomials cannot follow the motion."""
    distances = KDTree(loaded_nodes).query(fit.points)[0]
    lengths = np.minimum(squares(fit.residual), fit.limit**2)
    near = lengths[distances <= np.quantile(distances, 0.08)].mean()
    return bool(near > 1.6 * lengths.mean() and near > (1e-6 * fit.motion) ** 2)


def _component_weights(fit: RobustFit) -> np.ndarray:
    """Equal, unless one component is plainly noisier, as the one out of the plane usually is."""
    noise = np.sqrt((abs(fit.residual[fit.kept]) ** 2).mean(axis=0)) + 1e-4 * fit.motion
    return np.maximum(noise.min() / noise, 0.1) if noise.max() > 1.3 * noise.min() else np.ones(len(noise))
