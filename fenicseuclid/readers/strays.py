"""Files among a film's frames that are none: an empty or foreign export, a copy, or a table that the pattern caught."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.subsets import evenly
from fenicseuclid.readers.frames import fields_of
from fenicseuclid.readers.paths import name_shape, usual_shape
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import FramesEntry
from fenicseuclid.readers.tables.read import open_table
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.tables.text import TextTable

_FEW = 0.1  # of the files; more that differ are no accident, but a pattern that is too wide
_SAMPLED = 5  # files that show which layout is the usual one


def without_strays(paths: Sequence[Path], entry: FramesEntry, reading: Reading) -> tuple[list[Path], np.ndarray]:
    """The files of the series, and which of them are sound. A stray that is named like the others keeps its place."""
    sampled: list[tuple[object, Table | None]] = []
    for path in evenly(paths, _SAMPLED):
        before = sampled[-1][1] if sampled else None
        sampled.append(_layout(path, before if isinstance(before, TextTable) and before.layout.header else None, entry))
    kinds = Counter(kind for kind, _ in sampled if kind)
    if _FEW * len(paths) < 1 or not kinds:  # reading them will tell what is wrong
        return list(paths), np.ones(len(paths), bool)
    usual = kinds.most_common(1)[0][0]
    like = next(table for kind, table in sampled if kind == usual)
    shapes, commonest = [name_shape(path) for path in paths], usual_shape(paths)
    series = {path.stem for path, shape in zip(paths, shapes) if shape == commonest}
    is_sound = np.array([not is_copy(path, series) and _layout(path, like, entry)[0] == usual for path in paths])
    strays = [path for path, sound in zip(paths, is_sound) if not sound]
    if not strays or len(strays) > _FEW * len(paths):
        return list(paths), np.ones(len(paths), bool)
    reading.remark_on_strays(strays)
    belongs = is_sound | np.isin(shapes, np.array(shapes)[is_sound])
    return [path for path, kept in zip(paths, belongs) if kept], is_sound[belongs]


def is_copy(path: Path, series: set[str]) -> bool:
    """Such as "frame_7 (1).csv" or "frame_7_old.csv", beside frame_7.csv."""
    ends = (match.end() for match in re.finditer(r"\d+", path.stem))
    return path.stem not in series and any(path.stem[:end] in series for end in ends)


def _layout(path: Path, like: Table | None, entry: FramesEntry) -> tuple[object, Table | None]:
    try:
        table = open_table(path, like)
        return fields_of(table, entry).kind, table
    except InputError:
        return None, None
