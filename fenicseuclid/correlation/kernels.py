"""The loops over pixels, compiled by Numba. They release Python's lock, so threads can share the frames."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fenicseuclid.correlation.elements import BORDER
from fenicseuclid.correlation.quintic import FILTER, PIECES


def _compiled(function: Callable) -> Any:
    # Without "nnan" and "ninf" among these, a field that has run wild still fails the test for the picture's rim.
    options: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "arcp", "nsz"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(function)


@_compiled
def convolved(picture: np.ndarray, along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
    """With two rows of taps of one length, and the outermost pixels repeated."""
    (rows, columns), reach = picture.shape, len(along_x) // 2
    result, line = np.zeros((rows, columns), np.float32), np.empty(columns + 2 * reach, np.float32)
    for row in range(rows):
        line[:] = 0
        middle, target = line[reach : reach + columns], result[row]
        for k in range(len(along_y)):
            source, tap = picture[min(max(row + k - reach, 0), rows - 1)], along_y[k]
            for column in range(columns):
                middle[column] += tap * source[column]
        line[:reach], line[reach + columns :] = middle[0], middle[-1]
        for k in range(len(along_x)):
            source, tap = line[k : k + columns], along_x[k]
            for column in range(columns):
                target[column] += tap * source[column]
    return result


def spline_of(picture: np.ndarray) -> np.ndarray:
    """The coefficients of `quintic`, one for each pixel."""
    return convolved(np.ascontiguousarray(picture, np.float32), FILTER, FILTER)


@_compiled
def _piece(piece: int, t: Any) -> Any:
    c = PIECES[piece]
    return c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * c[5]))))


@_compiled
def _quintic(t: Any) -> Any:
    """The weights of the six pixels round the fraction t of one."""
    s = np.float32(1) - t
    return _piece(0, s), _piece(1, s), _piece(2, s), _piece(2, t), _piece(1, t), _piece(0, t)


@_compiled
def warp_element(spline: np.ndarray, x0: int, y0: int, moves: np.ndarray, size: int, grey: np.ndarray) -> bool:
    """Fills `grey` (size²,) with the picture at the element's moved pixels, unless it has left the picture.

    `moves` (4, 2) are the displacements of its corners, row by row, and (x0, y0) is its first pixel.
    """
    (rows, columns), flat = spline.shape, spline.ravel()
    for corner in range(4):
        x, y = x0 + size * (corner % 2) + moves[corner, 0], y0 + size * (corner // 2) + moves[corner, 1]
        if not (BORDER <= x <= columns - BORDER and BORDER <= y <= rows - BORDER):
            return False
    for row in range(size):
        eta = (row + 0.5) / size
        left_x, left_y = (
            moves[0, 0] + eta * (moves[2, 0] - moves[0, 0]),
            moves[0, 1] + eta * (moves[2, 1] - moves[0, 1]),
        )
        slope_x = (moves[1, 0] + eta * (moves[3, 0] - moves[1, 0]) - left_x) / size
        slope_y = (moves[1, 1] + eta * (moves[3, 1] - moves[1, 1]) - left_y) / size
        for column in range(size):
            x, y = x0 + column + left_x + (column + 0.5) * slope_x, y0 + row + left_y + (column + 0.5) * slope_y
            i, j = int(x), int(y)
            across, down = _quintic(np.float32(x - i)), _quintic(np.float32(y - j))
            first, value = np.uint64((j - 2) * columns + i - 2), np.float32(0)  # unsigned, which spares a test
            for k in range(6):
                at, part = first + np.uint64(k * columns), np.float32(0)
                for m in range(6):
                    part += across[m] * flat[at + np.uint64(m)]
                value += down[k] * part
            grey[row * size + column] = value
    return True


@_compiled
def warped(spline: np.ndarray, origins: np.ndarray, moves: np.ndarray, size: int) -> np.ndarray:
    """The grey values (elements, size²) at the moved pixels; NaN where an element has left the picture."""
    grey = np.full((len(origins), size * size), np.nan, np.float32)
    for element in range(len(origins)):
        warp_element(spline, origins[element, 0], origins[element, 1], moves[element], size, grey[element])
    return grey


@_compiled
def residual_sums(
    spline: np.ndarray, origins: np.ndarray, moves: np.ndarray, size: int, reference: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """For each element, the products of d = g(x + u) − f(x) with the twelve columns of `level`, and with itself.

    `reference` is (elements, 4, size²): the mask, ∂f/∂x, ∂f/∂y and f. `shapes` is (6, size²): the four N, ξ and η.
    """
    sums, grey = np.full((len(origins), 13), np.nan), np.empty(size * size, np.float32)
    for element in range(len(origins)):
        if not warp_element(spline, origins[element, 0], origins[element, 1], moves[element], size, grey):
            continue
        mask, along_x, along_y, f = (
            reference[element, 0],
            reference[element, 1],
            reference[element, 2],
            reference[element, 3],
        )
        plain = by_xi = by_eta = by_f = squares = 0.0
        for pixel in range(size * size):
            grey[pixel] = mask[pixel] * (grey[pixel] - f[pixel])
            d = np.float64(grey[pixel])
            plain, by_f, squares = plain + d, by_f + d * f[pixel], squares + d * d
            by_xi, by_eta = by_xi + d * shapes[4, pixel], by_eta + d * shapes[5, pixel]
        sums[element, 8:] = plain, by_xi, by_eta, by_f, squares
        for corner in range(4):
            by_x = by_y = 0.0
            for pixel in range(size * size):
                d = np.float64(grey[pixel]) * shapes[corner, pixel]
                by_x, by_y = by_x + d * along_x[pixel], by_y + d * along_y[pixel]
            sums[element, 2 * corner], sums[element, 2 * corner + 1] = by_x, by_y
    return sums
