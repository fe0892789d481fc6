"""Values that are possible only in another unit than the one they were read in."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, about, warning
from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Record
from fenicseuclid.experiment.sources import sources, with_sources
from fenicseuclid.material.law import Law
from fenicseuclid.units import ZERO_CELSIUS, factor

_STIFFEST = 300e3  # MPa of shear modulus, which tungsten carbide has
_SHEAR_PER = {"G": 1.0, "E": 1 / 2.5, "K": 1 / 1.5}  # of such a material
_BURNT = 450.0  # °C, which no polymer outlasts
_COLDEST_KELVIN, _MOLTEN, _SOLID = 120.0, 265.0, 30.0  # a DMA's lower end in K; °C at which few polymers keep such MPa
_SLOW_LOG, _SLOW_FRAMES, _SLOW_RISE = 20.0, 10.0, 200.0  # s: what few tests in seconds have, and all in ms
_LATE_START, _LONG = 5.0, 5000.0  # s: likewise, of a relaxation curve's first time and its last
_THOUSANDFOLD = 300.0, 3000.0
_EPOCH_IN_MS = 1e11  # in seconds, that is the year 5000


def check_units(experiment: Experiment) -> Iterator[Finding]:
    (of_records, of_curves), to_mpa = sources(experiment), factor(experiment.units.modulus, "MPa")
    films = [(source, each) for source, each in zip(of_records, experiment.records) if isinstance(each, Film)]
    for source, film in films:
        yield from about(source, _check_spans(film))
    if films and all(_is_slow(film) for _, film in films):
        yield from about(films[0][0], [_milliseconds(np.ptp(films[0][1].load_times), "[ms] or [s] in the header")])
    for source, curve in zip(of_curves, experiment.curves):
        times = curve.at[curve.at > 0]
        if "time" in curve.bare and len(times) and times.min() >= _LATE_START and times.max() >= _LONG:
            yield from about(source, [_milliseconds(times.max(), "`time_unit`")])
    heated = [(source, item) for source, item in with_sources(experiment) if item.temperature is not None]
    if heated and min(np.min(np.asarray(item.temperature)) for _, item in heated) > _COLDEST_KELVIN:
        for source, item in heated:
            yield from about(source, _check_kelvin(item, to_mpa))


def check_curve_stiffness(experiment: Experiment) -> Iterator[Finding]:
    """Before any fit."""
    for source, curve in zip(sources(experiment)[1], experiment.curves):
        if curve.history is None:
            moduli = abs(curve.values) if curve.stress is None else 1 / (abs(curve.values) + 1e-300)
            yield from about(source, _check_shear(np.quantile(moduli, 0.8) * _SHEAR_PER[curve.modulus], experiment))


def check_stiffness(law: Law, shortest: float | None, experiment: Experiment) -> Iterator[Finding]:
    """At the `shortest` time that was measured, or else fully relaxed."""
    yield from _check_shear(float(abs(law.complex_modulus("G", 1 / shortest if shortest else 0.0))), experiment)


def _check_shear(shear: float, experiment: Experiment) -> Iterator[Finding]:
    if (mpa := shear * factor(experiment.units.modulus, "MPa")) > _STIFFEST:
        cure = "the units of force, coordinates and thickness" if experiment.records else "the modulus' unit"
        yield warning(
            "modulus-implausible",
            f"The shear modulus reaches {mpa / 1000:,.0f} GPa, which is stiffer than any engineering material. Check "
            f"{cure}: a column that names none is taken in {experiment.units.modulus}, and `modulus_unit` sets a "
            "curve's.",
            mpa,
            _STIFFEST,
        )


def _check_kelvin(item: Record | Curve, to_mpa: float) -> Iterator[Finding]:
    celsius = np.atleast_1d(np.asarray(item.temperature))
    # Whole degrees Celsius end in .15 as kelvin.
    is_converted = np.allclose((celsius - ZERO_CELSIUS + 0.5) % 1, 0.5, 0, 1e-3)
    is_solid = True  # what can be filmed
    if isinstance(item, Curve):
        is_bare, is_modulus = (
            "temperature" in item.bare or item.origin is None,
            item.stress is None and item.history is None,
        )
        is_solid = is_bare and is_modulus and bool((abs(item.values[item.celsius > _MOLTEN]) * to_mpa > _SOLID).any())
    if is_converted or celsius.max() > _BURNT or (is_solid and celsius.max() > _MOLTEN):
        yield warning(
            "kelvin-suspected",
            f"The temperatures, up to {celsius.max():.5g} °C, look like kelvin. The law's times hold, but its shifts "
            "and cards would be for the wrong temperatures. Add [K] to the column's name, or give `temperature` in "
            "°C.",
            celsius.max(),
        )


def _milliseconds(longest: float, cure: str) -> Finding:
    return warning(
        "milliseconds-suspected",
        f"The times name no unit and look like milliseconds: as seconds, the test would be slow throughout and last "
        f"{longest / 3600:.3g} hours. If so, every relaxation time is a thousand times too long. Say which with "
        f"{cure}.",
        longest,
    )


def _is_slow(film: Film) -> bool:
    if "time" not in film.bare:
        return False
    times, force = film.load_times, max(film.forces.values(), key=np.ptp)
    step = np.median(np.diff(times))
    if step < 1 or np.diff(film.frame_times).min() < _SLOW_FRAMES:
        return bool(times[0] > _EPOCH_IN_MS)
    # The time that the force takes from one end of its range to the other, at its quickest.
    level = (force - force.min()) / (np.ptp(force) or np.inf)
    ends = np.flatnonzero((level < 0.1) | (level > 0.9))
    rises = np.diff(times[ends])[abs(np.diff(level[ends])) > 0.5]
    return bool(step >= _SLOW_LOG or rises.min(initial=np.inf) >= _SLOW_RISE)


def _check_spans(film: Film) -> Iterator[Finding]:
    """One clock in ms and the other in s. A long log with a short film is usual, if it has samples enough for that."""
    spans = {"frame times": np.ptp(film.frame_times), "time": np.ptp(film.load_times)}
    longer, shorter = sorted(spans, key=lambda name: -spans[name])
    is_sparse = longer != "time" or np.median(np.diff(film.load_times)) > spans[shorter] / 10
    if longer in film.bare and is_sparse and _THOUSANDFOLD[0] < spans[longer] / spans[shorter] < _THOUSANDFOLD[1]:
        which = "load log's" if longer == "time" else "frames'"
        yield warning(
            "milliseconds-suspected",
            f"The frames span {spans['frame times']:.5g} s and the load log {spans['time']:.5g} s, so the {which} "
            "times, which name no unit, look like milliseconds. If so, add [ms] to their column's name.",
            spans[longer] / spans[shorter],
        )
