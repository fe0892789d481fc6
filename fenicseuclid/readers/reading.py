"""What the readers of one experiment share: its set-up, its folder, and the account of what they read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.origins import Odd, Oddity
from fenicseuclid.experiment.setup import Units
from fenicseuclid.readers.paths import file_beside, is_ours, matching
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
    has_units: bool = True  # or else they are the default ones
    entry: str = ""
    leftmost: float | None = None  # °C, of the first of some sweeps that stand side by side
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    oddities: list[Oddity] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.entry}: {text}")

    def remark(self, kind: Odd, path: Path, names: Sequence[str] = (), value: float | None = None) -> None:
        """Of something that the user must be warned of."""
        self.oddities.append(Oddity(kind, self.entry, path.name, names, value))

    def remark_on_strays(self, strays: Sequence[Path]) -> None:
        self.remark("files-stray", strays[0], [path.name for path in strays], len(strays))

    def check_width(self, table: Table) -> None:
        if missing := table.unfilled():
            self.remark("rows-short", table.path, [str(column) for column in missing], len(missing))

    def path(self, name: str | Path) -> Path:
        self.files.append(file_beside(self.folder, name))
        return self.files[-1]

    def table(self, name: str) -> Table:
        self.check_width(table := open_table(self.path(name)))
        return table

    def frames(self, pattern: str, others: Iterable[str | None] = (), key: str = "frames") -> list[Path]:
        """The files that match, in natural order, without the `others` that the entry names."""
        taken, paths = {self.path(name).resolve() for name in others if name}, matching(self.folder, pattern)
        paths = [path for path in paths if path.is_file() and not is_ours(path) and path.resolve() not in taken]
        if not paths:
            raise InputError(
                f"no file matches {self.folder / pattern}; {key} is a name, or a pattern such as "
                f'"test/frame_*.{"png" if key == "images" else "csv"}", relative to the experiment file'
            )
        if len(paths) > MAX_FRAMES:
            raise InputError(f"{len(paths):,} files are above the limit of {MAX_FRAMES:,}; split or thin the record")
        for path in paths if key != "images" else ():  # a picture's limit is on its pixels
            limit_size(path)
        self.files += paths
        return paths


def check_roles(named: dict[str, str], roles: Sequence[str]) -> None:
    for role in named:
        if role not in roles:
            raise InputError(f"columns.{role}: unknown key; {suggestion(role, roles)}")


def describe(columns: Iterable[Column], default: str) -> str:
    """The columns and their units, for a note."""
    columns = list(columns)
    units = dict.fromkeys(column.unit or f"{default}, by default" for column in columns)
    return f"{', '.join(repr(column.name) for column in columns)} (in {' and '.join(units)})"
