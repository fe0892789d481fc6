"""Weighted equations from a measured curve of one modulus, each point weighted by its relative error.

Dense rows are averaged first, over cells too narrow for any relaxation to bend within them.
"""

import numpy as np
from scipy import sparse

from fenicseuclid.equations.weighted import CURVE_ERROR, Band, CurveTrace, Equations, Key, Readings, real_and_imaginary
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.setup import Assume
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.history import signal_weights, step_weights
from fenicseuclid.material.moduli import bulk_over_shear, young
from fenicseuclid.material.shifts import temperature_groups
from fenicseuclid.signals.screening import Screened

_USUAL_POISSON = 0.4  # of a polymer, for a guess
_BEFORE_FIRST = 0.1  # of the first time after the step, which stands for t = 0: the step itself is never resolved
_NEARLY_NINE = 0.9  # E cannot reach 9K, so a guess stays below this share of it
_MOST_ROWS = 600  # of a curve, that are fitted as they are
# Cells in decades and kelvin, tried in turn. A mean over the widest is within 0.3 % of any Maxwell term at its middle.
_CELLS = ((0.0125, 0.125), (0.025, 0.25), (0.05, 0.5), (0.05, 1.0), (0.1, 2.0))
_MOST_SAMPLES = 20_000  # of a history, whose hereditary integral is taken at each
_HELD = 0.98  # of the later stress or strain, which a history's first sample has if it follows a step


def curve_equations(screened: Screened, source: Source, assume: Assume | None) -> list[Equations]:
    """Those of each sweep at one temperature. What is assumed serves only to guess the other modulus."""
    curve, kept = screened.curve, screened.kept
    if curve.history is not None:
        return [_history_equations(screened, source, assume)]
    at, values, celsius = curve.at[kept], curve.values[kept], curve.celsius[kept]
    labels, spread = temperature_groups(celsius), screened.sizes[kept] / abs(values)
    if len(at) > _MOST_ROWS:
        mean, spread = _cell_means(at, celsius, labels, spread)
        first = np.maximum(at, _BEFORE_FIRST * at[at > 0].min(initial=1e30))
        size = np.exp(mean @ np.log(abs(values)))
        at, values = np.exp(mean @ np.log(first)), size * (mean @ (values / abs(values)))
        celsius, labels = mean @ celsius, (mean @ labels).round()
    return [
        _sweep_equations(curve, CurveTrace(at[rows], values[rows], sd[rows]), celsius[rows], source, assume)
        for sd in [CURVE_ERROR * spread * abs(values)]
        for rows in (labels == label for label in np.unique(labels))
    ]


def _cell_means(
    at: np.ndarray, celsius: np.ndarray, labels: np.ndarray, spread: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix (cells, rows) of weighted means, and each mean's deviation over the usual one."""
    decades = np.log10(np.maximum(at, at[at > 0].min(initial=1e30) * _BEFORE_FIRST))
    for width, kelvin in _CELLS:
        # The odd offsets keep round frequencies and set points away from the cells' edges.
        places = np.array([labels, (decades + 0.0031) // width, np.nan_to_num(celsius + 0.061) // kelvin], int)
        places -= places.min(axis=1, keepdims=True)
        cells = np.unique(np.ravel_multi_index(tuple(places), places.max(axis=1) + 1), return_inverse=True)[1]
        if cells.max() < _MOST_ROWS:
            break
    information = np.bincount(cells, spread**-2)
    mean = sparse.csr_array((spread**-2 / information[cells], (cells, np.arange(len(at)))))
    return mean, (information / information.mean()) ** -0.5


def _sweep_equations(
    curve: Curve, trace: CurveTrace, celsius: np.ndarray, source: Source, assume: Assume | None
) -> Equations:
    is_modulus = curve.stress is None
    readings = [
        Readings(
            curve.modulus, trace.at, trace.measured, 0 * trace.at, celsius, curve.omega is None, curve.storage_only
        )
    ]
    if curve.omega is None:  # M(t) = Re Σ weights · M*(s)
        times = np.maximum(trace.at, _BEFORE_FIRST * trace.at[trace.at > 0].min(initial=1e30))
        s, weights = step_weights(times)
        rows, target = weights / trace.sd[:, None], trace.measured / trace.sd
        near, omega = _near(s, times, trace.measured if is_modulus else 1 / trace.measured), 1 / times
        temperature = np.full(len(s), celsius.mean())
    else:
        omega, near, temperature = trace.at, trace.measured, celsius
        s, rows = 1j * omega, np.diag(1 / trace.sd) + 0j
        rows = rows if curve.storage_only else real_and_imaginary(rows)
        target = (rows @ trace.measured).real
    return _equations(
        curve,
        source,
        s,
        temperature,
        _guess(curve.modulus, near, assume),
        rows,
        target,
        omega,
        trace,
        readings * is_modulus,
    )


def _history_equations(screened: Screened, source: Source, assume: Assume | None) -> Equations:
    """By Boltzmann's superposition. A history that does not start at rest has risen evenly since time zero."""
    curve, kept = screened.curve, screened.kept
    times, drive = _mean_at_times(curve.at, np.asarray(curve.history))
    at, values, sizes = curve.at[kept], curve.values[kept], screened.sizes[kept]
    start = times[max(np.searchsorted(times, at[0]) - 1, 0)] if times[0] < at[0] else min(times[0], 0.0)
    if times[0] > start:
        is_step = abs(drive[0]) > _HELD * abs(np.median(drive))
        times, drive = np.append(start, times), np.append(drive[0] * is_step, drive)
    ages = np.maximum(at - start, _BEFORE_FIRST * np.diff(times).min())

    # Rows are linear in the values, so the mean of a cell's rows is exact, however the history bends within it.
    few = np.unique(np.geomspace(1, len(at), _MOST_SAMPLES).astype(int) - 1) if len(at) > _MOST_SAMPLES else slice(None)
    ages, values, sizes = ages[few], values[few], sizes[few]
    instants, of_row = np.unique(start + ages, return_inverse=True)
    s, weights = signal_weights(*_thinned(times, drive, instants), instants)
    secant = abs(np.interp(start + ages, times, drive))
    loaded = secant > secant.max() / 4
    secant = (abs(values) + 1e-3 * sizes)[loaded] / secant[loaded]
    near = _near(s, ages[loaded], secant if curve.stress is None else 1 / secant)
    weights, sd, omega = weights[of_row], CURVE_ERROR * sizes, 1 / ages
    if len(ages) > _MOST_ROWS:
        evenly = np.arange(len(ages)) * (_MOST_ROWS // 3) // len(ages)  # so that late cycles are not averaged away
        mean, spread = _cell_means(ages, 0 * ages, evenly, np.ones(len(ages)))
        ages, values, weights, sd = mean @ ages, mean @ values, mean @ weights, spread * (mean @ sd)
    temperature, guess = np.full(len(s), curve.celsius[kept].mean()), _guess(curve.modulus, near, assume)
    trace = CurveTrace(start + ages, values, sd)
    return _equations(curve, source, s, temperature, guess, weights / sd[:, None], values / sd, omega, trace, [])


def _equations(
    curve: Curve,
    source: Source,
    s: np.ndarray,
    temperature: np.ndarray,
    guess: np.ndarray,
    weights: np.ndarray,
    target: np.ndarray,
    omega: np.ndarray,
    trace: CurveTrace,
    readings: list[Readings],
) -> Equations:
    return Equations(
        source=source,
        s=s,
        observables=np.full(len(s), curve.modulus if curve.stress is None else f"1/{curve.modulus}"),
        temperature=temperature,
        guess=guess,
        weights=weights,
        target=target,
        groups={Key("curve", source): len(target)},
        band=Band(temperature.mean(), omega.min(), omega.max()),
        sees=curve.modulus,
        stated=False,
        fit_scale=curve.fit_scale,
        readings=readings,
        curve=trace,
    )


def _mean_at_times(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, group = np.unique(times, return_inverse=True)
    return distinct, np.bincount(group, values) / np.bincount(group)


def _thinned(times: np.ndarray, signal: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a very long history, the samples at the instants that are fitted."""
    knots = times if len(times) <= 2 * _MOST_SAMPLES else np.union1d(at, [times[0], *times[times < at[0]][-1:]])
    return knots, np.interp(knots, times, signal)


def _near(s: np.ndarray, times: np.ndarray, modulus: np.ndarray) -> np.ndarray:
    """M*(s) ≈ M(t = 1/|s|)."""
    order = np.argsort(times)
    return np.interp(-np.log(abs(s)), np.log(times[order]), modulus[order]) + 0j


def _guess(modulus: str, values: np.ndarray, assume: Assume | None) -> np.ndarray:
    """G and K, (2, samples), that give these values of the modulus."""
    ratio = bulk_over_shear(_USUAL_POISSON if assume is None or assume.poisson is None else assume.poisson)
    shear = values / {"G": 1, "K": ratio, "E": young(1, ratio)}[modulus]
    if assume is None or assume.bulk is None or modulus == "K":
        return np.array([shear, ratio * shear])
    if modulus == "E":  # G = E / (3 − E/3K)
        shear = values / 3 / (1 - np.minimum(abs(values) / (9 * assume.bulk), _NEARLY_NINE))
    return np.array([shear, np.full(len(shear), assume.bulk)])
