"""Names and patterns of files, as people type and paste them."""

import fnmatch
import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.readers.confinement import is_allowed, require_allowed


def file_beside(folder: Path, name: str | Path) -> Path:
    """The file that a TOML file in this folder names."""
    paths = [require_allowed(folder / each, name) for each in _readings(str(name))]
    if not (path := next((path for path in paths if os.path.isfile(path)), None)):  # noqa: PTH113, as it never raises
        raise InputError(
            f"{paths[-1]}: no such file; paths are relative to the TOML file, from where {name} does not exist"
        )
    return path


def matching(folder: Path, pattern: str) -> list[Path]:
    """In natural order. Brackets are first taken as part of a name, as in "Test [1]", and then as a choice."""
    for text in _readings(pattern):
        require_allowed(folder / text, pattern)
        if os.path.isfile(folder / text):  # noqa: PTH113
            return [folder / text]
        head, name = os.path.split(text)
        # Drafts of experiment files write a bracket in a folder's name as [[].
        for each in (text.replace("[", "[[]"), os.path.join(head.replace("[", "[[]"), name), text):  # noqa: PTH118
            if "\0" not in each and (names := glob.glob(each, root_dir=folder)):  # noqa: PTH207
                return [require_allowed(folder / name, pattern) for name in sorted(names, key=natural_key)]
    return []


def natural_key(name: str) -> list[str | int]:
    """Puts frame_2 before frame_10."""
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"(\d+)", name))]


def is_ours(path: Path) -> bool:
    """Such files lie among a lab's, and are never its frames."""
    return path.suffix == ".toml" or path.name == "inspect.png"


def files_in(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    """In natural order, and without hidden ones."""
    paths = [path for path in folder.iterdir() if path.suffix.lower() in suffixes and not path.name.startswith(".")]
    return sorted(
        (path for path in paths if is_allowed(path) and not is_ours(path)), key=lambda path: natural_key(path.name)
    )


def name_shape(path: Path) -> str:
    """What the names of a series share."""
    return re.sub(r"\d+", "0", path.name)


def usual_shape(paths: Sequence[Path]) -> str:
    """That of the most names."""
    return Counter(map(name_shape, paths)).most_common(1)[0][0]


def series_of(paths: Sequence[Path]) -> list[list[Path]]:
    series = defaultdict(list)
    for path in paths:
        series[name_shape(path)].append(path)
    return list(series.values())


def pattern_of(series: Sequence[Path]) -> str:
    """The plainest of those that match the fewest other files beside them."""
    parts = list(zip(*(re.split(r"(\d+)", path.name) for path in series)))

    def pattern(digits: int) -> str:
        def wildcard(numbers: Sequence[str]) -> str:
            least, most = min(map(len, numbers)), max(map(len, numbers))
            return "[0-9]" * min(digits, least) + "*" * (digits <= 1 or least < most)

        return "".join(glob.escape(part[0]) if len(set(part)) == 1 else wildcard(part) for part in parts)

    beside = [path.name for path in files_in(series[0].parent, [series[0].suffix.lower()])]
    return min(map(pattern, (0, 1, 99)), key=lambda each: len(fnmatch.filter(beside, each)))


def _readings(text: str) -> list[str]:
    """With either kind of slash: as it stands, and without its padding and with ~ for the home folder."""
    text = text.replace("\\", "/")
    return [text, os.path.expanduser(text.strip().strip("\"'"))]  # noqa: PTH111, which leaves an unknown user alone
