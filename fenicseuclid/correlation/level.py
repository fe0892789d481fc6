"""Finite-element correlation at one resolution, by Gauss–Newton steps with the reference's gradient.

The field u is bilinear and continuous. In each element, the light may have changed by a gain and a sloping offset:

    g(x + u(x)) − f(x) = J δ + Z β + r        J = N ∇f (pixels, 8),  Z = [1, ξ, η, f] (pixels, 4)

with the reference f, the picture g and the step δ of the element's nodes. β is eliminated in each element, which leaves
normal equations Σ J⊥ᵀ J⊥ δ = Σ J⊥ᵀ (g − f) / gain whose matrix is the same for all frames. It is like a mass matrix, so
conjugate gradients solve it in a few steps, and a failed element is simply taken out.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fenicseuclid.correlation.elements import Elements, Field, affine_map
from fenicseuclid.correlation.kernels import compared, convolved, solved
from fenicseuclid.correlation.quintic import SLOPES, VALUES

# A mismatch is an element's grey-level residual over its contrast. The correlation coefficient is 1 / √(1 + mismatch²).
_WORST = 0.6  # a coefficient of 0.86, which unrelated speckle hardly ever reaches
_HARMLESS = 0.03  # moves an element by about 0.01 px
_UNUSUAL = 3.0  # times the frame's median, which noise alone does not reach
_ON_THE_WAY = 1.0  # may still be a start that is a pixel off
_UNSETTLED = 0.05  # px: an element whose last step was longer has no answer yet
_MOST_STEPS = 15  # sound frames take two or three
_SMALLEST_PATCH = 4  # elements; fewer on their own may have matched by chance
_DAMPING = 1e-3  # of a node's usual stiffness, which holds those that see next to no pixels
_CHUNK = 2**18  # pixels at a time, which keeps the work in the processor's cache


class _Match(NamedTuple):
    """Of each element, at some field."""

    pull: np.ndarray  # (elements, 8): its right side
    mismatch: np.ndarray
    least: np.ndarray  # the mismatch that a step of its own would leave


class Level:
    def __init__(self, spline: np.ndarray, region: np.ndarray, elements: Elements) -> None:
        """`spline` is the reference's, and `region` masks the pixels that count."""
        self.elements = elements
        self._reference = np.empty((len(elements), 4, elements.size**2), np.float32)
        self._reference[:, 0] = elements.pixels(region)
        for row, taps in enumerate([(SLOPES, VALUES), (VALUES, SLOPES), (VALUES, VALUES)], 1):
            self._reference[:, row] = elements.pixels(convolved(spline, *taps)) * self._reference[:, 0]
        chunks = np.array_split(self._reference, self._reference[:, 0].size // _CHUNK + 1)
        gram = np.concatenate([(columns := self._columns(each)) @ columns.mT for each in chunks])
        # The small addition keeps a blank element invertible. It then has no contrast, and never matches.
        self._of_light = np.linalg.inv(gram[:, 8:, 8:] * (1 + 1e-12 * np.eye(4)) + 1e-30 * np.eye(4))
        self._imitation = gram[:, :8, 8:] @ self._of_light
        self._blocks = gram[:, :8, :8] - self._imitation @ gram[:, 8:, :8]
        self._contrast = 1 / self._of_light[:, 3, 3]  # Σ f² beyond the sloping offset
        self._dofs = (2 * elements.corners[:, :, None] + [0, 1]).reshape(-1, 8)
        self._damping = _DAMPING * 4 * float(np.median(np.einsum("eii->ei", self._blocks))) + 1e-30
        self._alone = np.linalg.inv(self._blocks + self._damping * np.eye(8))

    def _columns(self, reference: np.ndarray) -> np.ndarray:
        """J and Z, as rows: (elements, 12, pixels)."""
        shapes, reference = self.elements.shapes.astype(float), reference.astype(float)
        of_steps = (shapes[:4, None] * reference[:, None, 1:3]).reshape(len(reference), 8, -1)
        return np.hstack([of_steps, reference[:, :1], shapes[4:] * reference[:, :1], reference[:, 3:]])

    def solve(self, spline: np.ndarray, moves: np.ndarray, tolerance: float) -> Field:
        """From the start `moves`, until the steps fall below the tolerance, in pixels."""
        elements = self.elements
        for number in range(_MOST_STEPS):
            match = self._match(spline, moves)
            active = match.least < _limit(match.least, _ON_THE_WAY)
            if active.sum() < min(_SMALLEST_PATCH, len(active)):
                return Field.lost(elements)
            held = elements.nodes_of(active)
            right = np.bincount(self._dofs[active].ravel(), match.pull[active].ravel(), moves.size)
            step = solved(self._blocks, self._dofs, active, self._damping, right).reshape(-1, 2)
            # The step is found in the reference, and the picture's gradient is turned and stretched against that.
            step = step @ (np.eye(2) + affine_map(elements.nodes[held], moves[held])[:2])
            moves = moves - step if active.all() else filled(elements, moves - step, held)
            lengths = np.linalg.norm(step[elements.corners].mean(axis=1), axis=1)
            # Those that still move after half of the steps are seldom worth the wait.
            slowest = np.quantile(lengths[active], 1.0 if 2 * number < _MOST_STEPS else 0.98)
            if np.quantile(lengths[active], 0.9) < tolerance and slowest < max(tolerance, _UNSETTLED):
                break
        mismatch = match.mismatch if tolerance < _UNSETTLED else match.least
        sound = active & (mismatch < _limit(mismatch, _WORST)) & (lengths < max(tolerance, _UNSETTLED))
        patches = ndimage.label(elements.on_lattice(sound, False))[0][elements.used]
        sound &= np.bincount(patches)[patches] >= min(_SMALLEST_PATCH, len(sound))
        return Field(moves, sound, float(np.median(mismatch[sound])) if sound.any() else np.inf)

    def _match(self, spline: np.ndarray, moves: np.ndarray) -> _Match:
        sums = compared(spline, self.elements, moves, self._reference)[0]
        of_steps, of_light, squares = np.split(sums, [8, 12], axis=1)
        light = np.einsum("eij,ej->ei", self._of_light, of_light)
        gain = np.where(light[:, 3] > -0.99, 1 + light[:, 3], np.nan)
        pull = (of_steps - np.einsum("eij,ej->ei", self._imitation, of_light)) / gain[:, None]
        left = (squares[:, 0] - (light * of_light).sum(axis=1)) / gain**2
        least = left - (pull * np.einsum("eij,ej->ei", self._alone, pull)).sum(axis=1)
        mismatches = (np.nan_to_num((each.clip(0) / self._contrast) ** 0.5, nan=np.inf) for each in (left, least))
        return _Match(pull, *mismatches)

    def residual(self, spline: np.ndarray, field: Field) -> np.ndarray:
        """r at each element's pixels, in the reference's grey levels; NaN where there is none."""
        sums, change = compared(spline, self.elements, field.moves, self._reference, keeps_pixels=True)
        mask, _, _, f = self._reference.swapaxes(0, 1)
        flat = np.vstack([np.ones(self.elements.size**2, np.float32), self.elements.shapes[4:]])
        light = np.einsum("eij,ej->ei", self._of_light, sums[:, 8:12]).astype(np.float32)
        gain = np.where(field.sound, 1 + light[:, 3], 1)[:, None]
        return np.where(mask > 0, (change - light[:, :3] @ flat - (gain - 1) * f) / gain, np.nan)


def _limit(mismatches: np.ndarray, most: float) -> float:
    fair = mismatches[mismatches < most]
    return float(np.clip(_UNUSUAL * np.median(fair), _HARMLESS, most)) if fair.size else 0.0


def filled(elements: Elements, moves: np.ndarray, held: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
    """The field at all nodes, or at other points. Off the `held` nodes, it departs from affine as the nearest."""
    affine = affine_map(elements.nodes[held], moves[held])
    nearest = ndimage.distance_transform_edt(
        ~held.reshape(elements.node_shape), return_distances=False, return_indices=True
    )
    rest = (moves - elements.nodes @ affine[:2]).reshape(*elements.node_shape, 2)[tuple(nearest)]
    if points is None:
        return np.where(held[:, None], moves, elements.nodes @ affine[:2] + rest.reshape(-1, 2))
    places = ((points - elements.nodes[0]) / elements.size).T[::-1]
    between = [ndimage.map_coordinates(rest[..., axis], places, order=1, mode="nearest") for axis in (0, 1)]
    return points @ affine[:2] + np.transpose(between)
