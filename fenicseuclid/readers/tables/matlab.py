"""A MATLAB file of arrays that all have one shape, as VIC writes a frame, as a table with a row for each entry."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables.columns import Column
from fenicseuclid.readers.tables.table import Chunks, Table


class MatlabTable(Table):
    """VIC numbers the variables of further areas of interest, as in U_0 and U_1. They are joined."""

    def __init__(self, path: Path) -> None:
        try:
            variables = _variables(path)
        except Exception as error:  # SciPy's reader lets errors of many kinds through
            raise InputError(f"{path}: not a readable MATLAB file ({error}); export it as CSV") from None
        areas = defaultdict(list)
        for name in sorted(variables):
            if (values := variables[name]).dtype.kind in "fiu" and values.size > 1:
                areas[re.sub(r"_\d+$", "", name)].append(values.ravel())
        joined = {name: np.concatenate(parts) for name, parts in areas.items()}
        if not joined:
            raise InputError(f"{path}: it holds no array of numbers; export the variables x, y, u and v")
        size = max(map(len, joined.values()))
        self.values = [values for values in joined.values() if len(values) == size]
        names = [name for name, values in joined.items() if len(values) == size]
        super().__init__(path, [Column(index, name, name) for index, name in enumerate(names)], "MATLAB")

    def _chunks(self, columns: Sequence[Column]) -> Chunks:
        return len(self.values[0]), iter([[self.values[column.index] for column in columns]])


def _variables(path: Path) -> dict[str, np.ndarray]:
    import h5py
    from scipy.io import loadmat

    if h5py.is_hdf5(path):  # MATLAB's format 7.3
        with h5py.File(path, "r") as file:
            return {name: np.asarray(item) for name, item in file.items() if isinstance(item, h5py.Dataset)}
    return {name: values for name, values in loadmat(path).items() if isinstance(values, np.ndarray)}
