"""Reading a TOML file into pydantic dataclasses, with messages for the person who wrote it."""

import dataclasses
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeAliasType, get_args

from pydantic import TypeAdapter, ValidationError

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.setup import FORMAT
from fenicseuclid.readers.encoding import decode, read_bytes

BLANK = "FILL IN"  # what a drafted file has in place of a value that only the user knows
MAX_BYTES = 10_000_000
_DEEPEST = 20  # the deepest key of any of our files is at 6
_PATH = re.compile(
    r'\b(frames|images|forces|times|file|mesh|drawing|reference|displacements|shifts)\s*=\s*"[^"\n]*(?<!\\)"'
)
_WORDING = {
    "dataclass_type": "should be a table, written [name] or { key = value }",
    "model_attributes_type": "should be a table, written [[name]] or { key = value }",
    "dict_type": "should be a table, written { key = value }",
    "tuple_type": "should be a list, written [a, b], or [[name]] for a list of tables",
    "list_type": "should be a list, written [a, b], or [[name]] for a list of tables",
    "path_type": "should be a file name in quotes",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a plain number, without quotes or unit",
    "float_type": "should be a number",
}

type Keys = tuple[str | int, ...]


def read_toml[T](path: Path, schema: type[T]) -> T:
    """Lists are counted from 1 in messages. A top-level `format` is checked here, and needs no field in `schema`."""
    return validated(parse_toml(path), schema, path)


def blanks_in(content: dict[str, Any]) -> list[Keys]:
    return [keys for keys, value in _leaves(content) if value == BLANK]


def validated[T](content: dict[str, Any], schema: type[T], path: Path) -> T:
    content = dict(content)
    if (version := content.pop("format", FORMAT)) != FORMAT or version is True:
        raise InputError(
            f"{path}: format = {version!r}, but this version reads format = {FORMAT}; "
            "upgrade fenicseuclid if a later one wrote the file"
        )
    if blanks := list(map(_spell, blanks_in(content))):
        names = dict.fromkeys(name.partition("][")[0].rstrip("[0123456789]") for name in blanks)
        raise InputError(f'{path} is still a draft: replace "{BLANK}" in {", ".join(names)}')
    try:
        result = TypeAdapter(schema).validate_python(content)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {fault}" for fault in faults_of(error, content, schema))) from None
    for keys, value in _leaves(content):
        if isinstance(value, bool) and type(_follow(result, keys)) in (int, float):
            raise InputError(f"{path}: {_spell(keys)}: should be a number, not {str(value).lower()}")
    return result


def toml_bytes(path: Path) -> bytes:
    if len(data := read_bytes(path, MAX_BYTES)) == MAX_BYTES:
        raise InputError(f"{path}: too large for a TOML file; give the file that describes the test, not its data")
    return data


def toml_text(data: bytes) -> str:
    """However it was saved, and with the paths of Windows made valid."""
    return _PATH.sub(_with_slashes, decode(data).replace("\u00a0", " "))


def parse_toml(path: Path, data: bytes | None = None) -> dict[str, Any]:
    """Of the file, or of `data` that were read from it."""
    text = toml_text(toml_bytes(path) if data is None else data)
    try:
        content = tomllib.loads(text)
        if any(len(keys) > _DEEPEST for keys, _ in _leaves(content)):
            raise RecursionError
        return content
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested over {_DEEPEST} deep; check its brackets") from None
    except ValueError as error:  # of TOML, or of a number with thousands of digits
        cure = "write key = value, with text in straight quotes, decimals with a point, and / in paths"
        raise InputError(f"{path}: not valid TOML: {error}; {cure}") from None


def _with_slashes(path: re.Match[str]) -> str:
    """To TOML, the backslashes of "test\\frame_1.csv" are escapes. Proper escapes stay as they are."""
    return re.sub(r"\\(\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})?", lambda found: found[0] if found[1] else "/", path[0])


def _leaves(value: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*keys, key))
    else:
        yield keys, value


def _follow(value: Any, keys: Keys) -> Any:
    for key in keys:
        if isinstance(value, Mapping):
            value = value.get(key)
        elif isinstance(key, str):
            value = getattr(value, key, None)
        else:
            value = value[key] if isinstance(value, Sequence) and key < len(value) else None
    return value


def _spell(keys: Keys) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def faults_of(error: ValidationError, content: dict[str, Any], schema: type) -> list[str]:
    faults: dict[Keys, list[str]] = {}
    for fault in error.errors():
        kind, location, value = fault["type"], fault["loc"], fault["input"]
        keys: Keys = ()
        for key in location:  # pydantic also lists the members of unions, which the file does not have
            keys += (key,) * (_follow(content, (*keys, key)) is not None)
        if kind == "missing":
            message = f"the key {location[-1]} is missing" if isinstance(location[-1], str) else "has too few values"
        elif kind in ("unexpected_keyword_argument", "extra_forbidden"):
            message = f"unknown key; {suggestion(str(location[-1]), _known_keys(schema, location[:-1]))}"
        elif kind == "union_tag_not_found":
            message = f"the key {fault['ctx']['discriminator']} is missing".replace("'", "")
        elif kind == "union_tag_invalid":
            tag, tags = fault["ctx"]["discriminator"].strip("'"), fault["ctx"]["expected_tags"]
            message = f"{tag} should be one of {tags}, not {fault['ctx']['tag']!r}"
        elif kind == "value_error":
            message = str(fault["ctx"]["error"])
        elif kind == "too_short" and len(value) >= fault["ctx"]["min_length"]:
            continue  # only an echo of a fault in an item
        else:
            message = _WORDING.get(kind, fault["msg"].removeprefix("Input "))
            message += "" if isinstance(value, dict | list) else f", not {value!r}"
        faults.setdefault(keys, []).append(message)
    # A union fails once for each member; the member that got furthest is the one that was meant.
    deeper = {keys[:depth] for keys in faults for depth in range(len(keys))}
    return [
        f"{_spell(keys)}: {message}".removeprefix(": ")
        for keys, messages in faults.items()
        for message in dict.fromkeys(messages)
        if keys not in deeper or not message.startswith("should be")
    ][:10]


def suggestion(word: str, known: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), known, 1)
    return f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"


def _known_keys(schema: type, location: Keys) -> list[str]:
    def fields(owners: list[Any]) -> list[tuple[Any, str, Any]]:
        return [(owner, name, info.annotation) for owner in owners for name, info in owner.__pydantic_fields__.items()]

    owners = _dataclasses(schema)
    for key in location:
        inner = [found for _, name, hint in fields(owners) if name == key for found in _dataclasses(hint)]
        tagged = [owner for owner, _, hint in fields(owners) if key in get_args(hint)]
        owners = inner or tagged or owners
    return list(dict.fromkeys(name for _, name, _ in fields(owners)))


def _dataclasses(hint: Any) -> list[Any]:
    if dataclasses.is_dataclass(hint):
        return [hint] if hasattr(hint, "__pydantic_fields__") else []
    parts = [hint.__value__] if isinstance(hint, TypeAliasType) else get_args(hint)
    return [found for part in parts for found in _dataclasses(part)]
