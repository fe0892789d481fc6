"""Which files belong together, as their names and folders tell. Where those leave a doubt, nothing is guessed."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path
from statistics import median

_UNIT = r"(?i:[mk]?hz|rad|°c|degc|c|k?n|mm|m?s|min)(?![A-Za-z])"
_NUMBER = re.compile(rf"(\d+(?:[.,p]\d+)?)(?= ?{_UNIT})|(\d+)")
_WORD = re.compile(
    rf"(?P<number>(?:(?<![^\W_])|(?<=(?<![a-z])t))-\d+|\d+)(?P<decimals>[.,p]\d+)? ?(?P<unit>{_UNIT})?|[^\W\d_]+"
)
_CLOCK = re.compile(r"(?<!\d)\d\d([-_.:h])\d\d(\1|m)\d\d(?!\d)")
_CAMERA = re.compile(
    r"(?i)(?<![a-z])(left|right|links|rechts|[lr]|[ck]am(era)?[ _-]?[012ab])(?![a-z\d])|(?<=\d\d_)[012](?=\.)"
)
_SHORTEST_RUN = 2  # files, in most runs; with fewer, the other number changes from frame to frame


def runs_in(series: Sequence[Path]) -> list[list[Path]]:
    """Splits files whose names differ only in numbers, by all numbers but their counter, as step2_017.png.

    The counter is the last number without a unit that takes over two values.
    """
    fields = [_NUMBER.findall(path.name) for path in series]
    columns = list(zip(*fields))
    varying = [place for place, column in enumerate(columns) if column[0][1] and len(set(column)) > 1]
    counters = [place for place in varying if len(set(columns[place])) > 2] or varying
    if not counters or len(set(map(len, fields))) > 1 or all(_CLOCK.search(path.stem[-12:]) for path in series):
        return [list(series)] * bool(series)
    runs, counter = defaultdict[tuple, list[tuple[int, Path]]](list), counters[-1]
    for path, own in zip(series, fields):
        runs[(*own[:counter], *own[counter + 1 :])].append((int(own[counter][1] or 0), path))
    steps = [after[0] - before[0] for run in runs.values() for before, after in pairwise(run)]
    # Seconds and milliseconds would look alike, but they neither count in ones nor start at the same number.
    counts = bool(steps) and (median(steps) == 1 or len({run[0][0] for run in runs.values()}) == 1)
    if not counts or median(map(len, runs.values())) < _SHORTEST_RUN:
        return [list(series)]
    return [[path for _, path in run] for run in runs.values()]


def without_camera(first: Path) -> str:
    """What the first pictures of the two cameras of a stereo pair have in common."""
    return _CAMERA.sub("", str(first))


def shared_start[Row: (str, tuple[str, ...])](rows: Sequence[Row]) -> Row:
    return rows[0][: sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, zip(*rows)))]


@dataclass(frozen=True)
class Match:
    """The tables that may be a record's. It `is_sure` of one, or shares it with others if their clocks allow."""

    tables: Sequence[Path] = ()
    is_sure: bool = False
    is_shared: bool = False


def paired(patterns: Sequence[Path], tables: Sequence[Path], root: Path) -> list[Match]:
    """A table belongs among the records with which it has the most folders in common. The nearest come first."""
    folders = [path.relative_to(root).parent.parts for path in patterns]
    families = defaultdict[tuple[int, tuple[int, ...]], list[Path]](list)
    for table in tables:
        depths = [len(shared_start([own, table.relative_to(root).parent.parts])) for own in folders]
        families[max(depths, default=0), tuple(i for i, depth in enumerate(depths) if depth == max(depths))].append(
            table
        )
    matches = [Match()] * len(patterns)
    for (_, members), own in sorted(families.items(), reverse=True):
        found = _by_names([_words(patterns[i], root) for i in members], {path: _words(path, root) for path in own})
        has_others = any(matches[i].tables for i in members)
        for index, match in zip(members, found):
            if not matches[index].tables:
                matches[index] = Match(match.tables) if match.is_shared and has_others else match
    return matches


def _by_names(records: Sequence[set[object]], tables: dict[Path, set[object]]) -> list[Match]:
    """A table must have all the words that tell its record from the others, of those that any table has."""
    if len(records) == 1:
        shared = {path: len(words & records[0] - set.intersection(*tables.values())) for path, words in tables.items()}
        best = [path for path, count in shared.items() if count == max(shared.values())]
        return [Match(best, len(best) == 1)]
    common = set.intersection(*records)
    labels = [(own - common) & set.union(*tables.values()) for own in records]
    # A record with no word of its own, as 1Hz beside "1Hz again", has the table that fits no other.
    able = [index for index, own in enumerate(records) if labels[index] or (own == common and len(tables) > 1)]
    owners = {}
    for path, own in tables.items():
        fitting = [index for index in able if labels[index] <= own]
        owners[path] = [index for index in fitting if not any(labels[index] < labels[other] for other in fitting)]
    found = [[path for path in tables if owners[path] == [index]] for index in range(len(records))]
    spare = [path for path in tables if len(owners[path]) != 1]
    # If records and tables are both left over, they may be numbered differently, and all pairs be wrong.
    if spare and not all(found):
        return [Match(list(tables), is_shared=len(tables) == 1)] * len(records)
    return [Match(own, len(own) == 1) for own in found]


def _words(path: Path, root: Path) -> set[object]:
    """With each pair of neighbours, so that day1_run2 is not day2_run1.

    A number and its unit are one word, and 01Hz is not 1Hz.
    """
    words = list[object]()
    for found in _WORD.finditer(re.sub(r"\[0-9]", "", str(path.relative_to(root).with_suffix(""))).casefold()):
        if not found["number"] or (found["unit"] and re.match(r"0\d", found["number"])):
            words.append(found[0])
        else:
            value = float(found["number"] + "." + (found["decimals"] or ".")[1:])
            words.append(f"{value if found['unit'] else abs(value)}{found['unit'] or ''}")
    return {*words, *pairwise(words)}
