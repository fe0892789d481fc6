"""Opening a table by its content, whatever its name says."""

import re
from pathlib import Path

from fenicseuclid.errors import InputError
from fenicseuclid.readers.encoding import read_bytes
from fenicseuclid.readers.tables.istra import IstraTable
from fenicseuclid.readers.tables.matlab import MatlabTable
from fenicseuclid.readers.tables.table import Table
from fenicseuclid.readers.tables.text import open_text
from fenicseuclid.readers.tables.workbook import WorkbookTable

MAX_BYTES = 8_000_000_000
MAX_WORKBOOK_BYTES = 30_000_000


def open_table(path: Path, like: Table | None = None) -> Table:
    """Numbers are read when they are asked for. `like` is a table that probably has the same header."""
    signature = read_bytes(path, 12)
    if re.match(rb"MATLAB \d\.\d M", signature):
        limit_size(path)
        return MatlabTable(path)
    if signature[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        limit_size(path, MAX_WORKBOOK_BYTES, "export it as CSV")
        return WorkbookTable(path)
    limit_size(path)
    return IstraTable(path) if signature[:4] == b"\x89HDF" else open_text(path, like)


def limit_size(path: Path, limit: int = MAX_BYTES, cure: str = "export fewer points, or split the record") -> None:
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path}: {size / 1e6:,.0f} MB is above the limit of {limit / 1e6:,.0f} MB; {cure}")
