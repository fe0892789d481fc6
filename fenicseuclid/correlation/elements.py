"""The correlation's own mesh: square, bilinear elements on the pixels of a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

BORDER = 4  # pixels at the picture's rim that the blur and the spline would fill from beyond it
_COVERED = 0.5  # of an element, that must lie in the region; less leaves its outer nodes without a hold


@dataclass(frozen=True, eq=False)
class Elements:
    """A lattice of `size` pixels from the pixel `origin` on. Its nodes lie between pixels, and count row by row."""

    origin: np.ndarray  # (column, row)
    size: int
    used: np.ndarray  # (rows, columns) of the lattice, a mask

    @classmethod
    def over(cls, region: np.ndarray, size: int) -> "Elements":
        """Centred on the region, and clear of the picture's border."""
        if not region.any():
            return cls(np.zeros(2, int), size, np.zeros((0, 0), bool))
        low, high = np.array([np.flatnonzero(region.any(axis))[[0, -1]] for axis in (0, 1)]).T
        room = np.array(region.shape[::-1]) - 2 * BORDER
        counts = np.minimum(-((low - high - 1) // size), room // size).clip(0)
        origin = ((low + high + 1 - counts * size) // 2).clip(BORDER, BORDER + room - counts * size)
        every = cls(origin, size, np.ones(counts[::-1], bool))
        return cls(origin, size, (every.pixels(region).mean(axis=1) >= _COVERED).reshape(every.used.shape))

    def __len__(self) -> int:
        return len(self.origins)

    def only(self, kept: np.ndarray) -> "Elements":
        return Elements(self.origin, self.size, self.on_lattice(kept, False))

    @cached_property
    def origins(self) -> np.ndarray:
        """The first pixel of each element: (elements, 2)."""
        return np.ascontiguousarray(self.origin + self.size * np.argwhere(self.used)[:, ::-1])

    @property
    def node_shape(self) -> tuple[int, int]:
        return self.used.shape[0] + 1, self.used.shape[1] + 1

    @cached_property
    def nodes(self) -> np.ndarray:
        """All of the lattice: (nodes, 2)."""
        return self.origin - 0.5 + self.size * np.indices(self.node_shape).reshape(2, -1).T[:, ::-1]

    @cached_property
    def corners(self) -> np.ndarray:
        """The nodes of each element, row by row: (elements, 4)."""
        across = self.node_shape[1]
        return (np.argwhere(self.used) @ [across, 1])[:, None] + [0, 1, across, across + 1]

    def nodes_of(self, which: np.ndarray) -> np.ndarray:
        """From a mask of elements to that of their nodes."""
        return np.bincount(self.corners[which].ravel(), minlength=len(self.nodes)) > 0

    @property
    def sides(self) -> np.ndarray:
        """Each once, as segments (n, 2, 2)."""
        return self.nodes[np.unique(self.corners[:, [0, 1, 2, 3, 0, 2, 1, 3]].reshape(-1, 2), axis=0)]

    @cached_property
    def shapes(self) -> np.ndarray:
        """At an element's pixels, the four shape functions, and ξ and η from its middle: (6, size²)."""
        eta, xi = (np.indices((self.size, self.size)).reshape(2, -1) + 0.5) / self.size
        values = [(1 - xi) * (1 - eta), xi * (1 - eta), (1 - xi) * eta, xi * eta, xi - 0.5, eta - 0.5]
        return np.array(values, np.float32)

    def pixels(self, picture: np.ndarray) -> np.ndarray:
        """(elements, size²)."""
        return self._blocks(picture)[self.used].reshape(-1, self.size**2)

    def painted(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The picture of these `pixels`, with NaN elsewhere."""
        picture = np.full(shape, np.nan, np.float32)
        self._blocks(picture)[self.used] = values.reshape(-1, self.size, self.size)
        return picture

    def on_lattice(self, values: np.ndarray, elsewhere: float) -> np.ndarray:
        lattice = np.full(self.used.shape, elsewhere, values.dtype)
        lattice[self.used] = values
        return lattice

    def _blocks(self, picture: np.ndarray) -> np.ndarray:
        """A view (rows, columns, size, size)."""
        (x, y), (rows, columns), size = self.origin, self.used.shape, self.size
        return picture[y : y + rows * size, x : x + columns * size].reshape(rows, size, columns, size).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class Field:
    """`moves` are (nodes, 2), in pixels. Only those of the `sound` elements are measured; the others fill the gaps."""

    moves: np.ndarray
    sound: np.ndarray
    mismatch: float  # the median of the elements' grey-level residuals over their contrast

    @classmethod
    def lost(cls, elements: Elements) -> "Field":
        return cls(np.zeros(elements.nodes.shape), np.zeros(len(elements), bool), np.inf)


def halved(picture: np.ndarray) -> np.ndarray:
    """The means of 2 × 2 pixels. A place x becomes (x − ½) / 2."""
    even = np.asarray(picture, np.float32)[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
    rows = even[::2] + even[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) / 4


def affine_map(points: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """A (3, 2), such that u ≈ [x, y, 1] A. Across points on a line it has no gradient."""
    middle, shift = points.mean(axis=0), moves.mean(axis=0)
    centred = points - middle
    gradient = np.linalg.lstsq(centred.T @ centred, centred.T @ (moves - shift), rcond=1e-9)[0]
    return np.vstack([gradient, shift - middle @ gradient])
