"""What the readers of one experiment share: its set-up, its folder, and the account of what they read."""

import glob
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.setup import Units
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.read import limit_size, open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.toml import suggestion
from fenicseuclid.runtime.progress import Progress, no_progress

MAX_FRAMES = 100_000


@dataclass
class Reading:
    """`channels` are the force columns that boundaries name, and `entry` is what is being read just now."""

    folder: Path
    units: Units
    is_solid: bool = False
    channels: Sequence[str] = ()
    progress: Progress = no_progress
    entry: str = ""
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.entry}: {text}")

    def path(self, name: str | Path) -> Path:
        self.files.append(file_beside(self.folder, name))
        return self.files[-1]

    def table(self, name: str) -> Table:
        return open_table(self.path(name))

    def frames(self, pattern: str, others: Iterable[str | None] = ()) -> list[Path]:
        """The files that match, in natural order, without the `others` that the entry names."""
        pattern, taken = pattern.replace("\\", "/"), {self.path(name).resolve() for name in others if name}
        names = [pattern] if (self.folder / pattern).is_file() else glob.glob(pattern, root_dir=self.folder)  # noqa: PTH207
        paths = [self.folder / name for name in sorted(names, key=natural_key)]
        paths = [path for path in paths if path.is_file() and path.suffix != ".toml" and path.resolve() not in taken]
        if not paths:
            raise InputError(
                f"no file matches {self.folder / pattern}; frames is a pattern such as "
                '"test/frame_*.csv", relative to the experiment file'
            )
        if len(paths) > MAX_FRAMES:
            raise InputError(f"{len(paths):,} frames are above the limit of {MAX_FRAMES:,}; split or thin the record")
        for path in paths:
            limit_size(path)
        self.files += paths
        return paths


def file_beside(folder: Path, name: str | Path) -> Path:
    """The file that a TOML file in this folder names, with either kind of slash."""
    path = folder / Path(str(name).replace("\\", "/")).expanduser()
    if not path.is_file():
        raise InputError(f"{path}: no such file; paths are relative to the TOML file, from where {name} does not exist")
    return path


def natural_key(name: str) -> list[str | int]:
    """Puts frame_2 before frame_10."""
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"(\d+)", name))]


def check_roles(named: dict[str, str], roles: Sequence[str]) -> None:
    for role in named:
        if role not in roles:
            raise InputError(f"columns.{role}: unknown key; {suggestion(role, roles)}")


def describe(columns: Iterable[Column], default: str) -> str:
    """The columns and their units, for a note."""
    columns = list(columns)
    units = dict.fromkeys(column.unit or f"{default}, by default" for column in columns)
    return f"{', '.join(repr(column.name) for column in columns)} (in {' and '.join(units)})"
