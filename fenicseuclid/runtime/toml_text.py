"""Values as TOML text, laid out as a person would. The libraries give every number of an outline a line."""

import json
import re
from typing import Any

_WIDTH = 108  # of a value, which leaves room for its key


def inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{_key(key)} = {inline(item)}" for key, item in value.items() if item not in (None, ())]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(inline, value))}]"
    # TOML spells numbers and text as JSON does, but for one control character.
    return json.dumps(value, default=str, ensure_ascii=False).replace("\x7f", r"\u007f")


def laid_out(value: Any) -> str:
    """A long list has a line for each item."""
    if len(text := inline(value)) > _WIDTH and isinstance(value, tuple | list):
        return "\n".join(["[", *(f"    {inline(item)}," for item in value), "]"])
    return text


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else inline(name)
