"""One step of Istra4D, an HDF5 file, as a table with a row for each valid cell of its grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Chunks, Table

TICK = 1e-7  # s


class IstraTable(Table):
    """Masked cells are left out. The time and the analog channels stand on every row, as in MatchID's exports."""

    def __init__(self, path: Path) -> None:
        import h5py

        try:
            with h5py.File(path, "r") as file:
                fields = _fields(file)
        except (OSError, LookupError, ValueError) as error:
            raise InputError(f"{path}: not a step of Istra4D, the only HDF5 layout that is read ({error})") from None
        super().__init__(path, [Column(i, name, name, unit) for i, (name, unit, _) in enumerate(fields)], "Istra4D")
        self.values = np.broadcast_arrays(*(values for _, _, values in fields))

    def _chunks(self, columns: Sequence[Column]) -> Chunks:
        return len(self.values[0]), iter([[self.values[column.index] for column in columns]])


def _values(file: Any, name: str) -> np.ndarray:
    """Data in other files would be missing from a result's checksums, and may lie outside a served folder."""
    if (dataset := file[name]).file != file or dataset.external or dataset.is_virtual:
        raise ValueError(f"its {name} lies in another file")
    return dataset[()].ravel()


def _fields(file: Any) -> list[tuple[str, str | None, Any]]:
    valid = _values(file, "coordinates/mask") != 0
    if "displacements/mask" in file:
        valid &= _values(file, "displacements/mask") != 0
    fields: list[tuple[str, str | None, Any]] = [("cell", None, np.flatnonzero(valid))]
    for kind in ["coordinate"] + ["displacement"] * ("displacements" in file):
        for name in (f"{kind}_{axis}" for axis in "xyz"):
            fields.append((name, "mm", _values(file, f"{kind}s/{name}")[valid]))
    if "acquisition_start" in file.attrs:
        fields.append(("time", "s", np.ravel(file.attrs["acquisition_start"])[0] * TICK))
    if (channels := file.get("add_data/analog_channels")) is not None:
        for i, value in enumerate(_values(file, "add_data/analog_channels")):
            name, unit = (np.asarray(channels.attrs[f"channel{i}{key}"], "O").item() for key in ("quantity", "unit"))
            name, unit = (text.decode("latin-1") if isinstance(text, bytes) else text for text in (name, unit))
            scaled = value * channels.attrs[f"channel{i}factor"] + channels.attrs.get(f"channel{i}offset", 0)
            fields.append((name, unit, scaled))
    return fields
