"""The frames of a record that was filmed in pictures. Each is correlated when it is first asked for."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fenicseuclid.correlation.cache import Cache
from fenicseuclid.correlation.elements import Field, affine_map
from fenicseuclid.correlation.reference import Reference
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.pictures import Pictures

_FEW = 0.1  # of the elements: a picture in which fewer match is lost
_BLURRED = 3.0, 0.1  # times the record's usual mismatch, and the least one, from which a picture's errors are no noise


class Quality(NamedTuple):
    """Of one picture's field."""

    share: float  # of the elements that match
    mismatch: float
    deformation: float  # px: the deviation of the motion from a rigid one
    checksum: int

    @property
    def is_deformed(self) -> bool:
        """The reference itself is not, and matches perfectly."""
        return self.deformation > 1e-4


@dataclass(frozen=True, eq=False)
class CorrelatedFrames(Sequence[Frame]):
    """`shown` are the indices of its pictures.

    All records of a specimen share one `reference`, so their points are the same material ones, and one outline serves
    them all. The field of a record's own unloaded picture is subtracted.
    """

    pictures: Pictures
    reference: Reference
    pixel_size: float
    cache: Cache
    shown: np.ndarray
    blank: frozenset[int] = frozenset()  # frames that keep their place, but give no points
    most_mismatch: float = np.inf  # beyond which one gives none either

    def __len__(self) -> int:
        return len(self.shown)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        reference, own, (start, back) = self.reference, self.field(index), self.start
        is_sound = range(len(self))[index] not in self.blank and own.sound.mean() >= _FEW
        kept = reference.is_point & own.sound & start.sound & (is_sound and own.mismatch <= self.most_mismatch)
        motion = reference.means(own.moves - start.moves)[kept] @ back
        lost = reference.bare + int(reference.is_point.sum() - kept.sum())
        return Frame(self.pixel_size * reference.points[kept], self.pixel_size * motion, lost)

    def name(self, index: int) -> str:
        return self.pictures.album.name(int(self.shown[index]))

    def field(self, index: int) -> Field:
        album, index = self.pictures.album, int(self.shown[index])
        return self.cache.field(self.reference, album, index)

    @cached_property
    def start(self) -> tuple[Field, np.ndarray]:
        """The field of the record's unloaded picture, and the matrix that takes its vectors back to the reference.

        That undoes a turn of the specimen between the two, and a change of its distance from the camera.
        """
        album, reference = self.pictures.unloaded, self.reference
        if np.array_equal(album[0], reference.picture):
            still = Field.lost(reference.elements)
            return Field(still.moves, ~still.sound, 0.0), np.eye(2)
        start = self.cache.field(reference, album, 0)
        gradient = affine_map(*self._measured(start))[:2] if start.sound.any() else 0
        return start, np.linalg.inv(np.eye(2) + gradient)

    def _measured(self, field: Field) -> tuple[np.ndarray, np.ndarray]:
        return self.reference.points[field.sound], self.reference.means(field.moves)[field.sound]

    def quality(self, index: int) -> Quality:
        field, deformation = self.field(index), 0.0
        if field.sound.any():
            points, motion = (each @ [1, 1j] for each in self._measured(field))
            turn = np.exp(1j * np.angle((points - points.mean()).conj() @ (points + motion)))
            deformation = float(np.std(points + motion - turn * points))
        return Quality(float(field.sound.mean()), field.mismatch, deformation, zlib.crc32(field.moves.tobytes()))

    def residual(self, index: int) -> np.ndarray:
        picture = self.pictures.album[int(self.shown[index])]
        return self.cache.correlator(self.reference).residual(picture, self.field(index))


def most_mismatch(qualities: Sequence[Quality]) -> float:
    """Beyond it, a picture of this record is blurred."""
    usual = [each.mismatch for each in qualities if each.share >= _FEW and each.is_deformed]
    return max(_BLURRED[0] * float(np.median(usual)), _BLURRED[1]) if usual else np.inf


def faults_of(qualities: Sequence[Quality]) -> np.ndarray:
    """For each picture of a record: "lost", "blurred", "repeated", or nothing."""
    share, mismatch, _, checksum = np.array(qualities).T
    # A camera that has missed a frame may write the last one again.
    is_repeated = np.r_[False, np.diff(checksum) == 0] & [each.is_deformed for each in qualities]
    return np.select(
        [share < _FEW, mismatch > most_mismatch(qualities), is_repeated], ["lost", "blurred", "repeated"], ""
    )
