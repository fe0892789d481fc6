"""The loops over pixels, compiled by Numba. They release Python's lock, so threads can share the frames.

They allocate nothing and assign no slices, which would each add seconds to their first compiling.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fenicseuclid.correlation.elements import BORDER, Elements
from fenicseuclid.correlation.quintic import FILTER, PIECES

_SOLVED, _MOST_GRADIENTS = 3e-3, 100  # of the right side, which the next step of Gauss–Newton makes up for


def _compiled(function: Callable) -> Any:
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(function)


@_compiled
def _convolve(
    picture: np.ndarray, along_x: np.ndarray, along_y: np.ndarray, line: np.ndarray, result: np.ndarray
) -> None:
    (rows, columns), reach = picture.shape, len(along_x) // 2
    for row in range(rows):
        middle, target = line[reach:], result[row]
        for column in range(columns):
            middle[column] = 0
        for k in range(len(along_y)):
            source, tap = picture[min(max(row + k - reach, 0), rows - 1)], along_y[k]
            for column in range(columns):
                middle[column] += tap * source[column]
        for k in range(reach):
            line[k], middle[columns + k] = middle[0], middle[columns - 1]
        for k in range(len(along_x)):
            source, tap = line[k:], along_x[k]
            for column in range(columns):
                target[column] += tap * source[column]


def convolved(picture: np.ndarray, along_x: np.ndarray, along_y: np.ndarray) -> np.ndarray:
    """With two rows of taps of one length, and the outermost pixels repeated."""
    result, line = np.zeros(picture.shape, np.float32), np.empty(picture.shape[1] + len(along_x), np.float32)
    _convolve(np.require(picture, np.float32, ["C", "W"]), along_x, along_y, line, result)
    return result


def spline_of(picture: np.ndarray) -> np.ndarray:
    """The coefficients of `quintic`, one for each pixel."""
    return convolved(picture, FILTER, FILTER)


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
def _warp(flat: np.ndarray, columns: int, origin: np.ndarray, moves: np.ndarray, size: int, grey: np.ndarray) -> None:
    """Fills `grey` (size²,) with the picture at an element's moved pixels. `moves` (4, 2) are those of its corners."""
    for row in range(size):
        eta = (row + 0.5) / size
        left_x = moves[0, 0] + eta * (moves[2, 0] - moves[0, 0])
        left_y = moves[0, 1] + eta * (moves[2, 1] - moves[0, 1])
        slope_x = (moves[1, 0] + eta * (moves[3, 0] - moves[1, 0]) - left_x) / size
        slope_y = (moves[1, 1] + eta * (moves[3, 1] - moves[1, 1]) - left_y) / size
        for column in range(size):
            x = origin[0] + column + left_x + (column + 0.5) * slope_x
            y = origin[1] + row + left_y + (column + 0.5) * slope_y
            i, j = np.int64(x), np.int64(y)
            across, down = _quintic(np.float32(x - i)), _quintic(np.float32(y - j))
            first, value = np.uint64((j - 2) * columns + i - 2), np.float32(0)  # unsigned, which spares a test
            for k in range(6):
                at, part = first + np.uint64(k * columns), np.float32(0)
                for m in range(6):
                    part += across[m] * flat[at + np.uint64(m)]
                value += down[k] * part
            grey[row * size + column] = value


@_compiled
def _compare(
    flat: np.ndarray, columns: int, chosen: np.ndarray, origins: np.ndarray, moves: np.ndarray, size: int,
    reference: np.ndarray, shapes: np.ndarray, changes: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    for element in chosen:
        change, own = changes[element % len(changes)], reference[element]
        mask, along_x, along_y, f = own[0], own[1], own[2], own[3]
        _warp(flat, columns, origins[element], moves[element], size, change)
        plain = by_xi = by_eta = by_f = squares = 0.0
        for pixel in range(size * size):
            change[pixel] = mask[pixel] * (change[pixel] - f[pixel])
            d = np.float64(change[pixel])
            plain, by_f, squares = plain + d, by_f + d * f[pixel], squares + d * d
            by_xi, by_eta = by_xi + d * shapes[4, pixel], by_eta + d * shapes[5, pixel]
        row = sums[element]
        row[8], row[9], row[10], row[11], row[12] = plain, by_xi, by_eta, by_f, squares
        for corner in range(4):
            by_x = by_y = 0.0
            for pixel in range(size * size):
                d = np.float64(change[pixel]) * shapes[corner, pixel]
                by_x, by_y = by_x + d * along_x[pixel], by_y + d * along_y[pixel]
            row[2 * corner], row[2 * corner + 1] = by_x, by_y


def compared(
    spline: np.ndarray, elements: Elements, moves: np.ndarray, reference: np.ndarray, keeps_pixels: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """For each element, the products of d = g(x + u) − f(x) with the twelve columns of `level`, and with itself.

    `reference` is (elements, 4, size²): the mask, ∂f/∂x, ∂f/∂y and f. If it `keeps_pixels`, d (elements, size²) comes
    with them. Both are NaN for an element that has left the picture.
    """
    places, size = elements.nodes + moves, elements.size
    # The compiled loops check no index, so this test is what keeps them within the picture.
    is_within = ((places >= BORDER - 1) & (places <= np.array(spline.shape[::-1]) - BORDER)).all(axis=1)
    chosen = np.flatnonzero(is_within[elements.corners].all(axis=1))
    sums = np.full((len(elements), 13), np.nan)
    changes = np.full((len(elements) if keeps_pixels else 1, size**2), np.nan, np.float32)
    arguments = elements.origins, moves[elements.corners], size, reference, elements.shapes, changes, sums
    _compare(spline.ravel(), spline.shape[1], chosen, *arguments)
    return sums, changes


@_compiled
def _conjugate_gradients(
    blocks: np.ndarray, dofs: np.ndarray, chosen: np.ndarray, damping: float, scaling: np.ndarray, work: np.ndarray
) -> None:  # fmt: skip
    answer, rest, direction, pushed = work[0], work[1], work[2], work[3]
    first = last = 0.0
    for number in range(_MOST_GRADIENTS):
        size = 0.0
        for i in range(len(rest)):
            size += scaling[i] * rest[i] ** 2
        first = size if number == 0 else first
        if size <= _SOLVED**2 * first:
            return
        for i in range(len(rest)):
            direction[i] = scaling[i] * rest[i] + (size / last if number else 0.0) * direction[i]
            pushed[i] = damping * direction[i]
        for element in chosen:
            block, own = blocks[element], dofs[element]
            for row in range(8):
                force = 0.0
                for column in range(8):
                    force += block[row, column] * direction[own[column]]
                pushed[own[row]] += force
        curvature, last = 0.0, size
        for i in range(len(rest)):
            curvature += direction[i] * pushed[i]
        for i in range(len(rest)):
            answer[i] += size / curvature * direction[i]
            rest[i] -= size / curvature * pushed[i]


def solved(blocks: np.ndarray, dofs: np.ndarray, active: np.ndarray, damping: float, right: np.ndarray) -> np.ndarray:
    """x of (Σ blocks + damping · I) x = right, over the `active` elements, by scaled conjugate gradients.

    SciPy's would hold Python's lock for a third of a small frame's time.
    """
    diagonal = np.bincount(dofs[active].ravel(), np.einsum("eii->ei", blocks)[active].ravel(), len(right))
    work = np.zeros((4, len(right)))
    work[1] = right
    _conjugate_gradients(blocks, dofs, np.flatnonzero(active), damping, 1 / (diagonal + damping), work)
    return work[0]
