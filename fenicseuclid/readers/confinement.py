"""The folder that a process of `serve` may not leave. In any other process, every path is allowed."""

import os
from pathlib import Path

from fenicseuclid.errors import InputError

_FOLDERS: list[Path] = []
_IN_ONE_FILE = (".msh", ".vtu", ".vtk")


def confine_to(folder: Path) -> None:
    """For the rest of this process."""
    _FOLDERS.append(folder.resolve())


def lies_in(folder: Path, path: Path) -> bool:
    """Once its links and its .. are followed. It need not exist."""
    return "\0" not in str(path) and Path(os.path.realpath(path)).is_relative_to(folder)


def is_allowed(path: Path) -> bool:
    return all(lies_in(folder, path) for folder in _FOLDERS)


def require_allowed(path: Path, name: object) -> Path:
    """`name` is how the user wrote it. The message does not tell whether the file exists."""
    if not is_allowed(path):
        raise InputError(
            f"{name} leads out of the served folder, where the page reads and writes nothing; copy it into the folder, "
            "or serve one that holds both"
        )
    return path


def require_contained(mesh: Path) -> None:
    """Some formats name further files, which meshio would open wherever they lie."""
    if _FOLDERS and mesh.suffix.lower() not in _IN_ONE_FILE:
        raise InputError(
            f"the page takes a mesh only as {' or '.join(_IN_ONE_FILE)}, since other formats can name files outside "
            "its folder; convert it, or use the command line"
        )
