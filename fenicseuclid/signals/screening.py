"""Which rows of a curve are no measurement of the material: the ramp, values at or below zero, noise and outliers.

Each sweep is held against its own spectrum, so a row is never left out for disagreeing with other data.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.ndimage import maximum_filter, median_filter
from scipy.optimize import isotonic_regression

from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.shifts import temperature_groups
from fenicseuclid.signals.driven import tared
from fenicseuclid.signals.sweep_fit import DENSE, HARMLESS, MEDIAN_TO_SD, WILD, SweepFit

_PLAIN_LOSS = 0.015  # rad: a loss angle of some five times a DMA's noise
_FEWEST = 5  # rows of a sweep, below which a spectrum fits anything
_ROUNDS, _BAD_END = 4, 3  # of judging a sweep; and the bad rows that make an end suspect as a whole
_WINDOW = 21  # rows over which a dense sweep shows its noise
_NOISIER, _DROWNED = 3.0, 0.2  # times the usual noise, from which rows count less; and the noise that leaves them out
_SAME_FREQUENCY = 0.01  # relative: an instrument's rounding
_DENSE_SPAN = 1.0  # in ln ω: rounding does not add up to this, and the steps of a dense sweep do
_RAMP_SPAN = 0.5  # K, over which rows at one frequency belong to a ramp in temperature
_DMA_ERROR = 0.02  # relative: what a sound row may be off by
_RAMP_ERROR = 0.1  # relative: rows that a ramp still puts off by more belong to it
_AT_REST = 0.02  # of the largest stress or strain of a history
_FLOOR = 0.1  # of the largest value so far: a history's errors are relative to at least this, as it may pass zero


class Reason(IntEnum):
    AT_REST = -1  # before a history, which is no fault
    KEPT = 0
    EXCLUDED = 1  # by the user
    NOT_POSITIVE = 2
    RAMP = 3
    NOISE = 4
    OUTLIER = 5
    RECOVERY = 6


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
    curve = curve if curve.history is None else tared(curve)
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
    for rows in sweeps if curve.omega is None else ():
        falling, reason = (rows, Reason.RAMP) if curve.stress is None else (rows[::-1], Reason.RECOVERY)
        reasons[falling[: _rising_rows(curve.values[falling])]] = reason
    for rows in [rows for rows in traces if len(rows) >= _FEWEST]:
        errors, noise = _against_neighbours(curve.values[rows], sizes[rows])
        if drive is not None:  # where it jumps, so may the values
            noise = np.maximum(noise, maximum_filter(abs(np.diff(drive, prepend=0)), 5)[rows] / abs(drive).max() / 2)
        _judge(rows, errors, noise, reasons, sizes)
    # Wild rows bend a spectrum, and so hide lesser ones until the next round.
    is_open, noises = [True] * len(sweeps), [0.0] * len(sweeps)
    for _ in range(_ROUNDS):
        left = {i: rows[reasons[rows] == Reason.KEPT] for i, rows in enumerate(sweeps) if is_open[i]}
        fits = {i: SweepFit.of(curve, rows) for i, rows in left.items() if len(rows) >= _FEWEST}
        noises = [fits[i].noise if i in fits else noise for i, noise in enumerate(noises)]
        usual = float(np.median([noise for noise in noises if noise] or [0.0]))
        for fit in fits.values():
            _judge(fit.rows, fit.errors(usual), max(fit.noise, usual), reasons, sizes)
        for rows in (sweeps[i] for i in fits):
            _drop_drowned_ends(_with_gaps(curve, rows, reasons), reasons)
        is_open = [i in fits and len(left[i]) < DENSE and reasons[left[i]].any() for i in range(len(sweeps))]
    for rows in sweeps if curve.omega is None else ():
        _allow_for_ramp(curve, rows, reasons, sizes)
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
    reasons[rows[abs(errors) > np.maximum(WILD * np.maximum(noise, local), HARMLESS)]] = Reason.OUTLIER
    reasons[rows[(local > _DROWNED) & (factor > 1)]] = Reason.NOISE
    sizes[rows] *= np.where(local > HARMLESS / WILD, factor, 1.0).clip(max=1e3)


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


def _allow_for_ramp(curve: Curve, rows: np.ndarray, reasons: np.ndarray, sizes: np.ndarray) -> None:
    """After a ramp of length t₀ the curve reads as it would about t₀/2 earlier. That error weights its rows."""
    at, values, kept = curve.at[rows], curve.values[rows], reasons[rows] == Reason.KEPT
    before = rows[: np.argmax(kept)]
    if curve.stress is not None and len(before) > 1 and (np.diff(values[: len(before) + 1]) > 0).all():
        reasons[before] = Reason.RAMP  # a compliance rises in any case, so its ramp shows only as outliers
    if not (reasons[before] == Reason.RAMP).any() or kept.sum() < _FEWEST:
        return
    rows, at = rows[kept], at[kept]
    smooth = isotonic_regression(np.log(values[kept]), increasing=curve.stress is not None).x
    errors = abs(np.interp(at + at[0] / 2, at, smooth) - smooth)
    reasons[rows[: min(int(np.argmax(errors < _RAMP_ERROR)), len(rows) - _FEWEST)]] = Reason.RAMP
    sizes[rows] *= np.hypot(1, errors / _DMA_ERROR)


def _rising_rows(modulus: np.ndarray) -> int:
    """The rows before the peak of a series that cannot rise, if they are plainly lower.

    A relaxation modulus has them in its loading. A compliance, read backwards, has them in its recovery.
    """
    if len(modulus) < _FEWEST:
        return 0
    noise = MEDIAN_TO_SD * np.median(abs(np.diff(np.log(modulus), 2))) / 6**0.5
    level = np.minimum(modulus[:-1], modulus[1:]).max()  # which no single spike reaches
    count = int(np.argmax(modulus >= level * (1 - noise)))
    count += bool(count and modulus[count + 1] > modulus[count])  # up to the peak itself
    is_plain = modulus[0] < level * (1 - max(WILD * noise, HARMLESS / 2))
    return count if is_plain and count < len(modulus) - 2 else 0


def _against_neighbours(values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hampel's filter: the relative errors against a running median, and their noise, which allows for a sharp peak."""

    def running(series: np.ndarray) -> np.ndarray:
        return median_filter(series, 5, mode="nearest")

    smooth = running(values.real) + 1j * running(values.imag) if np.iscomplexobj(values) else running(values)
    steps = abs(np.diff(smooth, prepend=smooth[0]) / running(sizes))
    return (values - smooth) / running(sizes), np.maximum(np.quantile(steps, 0.75), maximum_filter(steps, 7) / 2)


def _local_noise(errors: np.ndarray) -> np.ndarray:
    """From the steps between neighbours, so that a run of wrong rows does not pass for noise."""
    if len(errors) < DENSE:
        return np.zeros(len(errors))
    steps = abs(np.diff(errors, prepend=errors[1]))
    return MEDIAN_TO_SD * median_filter(steps, _WINDOW, mode="mirror") / 2**0.5
