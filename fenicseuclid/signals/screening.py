"""Which rows of a curve are no measurement of the material: the ramp, values at or below zero, noise and outliers.

Each sweep is held against its own best non-negative spectrum, which can follow any linear material and no single point.
No shift and no other data enter, so a row is never left out for disagreeing with them.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.ndimage import maximum_filter, median_filter

from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.shifts import temperature_groups
from fenicseuclid.signals.non_negative import non_negative

_WILD = 6.0  # deviations of the other rows: beyond chance in any number of points
_HARMLESS = 0.04  # relative: a row that is nearer cannot move a law by more than a DMA's own error
_PLAIN_LOSS = 0.015  # rad: a loss angle of some five times a DMA's noise
_FEWEST = 5  # rows of a sweep, below which a spectrum fits anything
_MARGIN, _PER_DECADE = 30.0, 3  # of that spectrum's times
_MOST_FITTED = 300  # rows of a sweep; the others are held against the curve through these
_ROUNDS, _BAD_END = 4, 3  # of judging a sweep; and the bad rows that make an end suspect as a whole
_PASSES = 12  # of reweighting, towards the least absolute errors
_DENSE, _WINDOW = 60, 21  # rows from which a sweep shows its noise locally, and over how many
_NOISIER, _DROWNED = 3.0, 0.2  # times the usual noise, from which rows count less; and the noise that leaves them out
_SAME_FREQUENCY = 0.01  # relative: an instrument's rounding
_DENSE_SPAN = 1.0  # in ln ω: rounding does not add up to this, and the steps of a dense sweep do
_RAMP_SPAN = 0.5  # K, over which rows at one frequency belong to a ramp in temperature
_AT_REST = 0.02  # of the largest stress or strain of a history
_FLOOR = 0.1  # of the largest value so far: a history's errors are relative to at least this, as it may pass zero
_MEDIAN_TO_SD = 1.4826


class Reason(IntEnum):
    AT_REST = -1  # before a history, which is no fault
    KEPT = 0
    EXCLUDED = 1  # by the user
    NOT_POSITIVE = 2
    RAMP = 3
    NOISE = 4
    OUTLIER = 5


@dataclass(frozen=True, eq=False)
class Screened:
    """For each row of the curve: why it is left out, and the size that its error is relative to."""

    curve: Curve
    reasons: np.ndarray
    sizes: np.ndarray

    @property
    def kept(self) -> np.ndarray:
        return self.reasons == Reason.KEPT

    @property
    def is_ramp(self) -> bool:
        """Whether the temperature changes while the frequency does not."""
        at, celsius = self.curve.at[self.kept], self.curve.celsius[self.kept]
        return self.curve.omega is not None and len(np.unique(_frequency_labels(at))) == 1 and np.ptp(celsius) > 4


def screen(curve: Curve) -> Screened:
    reasons, sizes = np.zeros(len(curve.values), int), abs(curve.values)
    if curve.excluded is not None:
        reasons[curve.excluded] = Reason.EXCLUDED
    if (drive := curve.history) is not None:
        reasons[: np.argmax(abs(drive) > _AT_REST * abs(drive).max())] = Reason.AT_REST
        sizes = np.maximum(sizes, _FLOOR * np.maximum.accumulate(median_filter(sizes, 5, mode="nearest")) + 1e-300)
    else:
        is_placed = curve.at >= 0 if curve.omega is None else curve.at > 0
        reasons[(reasons == Reason.KEPT) & ~(is_placed & (curve.values.real > 0) & _has_loss(curve))] = (
            Reason.NOT_POSITIVE
        )

    sweeps, traces = _series(curve, np.flatnonzero(reasons == Reason.KEPT))
    if curve.omega is None and curve.stress is None:
        for number, rows in enumerate(sweeps):
            reasons[rows[: (count := _ramp_rows(curve.values[rows]))]] = Reason.RAMP
            sweeps[number] = rows[count:]
    for rows in [rows for rows in traces if len(rows) >= _FEWEST]:
        _judge(rows, *_against_neighbours(curve.values[rows], sizes[rows]), reasons, sizes)
    # Wild rows bend a spectrum, and so hide lesser ones until the next round.
    is_open, noises = [True] * len(sweeps), [0.0] * len(sweeps)
    for _ in range(_ROUNDS):
        left = {i: rows[reasons[rows] == Reason.KEPT] for i, rows in enumerate(sweeps) if is_open[i]}
        fits = {i: _SweepFit.of(curve, rows) for i, rows in left.items() if len(rows) >= _FEWEST}
        noises = [fits[i].noise if i in fits else noise for i, noise in enumerate(noises)]
        usual = float(np.median([noise for noise in noises if noise] or [0.0]))
        for fit in fits.values():
            _judge(fit.rows, fit.errors(usual), max(fit.noise, usual), reasons, sizes)
        for rows in (sweeps[i] for i in fits):
            _drop_drowned_ends(_with_gaps(curve, rows, reasons), reasons)
        is_open = [i in fits and len(left[i]) < _DENSE and reasons[left[i]].any() for i in range(len(sweeps))]
    return Screened(curve, reasons, sizes)


def _has_loss(curve: Curve) -> np.ndarray:
    """Noise takes a faint loss below zero now and then, and leaving just those rows out would bias the others."""
    if curve.omega is None or curve.storage_only:
        return np.ones(len(curve.values), bool)
    order = np.lexsort((curve.at, np.nan_to_num(curve.celsius).round()))
    angles = np.pad(np.angle(curve.values[order]), 1, "reflect")
    is_plain = np.minimum(angles[:-2], angles[2:]) > _PLAIN_LOSS
    return ((angles[1:-1] > 0) | ~(is_plain | (angles[1:-1] < -10 * _PLAIN_LOSS)))[np.argsort(order)]


def _judge(
    rows: np.ndarray, errors: np.ndarray, noise: float | np.ndarray, reasons: np.ndarray, sizes: np.ndarray
) -> None:
    """Enters the verdict on these rows into `reasons`, and widens the `sizes` of those that are noisier than most."""
    local = _local_noise(errors)
    factor = np.where(local > _NOISIER * np.median(local), local / (np.median(local) + 1e-300), 1.0)
    reasons[rows[abs(errors) > np.maximum(_WILD * np.maximum(noise, local), _HARMLESS)]] = Reason.OUTLIER
    reasons[rows[(local > _DROWNED) & (factor > 1)]] = Reason.NOISE
    sizes[rows] *= np.where(local > _HARMLESS / _WILD, factor, 1.0).clip(max=1e3)


def _with_gaps(curve: Curve, rows: np.ndarray, reasons: np.ndarray) -> np.ndarray:
    """A sweep's rows in their order, with those among them that are not positive."""
    celsius = np.nan_to_num(curve.celsius)
    is_near = abs(celsius - celsius[rows].mean()) <= np.ptp(celsius[rows]) + 1
    every = np.union1d(rows, np.flatnonzero(is_near & (reasons == Reason.NOT_POSITIVE) & (curve.at > 0)))
    return every[np.argsort(curve.at[every], kind="stable")]


def _drop_drowned_ends(rows: np.ndarray, reasons: np.ndarray) -> None:
    """Where most rows at a sweep's end are bad, the signal is too weak, and the others there fit by chance."""
    for inwards in (rows[: len(rows) // 2], rows[::-1][: len(rows) // 2]):
        is_bad = np.isin(reasons[inwards], (Reason.NOT_POSITIVE, Reason.NOISE, Reason.OUTLIER))
        counts = np.cumsum(is_bad)
        ends = np.flatnonzero(is_bad & (counts >= _BAD_END) & (2 * counts >= np.arange(1, len(inwards) + 1)))
        drowned = inwards[: ends.max(initial=-1) + 1]
        reasons[drowned[reasons[drowned] == Reason.KEPT]] = Reason.NOISE


def _series(curve: Curve, rows: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Isothermal sweeps, by rising abscissa; and traces that no spectrum describes: histories and ramps."""
    if curve.history is not None or not len(rows):
        return [], [rows]
    at, celsius = curve.at, curve.celsius
    labels, sweeps, of_ramps = temperature_groups(celsius[rows]), [], [rows[:0]]
    for group in (rows[labels == label] for label in np.unique(labels)):
        repeats = curve.omega is not None and _repeats(at[group])
        if curve.omega is not None and (len(group) < _FEWEST or (repeats and np.ptp(celsius[group]) > _RAMP_SPAN)):
            of_ramps.append(group)
        else:
            sweeps.append(group[np.argsort(at[group], kind="stable")])
    rows = np.concatenate(of_ramps)
    rows = rows[np.argsort(celsius[rows], kind="stable")]
    labels = _frequency_labels(at[rows])
    return sweeps, [rows[labels == label] for label in np.unique(labels)]


def _repeats(omega: np.ndarray) -> bool:
    """Whether many rows share a frequency with another one, and not merely because they are dense."""
    gaps = np.diff(np.log(np.sort(omega)))
    return bool(np.mean(gaps < _SAME_FREQUENCY) > 0.3 and gaps[gaps < _SAME_FREQUENCY].sum() < _DENSE_SPAN)


def _frequency_labels(omega: np.ndarray) -> np.ndarray:
    """The same for frequencies that differ only by an instrument's rounding."""
    order = np.argsort(omega)
    logs, labels = np.log(omega[order]), np.empty(len(omega), int)
    is_first = np.diff(logs, prepend=-np.inf) > _SAME_FREQUENCY
    # The rows of a dense sweep are all near their neighbours, so such a chain is cut up.
    along = (logs - logs[is_first][np.cumsum(is_first) - 1]) // (5 * _SAME_FREQUENCY)
    labels[order] = np.cumsum(is_first | (np.diff(along, prepend=0) != 0))
    return labels


def _ramp_rows(modulus: np.ndarray) -> int:
    """A relaxation modulus never rises, so the rows before its peak are of the loading, if they are plainly lower."""
    if len(modulus) < _FEWEST:
        return 0
    noise = _MEDIAN_TO_SD * np.median(abs(np.diff(np.log(modulus), 2))) / 6**0.5
    level = np.minimum(modulus[:-1], modulus[1:]).max()  # which no single spike reaches
    count = int(np.argmax(modulus >= level * (1 - noise)))
    count += bool(count and modulus[count + 1] > modulus[count])  # up to the peak itself
    is_plain = modulus[0] < level * (1 - max(_WILD * noise, _HARMLESS / 2))
    return count if is_plain and count < len(modulus) - 2 else 0


@dataclass(frozen=True, eq=False)
class _SweepFit:
    """The spectrum of least absolute errors, on the `fitted` ones of a sweep's `rows`."""

    rows: np.ndarray
    values: np.ndarray
    fitted: np.ndarray
    shapes: np.ndarray  # (fitted, terms), over the size of the curve there
    relative: np.ndarray  # the fitted values, likewise
    smooth: np.ndarray  # the curve at all rows
    is_sound: np.ndarray  # of the fitted rows, those that plainly are
    noise: float

    @classmethod
    def of(cls, curve: Curve, rows: np.ndarray) -> "_SweepFit":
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
            weights = np.maximum(abs(measured - smooth) / size, _HARMLESS / _WILD) ** -0.5
        errors = abs(measured - smooth) / size
        is_sound = errors < max(_WILD / 2 * _MEDIAN_TO_SD * np.median(errors), _HARMLESS)
        shapes, relative = shapes / size[:, None], measured / size
        moduli, squares = _solve(shapes[is_sound], relative[is_sound])
        parts = 1 + bool(np.iscomplex(measured).any())
        noise = (squares / max(is_sound.sum() - np.count_nonzero(moduli) / parts, 1)) ** 0.5
        if len(fitted) < len(rows):
            smooth = np.exp(np.interp(logs, logs[fitted], np.log(np.where(smooth == 0, size, smooth))))
        return cls(rows, values, fitted, shapes, relative, smooth, is_sound, float(noise))

    def errors(self, usual_noise: float) -> np.ndarray:
        """Relative. In a sparse sweep a doubted row has none if some spectrum meets it and the others too."""
        errors = (self.values - self.smooth) / (abs(self.smooth) + 1e-300)
        if len(self.rows) < _DENSE:
            sound, limit = self.is_sound.copy(), _WILD * max(self.noise, usual_noise)
            squares = _solve(self.shapes[sound], self.relative[sound])[1]
            for row in sorted(np.flatnonzero(~sound), key=lambda row: abs(errors[row])):
                sound[row] = True
                with_it = _solve(self.shapes[sound], self.relative[sound])[1]
                if with_it - squares < max(limit, _HARMLESS / 2) ** 2:
                    squares, errors[row] = with_it, 0
                else:
                    sound[row] = False
        return errors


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


def _against_neighbours(values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hampel's filter: the relative errors against a running median, and their noise, which allows for a sharp peak."""

    def running(series: np.ndarray) -> np.ndarray:
        return median_filter(series, 5, mode="nearest")

    smooth = running(values.real) + 1j * running(values.imag) if np.iscomplexobj(values) else running(values)
    steps = abs(np.diff(smooth, prepend=smooth[0]) / running(sizes))
    return (values - smooth) / running(sizes), np.maximum(np.quantile(steps, 0.75), maximum_filter(steps, 7) / 2)


def _local_noise(errors: np.ndarray) -> np.ndarray:
    """From the steps between neighbours, so that a run of wrong rows does not pass for noise."""
    if len(errors) < _DENSE:
        return np.zeros(len(errors))
    steps = abs(np.diff(errors, prepend=errors[1]))
    return _MEDIAN_TO_SD * median_filter(steps, _WINDOW, mode="mirror") / 2**0.5
