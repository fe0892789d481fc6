"""Correlated fields on disk, so that memory does not grow with the frames, and no picture is correlated twice.

A field's file is named after all that it depends on: its reference with the elements, and its own picture. So nothing
can be stale, ranks need not agree on anything, and a run that was interrupted goes on where it stopped.
"""

import os
import re
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

import numpy as np

from fenicseuclid.correlation.elements import Field
from fenicseuclid.correlation.reference import Reference
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.pictures import Album, Unreadable

if TYPE_CHECKING:
    from fenicseuclid.correlation.correlator import Correlator

FOLDER = "correlation"
_DIGITS = 20  # of a checksum, in a name


def scratch_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="fenicseuclid-"))


class Cache:
    def __init__(self, folder: Path, is_scratch: bool = False) -> None:
        """A scratch folder is removed with the last frame that needs it."""
        self._folder, self._lock = folder, threading.Lock()
        self._last: tuple[Reference, Correlator] | None = None
        if is_scratch:
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)

    def correlator(self, reference: Reference) -> "Correlator":
        """Only the last one is kept, as each holds some twenty bytes for a pixel."""
        from fenicseuclid.correlation.correlator import Correlator  # Numba takes long to load

        with self._lock:
            if not self._last or self._last[0] is not reference:
                self._last = None
                self._last = reference, Correlator(reference.picture, reference.region, reference.elements)
            return self._last[1]

    def field(self, reference: Reference, album: Album, index: int) -> Field:
        digest, _, page = album.fingerprint(index).partition("-")
        path = self._folder / reference.fingerprint[:_DIGITS] / f"{digest[:_DIGITS]}-{page or 0}.npz"
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), path.open("rb") as file:
            stored = np.load(file)
            return Field(stored["moves"], stored["sound"], float(stored["mismatch"]))
        try:
            picture = album[index]
        except Unreadable:
            return Field.lost(reference.elements)
        if picture.shape != reference.picture.shape:
            raise InputError(f"{album.name(index)} differs in size from the reference; give pictures of one size")
        self._write(path, field := self.correlator(reference).correlate(picture))
        return field

    def _write(self, path: Path, field: Field) -> None:
        partial = path.with_name(f".{os.getpid()}-{threading.get_ident()}.npz")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(partial, moves=field.moves, sound=field.sound, mismatch=field.mismatch)
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            cure = "free some space, or choose another folder"
            raise InputError(f"{self._folder}: cannot write there ({error.strerror or error}); {cure}") from error

    def keep_only(self, references: Iterable[Reference]) -> None:
        """Removes the fields of other outlines and other references."""
        kept = {each.fingerprint[:_DIGITS] for each in references}
        for folder in self._folder.glob("*"):
            if re.fullmatch(f"[0-9a-f]{{{_DIGITS}}}", folder.name) and folder.name not in kept:
                shutil.rmtree(folder, ignore_errors=True)
