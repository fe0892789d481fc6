"""Products, lengths and medians of displacements, in forms that are several times as fast as NumPy's general ones."""

import numpy as np
from scipy import sparse


def real_columns(values: np.ndarray) -> np.ndarray:
    """A view of (n, m) values in which each complex column is two real ones."""
    return np.ascontiguousarray(values).view(float)


def squared_lengths(vectors: np.ndarray) -> np.ndarray:
    """Of each row."""
    parts = real_columns(vectors)
    return np.einsum("ij,ij->i", parts, parts)


def median(values: np.ndarray) -> float:
    """Of a row without NaN."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def real_product(matrix: np.ndarray | sparse.sparray, values: np.ndarray) -> np.ndarray:
    """matrix @ values for a real matrix, which NumPy would first copy to a complex one."""
    if values.dtype.kind != "c":
        return matrix @ values
    columns = real_columns(values.reshape(len(values), -1))
    # BLAS is twice as fast with the thin factor first.
    product = matrix @ columns if sparse.issparse(matrix) else np.ascontiguousarray((columns.T @ matrix.T).T)
    return product.view(values.dtype).reshape(-1, *values.shape[1:])
