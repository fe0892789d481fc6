"""The flaws of a set-up that show in the fields. Each adds its amount times a pattern that is linear in the field u.

    swelling   ε(u) · r                 the face nears one camera as it is loaded; r is the place in the picture
    tilt       ε(u) · r · rᵢ / ℓ        one end of it more than the other; ℓ is half the field of view along i
    subset     ∇²u / 24                 each point is a mean over a square; the amount is the square of its side
    hole, side u′                       the change of u when that rim moves by a unit; see `fem.body.shape_change`
    placing    u′                       likewise when all sides of a placed design move or turn together

ε(u) is the usual strain of the field, positive in tension, so a swelling is a share of the strain. Swelling and tilt
stand twice, the second time for motion that follows the force; see `equations.drives`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from fenicseuclid.experiment.edges import Edge, polygon_of, slack_of
from fenicseuclid.experiment.lab import Camera
from fenicseuclid.experiment.reshaping import outline_motions, reshaped, side_motions
from fenicseuclid.experiment.specimen import ON_A_PLANE, Boundary, PlacedSpecimen, Specimen
from fenicseuclid.fem.body import Operator
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.fields.trial import Trial

type Kind = Literal["swelling", "tilt", "subset", "hole", "side", "placing"]

_PERSPECTIVES: tuple[tuple[Kind, str], ...] = (("swelling", ""), ("tilt", "x"), ("tilt", "y"))
PLACING = ("across", "along", "turn")  # its parts
BY_STRAIN, BY_FORCE, SUBSET = slice(0, 3), slice(3, 6), 6  # their places among all flaws

_FLAT = 1e-3  # depth over width, below which points lie on one face
_DETAIL = 0.01  # of a field, in the energy norm: about the most that any one fine detail of it holds
_CORRELATED, _LEAST_NOISE = 10.0, 1e-3  # the usual variance inflation; and of the motion, for data without noise
_LEAST_RATIO = 0.003  # of G/k; nearer to incompressibility, a factorisation loses digits


class Flaw(NamedTuple):
    """One number. Those that differ only in their part are found or dismissed together."""

    kind: Kind
    index_: int = 0  # which hole or side
    part: str = ""  # x, y or radius, or one of PLACING
    by_force: bool = False


def flaws_of(specimen: Specimen, boundaries: Sequence[Boundary]) -> list[Flaw]:
    """All that a test of this specimen can have. The shape of a user's mesh is taken as it is."""
    sides = len(side_motions(specimen, boundaries)) if specimen.outline else 0
    return [
        *(Flaw(kind, 0, part, by_force) for by_force in (False, True) for kind, part in _PERSPECTIVES),
        Flaw("subset"),
        *(Flaw("side", index) for index in range(sides)),
        *(Flaw("placing", 0, part) for part in PLACING if isinstance(specimen, PlacedSpecimen)),
        *(Flaw("hole", index, part) for index in range(len(specimen.holes)) for part in ("x", "y", "radius")),
    ]


def drives_of(flaws: Sequence[Flaw], over_shear: np.ndarray, by_force: np.ndarray) -> np.ndarray:
    """(frames, flaws), from each frame's F/G and its drive of the motion that follows the force."""
    return np.where([flaw.by_force for flaw in flaws], by_force[:, None], over_shear[:, None])


def with_shape(
    specimen: Specimen, boundaries: Sequence[Boundary], flaws: Sequence[Flaw], amounts: np.ndarray
) -> Specimen:
    """With its sides and holes moved by their amounts."""
    kinds = np.array([flaw.kind for flaw in flaws])
    of_outline = amounts[np.isin(kinds, ["side", "placing"])]
    return reshaped(specimen, boundaries, of_outline, amounts[kinds == "hole"].reshape(-1, 3))


@dataclass(frozen=True, eq=False)
class FlawPatterns:
    """Of the flaws in the order of `flaws_of`, on the trial's mesh. Fields are nodal, with a row for each dof."""

    trial: Trial
    specimen: Specimen
    boundaries: Sequence[Boundary]

    def of(self, coordinates: np.ndarray, g_over_k: complex) -> tuple[np.ndarray, np.ndarray, complex]:
        """What a unit of each flaw adds to a field (dofs, flaws) and to its F/G (channels, flaws); and its ε(u)."""
        field = self._calm(coordinates)
        strain = self._strain @ field
        of_camera = np.column_stack([np.tile(self._perspectives * strain, 2), self._smoothing(field)])
        none = np.zeros((self.trial.loads.channels.shape[1], of_camera.shape[1]))
        if not self.specimen.outline or not self._velocities.size:
            return of_camera, none, strain
        body, channels = self.trial.body, self.trial.loads.channels
        changes, forces = body.shape_change(field, 1 / g_over_k - 1 / 3, self._velocities, self._solver, channels)
        return np.hstack([of_camera, changes]), np.hstack([none, forces]), strain

    def energy(self, coordinates: np.ndarray) -> float:
        """∫ σ : ε over G, in length cubed."""
        calm = self._filter @ coordinates
        return float(abs(calm.conj() @ self._energy @ calm))

    def perspectives_at(self, points: np.ndarray) -> np.ndarray:
        """r, r · rₓ/ℓ and r · rᵧ/ℓ: (points, dimension, 3). The lens's axis is put in the picture's middle."""
        low, high = self.trial.fit.points[:, :2].min(axis=0), self.trial.fit.points[:, :2].max(axis=0)
        place = np.zeros_like(points)
        place[:, :2] = points[:, :2] - (low + high) / 2
        shares = np.column_stack([np.ones(len(place)), place[:, :2] / ((high - low) / 2 + 1e-300)])
        return place[:, :, None] * shares[:, None]

    def seen(self, amounts: np.ndarray, camera: Camera) -> np.ndarray | None:
        """The basis's vectors as a camera with these flaws sees them, or None without any.

        With a `distance`, thinning is among them.
        """
        thins = camera.kind == "single" and self.specimen.model != "plane-strain" and camera.distance
        perspective, subset = amounts[BY_STRAIN], amounts[SUBSET]
        if not (thins or perspective.any() or subset):
            return None
        vectors = self.trial.discretisation.basis.vectors
        fields = self._calm(np.eye(vectors.shape[1]))
        seen = (
            vectors
            + np.outer(self._perspectives @ perspective, self._strain @ fields)
            + subset * self._smoothing(fields)
        )
        return seen + self._thinning(fields) / thins if thins else seen

    def _calm(self, coordinates: np.ndarray) -> np.ndarray:
        """The nodal field, without what the points cannot see."""
        return real_product(self.trial.discretisation.basis.vectors, self._filter @ coordinates)

    @cached_property
    def _energy(self) -> np.ndarray:
        basis = self.trial.discretisation.basis
        return block_diag(basis.energy, np.eye(basis.size - basis.motions))

    @cached_property
    def _filter(self) -> np.ndarray:
        """Wiener's, (M + λ E)⁻¹ M, with the Gram matrix M of the trial's points and the energy E.

        Beyond the last points, a boundary's polynomials swing wildly with the noise. That does the fit no harm, but the
        derivatives of those swings would drown every pattern.
        """
        energy, fit, coordinates = self._energy, self.trial.fit, self.trial.field.coordinates
        noise = max(_CORRELATED * fit.variance, (_LEAST_NOISE * fit.motion) ** 2)
        strongest = abs(coordinates.conj() @ energy @ coordinates)
        for _ in range(2):  # the swings' own energy must not count
            result = np.linalg.solve(fit.gram + noise / (_DETAIL**2 * strongest) * energy, fit.gram)
            strongest = abs((result @ coordinates).conj() @ energy @ (result @ coordinates))
        return result

    @property
    def nodes(self) -> np.ndarray:
        return self.trial.body.nodes

    @cached_property
    def _gradients(self) -> list[sparse.csr_array]:
        return self.trial.discretisation.sampler.gradients()

    @cached_property
    def _perspectives(self) -> np.ndarray:
        return self.perspectives_at(self.nodes).reshape(-1, 3)

    @cached_property
    def _strain(self) -> np.ndarray:
        """The row (dofs,) that gives ε(u): the part of u's strain that is like the trial's, times the trial's size.

        Its size is the root mean square, over the points, of the largest principal strain.
        """
        trial, shape = self.trial, self.nodes.shape
        field = self._calm(trial.field.coordinates).reshape(shape)
        at_points = [trial.fit.sampling @ each for each in self._gradients]
        gradient = np.stack([each @ field for each in at_points], axis=1)
        strain = (gradient + gradient.transpose(0, 2, 1)) / 2
        strain = (strain * np.exp(-0.5j * np.angle((strain**2).sum()))).real  # an amplitude, at its largest
        principal = np.linalg.eigvalsh(strain)
        size = np.sqrt(np.mean(abs(principal).max(axis=1) ** 2)) * np.copysign(1, principal[:, [0, -1]].sum())
        row = np.sum([each.T @ strain[:, axis] for axis, each in enumerate(at_points)], axis=0)
        return row.ravel() * size / ((strain**2).sum() + 1e-300)

    def _smoothing(self, fields: np.ndarray) -> np.ndarray:
        """∇²u / 24, along the axes over which the points spread."""
        extents, by_node = np.ptp(self.trial.fit.points, axis=0), fields.reshape(len(self.nodes), -1)
        spread = [each for each, extent in zip(self._gradients, extents) if extent > _FLAT * extents.max()]
        return np.reshape(sum(each @ (each @ by_node) for each in spread), fields.shape) / 24

    def _thinning(self, fields: np.ndarray) -> np.ndarray:
        """w · r, where the face nears the lens by w = ε_zz · t/2. In plane stress, ε_zz = −tr ε · ν / (1 − ν)."""
        by_node = fields.reshape(*self.nodes.shape, -1)
        stretches = [each @ by_node[:, axis] for axis, each in enumerate(self._gradients)]
        if self.specimen.dimension == 3:
            nearing = stretches[2] * np.ptp(self.nodes[:, 2]) / 2
        else:
            g_over_k = float(np.median(np.real(self.trial.g_over_k)))
            nearing = (
                (stretches[0] + stretches[1]) * (g_over_k - 1) / (2 * g_over_k) * (self.specimen.thickness or 0) / 2
            )
        return (self._perspectives[:, :1].reshape(*self.nodes.shape, 1) * nearing[:, None]).reshape(fields.shape)

    @cached_property
    def _solver(self) -> Operator:
        """At the trial's G/k, which serves all records: an error of a pattern only slows the search for its amount."""
        return self.trial.body.solver(1 / max(abs(self.trial.field.g_over_k), _LEAST_RATIO) - 1 / 3, self.trial.fixed)

    @cached_property
    def _velocities(self) -> np.ndarray:
        """Of the rim's nodes, for a unit of each side and hole: (flaws, nodes, dimension)."""
        places, near = self.nodes[:, :2], ON_A_PLANE * self.trial.body.source.size
        of_sides = _on_rim(places, self.specimen.edges, outline_motions(self.specimen, self.boundaries), near)
        of_holes = list[np.ndarray]()
        for hole in self.specimen.holes:  # it moves along x, moves along y, and grows about its centre
            arms = (polygon_of(hole.edges) - hole.center) / hole.radius
            motions = np.array([0 * arms + [1, 0], 0 * arms + [0, 1], arms])
            of_holes += list(_on_rim(places, hole.edges, motions, near))
        planar = np.reshape([*of_sides, *of_holes], (-1, *places.shape))
        return np.pad(planar, ((0, 0), (0, 0), (0, self.nodes.shape[1] - 2)))


def _on_rim(places: np.ndarray, edges: Sequence[Edge], motions: np.ndarray, near: float) -> np.ndarray:
    """Takes `motions` (n, corners, 2) of the edges' polygon to the places that lie on them, with zero elsewhere."""
    corners, slack = polygon_of(edges), near + slack_of(edges)
    result = np.zeros((len(motions), *places.shape))
    for first, second in zip(range(-1, len(corners)), range(len(corners))):
        side = corners[second] - corners[first]
        close = np.flatnonzero(abs(places[:, 0] - corners[first, 0]) <= abs(side[0]) + slack[first])
        arms = places[close] - corners[first]
        along = (arms @ side / (side @ side)).clip(0, 1)[:, None]
        on = np.linalg.norm(arms - along * side, axis=1) <= slack[first]
        result[:, close[on]] = (1 - along[on]) * motions[:, None, first] + along[on] * motions[:, None, second]
    return result
