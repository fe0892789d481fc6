"""The pictures that a study's camera takes, in place of displacements."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.edges import as_columns, segments_of
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.pictures import FEWEST_ACROSS
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.sampling import Sampler
from fenicseuclid.fields.robust import spatial_points
from fenicseuclid.virtual.paint import GROUNDS, MARGIN, Paint
from fenicseuclid.virtual.study import Photography, Study

MOST_PIXELS = 6_000_000  # whose paint takes a gigabyte
_BORDER = 10.0  # speckles of ground beside the specimen, which tracing needs
_ROUNDS = 3  # of the search for the place that a pixel sees; each gains a factor of the strain


@dataclass(frozen=True)
class Sight:
    """Where the study's places lie in the picture."""

    shape: tuple[int, int]
    middle: complex  # of the view, in the study's coordinates
    factor: complex  # the camera's turn, over the pixel size

    @classmethod
    def of(cls, study: Study) -> "Sight":
        assert study.pictures is not None
        corners, size = study.specimen.corners, study.pictures.pixel_size
        spans = np.array([corners.min(axis=0), corners.max(axis=0)]).T
        window = study.camera.window if study.camera else {}
        for span, (low, high) in zip(spans, (window.get(axis, (-np.inf, np.inf)) for axis in ("x", "y"))):
            span[:] = max(span[0], low), min(span[1], high)
        factor = np.exp(1j * np.radians(study.pictures.askew)) / size
        (length, height), border = np.diff(spans)[:, 0], 2 * _BORDER * study.pictures.speckle
        # A window's ends are the picture's, so the specimen runs out of it there.
        columns = abs(factor.real) * length + (abs(factor.imag) * height + border) * ("x" not in window)
        rows = abs(factor.real) * height + (abs(factor.imag) * length + border) * ("y" not in window)
        if min(rows, columns) < FEWEST_ACROSS or min(length, height) <= 0 or rows * columns > MOST_PIXELS:
            raise InputError(
                f"the pictures would have {columns:,.0f} × {rows:,.0f} pixels, where {FEWEST_ACROSS} across to "
                f"{MOST_PIXELS:,} in all are simulated; change pictures.pixel_size, or the camera's window"
            )
        return cls((round(rows), round(columns)), complex(*spans.mean(axis=1)), complex(factor))

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return as_columns((points[..., :2] @ [1, 1j] - self.middle) * self.factor + self._centre)

    def places(self, pixels: np.ndarray) -> np.ndarray:
        return as_columns((pixels @ [1, 1j] - self._centre) / self.factor + self.middle)

    @property
    def _centre(self) -> complex:
        return complex(self.shape[1] - 1, self.shape[0] - 1) / 2


class Studio:
    """Takes frames at the nodes of `grid`, in the `order` of a `View`, to pictures."""

    def __init__(self, study: Study, grid: Mesh, order: np.ndarray, seed: int) -> None:
        assert study.pictures is not None
        self._settings: Photography = study.pictures
        self._sight, self._seed, specimen = Sight.of(study), seed, study.specimen
        rings = [segments_of(self._sight.pixels(rim)) for rim in specimen.rims]
        self._paint = Paint(self._sight.shape, rings, self._settings.speckle, GROUNDS[self._settings.ground], seed)
        # The field is taken at every second pixel. Beside the specimen, it goes on as at the nearest place on that.
        self._lattice = np.stack(
            np.meshgrid(*(np.arange(-MARGIN, each + MARGIN, 2.0) for each in self._sight.shape[::-1]))
        )
        pixels = self._lattice.reshape(2, -1).T
        sampling, inside = Sampler(grid).matrix(spatial_points(grid.points, self._sight.places(pixels)))
        if not inside.any():
            raise InputError("the camera sees no point of the specimen; check its window")
        outside = ~inside.reshape(self._lattice.shape[1:])
        nearest = ndimage.distance_transform_edt(outside, return_distances=False, return_indices=True)
        self._nearest = (np.cumsum(inside) - 1).reshape(outside.shape)[tuple(nearest)]
        self._sampling, self._design = sampling[:, order], np.column_stack([pixels[inside], np.ones(inside.sum())])
        self._to_affine = np.linalg.pinv(self._design)

    def picture(self, frame: Frame | None, stream: Sequence[int]) -> np.ndarray:
        """Without a frame, of the unloaded specimen. The same `stream` gives the same noise."""
        (rows, columns), settings = self._sight.shape, self._settings
        seen = np.indices((rows, columns), float)[::-1]
        if frame:
            moves = self._sampling @ (self._sight.pixels(frame.displacements) - self._sight.pixels(np.zeros(2)))
            affine = self._to_affine @ moves
            back = np.linalg.inv(np.eye(2) + affine[:2]).T
            rest = (back @ (moves - self._design @ affine).T)[:, self._nearest]

            def unmoved(places: np.ndarray) -> np.ndarray:
                return np.tensordot(back, places - affine[2][:, None, None], 1)

            # x = X + u(X) is solved for X. Its affine part is inverted exactly, and the rest by iteration.
            within = slice(MARGIN // 2, 1 - MARGIN // 2)
            shift = np.zeros_like(start := unmoved(self._lattice[:, within, within]))
            for _ in range(_ROUNDS):
                at = (start - shift + MARGIN)[::-1] / 2
                shift = np.array([ndimage.map_coordinates(each, at, order=1, mode="nearest") for each in rest])
            seen = _doubled(_doubled(start - shift, 1), 2)[:, :rows, :columns]
        return self._paint.picture(seen, settings.noise, settings.flicker, np.random.default_rng([self._seed, *stream]))


def _doubled(values: np.ndarray, axis: int) -> np.ndarray:
    """With the mean of two neighbours between them."""
    doubled = values.repeat(2, axis).swapaxes(0, axis)
    return ((doubled[:-1] + doubled[1:]) / 2).swapaxes(0, axis)


class Shots(Sequence[np.ndarray]):
    """Each picture is made from its frame when it is asked for, and is the same each time."""

    def __init__(self, studio: Studio, frames: Sequence[Frame], stream: int) -> None:
        self._studio, self._frames, self._stream = studio, frames, stream

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        return self._studio.picture(self._frames[index], [2 + self._stream, range(len(self))[index]])
