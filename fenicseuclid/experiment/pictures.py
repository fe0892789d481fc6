"""A camera's pictures, which stand in a record in place of its frames until they are correlated."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError, within

MOST_PIXELS = 80_000_000  # above the largest sensors of industrial cameras; it takes some 5 GB to correlate
FEWEST_ACROSS = 32  # pixels, which hold two elements
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # of red, green and blue, by ITU-R BT.601


def check_pixels(rows: int, columns: int) -> None:
    if rows * columns > MOST_PIXELS:
        raise InputError(
            f"{columns:,} × {rows:,} pixels are above the limit of {MOST_PIXELS // 10**6} megapixels; "
            "crop the pictures to the specimen, or bin them"
        )


def as_grey(picture: Any) -> np.ndarray:
    """(rows, columns), of its own type of number. Colours come last, and opacity is passed over."""
    try:
        array = np.asarray(picture)
    except ValueError:
        raise InputError("its rows differ in length; give an array of (rows, columns)") from None
    is_picture = array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)
    if not is_picture or array.dtype.kind not in "biuf" or min(array.shape[:2]) < FEWEST_ACROSS:
        raise InputError(
            f"a picture is an array of (rows, columns) or (rows, columns, 3) real numbers, with {FEWEST_ACROSS} "
            f"or more of each, and not {array.dtype} of the shape {array.shape}"
        )
    check_pixels(*array.shape[:2])
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError("some of its pixels are not finite; fill them in")
    array = (
        255 * array.astype(np.uint8) if array.dtype == bool else array.astype(array.dtype.newbyteorder("="), copy=False)
    )
    if array.ndim == 2 or array.shape[2] < 3:
        return array if array.ndim == 2 else array[..., 0]
    grey = array[..., :3] @ _LUMA
    return grey if array.dtype.kind == "f" else grey.round().astype(array.dtype)


class Album(Sequence[np.ndarray]):
    """Grey pictures, each made when it is asked for. These are arrays, and the readers have albums of files."""

    def __init__(self, pictures: Any, title: str = "picture") -> None:
        self._pictures, self._title = pictures, title
        self._fingerprints: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self._pictures)

    def __getitem__(self, index: Any) -> Any:
        with within(self.name(index)):
            return as_grey(self._pictures[index])

    def name(self, index: int) -> str:
        return self._title + f" {index + 1}" * (len(self) > 1)

    def shape(self, index: int) -> tuple[int, ...] | None:
        """Rows and columns, if they are known without making the picture."""
        is_made = isinstance(self._pictures, list | tuple | np.ndarray)
        return getattr(self._pictures[index], "shape", ())[:2] or None if is_made else None

    def fingerprint(self, index: int) -> str:
        """Text that changes whenever the picture does."""
        if index not in self._fingerprints:
            self._fingerprints[index] = hashlib.sha256(np.ascontiguousarray(self[index])).hexdigest()
        return self._fingerprints[index]


class Unreadable(InputError):
    """A picture's file is broken. A film does without a few."""


@dataclass(frozen=True, eq=False)
class Pictures(Sequence[Any]):
    """`images` are arrays, grey or in colour. x is the column and y the row, times `pixel_size`.

    Displacements count from the `reference`, which is the first picture by default.
    """

    images: Sequence[np.ndarray] | np.ndarray
    reference: np.ndarray | Album | None = None
    pixel_size: float | None = None

    def __post_init__(self) -> None:
        is_series = hasattr(self.images, "__len__") and not isinstance(self.images, str)
        if not is_series or not len(self.images) or getattr(self.images, "ndim", 3) < 3:
            raise InputError("images must be a list of pictures, or an array of (pictures, rows, columns)")
        if self.pixel_size is not None and not (isinstance(self.pixel_size, Real) and 0 < self.pixel_size < np.inf):
            raise InputError(f"pixel_size must be a positive number, not {self.pixel_size!r}")

    def __len__(self) -> int:
        return len(self.images)

    def __getitem__(self, index: Any) -> Any:
        return self.album[index]

    @cached_property
    def album(self) -> Album:
        return self.images if isinstance(self.images, Album) else Album(self.images)

    @cached_property
    def unloaded(self) -> Album:
        """The album whose first picture is the reference."""
        if self.reference is None:
            return self.album
        return self.reference if isinstance(self.reference, Album) else Album([self.reference], "the reference")


@dataclass(frozen=True, eq=False)
class Pictured:
    """What is kept of an experiment's pictures, once they have become frames. Places are in pixels."""

    name: str  # of the reference in which the specimen was found
    picture: np.ndarray
    pixel_size: float
    elements: np.ndarray  # (n, 2, 2): the sides of the correlation's elements
    unsure: np.ndarray  # (n, 2): where a traced outline may be wrong
    is_traced: bool
    assumed: Sequence[str]  # the tolerances that were taken from the pictures
    most_deformed: str  # the name of that picture
    residual: Callable[[], np.ndarray]  # its grey-level residual
