"""Writes a folder of results whole or not at all."""

import errno
import fcntl
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fenicseuclid.errors import InputError

_SCRATCH = ".writing-"


@contextmanager
def staged(folder: Path, inputs: Iterable[Path] = (), stale: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose content moves into `folder` once all of it is written.

    `stale` names what an earlier run may have left, which must not stand beside the new files.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch, _locked(Path(scratch)):
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            touched = {*(path.name for path in written), *stale}
            sources = {place for path in inputs for place in (path.resolve(), *path.resolve().parents)}
            if clash := [name for name in sorted(touched) if (folder / name).resolve() in sources]:
                raise InputError(f"{folder / clash[0]} is an input and would be replaced; choose another folder")
            if clash := [path.name for path in written if path.is_file() and (folder / path.name).is_dir()]:
                raise InputError(f"{folder / clash[0]} is a folder and would be replaced; move it, or choose another")
            with _uninterrupted():
                for name in touched - {path.name for path in written}:
                    (folder / name).unlink(missing_ok=True)
                for path in written:
                    if path.is_dir() and (folder / path.name).exists():
                        (folder / path.name).replace(path.with_name(f".old-{path.name}"))
                    path.replace(folder / path.name)
    except OSError as error:
        cure = "free some space or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "choose"
        raise InputError(f"{folder}: cannot write there ({error.strerror or error}); {cure} another folder") from error


@contextmanager
def _locked(scratch: Path) -> Iterator[bool]:
    """Whether no other run holds the folder. The system frees the lock of a run that was killed."""
    handle = os.open(scratch, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = True
        except OSError:  # held, or a file system without locks
            is_ours = False
        yield is_ours
    finally:
        os.close(handle)


def _clear_abandoned(folder: Path) -> None:
    for scratch in folder.glob(f"{_SCRATCH}*"):
        with suppress(OSError), _locked(scratch) as is_ours:
            if is_ours:
                shutil.rmtree(scratch)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C during the last renames would leave old files beside new ones, and the work is done by then."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
