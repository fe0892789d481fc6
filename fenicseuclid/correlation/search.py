"""Finds the specimen anywhere in a small picture, so that no frame depends on the one before.

A few patches of the reference are each cross-correlated with the whole picture. The turn and shift on which most of
them agree is the start.
"""

from itertools import combinations

import numpy as np
from scipy import fft, ndimage

from fenicseuclid.correlation.elements import affine_map
from fenicseuclid.experiment.edges import as_columns

PATCH = 21  # px: unique in a small picture, and hardly changed by a turn of 5°
_PATCHES = 12
_TURNS = 0, -10, 10, -20, 20  # degrees, by which the patches are turned until half of them agree
_AGREES = 2.0  # px
_MOST_STRETCH = 0.25  # or turn in rad, beyond the patches' own; with more, speckle no longer matches
_ENOUGH = 3  # patches; two agree by chance


class Search:
    def __init__(self, reference: np.ndarray, region: np.ndarray, candidates: np.ndarray) -> None:
        """The patches lie at some of the `candidates` (n, 2), as far apart as can be."""
        chosen = [int(np.linalg.norm(candidates - candidates.mean(axis=0), axis=1).argmin())]
        gaps = np.full(len(candidates), np.inf)
        while len(chosen) < min(_PATCHES, len(candidates)):
            gaps = np.minimum(gaps, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
            chosen.append(int(gaps.argmax()))
        self._places, self._pattern = candidates[chosen].round() @ [1, 1j], _pattern(reference) * region
        self._shape = [fft.next_fast_len(size + PATCH // 2, real=True) for size in reference.shape]
        self._unturned = self._spectra(0)

    def _spectra(self, degrees: float) -> np.ndarray:
        down, across = np.indices((PATCH, PATCH)) - PATCH // 2
        at = self._places[:, None, None] + (across + 1j * down) * np.exp(-1j * np.radians(degrees))
        return fft.rfft2(ndimage.map_coordinates(self._pattern, [at.imag, at.real], order=1), self._shape).conj()

    def start(self, picture: np.ndarray) -> np.ndarray | None:
        """The affine map, as in `affine_map`, or None where the specimen is not found."""
        spectrum, best, most = fft.rfft2(_pattern(picture), self._shape), None, min(_ENOUGH, len(self._places)) - 1
        for degrees in _TURNS:
            spectra = self._spectra(degrees) if degrees else self._unturned
            peaks = [fft.irfft2(spectrum * each, self._shape).argmax() for each in spectra]
            rows, columns = (np.array(np.unravel_index(peaks, self._shape)).T + PATCH // 2).T % np.c_[self._shape]
            agree = _consensus(self._places, found := columns + 1j * rows, np.exp(1j * np.radians(degrees)))
            if agree.sum() > most:
                best, most = _nearest_map(self._places[agree], found[agree]), agree.sum()
            if 2 * most >= len(agree):
                break
        return best


def _pattern(picture: np.ndarray) -> np.ndarray:
    """The speckle at one contrast throughout, whatever the light."""
    fine = ndimage.gaussian_filter(picture, 0.8) - ndimage.uniform_filter(picture, 7)
    power = ndimage.uniform_filter(fine**2, 7).clip(0)
    return fine / np.sqrt(power + 1e-3 * power.mean() + 1e-30)


def _consensus(places: np.ndarray, found: np.ndarray, turn: complex) -> np.ndarray:
    """A mask of the most patches that one pair's turn, stretch and shift explain. Places are complex numbers."""
    if len(places) < 2:
        return np.ones(len(places), bool)
    first, second = np.array(list(combinations(range(len(places)), 2))).T
    factors = (found[second] - found[first]) / (places[second] - places[first])
    arms = places - places[first, None]
    agree = abs(found[first, None] + factors[:, None] * arms - found) <= _AGREES * (1 + abs(arms) / 100)
    agree &= (abs(factors - turn) < _MOST_STRETCH)[:, None]
    return agree[agree.sum(axis=1).argmax()]


def _nearest_map(places: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Peaks lie on whole pixels, so across a narrow set of them only the turn is trusted."""
    arms = places - places.mean()
    turn = np.exp(1j * np.angle(arms.conj() @ (found - found.mean()))) if len(places) > 1 else 1
    anchors = places.mean() + PATCH * np.array([1, 1j, -1, -1j])
    points = np.r_[places, anchors]
    moves = np.r_[found, found.mean() + turn * (anchors - places.mean())] - points
    return affine_map(as_columns(points), as_columns(moves))
