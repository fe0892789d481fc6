"""The discretisation on one mesh: boundary polynomials, Krylov steps and weights, as a few trial frames ask."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, comb

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.specimen import Boundary
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.loads import Loads
from fenicseuclid.fem.motions import boundary_motions
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fem.reduced_basis import ReducedBasis, krylov_steps
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import squared_lengths
from fenicseuclid.fields.discretisation import ROUNDING, Discretisation, FitError
from fenicseuclid.fields.equilibrium import EquilibratedField, fit_frame
from fenicseuclid.fields.loaded_frames import LoadedFrame
from fenicseuclid.fields.residuals import Residuals
from fenicseuclid.fields.robust import VALUES_PER_UNKNOWN, RobustFit
from fenicseuclid.material.moduli import Model, bulk_over_shear, shear_over_plane_bulk
from fenicseuclid.runtime.arithmetic import require_finite

DEGREES = {2: (8, 14, 22), 3: (4, 6, 8)}  # of the boundary polynomials, by dimension, tried in turn
_USUAL_POISSON = 0.38  # of a glassy polymer, for the first centre of the basis
_LEAST_CENTRE = 0.01  # of G/k; nearer to incompressibility, the factorisation loses digits
_OFF_CENTRE = 2.0  # factor of G/k beyond which a new factorisation costs less than more Krylov steps
_KNOWN = 1 / 3  # relative deviation below which a G/k is worth moving the centre to
_LARGEST_BASIS = 900  # vectors, beyond which the dense work outweighs all else
_BEYOND_TRIALS = (0.7, 1.4)  # factors on the trial frames' G/k, for the frames that were not tried
_TRUNCATION = 3.0  # times the noise that the last Krylov step may hold; the error left is about a tenth of it
_NEAR_BOUNDARIES = 0.08  # the share of the points that counts as near them
_WORSE = 1.6  # times the mean square of all points; noise alone leaves less than 1 there
_NEGLIGIBLE = 1e-6  # of the motion: a residual that is not worth more polynomials
_NOISIER, _LEAST_WEIGHT = 1.3, 0.1  # ratios between the components' noise: from which, and down to which, they count
_LEAST_NOISE = 1e-4  # of the motion, so that noise-free components weigh alike
_FLAT = 1e-3  # depth over width, below which points lie on one face


@dataclass(frozen=True, eq=False)
class Trial:
    """A discretisation, with its fit of one trial frame."""

    body: Body
    loads: Loads
    fixed: np.ndarray  # a mask of the dofs whose motion is an unknown
    discretisation: Discretisation
    degree: int  # of the boundary polynomials
    loaded: LoadedFrame
    field: EquilibratedField
    fit: RobustFit
    noise: FitError  # the deviations that this frame alone leaves
    g_over_k: Sequence[complex] = ()  # of all trial frames


def try_mesh(
    body: Body,
    model: Model,
    boundaries: Sequence[Boundary],
    frames: Sequence[LoadedFrame],
    averaging: float,
    before: Trial | None = None,
) -> Trial:
    """The trial of the frame that gives the force best. All data together leave `averaging` times its noise.

    With a trial `before`, on another mesh, its frame and its choices are taken over.
    """
    loads, sampler = body.loads(boundaries), Sampler(body.grid())
    if before:
        frames, degrees = [before.loaded], [each for each in DEGREES[body.dimension] if each >= before.degree]
        centre, mirrored = before.discretisation.basis.centre, before.discretisation.mirrored
    else:
        degrees, centre = (
            list(DEGREES[body.dimension]),
            shear_over_plane_bulk(1, bulk_over_shear(_USUAL_POISSON), model),
        )
        mirrored = body.dimension == 3 and all(_shows_one_face(each.frame) for each in frames)
    may_recentre = before is None

    # Two Krylov steps are enough to settle the centre and the degree.
    while True:
        motions = boundary_motions(body, sampler.grid, loads.dofs, degrees[0], mirrored)
        try_frame = partial(_try_frame, body, loads, motions.any(axis=1))
        steps = krylov_steps(body, motions.any(axis=1), motions, loads.channels, centre)
        first = next(steps)
        basis = next(steps, first)
        discretisation = Discretisation(sampler, basis, model, loads.columns, np.ones(body.dimension), mirrored)
        trials = [try_frame(discretisation, degrees[0], each) for each in frames]
        best = min(trials, key=lambda trial: trial.noise.force)
        if may_recentre and (better := _better_centre(centre, trials, best)):
            centre, may_recentre = better, False
        elif degrees[1:] and _asks_for_degree(degrees[1], trials, best, body.nodes[loads.nodes.any(axis=0)]):
            del degrees[0]
        else:
            break

    g_over_k = before.g_over_k if before else [trial.field.g_over_k for trial in trials]
    probes = [(value * far, trial.field.motion) for value in g_over_k for trial in trials for far in _BEYOND_TRIALS]
    grown = _grown(basis, steps, probes, max(_TRUNCATION * averaging * min(best.noise), ROUNDING))
    weights = _component_weights(best.fit, body.dimension)
    if grown is not basis or (weights != 1).any():
        best = try_frame(replace(discretisation, basis=grown, weights=weights), degrees[0], best.loaded)
    return replace(best, g_over_k=g_over_k)


def fewest_points(outline: Outline, boundaries: Sequence[Boundary], components: int) -> int:
    """That a frame needs at least, if each boundary is one straight piece with polynomials of the lowest degree."""
    specimen, dimension, motions = outline.specimen, outline.specimen.dimension, 0
    for boundary in boundaries:
        along = dimension - max(len(boundary.planes), 1)  # a face, an edge or a point
        polynomials = comb(DEGREES[dimension][0] + along, along)
        # A mesh of the user's choice may have fewer nodes there.
        corners = outline.mesh.points[outline.mesh.corners_on(boundary)]
        if specimen.mesh:
            polynomials = min(polynomials, len(corners) * specimen.degree**along)
        elif specimen.cell_size and len(corners):
            cells = ceil(np.ptp(corners, axis=0).max() / specimen.cell_size)
            polynomials = min(polynomials, (cells * specimen.degree + 1) ** along)
        motions += polynomials * sum(axis < dimension for axis in boundary.axes)
    return ceil(VALUES_PER_UNKNOWN * (motions + 1) / min(components, dimension))


def _try_frame(
    body: Body, loads: Loads, fixed: np.ndarray, discretisation: Discretisation, degree: int, loaded: LoadedFrame
) -> Trial:
    field, fit = fit_frame(discretisation, loaded.frame)
    residuals = Residuals(fit, discretisation.sampler.grid.points, discretisation.basis.motions + 1, centred=False)
    residuals.add(fit, 1)
    covariance = field.compliance_covariance(loaded.mix) * fit.variance * residuals.variance_inflation()
    shape = np.array([-field.g_over_k, 1])
    variances = abs(np.array([covariance[0, 0], shape @ covariance @ shape.conj()]))
    noise = FitError(*np.sqrt(variances) / abs(loaded.mix @ field.forces))
    require_finite(np.array(noise))
    return Trial(body, loads, fixed, discretisation, degree, loaded, field, fit, noise)


def _shows_one_face(frame: Frame) -> bool:
    """Whether a solid is seen as by one camera, which cannot tell its stretching from its bending."""
    points = frame.points
    flat = points.shape[1] == 2 or not len(points) or np.ptp(points[:, 2]) <= _FLAT * np.ptp(points[:, :2])
    return frame.displacements.shape[1] == 2 and flat


def _better_centre(centre: float, trials: Sequence[Trial], best: Trial) -> float | None:
    """The frames' own G/k, if it is far from the centre and the noise lets it show."""
    found = max(float(np.median([abs(trial.field.g_over_k) for trial in trials])), _LEAST_CENTRE)
    is_far = not 1 / _OFF_CENTRE < found / centre < _OFF_CENTRE
    return found if is_far and best.noise.g_over_k < _KNOWN * max(found, centre) else None


def _asks_for_degree(degree: int, trials: Sequence[Trial], best: Trial, loaded_nodes: np.ndarray) -> bool:
    """The fit is freest at the loaded boundaries, so a larger residual there means that the polynomials fall short."""
    fit, dimension = best.fit, loaded_nodes.shape[1]
    unknowns = best.discretisation.basis.motions * ((degree + 1) / (best.degree + 1)) ** (dimension - 1) + 1
    if min(trial.fit.data.size for trial in trials) < VALUES_PER_UNKNOWN * unknowns:
        return False
    distances = KDTree(loaded_nodes).query(fit.points)[0]
    squares = np.minimum(squared_lengths(fit.residual), fit.limit**2)
    near = squares[distances <= np.quantile(distances, _NEAR_BOUNDARIES)].mean()
    return bool(near > _WORSE * squares.mean() and near > (_NEGLIGIBLE * fit.motion) ** 2)


def _grown(
    basis: ReducedBasis, steps: Iterator[ReducedBasis], probes: Sequence[tuple[complex, np.ndarray]], tolerance: float
) -> ReducedBasis:
    """The first basis whose truncation is below the tolerance at each probe, a G/k with a motion."""
    while basis.size + basis.motions <= _LARGEST_BASIS:
        if max(basis.truncation(*probe) for probe in probes) < tolerance or not (larger := next(steps, None)):
            break
        basis = larger
    return basis


def _component_weights(fit: RobustFit, dimension: int) -> np.ndarray:
    """Equal, unless one component is plainly noisier, as the one out of the plane usually is."""
    noise = np.sqrt((abs(fit.residual[fit.kept]) ** 2).mean(axis=0)) + _LEAST_NOISE * fit.motion
    weights = np.ones(dimension)
    if noise.max() > _NOISIER * noise.min():
        weights[: len(noise)] = np.maximum(noise.min() / noise, _LEAST_WEIGHT)
    return weights
