"""What a camera would deliver of a field: points on a grid, with noise, gaps, outliers and its own flaws."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.ndimage import uniform_filter

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.lab import USUAL_DISTANCE, length_in
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.fem.forward import Response
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.virtual.study import Camera, Noise, Study

MOST_POINTS = 20_000_000
_OUTLIER = 50  # times the noise
_BLIND = "the camera sees no point of the specimen; check its pitch, margin and window"


class View:
    """The camera's points or, without a grid of them, the nodes, in an `order` that does not depend on the ranks.

    `shapes` takes a state to the displacements seen. A state holds the coordinates in the basis; if thinning shows,
    those of the same field times ε_zz / tr ε; and last the factor on the motion out of the plane.
    """

    def __init__(self, response: Response, study: Study) -> None:
        grid, camera, flaws = response.grid, study.camera, study.flaws
        by_node = response.vectors.reshape(len(grid.points), -1)
        self.seen: np.ndarray  # which points of the lattice, or which nodes
        self.thins = bool(
            camera and camera.distance and camera.kind in (None, "single") and study.specimen.model == "plane-stress"
        )
        if camera is None or camera.pitch is None:
            self.order = order = np.lexsort(
                (grid.points / grid.size + np.pi).round(8).T
            )  # π keeps round numbers off the ties
            self.points, self.seen, shapes = grid.points[order], np.ones(len(order), bool), by_node[order]
        else:
            sampler, lattice = Sampler(grid), _lattice(grid.points, camera)
            offsets, weights = _subset(camera.subset or flaws.subset, grid.points.shape[1], camera.surface)
            self.seen = _on_specimen(sampler, lattice, camera.margin, offsets)
            self.points = lattice[self.seen]
            shapes = (
                sum(weight * sampler.matrix(self.points + each)[0] for weight, each in zip(weights, offsets)) @ by_node
            )
        columns = [shapes.reshape(self.points.size, -1)]

        # A point that nears the lens by w moves outwards in the picture by its place times w / distance.
        distance = (camera and camera.distance) or length_in(USUAL_DISTANCE, study.units)
        place = self.points - (self.points.min(axis=0) + self.points.max(axis=0)) / 2
        nearing = [flaws.approach + place[:, :2] / (abs(place[:, :2]).max(axis=0) + 1e-300) @ flaws.tilt]
        if self.thins:
            sampler, by_axis = Sampler(grid), by_node.reshape(len(by_node), 2, -1)
            trace = sum(gradient @ by_axis[:, axis] for axis, gradient in enumerate(sampler.gradients()))
            nearing.insert(0, sampler.matrix(self.points)[0] @ trace * (study.specimen.thickness or 0) / 2)
        columns.append((place[:, :, None] * np.column_stack(nearing)[:, None]).reshape(place.size, -1) / distance)
        self.shapes = np.hstack(columns)


def _subset(side: float, dimension: int, surface: bool) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's offsets and weights for the mean over a square, or over a cube within a solid."""
    places, weights = leggauss(3 if side else 1)
    rows = np.array(list(product(range(len(places)), repeat=dimension - surface)))
    return np.pad(places[rows] * side / 2, ((0, 0), (0, int(surface)))), (weights[rows] / 2).prod(axis=1)


def _on_specimen(sampler: Sampler, lattice: np.ndarray, margin: float, offsets: np.ndarray) -> np.ndarray:
    """Which points of the lattice lie on it, with their margin and their subset."""
    points = lattice.reshape(-1, lattice.shape[-1])
    seen = sampler.matrix(points)[1]
    directions = np.pad(
        np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(-1, 2), ((0, 0), (0, len(points.T) - 2))
    )
    for offset in np.vstack([directions * margin, offsets]):
        if offset.any() and seen.any():
            seen[seen] = sampler.matrix(points[seen] + offset)[1]
    if not seen.any():
        raise InputError(_BLIND)
    return seen.reshape(lattice.shape[:-1])


def _lattice(nodes: np.ndarray, camera: Camera) -> np.ndarray:
    spans = np.column_stack([nodes.min(axis=0) + camera.margin, nodes.max(axis=0) - camera.margin])
    for axis, (low, high) in camera.window.items():
        spans[AXES.index(axis)] = max(low, spans[AXES.index(axis), 0]), min(high, spans[AXES.index(axis), 1])
    if camera.surface:
        spans[2] = nodes[:, 2].max()
    assert camera.pitch is not None
    counts = np.maximum(np.floor(np.diff(spans)[:, 0] / camera.pitch + 1e-9) + 1, 0)
    if not counts.all():
        raise InputError(_BLIND)
    if counts.prod() > MOST_POINTS:
        raise InputError(f"the camera would have {counts.prod():.1e} points, over {MOST_POINTS:,}; raise its pitch")
    axes = [low + camera.pitch * np.arange(count) for low, count in zip(spans[:, 0], counts)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


class Frames(Sequence[Frame]):
    """Each frame is made from its row of `states` when it is asked for, and is the same each time.

    It is turned about z by its entry of `turns`, in rad, and the camera takes all lengths `scale` times too large.
    """

    def __init__(
        self, view: View, states: np.ndarray, noise: Noise, stream: int, turns: np.ndarray, scale: float
    ) -> None:
        self._view, self._states, self._noise, self._stream = view, states, noise, stream
        self._turns, self._scale = turns, scale

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, index: Any) -> Any:
        view, noise = self._view, self._noise
        field = real_product(view.shapes, self._states[index]).reshape(view.points.shape)
        if turn := self._turns[index]:
            places = (view.points - view.points.mean(axis=0) + field)[:, :2] @ [1, 1j]
            field[:, :2] += (places * np.expm1(1j * turn)).view(float).reshape(-1, 2)
        random = np.random.default_rng([noise.seed, self._stream, 1 + range(len(self))[index]])
        if noise.displacement:
            parts: np.ndarray = field.view(float)
            error = random.standard_normal((*view.seen.shape, parts.shape[1]))
            if noise.overlap > 1:
                widths = [min(noise.overlap, size) for size in view.seen.shape]
                error = uniform_filter(error, [*widths, 1], mode="wrap") * np.prod(widths) ** 0.5
            error = error[view.seen] * np.where(random.random((len(field), 1)) < noise.outliers, _OUTLIER, 1)
            parts += error * _deviation(noise, np.iscomplexobj(field))
        kept = random.random(len(field)) >= noise.lost
        return Frame(self._scale * view.points[kept], self._scale * field[kept])


def _deviation(noise: Noise, is_complex: bool) -> float:
    """Of each real number. White noise on N samples in time leaves σ √(2/N) on each part of a Fourier amplitude."""
    return noise.displacement * (((2 / noise.samples) if noise.samples else 0.5) ** 0.5 if is_complex else 1)
