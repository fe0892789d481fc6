"""The frames of a record that was filmed in pictures. Each is correlated when it is first asked for."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fenicseuclid.correlation.cache import Cache
from fenicseuclid.correlation.elements import Field
from fenicseuclid.correlation.reference import Reference
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.experiment.pictures import Pictures

_FEW = 0.1  # of the elements: a picture in which fewer match is lost
_BLURRED = 3.0, 0.1  # times the record's usual mismatch, and the least one, from which a picture's errors are no noise
_FEW_REPEATS = 0.2  # of the pictures; with more, they are drawn ones of a specimen at rest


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
    _fingerprints: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.shown)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        reference, own, (start, turn) = self.reference, self.field(index), self.start
        kept = reference.is_point & own.sound & start.sound & (range(len(self))[index] not in self.blank)
        motion = reference.means(own.moves - start.moves)[kept] @ turn
        lost = reference.bare + int(reference.is_point.sum() - kept.sum())
        return Frame(self.pixel_size * reference.points[kept], self.pixel_size * motion, lost)

    def name(self, index: int) -> str:
        return self.pictures.album.name(int(self.shown[index]))

    def field(self, index: int) -> Field:
        album, index = self.pictures.album, int(self.shown[index])
        if index not in self._fingerprints:
            self._fingerprints[index] = album.fingerprint(index)
        return self.cache.field(self.reference, album, index, self._fingerprints[index])

    @cached_property
    def start(self) -> tuple[Field, np.ndarray]:
        """The field of the record's unloaded picture, and the rotation that takes its vectors back to the reference."""
        album, reference = self.pictures.unloaded, self.reference
        if np.array_equal(album[0], reference.picture):
            still = Field.lost(reference.elements)
            return Field(still.moves, ~still.sound, 0.0), np.eye(2)
        start = self.cache.field(reference, album, 0, album.fingerprint(0))
        turn = self._rigid_motion(start)[0]
        return start, np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])

    def _rigid_motion(self, field: Field) -> tuple[complex, float]:
        """exp(iθ) of its turn, and the deviation of the rest."""
        if field.sound.sum() < 2:
            return 1, 0.0
        points, motion = (
            each[field.sound] @ [1, 1j] for each in (self.reference.points, self.reference.means(field.moves))
        )
        turn = np.exp(1j * np.angle((points - points.mean()).conj() @ (points + motion)))
        return turn, float(np.std(points + motion - turn * points))

    def quality(self, index: int) -> Quality:
        field = self.field(index)
        return Quality(
            float(field.sound.mean()), field.mismatch, self._rigid_motion(field)[1], zlib.crc32(field.moves.tobytes())
        )

    def residual(self, index: int) -> np.ndarray:
        picture = self.pictures.album[int(self.shown[index])]
        return self.cache.correlator(self.reference).residual(picture, self.field(index))


def faults_of(qualities: Sequence[Quality]) -> np.ndarray:
    """For each picture of a record: "lost", "blurred", "repeated", or nothing."""
    share, mismatch, _, checksum = np.array(qualities).T
    is_lost, is_deformed = share < _FEW, np.array([each.is_deformed for each in qualities])
    moved = mismatch[~is_lost & is_deformed]
    is_blurred = mismatch > max(_BLURRED[0] * np.median(moved), _BLURRED[1]) if moved.size else is_lost
    # A camera that has missed a frame may write the last one again.
    is_repeated = np.r_[False, np.diff(checksum) == 0] & is_deformed
    is_repeated &= is_repeated.mean() < _FEW_REPEATS
    return np.select([is_lost, is_blurred, is_repeated], ["lost", "blurred", "repeated"], "")
