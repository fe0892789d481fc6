"""What a camera would deliver of a field: points on a grid, with noise, gaps and outliers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.specimen import AXES
from fenicseuclid.fem.forward import Response
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.algebra import real_product
from fenicseuclid.virtual.study import Camera, Noise

MOST_POINTS = 20_000_000
_OUTLIER = 50  # times the noise
_BLIND = "the camera sees no point of the specimen; check its pitch, margin and window"


class View:
    """The camera's points or, without a camera, the nodes, in an order that does not depend on the ranks."""

    def __init__(self, response: Response, camera: Camera | None) -> None:
        grid, dimension = response.grid, response.grid.points.shape[1]
        by_node = response.basis.vectors.reshape(len(grid.points), -1)
        self.seen: np.ndarray  # which points of the lattice, or which nodes
        if camera is None:
            order = np.lexsort((grid.points / grid.size + np.pi).round(8).T)  # π keeps round numbers off the ties
            self.points, self.seen, shapes = grid.points[order], np.ones(len(order), bool), by_node[order]
        else:
            sampler, lattice = Sampler(grid), _lattice(grid.points, camera)
            points = lattice.reshape(-1, dimension)
            seen = sampler.matrix(points)[1]
            directions = np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(-1, 2)
            for offset in np.pad(directions, ((0, 0), (0, dimension - 2))) * camera.margin:
                if camera.margin and seen.any():
                    seen[seen] = sampler.matrix(points[seen] + offset)[1]
            if not seen.any():
                raise InputError(_BLIND)
            self.points, self.seen = points[seen], seen.reshape(lattice.shape[:-1])
            shapes = sampler.matrix(self.points)[0] @ by_node
        self.shapes = shapes.reshape(self.points.size, -1)


def _lattice(nodes: np.ndarray, camera: Camera) -> np.ndarray:
    spans = np.column_stack([nodes.min(axis=0) + camera.margin, nodes.max(axis=0) - camera.margin])
    for axis, (low, high) in camera.window.items():
        spans[AXES.index(axis)] = max(low, spans[AXES.index(axis), 0]), min(high, spans[AXES.index(axis), 1])
    if camera.surface:
        spans[2] = nodes[:, 2].max()
    counts = np.maximum(np.floor(np.diff(spans)[:, 0] / camera.pitch + 1e-9) + 1, 0)
    if not counts.all():
        raise InputError(_BLIND)
    if counts.prod() > MOST_POINTS:
        raise InputError(f"the camera would have {counts.prod():.1e} points, over {MOST_POINTS:,}; raise its pitch")
    axes = [low + camera.pitch * np.arange(count) for low, count in zip(spans[:, 0], counts)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


class Frames(Sequence[Frame]):
    """Each frame is made from its row of `states` when it is asked for, and is the same each time."""

    def __init__(self, view: View, states: np.ndarray, noise: Noise, stream: int) -> None:
        self._view, self._states, self._noise, self._stream = view, states, noise, stream

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, index: Any) -> Any:
        view, noise = self._view, self._noise
        field = real_product(view.shapes, self._states[index]).reshape(view.points.shape)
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
        return Frame(view.points[kept], field[kept])


def _deviation(noise: Noise, is_complex: bool) -> float:
    """Of each real number. White noise on N samples in time leaves σ √(2/N) on each part of a Fourier amplitude."""
    return noise.displacement * (((2 / noise.samples) if noise.samples else 0.5) ** 0.5 if is_complex else 1)
