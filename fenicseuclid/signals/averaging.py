"""Means over cells of a dense curve's rows, so that its cost does not grow with their number."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

MOST_ROWS = 600  # of a curve, that are fitted as they are
_CELLS = ((0.025, 0.25), (0.05, 0.5), (0.1, 1.0), (0.2, 1.0), (0.2, 2.0))  # in decades and kelvin, tried in turn


@dataclass(frozen=True, eq=False)
class Cells:
    mean: sparse.csr_array  # (cells, rows), with each row's weight in its cell
    spread: np.ndarray  # the deviation of each mean, over the usual one

    @classmethod
    def of(cls, at: np.ndarray, celsius: np.ndarray, labels: np.ndarray, spread: np.ndarray) -> "Cells":
        """Rows of different `labels` share no cell. `at` is positive, and `spread` is each row's deviation."""
        for width, kelvin in _CELLS:
            # The odd offsets keep round frequencies and set points away from the cells' edges.
            places = np.array([labels, (np.log10(at) + 0.0031) // width, np.nan_to_num(celsius + 0.061) // kelvin], int)
            places -= places.min(axis=1, keepdims=True)
            cells = np.unique(np.ravel_multi_index(tuple(places), places.max(axis=1) + 1), return_inverse=True)[1]
            if cells.max() < MOST_ROWS:
                break
        information = np.bincount(cells, spread**-2)
        mean = sparse.csr_array((spread**-2 / information[cells], (cells, np.arange(len(at)))))
        return cls(mean, (information / information.mean()) ** -0.5)

    def gauss_points(self, at: np.ndarray, celsius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two abscissas and temperatures for each cell, (cells, 2), with the mean and variance of its rows.

        A curve's mean at these is that of the cell to third order. At the cell's middle alone it would be 0.3 % off.
        """
        logs, warmth = np.log(at), np.nan_to_num(celsius - celsius.mean())

        def covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return (self.mean @ (a * b) - (self.mean @ a) * (self.mean @ b))[:, None]

        of_logs, of_warmth = (abs(covariance(each, each)) ** 0.5 * [-1, 1] for each in (logs, warmth))
        of_warmth = of_warmth * np.copysign(1, covariance(logs, warmth))
        return np.exp((self.mean @ logs)[:, None] + of_logs), (self.mean @ celsius)[:, None] + of_warmth
