"""From a file's bytes to its text."""

import codecs
from pathlib import Path

from fenicseuclid.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, count: int = -1, start: int = 0) -> bytes:
    try:
        with path.open("rb") as file:
            if start:
                file.seek(start)
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def wide_encoding(data: bytes) -> str | None:
    """The encoding, if it is one in which ASCII takes more than a byte."""
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return marked
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Unicode where the bytes allow it, else Windows-1252. `data` may stop in the middle of a character."""
    try:
        text = codecs.getincrementaldecoder(wide_encoding(data) or "utf-8-sig")().decode(data)
    except UnicodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\r" in text:  # which is much quicker to find than the pair
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a\0")
