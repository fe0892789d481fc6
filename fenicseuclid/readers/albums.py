"""The pictures that a record names: a series of files, stacks of them, or a video."""

import hashlib
import os
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.pictures import Album, Unreadable
from fenicseuclid.readers import picture_files, videos
from fenicseuclid.readers.confinement import require_allowed
from fenicseuclid.readers.paths import files_in, name_shape, pattern_of, series_of, usual_shape
from fenicseuclid.readers.picture_files import PictureFile
from fenicseuclid.readers.reading import MAX_FRAMES, Reading
from fenicseuclid.readers.strays import is_copy
from fenicseuclid.readers.videos import VideoFile

SUFFIXES = picture_files.SUFFIXES + videos.SUFFIXES
_LOSSLESS = 2.0  # bits for a pixel, which a camera's noise alone takes
_MOST_OPEN = 2  # stacks and videos, each of which holds a file and some decoded pictures; threads straddle two
_OPEN: list[PictureFile | VideoFile] = []
_LOCK = threading.Lock()


class _File:
    """One that cannot be opened still counts as one picture, which has its time, and is lost."""

    def __init__(self, path: Path) -> None:
        self.path, self.fault = path, ""
        self._summed: tuple[tuple[int, int] | None, str] = None, ""
        self.content: PictureFile | VideoFile | None = None
        try:
            self.content = VideoFile(path) if path.suffix.lower() in videos.SUFFIXES else PictureFile(path)
        except Unreadable as error:
            self.fault = str(error)
        self.shapes: Sequence[tuple[int, int] | None] = self.content.shapes if self.content else [None]

    @property
    def checksum(self) -> str:
        """It is worked out again if the file has changed."""
        try:
            if (state := ((status := self.path.stat()).st_mtime_ns, status.st_size)) != self._summed[0]:
                with self.path.open("rb") as file:
                    self._summed = state, hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:  # it is then lost when it is read
            return ""
        return self._summed[1]

    def read(self, page: int) -> np.ndarray:
        if not self.content:
            raise Unreadable(self.fault)
        try:
            return self.content.read(page)
        finally:
            with _LOCK:
                if len(self.shapes) > 1 and self.content not in _OPEN:
                    _OPEN.append(self.content)
                    while len(_OPEN) > _MOST_OPEN:
                        _OPEN.pop(0).close()


class FileAlbum(Album):
    def __init__(self, pages: Sequence[tuple[_File, int]]) -> None:
        self._pages = pages

    def __len__(self) -> int:
        return len(self._pages)

    def __getitem__(self, index: Any) -> Any:
        file, page = self._pages[index]
        return file.read(page)

    def name(self, index: int) -> str:
        file, page = self._pages[index]
        return f"frame {page + 1} of " * (len(file.shapes) > 1) + file.path.name

    def shape(self, index: int) -> tuple[int, ...] | None:
        file, page = self._pages[index]
        return file.shapes[page]

    def fingerprint(self, index: int) -> str:
        file, page = self._pages[index]
        return f"{file.checksum}-{page}"

    def only(self, indices: Iterable[int]) -> "FileAlbum":
        return FileAlbum([self._pages[index] for index in indices])

    @property
    def labels(self) -> list[Path]:
        """A file's name for each picture, by which logs know it. Those of a stack are numbered from 1."""
        return [
            file.path.with_stem(f"{file.path.stem}_{page + 1}") if len(file.shapes) > 1 else file.path
            for file, page in self._pages
        ]

    @property
    def times(self) -> np.ndarray | None:
        """Only a video has them."""
        content = self._pages[0][0].content
        return None if content is None or content.times is None else content.times[[page for _, page in self._pages]]


def open_album(
    pattern: str, reading: Reading, others: Iterable[str | None] = (), reference: str | None = None
) -> FileAlbum:
    """The `reference` is among the pictures only if it is named like them. The `others` never are.

    A folder stands for its longest series.
    """
    folder = require_allowed(reading.folder / pattern, pattern)
    if os.path.isdir(folder) and (series := series_of(files_in(folder, SUFFIXES))):  # noqa: PTH112
        pattern = f"{pattern}/{pattern_of(max(series, key=len))}"
    paths = reading.frames(pattern, others, "images")
    usual = usual_shape(paths)
    if reference and len(paths) > 1 and name_shape(unloaded := reading.path(reference).resolve()) != usual:
        paths = [path for path in paths if path.resolve() != unloaded]
    files = _without_strays([_File(path) for path in paths], usual, reading)
    if not any(file.content for file in files):
        raise InputError(
            files[0].fault + ". Tables of displacements go under frames" * (paths[0].suffix.lower() not in SUFFIXES)
        )
    if len(files) > 1 and any(isinstance(file.content, VideoFile) for file in files):
        raise InputError(f"{len(files)} files match, and a video has a clock of its own; give each its own record")
    album = FileAlbum([(file, page) for file in files for page in range(len(file.shapes))])
    if len(album) > MAX_FRAMES:
        raise InputError(f"{len(album):,} pictures are above the limit of {MAX_FRAMES:,}; split or thin the record")
    if isinstance(video := files[0].content, VideoFile) and video.bits < _LOSSLESS:
        reading.remark("video-compressed", video.path, [], video.bits)
    rows, columns = next(file.content.shapes[0] for file in files if file.content)
    reading.note(f"{len(album)} picture{'s' * (len(album) > 1)} of {columns} × {rows} pixels")
    return album


def open_reference(name: str, reading: Reading) -> FileAlbum:
    if (file := _File(reading.path(name))).fault:
        raise InputError(file.fault)
    return FileAlbum([(file, 0)])


def _without_strays(files: list[_File], usual: str, reading: Reading) -> list[_File]:
    """Those are copies, and files that have neither the name nor the size of the series."""
    series = [file for file in files if name_shape(file.path) == usual]
    stems, sizes = {file.path.stem for file in series}, {file.shapes[0] for file in series} - {None}
    strays = [
        file
        for file in files
        if name_shape(file.path) != usual and (is_copy(file.path, stems) or file.shapes[0] not in sizes)
    ]
    if not strays or len(series) <= len(strays):
        return files
    reading.remark_on_strays([file.path for file in strays])
    return [file for file in files if file not in strays]
