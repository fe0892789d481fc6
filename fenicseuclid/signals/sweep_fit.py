"""One sweep's own non-negative spectrum, which can follow any linear material and no single point."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.signals.non_negative import non_negative

WILD = 6.0  # deviations of the other rows: beyond chance in any number of points
HARMLESS = 0.04  # relative: a row that is nearer cannot move a law by more than a DMA's own error
_MARGIN, _PER_DECADE = 30.0, 6  # of the spectrum's times
_MOST_FITTED = 300  # rows of a sweep; the others are held against the curve through these
_PASSES = 12  # of reweighting, towards the least absolute errors
MEDIAN_TO_SD = 1.4826
DENSE = 60  # rows from which a sweep shows its noise locally, and no spectrum bends to one of them
_USUAL_NOISE, _ITS_FREEDOM = 0.01, 2  # of a DMA, and what that counts for beside a sweep's own few residuals


@dataclass(frozen=True, eq=False)
class SweepFit:
    """The spectrum of least absolute errors, fitted to a sweep's `rows`, or to some if they are many."""

    rows: np.ndarray
    values: np.ndarray
    shapes: np.ndarray  # (fitted, terms), over the size of the curve there
    relative: np.ndarray  # the fitted values, likewise
    smooth: np.ndarray  # the curve at all rows
    is_sound: np.ndarray  # of the fitted rows, those that plainly are
    noise: float
    prior: np.ndarray  # (terms,): a further row, which should come to zero

    @classmethod
    def of(cls, curve: Curve, rows: np.ndarray) -> "SweepFit":
        at, values = curve.at[rows], curve.values[rows] / np.median(abs(curve.values[rows]))
        logs = np.log(np.maximum(at, at[at > 0].min(initial=1e30) / 10))
        fitted = np.arange(len(rows))
        if len(rows) > _MOST_FITTED:
            fitted = np.unique(np.searchsorted(logs, np.linspace(logs[0], logs[-1], _MOST_FITTED)).clip(0, len(at) - 1))
        shapes, measured = _shapes(curve, np.exp(logs[fitted])), values[fitted]
        size, weights = median_filter(abs(measured), 5, mode="mirror"), np.ones(len(fitted))
        for _ in range(_PASSES):
            smooth = shapes @ _solve(shapes * (weights / size)[:, None], measured * weights / size)[0]
            size = np.maximum(abs(smooth), 1e-3 * size)
            weights = np.maximum(abs(measured - smooth) / size, HARMLESS / WILD) ** -0.5
        errors = abs(measured - smooth) / size
        is_sound = errors < max(WILD / 2 * MEDIAN_TO_SD * np.median(errors), HARMLESS)
        shapes, relative = shapes / size[:, None], measured / size
        moduli, squares = _solve(shapes[is_sound], relative[is_sound])
        parts = 1 + bool(np.iscomplex(measured).any())
        noise = (squares / max(is_sound.sum() - np.count_nonzero(moduli) / parts, 1)) ** 0.5
        # Without a loss, only its size speaks against a huge term that shows in nothing but the fastest row.
        fastest = shapes[0 if curve.omega is None else -1].real
        is_beyond = fastest < fastest[0] / np.e if parts == 1 and curve.stress is None else False
        prior = _USUAL_NOISE * fastest[0] * is_beyond * np.ones(len(fastest))
        if len(fitted) < len(rows):
            smooth = np.exp(np.interp(logs, logs[fitted], np.log(np.where(smooth == 0, size, smooth))))
        return cls(rows, values, shapes, relative, smooth, is_sound, float(noise), prior)

    def errors(self, usual_noise: float) -> np.ndarray:
        """Relative. In a sparse sweep they are only a verdict: zero, or infinite for a row that is an outlier."""
        if len(self.rows) < DENSE:
            return np.where(self._sound_rows(usual_noise), 0.0, np.inf)
        return (self.values - self.smooth) / (abs(self.smooth) + 1e-300)

    def _sound_rows(self, usual_noise: float) -> np.ndarray:
        """The rows of least χ², if each that is left out costs a wild one's. A spectrum may have bent to an end."""
        sound, places = self.is_sound, np.arange(len(self.rows))
        noise = min(self._noise(sound & (places != end)) for end in (0, places[-1]))
        penalty = (WILD * max(noise, usual_noise)) ** 2

        def cost(kept: np.ndarray) -> float:
            squares = _solve(np.vstack([self.shapes[kept], self.prior]), np.append(self.relative[kept], 0))[1]
            return squares + penalty * np.sum(~kept)

        def changes(kept: np.ndarray) -> Iterator[np.ndarray]:
            """One row in or out, or one in for a neighbour or an end."""
            doubted = places[~kept]
            for row in {0, places[-1], *doubted}:
                yield kept ^ (places == row)
            for row in doubted:
                for other in places[kept & ((abs(places - row) <= 2) | (places % places[-1] == 0))]:
                    yield kept ^ np.isin(places, (row, other))

        least = cost(sound)
        while (best := min(((cost(each), each) for each in changes(sound)), key=lambda pair: pair[0]))[0] < least:
            least, sound = best
        return sound

    def _noise(self, kept: np.ndarray) -> float:
        moduli, squares = _solve(self.shapes[kept], self.relative[kept])
        freedom = max(kept.sum() - np.count_nonzero(moduli) / (1 + bool(np.iscomplex(self.relative).any())), 0)
        return float((squares + _ITS_FREEDOM * _USUAL_NOISE**2) / (freedom + _ITS_FREEDOM)) ** 0.5


def _shapes(curve: Curve, at: np.ndarray) -> np.ndarray:
    """(rows, terms): of springs and Maxwell terms or, for creep, of a spring, a dashpot and Kelvin terms."""
    times = 1 / at if curve.omega is not None else at
    low, high = times.min() / _MARGIN, times.max() * _MARGIN
    times = np.geomspace(low, high, min(int(_PER_DECADE * np.log10(high / low)), 120))
    if curve.omega is not None:
        shapes = term_shapes(1j * at, times)
        return shapes.real + 0j if curve.storage_only else shapes
    decays = np.exp(-at[:, None] / times)
    return np.column_stack([at**0, decays] if curve.stress is None else [at**0, at, 1 - decays])


def _solve(shapes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    if np.iscomplexobj(shapes):
        shapes, values = np.vstack([shapes.real, shapes.imag]), np.r_[values.real, values.imag]
    return non_negative(shapes, values)
