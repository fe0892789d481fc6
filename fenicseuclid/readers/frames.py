"""From a DIC export to a frame: undeformed points and their displacements, in the experiment's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame
from fenicseuclid.readers.exports import PLAIN, Fields, recognise
from fenicseuclid.readers.plane import Plane, fit_plane
from fenicseuclid.readers.reading import Reading, describe
from fenicseuclid.readers.schema import FramesEntry
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.units import PIXELS, factor

_MANY_PIXELS = 200  # fewer than a picture has across a specimen, and more than the millimetres of a tensile bar
_FINEST_UNIT = 0.01  # mm


@dataclass(frozen=True, eq=False)
class FrameReader:
    """How the files of one record are read. `reference` holds sorted ids and their undeformed positions.

    `count` is how many points a frame should have, for vendors that leave the rows of failed points out.
    """

    entry: FramesEntry
    length: str
    first: Table
    fields: Fields
    deformed: bool = False
    reference: tuple[np.ndarray, np.ndarray] | None = None
    plane: Plane | None = None
    count: int = 0

    def read(self, path: Path) -> Frame:
        points, motion, ids, valid = self.raw(path)
        if self.reference:
            known, origins = self.reference
            rows = np.searchsorted(known, ids).clip(max=len(known) - 1)
            points, motion, valid = origins[rows], points - origins[rows], valid & (known[rows] == ids)
        elif self.deformed:
            points[:, : motion.shape[1]] -= motion
        valid &= ~_zeroed(motion, valid)
        points, motion = points.compress(valid, axis=0), motion.compress(valid, axis=0)
        frame = Frame(points, motion, max(self.count, len(valid)) - len(points))
        return self.plane.flatten(frame) if self.plane else frame

    def raw(self, path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The positions, displacements and ids of a file's rows, and which of them are valid."""
        table, fields = open_table(path, self.first), self.fields
        if table.columns != self.first.columns:
            fields = fields_of(table, self.entry)
            if fields.kind != self.fields.kind:
                raise InputError(f"{path}: its layout differs from that of {self.first.path}; narrow the pattern")
        points, motion, ids, flags = table.numbers(fields.position, fields.motion, fields.key, fields.flags)
        points *= [self._scale(table, column, fields.units[0]) for column in fields.position]
        motion *= [self._scale(table, column, fields.units[1]) for column in fields.motion]
        values = np.array([*points.T, *motion.T])  # NumPy is slow along short rows
        valid = np.isfinite(values).all(axis=0) & np.isfinite(ids).all(axis=1) & (flags != -1).all(axis=1)
        blank = ~values.any(axis=0)
        if blank.sum() > 1:  # one such row may be a true point at the origin
            valid &= ~blank
        if fields.key and len(np.unique(ids[valid])) < valid.sum():
            raise InputError(f"{path}: values repeat under {str(fields.key[0])!r}, so they do not tell points apart")
        return points, motion, ids.ravel(), valid

    def _scale(self, table: Table, column: Column, default: str | None) -> float:
        unit, size = column.unit or default, self.entry.pixel_size
        if unit and unit.lower() in PIXELS:
            if size is None:
                raise InputError(f"{table.path}: {column.name!r} is in pixels; add pixel_size, in {self.length}")
            return size
        if size and not unit and self.fields.export is PLAIN:
            return size
        if size and not in_pixels(self.fields):
            raise InputError(f"{table.path}: {str(column)!r} is not in pixels; remove pixel_size")
        return table.scale(column, self.length, default)


def fields_of(table: Table, entry: FramesEntry) -> Fields:
    return recognise(table.in_units(entry.units), entry.columns, entry.layout)


def in_pixels(fields: Fields) -> bool:
    """Whether the file says that its positions or displacements are in pixels."""
    groups = zip((fields.position, fields.motion), fields.units)
    return any((column.unit or unit or "").lower() in PIXELS for group, unit in groups for column in group)


def _zeroed(motion: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Failed points that are written as zeros. In a frame that barely moves, zeros are just rounded values."""
    still = ~np.ascontiguousarray(motion.T).any(axis=0)
    if not (still & valid).any() or not (moving := abs(motion[valid & ~still])).size:
        return np.zeros_like(still)
    resolution = np.diff(np.unique(np.append(moving, 0))).min()
    return still & (np.median(moving.max(axis=1)) > 3 * resolution)


class Frames(Sequence[Frame]):
    """Reads a file each time that its frame is asked for, and keeps nothing."""

    def __init__(self, paths: Sequence[Path], reader: FrameReader) -> None:
        self.paths, self.reader = paths, reader

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Frames(self.paths[index], self.reader)
        return self.reader.read(self.paths[index])


def open_frames(paths: Sequence[Path], entry: FramesEntry, reading: Reading) -> Frames:
    """Settles from a few files what holds for the whole record: the export, its coordinates and its plane."""
    first = open_table(paths[0])
    fields = fields_of(first, entry)
    reader = FrameReader(entry, reading.units.length, first, fields)
    default = "pixels" if entry.pixel_size else fields.units[0] or reading.units.length
    described = describe(fields.position + fields.motion, default)
    reading.note(f"{len(paths)} frame{'s' * (len(paths) > 1)} read as {fields.export.name}, from {described}")
    if fields.key:
        reader = _with_reference(reader, reading.path(entry.reference) if entry.reference else paths[0], reading)
    elif entry.reference:
        raise InputError(f"{paths[0]} holds displacements; reference is for files that hold only positions")
    path, frame = _first_usable(paths, reader)
    if not fields.key:
        deformed = entry.deformed
        if deformed is None:
            deformed = fields.export.deformed or _points_travel(frame, paths[len(paths) // 2], reader)
        if deformed:
            reader = replace(reader, deformed=True)
            frame = reader.read(path)
            reading.note("the coordinates are deformed, so the displacement is subtracted from them")
    is_vendors = fields.export is not PLAIN
    reading.check_width(first)
    if not (entry.pixel_size or fields.position[0].unit or fields.units[0]) and _on_pixels(frame, reading.units.length):
        reading.remark("pixels-suspected", path, [reading.units.length], np.ptp(frame.points, axis=0).max())
    count = len(reader.reference[0]) if reader.reference else is_vendors * (len(frame.points) + frame.lost)
    return Frames(paths, replace(reader, plane=choose_plane(frame, path, is_vendors, reading), count=count))


def _on_pixels(frame: Frame, length: str) -> bool:
    """Subsets lie on whole or half pixels, across hundreds of them. In µm, true lengths may do that too."""
    doubled = 2 * frame.points[:, :2]
    is_wide = np.ptp(doubled, axis=0).max() > 2 * _MANY_PIXELS
    return bool(is_wide and np.allclose(doubled, doubled.round(), 0, 1e-6) and factor(length, "mm") > _FINEST_UNIT)


def _with_reference(reader: FrameReader, path: Path, reading: Reading) -> FrameReader:
    points, _, ids, valid = reader.raw(path)
    if not valid.any():
        raise InputError(f"{path}: no valid point in the file that gives the undeformed positions")
    order = np.argsort(ids[valid])
    reading.note(f"the files hold positions; displacements are differences from {path.name}")
    return replace(reader, reference=(ids[valid][order], points[valid][order]))


def _first_usable(paths: Sequence[Path], reader: FrameReader) -> tuple[Path, Frame]:
    for path in paths:
        frame = reader.read(path)
        if len(frame.points) >= 3:
            if 2 * len(np.unique(frame.points @ np.sqrt([2, 3, 5])[: frame.points.shape[1]])) <= len(frame.points):
                raise InputError(f"{path}: the points repeat; export one file for each instant, with each point once")
            return path, frame
    raise InputError(f"{paths[0]}: no frame of this record has three valid points; check the export and its columns")


def _points_travel(first: Frame, path: Path, reader: FrameReader) -> bool:
    """Whether a later frame's coordinates return to the first's only when the displacements are subtracted."""
    later = reader.read(path)
    if len(later.points) < 3 or np.isin(later.points[:, :2], first.points[:, :2]).all(axis=1).mean() > 0.5:
        return False
    from scipy.spatial import KDTree

    def gap(share: int) -> float:
        start, end = (frame.points[:, :2] - share * frame.displacements[:, :2] for frame in (first, later))
        return float(np.median(KDTree(start).query(end)[0]))

    return gap(1) < 0.2 * gap(0)


def choose_plane(frame: Frame, path: Path, is_stereo: bool, reading: Reading) -> Plane | None:
    """The plane into which frames like this one are turned, or None where they stay as they are."""
    if frame.points.shape[1] == 2:
        return None
    plane = None
    if is_stereo or not reading.is_solid:
        try:
            plane = fit_plane(frame.points)
        except InputError as error:
            if not reading.is_solid:
                raise InputError(f"{path}: {error}") from None
            reading.note("the points are not flat, so they keep their three coordinates")
    if frame.displacements.shape[1] == 2 and (plane is None or plane.tilt > 0.5):
        raise InputError(f'{path}: z is given, but not uz; export it too, or leave z out with columns = {{ z = "" }}')
    if plane and plane.tilt:
        reading.note(f"the points are turned by {plane.tilt:.2f}° into their plane, about x = y = 0")
    return plane
