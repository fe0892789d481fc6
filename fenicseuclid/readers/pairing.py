"""Which files belong together, as their names and folders tell."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, takewhile
from pathlib import Path

_SHORTEST_RUN = 3  # files


def runs_in(series: Sequence[Path]) -> list[list[Path]]:
    """Splits files whose names differ only in numbers, where their counter starts anew.

    The counter is the last number that takes over two values. One before it tells tests apart, as in step2_017.png.
    One after it tells cameras apart, as in image_017_1.png, and only the first camera is kept.
    """
    numbers = [tuple(map(int, re.findall(r"\d+", path.name))) for path in series]
    if len(series) < 2 or not numbers[0]:
        return [list(series)] * bool(series)
    counts = [len(set(column)) for column in zip(*numbers)]
    runs: dict[tuple[int, ...], list[Path]] = defaultdict(list)
    for counter in [place for place, count in enumerate(counts) if count > 2][-1:]:
        starts: dict[tuple[int, ...], int] = {}
        for path, own in zip(series, numbers):
            runs[key := own[:counter] + own[counter + 1 :]].append(path)
            starts.setdefault(key, own[counter])
        if len(set(starts.values())) == 1 and min(map(len, runs.values())) >= _SHORTEST_RUN:
            firsts = {key[:counter]: key for key in sorted(runs, reverse=True)}
            return [runs[key] for key in sorted(firsts.values())]
    return [list(series)]


def shared_start[Row: (str, tuple[str, ...])](rows: Sequence[Row]) -> Row:
    return rows[0][: sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, zip(*rows)))]


def _kinship(first: Path, second: Path, root: Path) -> tuple[int, float]:
    """The folders that two paths have in common, and then the share of their words and numbers."""
    parts = [path.relative_to(root).with_suffix("").parts for path in (first, second)]
    shared = len(shared_start([each[:-1] for each in parts]))
    words = [_words(" ".join(each[shared:])) for each in parts]
    pairs = [{*each, *pairwise(each)} for each in words]  # so that day1_run2 is not day2_run1
    return shared, len(pairs[0] & pairs[1]) / len(pairs[0] | pairs[1] or [None])


def _words(name: str) -> list[str | float]:
    found = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", name.casefold())
    return [float(word) if word[0].isdigit() else word for word in found]


def _nearest(path: Path, others: Sequence[Path], root: Path) -> list[Path]:
    """Those that are most akin to it."""
    ranks = [_kinship(path, other, root) for other in others]
    return [other for other, rank in zip(others, ranks) if rank == max(ranks)]


def paired(patterns: Sequence[Path], tables: Sequence[Path], root: Path) -> list[list[Path]]:
    """For each pattern its nearest tables, of those that are no nearer to another one."""
    owners = {table: _nearest(table, patterns, root) for table in tables}
    return [_nearest(pattern, [table for table in tables if pattern in owners[table]], root) for pattern in patterns]
