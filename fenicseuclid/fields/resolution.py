"""Chooses the mesh on a few trial frames, to keep its error below the noise, and estimates the error that is left.

Every estimate compares two discretisations. The poorer one fits the richer one's fitted field, which has no noise to
blur the comparison, and the change in force and in G/k is the difference of their errors.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fenicseuclid.experiment.lab import Camera
from fenicseuclid.experiment.measurements import Frame, Record, frames_of
from fenicseuclid.experiment.specimen import Boundary, Specimen, measured_columns
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.discretisation import Discretisation, FitError
from fenicseuclid.fields.equilibrium import fit_frame
from fenicseuclid.fields.flaws import FlawPatterns
from fenicseuclid.fields.loaded_frames import trial_frames
from fenicseuclid.fields.robust import TooFewPoints
from fenicseuclid.fields.rotation import Turn
from fenicseuclid.fields.trial import Trial, try_mesh

type Mesher = Callable[[Specimen, float], Mesh]  # from a specimen and a fineness

REFINEMENT = 1.5  # of the cell size, from one mesh to the next
MOST_DOFS = {2: 120_000, 3: 60_000}  # by dimension: a few seconds of factorisation, and under a gigabyte of basis
_TRIAL_POINTS = 6000  # enough to show the noise and any misfit at the boundaries
_BELOW_NOISE = 0.5  # an error of this share of the noise widens the deviations by 12 %
_FINE_ENOUGH = 3e-5  # a relative error that no law is the worse for
_RATE = 1.5  # errors fall as h^(2 · degree) at best; h^(1.5 · degree) leaves room for corners
_GAIN_OF_DEGREE_TWO = 6.0  # by which it cuts degree 1's error in the force on a very coarse solid; finer ones gain more
_FOR_DEGREE_ONE = 2  # times the usual limit on dofs, since such a mesh has no lower degree to be compared with


@dataclass(frozen=True, eq=False)
class Resolution:
    discretisation: Discretisation
    fineness: float
    mesh_error: FitError | None  # unknown where a mesh has nothing to be compared with
    frame_noise: FitError  # the deviations that the best trial frame leaves
    patterns: FlawPatterns
    slight_turn: float = 0.0  # in rad: the largest that the trial frames have kept, as too small to matter
    removes_every_turn: bool = False

    def undistorted(self, frame: Frame) -> Frame:
        """The frame's points on the mesh, as a camera without flaws would have seen them."""
        discretisation = self.discretisation
        fit = fit_frame(discretisation, frame)[1]
        distortion = real_product(discretisation.seen - discretisation.basis.vectors, fit.coordinates)
        at_points = real_product(fit.sampling, distortion.reshape(self.patterns.nodes.shape))[:, : fit.data.shape[1]]
        return Frame(frame.points[fit.inside], frame.displacements[fit.inside, : fit.data.shape[1]] - at_points)

    def seen_by(self, camera: Camera, amounts: np.ndarray) -> "Resolution":
        """With these amounts of the camera's flaws in its fields."""
        distorted = self.patterns.seen(amounts, camera)
        return replace(self, discretisation=replace(self.discretisation, distorted=distorted))


def resolve(
    specimen: Specimen,
    boundaries: Sequence[Boundary],
    records: Sequence[Record],
    mesher: Mesher,
    fineness: float | None = None,
    undistort: Callable[[Frame], Frame] | None = None,
) -> Resolution:
    """The discretisation for these records. The user's mesh, `cell_size` or a `fineness` are taken as they are."""
    loaded, frames = trial_frames(records, measured_columns(boundaries)), sum(len(frames_of(each)) for each in records)
    points = max(len(each.frame.points) for each in loaded)
    averaging = np.sqrt(min(1.0, _TRIAL_POINTS / max(points, 1)) / frames)
    loaded = [replace(each, frame=_thinned(each.frame)) for each in loaded]
    if undistort:
        loaded = [replace(each, frame=undistort(each.frame)) for each in loaded]

    def attempt(fineness: float, before: Trial | None, degree: int = specimen.degree) -> Trial:
        mesh = mesher(replace(specimen, degree=1 if degree == 1 else 2), fineness)  # curved from degree 2 on
        return try_mesh(Body.of(specimen, mesh, degree), specimen.model, boundaries, loaded, averaging, before)

    error: FitError | None = None
    if fineness:  # it only serves to check another mesh
        trial = attempt(fineness, None)
    elif specimen.mesh or specimen.cell_size:
        fineness, trial = 1.0, attempt(1.0, None)
        with suppress(TooFewPoints):  # a higher degree has more boundary motions to fix
            error = _error_of_given(trial, partial(attempt, 1.0, trial), specimen)
    else:
        fineness, trial, error = _refine(attempt, specimen, averaging)
    turn = max(Turn.of(each.frame).angle for each in loaded)
    patterns = FlawPatterns(trial, specimen, boundaries)
    return Resolution(trial.discretisation, fineness, error, trial.noise, patterns, turn)


def _refine(
    attempt: Callable[[float, Trial | None], Trial], specimen: Specimen, averaging: float
) -> tuple[float, Trial, FitError]:
    """The first mesh that is fine enough, or the last that is affordable, with its error by Richardson's rule."""
    fineness, coarse = 1.0, attempt(1 / REFINEMENT, None)
    gain = REFINEMENT ** (_RATE * specimen.degree) - 1
    while True:
        fine = attempt(fineness, coarse)
        # The few worst points lie at singular corners, which converge too slowly to refine for. They count in the end.
        error = _difference(coarse, fine, without_worst=True) / gain
        is_enough = (error <= np.maximum(_BELOW_NOISE * averaging * np.array(fine.noise), _FINE_ENOUGH)).all()
        if is_enough or _dofs(fine) * REFINEMENT**specimen.dimension > MOST_DOFS[specimen.dimension]:
            return fineness, fine, FitError(*(_difference(coarse, fine) / gain).tolist())
        fineness, coarse = fineness * REFINEMENT, fine


def _error_of_given(given: Trial, at_degree: Callable[[int], Trial], specimen: Specimen) -> FitError | None:
    """From the same cells with elements of another degree, which needs no geometry and holds for coarse meshes too.

    One degree higher gives the force's error to about 20 %. Where that is too large, degree 1 gives a rough estimate,
    which is usually too high.
    """
    degree, limit = specimen.degree, MOST_DOFS[specimen.dimension]
    if _dofs(given) * (1 + 1 / degree) ** specimen.dimension <= limit * (_FOR_DEGREE_ONE if degree == 1 else 1):
        return FitError(*_difference(given, at_degree(degree + 1)).tolist())
    return FitError(*(_difference(at_degree(1), given) / _GAIN_OF_DEGREE_TWO).tolist()) if degree == 2 else None


def _difference(poor: Trial, rich: Trial, without_worst: bool = False) -> np.ndarray:
    """What the poorer discretisation makes of the richer one's fitted field, in the order of `FitError`."""
    fit, mix = rich.fit, rich.loaded.mix
    displacements = (fit.data - fit.residual)[fit.kept] / rich.discretisation.weights[: fit.data.shape[1]]
    # Without noise, the points where the mesh is worst would pass for outliers. The data's own fit keeps them.
    harmless = 0.0 if without_worst else fit.limit
    field = fit_frame(poor.discretisation, Frame(fit.points[fit.kept], displacements), harmless)[0]
    return abs(np.array([(mix @ field.forces) / (mix @ rich.field.forces) - 1, field.g_over_k - rich.field.g_over_k]))


def _dofs(trial: Trial) -> int:
    return len(trial.discretisation.basis.vectors)


def _thinned(frame: Frame) -> Frame:
    rows = scattered(len(frame.points), _TRIAL_POINTS)
    return Frame(frame.points[rows], frame.displacements[rows])
