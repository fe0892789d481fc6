"""Changes single values in the text of a TOML file, and leaves its comments and its layout as they are."""

import copy
import tomllib
from collections.abc import Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Table, Whitespace

from fenicseuclid.errors import InputError
from fenicseuclid.runtime.toml_text import inline, laid_out

type Change = tuple[Sequence[str | int], Any]  # the way to a value, and the new one; None removes it

_LISTS_OF_TABLES = ("records", "curves", "boundaries")


def changed(content: dict[str, Any], changes: Sequence[Change]) -> dict[str, Any]:
    """A copy. Tables on the way are made, and those that become empty go. One past a list's end adds to it."""
    content = copy.deepcopy(content)
    for keys, value in changes:
        _set(content, keys, value)
    return content


def edited(text: str, changes: Sequence[Change]) -> str:
    """A key that is removed takes along the comment on its own line, and no other."""
    try:
        expected = tomllib.loads(text)
        for keys, value in changes:
            before, expected = expected, changed(expected, [(keys, value)])
            document = tomlkit.parse(text)
            _update(document, before, expected, 0, keys)
            text = tomlkit.dumps(document)
        if tomllib.loads(text) == expected:
            return text
    except (TOMLKitError, tomllib.TOMLDecodeError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError("this change cannot be written into the experiment file as that is laid out; make it in an editor")


def _set(parent: Any, keys: Sequence[str | int], value: Any) -> None:
    key, *inner = keys
    is_there = key in parent if isinstance(parent, dict) else key in range(len(parent))
    if inner:
        child = parent[key] if is_there and isinstance(parent[key], dict | list) else [] if inner[0] == 0 else {}
        _set(child, inner, value)
        if not child and is_there and not isinstance(parent[key], dict | list):
            return
        value = child or None
    if value is None:
        if is_there:
            del parent[key]
    elif isinstance(parent, list) and key == len(parent):
        parent.append(value)
    else:
        parent[key] = value


def _update(item: Any, old: Any, new: Any, depth: int, keys: Sequence[str | int]) -> None:
    """Makes tomlkit's `item`, which holds `old`, hold `new`. It rewrites only the innermost values that differ."""
    if isinstance(new, list):
        if len(new) < len(old):
            _remove(item, int(keys[depth]))
            return
        old, new = dict(enumerate(old)), dict(enumerate(new))
    for key in [key for key in old if key not in new]:
        _remove(item, key)
    for key, value in new.items():
        if key not in old:
            _add(item, key, value, depth)
        elif value == old[key]:
            continue
        elif _is_alike(item[key], old[key], value, depth + 1 < len(keys)):
            _update(item[key], old[key], value, depth + 1, keys)
        else:
            item[key] = tomlkit.value(inline(value) if depth > 1 else laid_out(value))


def _is_alike(item: Any, old: Any, new: Any, is_on_the_way: bool) -> bool:
    """Whether a value is changed within. An inline table holds no comments, and is written anew."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) or (is_on_the_way and (isinstance(item, AoT) or "#" in item.as_string()))
    return isinstance(old, dict) and isinstance(new, dict) and not isinstance(item, tomlkit.items.InlineTable)


def _add(parent: Any, key: str | int, value: Any, depth: int) -> None:
    if isinstance(parent, AoT):
        table = _table(value)
        if not parent[-1].as_string().endswith("\n\n"):
            table.trivia.indent = "\n"
        parent.append(table)
    elif isinstance(key, int):
        parent.append(tomlkit.value(inline(value)))
    elif not depth and key in _LISTS_OF_TABLES:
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


def _remove(parent: Any, key: str | int) -> None:
    """The comments at the end of a table speak of the next one, and stay."""
    item = parent[key]
    closing = _take_closing_lines(item[-1] if isinstance(item, AoT) else item)
    kept = "".join(line.as_string() for _, line in closing).lstrip("\n")
    if not kept:
        del parent[key]
    elif isinstance(parent, AoT) and int(key) + 1 < len(parent):
        parent[int(key) + 1].trivia.indent = kept + parent[int(key) + 1].trivia.indent
        del parent[int(key)]
    elif isinstance(parent, AoT):
        parent[int(key) - 1].value.body.append((None, Whitespace(kept)))
        del parent[int(key)]
    else:
        place = next(index for index, (_, each) in enumerate(parent.body) if each is item)
        del parent[key]
        parent.body[place] = None, Whitespace(kept)


def _take_closing_lines(table: Any) -> list[Any]:
    """Those from the first blank line after its last key."""
    body = table.value.body if isinstance(table, Table) else []
    last = max((index for index, (key, _) in enumerate(body) if key is not None), default=-1)
    start = next((i for i in range(last + 1, len(body)) if isinstance(body[i][1], Whitespace)), len(body))
    closing = body[start:]
    del body[start:]
    return closing
