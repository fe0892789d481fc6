"""Changes single values in the text of a TOML file, and leaves its comments and its layout as they are."""

import copy
import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Table, Whitespace

from fenicseuclid.errors import InputError
from fenicseuclid.runtime.toml_text import inline, laid_out

type Change = tuple[Sequence[str | int], Any]  # the way to a value, and the new one; None removes it

_LISTS_OF_TABLES = ("records", "curves", "boundaries")
_MAY_BE_EMPTY = ("camera", "tolerances", "temperature")
_HEADER = re.compile(r"\s*\[\[?\s*(?P<name>[A-Za-z_][\w.]*)\s*]]?\s*(#.*)?\s*")


def changed(content: dict[str, Any], changes: Sequence[Change]) -> dict[str, Any]:
    """A copy. Tables on the way are made, and those that become empty go. One past a list's end adds to it."""
    content = copy.deepcopy(content)
    for keys, value in changes:
        _set(content, keys, value)
    return content


def edited(text: str, changes: Sequence[Change]) -> str:
    """A key that is removed takes along the comment on its own line, and no other.

    An entry that is removed becomes comments.
    """
    text += "\n" * (not text.endswith("\n"))
    with suppress(TOMLKitError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        new = changed(tomllib.loads(text), changes)
        for keys, value in changes:
            if value is None and len(keys) == 2 and keys[0] in _LISTS_OF_TABLES:
                text = _switched_off(text, *keys)
        old, document = tomllib.loads(text), tomlkit.parse(text)
        _update(document, old, new, 0)
        if tomllib.loads(result := _with_comments_of(text, tomlkit.dumps(document))) == new:
            return result
    raise InputError("this change cannot be written into the experiment file as that is laid out; make it in an editor")


def _switched_off(text: str, name: Any, index: Any) -> str:
    """With the lines of one [[name]] as comments. Where it is written otherwise, the text stays."""
    lines, number, is_its = text.splitlines(keepends=True), -1, False
    for place, line in enumerate(lines):
        if header := _HEADER.fullmatch(line):
            number += header["name"] == name
            is_its = number == index and header["name"].partition(".")[0] == name
        if is_its and line.strip() and not line.lstrip().startswith("#"):
            lines[place] = f"# {line}"
    return "".join(lines)


def _with_comments_of(old: str, new: str) -> str:
    """To tomlkit, the comments above a table belong to the one before, and would go with that."""
    before, after, lines = old.splitlines(keepends=True), new.splitlines(keepends=True), list[str]()
    lost = Counter(line for line in before if line.lstrip().startswith("#")) - Counter(after)
    for kind, start, end, first, last in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        lines += [line for line in before[start:end] if kind != "equal" and lost[line]] + after[first:last]
    return "".join(lines)


def _set(parent: Any, keys: Sequence[str | int], value: Any) -> None:
    key, *inner = keys
    if isinstance(key, int) != isinstance(parent, list) or (isinstance(key, int) and key < 0):
        raise LookupError(key)
    is_there = key in parent if isinstance(parent, dict) else key in range(len(parent))
    if inner:
        child = parent[key] if is_there and isinstance(parent[key], dict | list) else [] if inner[0] == 0 else {}
        _set(child, inner, value)
        if not child and is_there and not isinstance(parent[key], dict | list):  # nothing was there to remove
            return
        value = child if child or (is_there and key in _MAY_BE_EMPTY) else None
    if value is None:
        if is_there:
            del parent[key]
    elif isinstance(parent, list) and key == len(parent):
        parent.append(value)
    else:
        parent[key] = value


def _update(item: Any, old: Any, new: Any, depth: int) -> None:
    """Makes tomlkit's `item`, which holds `old`, hold `new`. It rewrites only the innermost values that differ."""
    if isinstance(new, list) and len(new) != len(old):
        steps = SequenceMatcher(None, list(map(repr, old)), list(map(repr, new)), autojunk=False).get_opcodes()
        for _, start, end, first, last in [step for step in steps[::-1] if step[0] != "equal"]:
            for index in range(start, end)[::-1]:
                del item[index]
            for value in new[first:last][::-1]:
                item.insert(start, _table(value) if isinstance(item, AoT) else tomlkit.value(inline(value)))
        return
    if isinstance(new, list):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    for key in [key for key in old if key not in new]:
        del item[key]
    for key, value in new.items():
        if key not in old:
            _add(item, key, value, depth)
        elif value != old[key] and _is_changed_within(item[key], old[key], value):
            _update(item[key], old[key], value, depth + 1)
        elif value != old[key]:
            item[key] = tomlkit.value(inline(value) if isinstance(key, int) else laid_out(value))


def _is_changed_within(item: Any, old: Any, new: Any) -> bool:
    """What holds no comments is written anew, and so laid out afresh."""
    if isinstance(old, list) and isinstance(new, list):
        return isinstance(item, AoT) or len(old) == len(new) or "#" in item.as_string()
    return isinstance(old, dict) and isinstance(new, dict) and not isinstance(item, InlineTable)


def _add(parent: Any, key: str, value: Any, depth: int) -> None:
    if not depth and key in _LISTS_OF_TABLES:
        parent[key] = AoT([_table(each) for each in value])
    elif not depth and isinstance(value, dict):
        parent[key] = _table(value)
    else:
        closing = _take_closing_lines(parent)
        parent[key] = tomlkit.value(laid_out(value))
        if closing:
            parent.value.body.extend(closing)


def _table(values: dict[str, Any]) -> Table:
    table = tomlkit.table()
    for key, value in values.items():
        table[key] = tomlkit.value(laid_out(value))
    return table


def _take_closing_lines(table: Any) -> list[Any]:
    """Those from the first blank line after its last key."""
    body = table.value.body if isinstance(table, Table) else []
    last = max((index for index, (key, _) in enumerate(body) if key is not None), default=-1)
    start = next((i for i in range(last + 1, len(body)) if isinstance(body[i][1], Whitespace)), len(body))
    closing = body[start:]
    del body[start:]
    return closing
