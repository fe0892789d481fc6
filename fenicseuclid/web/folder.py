"""The served folder, of which the server itself touches only the experiment file and the result's report."""

import hashlib
import json
import os
import shutil
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from fenicseuclid.errors import InputError
from fenicseuclid.readers.confinement import lies_in
from fenicseuclid.readers.editing import Change, edited
from fenicseuclid.readers.toml import parse_toml, toml_bytes, toml_text
from fenicseuclid.runtime.staging import staged

NAME = "experiment.toml"
_UNDOS = 100


class Conflict(InputError):
    """The file is no longer the one that the page was showing."""


@dataclass(frozen=True)
class Snapshot:
    data: bytes

    @property
    def version(self) -> str:
        """As a result lists it among its inputs."""
        return hashlib.sha256(self.data).hexdigest()

    @property
    def content(self) -> dict[str, Any]:
        return parse_toml(Path(NAME), self.data)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._lock = threading.Lock()
        self._history: list[tuple[Snapshot, Snapshot]] = []  # before and after each of our own changes

    def inside(self, name: str | Path) -> Path:
        if not lies_in(self.path, self.path / name):
            raise InputError(f"{name} is a link that leads out of the served folder; replace it by a copy")
        return (self.path / name).resolve()

    @property
    def has_file(self) -> bool:
        return os.path.lexists(self.path / NAME)

    def read(self) -> Snapshot:
        return Snapshot(toml_bytes(self.inside(NAME)))

    def edit(self, version: str, changes: Sequence[Change]) -> None:
        with self._lock:
            before = self.at(version)
            content = before.content  # first, as it refuses a file that is no TOML
            text = edited(toml_text(before.data), changes)
            after = Snapshot(text.replace("\n", "\r\n" if b"\r" in before.data else "\n").encode(errors="replace"))
            if after.content != content:
                self._write(before, after)
                self._history = [*self._history[-_UNDOS:], (before, after)]

    def can_undo(self, version: str) -> bool:
        return bool(self._history) and self._history[-1][1].version == version

    def undo(self, version: str) -> None:
        with self._lock:
            if self.can_undo(self.at(version).version):
                self._write(*self._history[-1][::-1])
                self._history.pop()

    def at(self, version: str) -> Snapshot:
        if (now := self.read()).version != version:
            raise Conflict(f"{NAME} was changed elsewhere meanwhile, so your last change was not saved. Make it again.")
        return now

    def _write(self, before: Snapshot, after: Snapshot) -> None:
        path = self.inside(NAME)
        if not os.access(path, os.W_OK):
            raise InputError(f"{NAME} is read-only; allow writing to it")
        with staged(path.parent) as scratch:
            (scratch / path.name).write_bytes(after.data)
            shutil.copymode(path, scratch / path.name)
            self.at(before.version)  # an editor may have saved while the text was being changed

    @property
    def out(self) -> Path:
        """Where results go, from the folder: result, or result-2 if that is the lab's own."""
        names = (Path("result" + f"-{number}" * (number > 1)) for number in count(1))
        return next(name for name in names if self._may_hold_results(self.path / name))

    def _may_hold_results(self, path: Path) -> bool:
        if not os.path.lexists(path):
            return True
        if not (lies_in(self.path, path) and path.is_dir()):
            return False
        # Through a link in it, the cache or a report could be written anywhere.
        if any(each.is_symlink() for pattern in ("*", "correlation/*") for each in path.glob(pattern)):
            return False
        names = {each.name for each in path.iterdir() if not each.name.startswith(".")}
        return names <= {"correlation"} or _is_a_law(path / "result.json")


def _is_a_law(path: Path) -> bool:
    """Whether `identify` has written it."""
    with suppress(OSError, ValueError, TypeError, RecursionError):
        return {"format", "shear", "bulk", "inputs"} <= set(json.loads(path.read_bytes()))
    return False
