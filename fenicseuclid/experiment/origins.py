"""What the readers know beside the values: where each row stood, and what was odd about the files."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

_MOST_RUNS = 6  # that a sentence can list

type Odd = Literal[
    "column-unused", "rows-short", "steps-unused", "amplitude-sweep", "master-curve", "unit-assumed", "files-stray",
    "pixels-suspected", "volts-suspected", "step-assumed", "video-compressed",
]  # fmt: skip


@dataclass(frozen=True)
class Oddity:
    """Something in a `file` of the record or curve named `entry`. `diagnostics` words it, with these `names`."""

    kind: Odd
    entry: str
    file: str
    names: Sequence[str] = ()
    value: float | None = None


@dataclass(frozen=True, eq=False)
class Origin:
    """Of a curve's rows: each stands in `files[file_of]`, on one of the `lines`."""

    files: Sequence[str]
    file_of: np.ndarray
    lines: np.ndarray


def rows_in_words(origin: Origin | None, rows: np.ndarray) -> str:
    """Such as "lines 2 to 4 and 9 of a.csv". Values that came from no file are counted from 1."""
    if origin is None:
        return in_runs("value", rows + 1)
    files = np.unique(origin.file_of[rows])
    parts = [
        f"{in_runs('line', origin.lines[rows][origin.file_of[rows] == i])} of {origin.files[i]}" for i in files[:2]
    ]
    return ", ".join(parts) + f" and others, in {len(files)} files in all" * (len(files) > 2)


def in_runs(noun: str, numbers: np.ndarray) -> str:
    """Such as: lines 2 to 4 and 9."""
    numbers = np.unique(numbers)
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:_MOST_RUNS]]
    *firsts, last = parts + ["more"] * (len(runs) > _MOST_RUNS)
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(firsts)}{' and ' * bool(firsts)}{last}"
