"""Weighted equations from a measured curve of one modulus, each point weighted by its relative error."""

from dataclasses import replace

import numpy as np

from fenicseuclid.equations.weighted import CURVE_ERROR, Band, CurveTrace, Equations, Key, Readings, real_and_imaginary
from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.experiment.setup import Assume
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.history import signal_weights, step_weights
from fenicseuclid.material.moduli import bulk_over_shear, young
from fenicseuclid.material.shifts import temperature_groups
from fenicseuclid.signals.averaging import MOST_ROWS, Cells
from fenicseuclid.signals.driven import Drive
from fenicseuclid.signals.screening import Screened

_USUAL_POISSON = 0.4  # of a polymer, for a guess
_BEFORE_FIRST = 0.1  # of the first time after the step, which stands for t = 0: the step itself is never resolved
_NEARLY_NINE = 0.9  # E cannot reach 9K, so a guess stays below this share of it
_MOST_SAMPLES = 20_000  # of a history, whose hereditary integral is taken at each
_MEAN_ERROR = 0.002  # relative: what no averaging removes from an instrument's reading, or from an interpolated shift


def curve_equations(screened: Screened, source: Source, assume: Assume | None) -> list[Equations]:
    """Those of each sweep at one temperature. What is assumed serves only to guess the other modulus."""
    curve, kept = screened.curve, screened.kept
    if curve.history is not None:
        return [_history_equations(screened, source, assume)]
    at, values, celsius = curve.at[kept], curve.values[kept], curve.celsius[kept]
    labels, spread = temperature_groups(celsius), screened.sizes[kept] / abs(values)
    placed = np.maximum(at, _BEFORE_FIRST * at[at > 0].min())
    points, heats = placed[:, None], celsius[:, None]
    if len(at) > MOST_ROWS:
        cells = Cells.of(placed, celsius, labels, spread)
        points, heats = cells.gauss_points(placed, celsius)
        at, values = np.sqrt(points.prod(axis=1)), cells.mean @ values
        labels, spread = (cells.mean @ labels).round(), cells.spread
    return [
        _sweep_equations(curve, CurveTrace(at[rows], values[rows], sd[rows]), points[rows], heats[rows], source, assume)
        for sd in [CURVE_ERROR * spread * abs(values)]
        for rows in (labels == label for label in np.unique(labels))
    ]


def _sweep_equations(
    curve: Curve, trace: CurveTrace, points: np.ndarray, heats: np.ndarray, source: Source, assume: Assume | None
) -> Equations:
    """Each value is the mean over its `points` and their temperatures `heats`, of shape (values, 1 or 2)."""
    is_modulus, count, celsius = curve.stress is None, points.shape[1], heats.mean(axis=1)
    readings = Readings(
        curve.modulus, trace.at, trace.measured, 0 * trace.at, celsius, curve.omega is None, curve.storage_only
    )
    mean = np.kron(np.diag(1 / trace.sd), np.full(count, 1 / count))  # (values, all points)
    at, measured = points.ravel(), np.repeat(trace.measured, count)
    if curve.omega is None:  # M(t) = Re Σ weights · M*(s)
        s, weights = step_weights(at)
        rows, target = mean @ weights, trace.measured / trace.sd
        near, omega = _near(s, at, measured if is_modulus else 1 / measured), 1 / at
        temperature = np.full(len(s), celsius.mean())
    else:
        s, omega, near, temperature = 1j * at, at, measured, heats.ravel()
        rows = mean + 0j if curve.storage_only else real_and_imaginary(mean)
        target = (rows @ measured).real
    block = _equations(curve, source, s, temperature, _guess(curve.modulus, near, assume), rows, target, omega, trace)
    return replace(block, readings=[readings] * is_modulus, least_scale=(count > 1) * _MEAN_ERROR / CURVE_ERROR)


def _history_equations(screened: Screened, source: Source, assume: Assume | None) -> Equations:
    """By Boltzmann's superposition."""
    curve, rows = screened.curve, np.flatnonzero(screened.kept)
    if len(rows) > _MOST_SAMPLES:  # closely at first, and evenly throughout
        places = [spaced(1, len(rows), _MOST_SAMPLES // 2) for spaced in (np.geomspace, np.linspace)]
        rows = rows[np.unique(np.hstack(places).astype(int) - 1)]
    values, sizes = curve.values[rows], screened.sizes[rows]
    drive = Drive.of(curve.at, np.asarray(curve.history), curve.at[rows[0]])
    ages = np.maximum(curve.at[rows] - drive.start, _BEFORE_FIRST * np.diff(drive.times).min())
    instants, of_row = np.unique(drive.start + ages, return_inverse=True)
    s, weights = signal_weights(*drive.thinned(instants), instants)

    driving = abs(drive.at(drive.start + ages))
    loaded = driving > driving.max() / 4
    secant = (abs(values) + 1e-3 * sizes)[loaded] / driving[loaded]
    near = _near(s, ages[loaded], secant if curve.stress is None else 1 / secant)
    of_kinks = secant.max() * drive.kink_errors(drive.start + ages) / _MEAN_ERROR
    weights, sd, omega = weights[of_row], CURVE_ERROR * np.hypot(sizes, of_kinks), 1 / ages
    if len(ages) > MOST_ROWS:  # rows are linear in the values, so a cell's mean is exact, however the history bends
        evenly = np.arange(len(ages)) * (MOST_ROWS // 3) // len(ages)  # so that late cycles are not averaged away
        cells = Cells.of(ages, 0 * ages, evenly, np.ones(len(ages)))
        ages, values, weights, sd = (cells.mean @ each for each in (ages, values, weights, sd))
        sd = cells.spread * sd
    temperature, guess = np.full(len(s), curve.celsius[rows].mean()), _guess(curve.modulus, near, assume)
    trace = CurveTrace(drive.start + ages, values, sd)
    block = _equations(curve, source, s, temperature, guess, weights / sd[:, None], values / sd, omega, trace)
    return replace(block, least_scale=_MEAN_ERROR / CURVE_ERROR)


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
        curve=trace,
    )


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
