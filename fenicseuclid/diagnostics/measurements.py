"""Checks of the measured values as they stand, which read no frame from a file."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.curves import check_curve_values
from fenicseuclid.diagnostics.finding import Finding, about, refusal, warning
from fenicseuclid.experiment.measurements import Experiment, Film, Frame, Harmonic, Record, Static
from fenicseuclid.experiment.sources import sources, with_sources
from fenicseuclid.material.shifts import REACH, group_temperatures
from fenicseuclid.signals.clocks import usable_frames, within_log

FEWEST_FRAMES = 4  # a sine and its drift have four unknowns, and so has the shortest creep
_FEWEST_SHARED = 2  # frames within the load log, without which there is no film at all
_FEWEST_FORCES = 4  # frequencies, below which the scatter cannot show the force's noise


def check_values(experiment: Experiment) -> Iterator[Finding]:
    """Values that are no measurement at all. An experiment with these does not open."""
    record_sources, curve_sources = sources(experiment)
    for source, record in zip(record_sources, experiment.records):
        yield from about(source, _check_record(record))
    for source, curve in zip(curve_sources, experiment.curves):
        yield from about(source, check_curve_values(curve))


def check_records(experiment: Experiment) -> Iterator[Finding]:
    """Whether each record has what a fit needs."""
    for source, record in zip(sources(experiment)[0], experiment.records):
        yield from about(source, check_record(record))


def check_record(record: Record) -> Iterator[Finding]:
    if isinstance(record, Film) and (count := len(usable_frames(record))) < FEWEST_FRAMES:
        yield refusal(
            "too-few-frames",
            f"Only {count} frames lie within the load log and the window, and {FEWEST_FRAMES} are needed. Check "
            "`window`, `delay` and the clocks.",
            count,
            FEWEST_FRAMES,
        )
    if isinstance(record, Harmonic) and (idle := ~np.any(list(record.forces.values()), axis=0)).any():
        message = f"The force is zero at ω = {record.omega[idle][0]:g}, so it gives no modulus. Leave that one out."
        yield refusal("force-zero", message, 0, 0)


def check_combination(experiment: Experiment) -> Iterator[Finding]:
    """Whether records and curves together can give one law."""
    moduli, assume = {curve.modulus for curve in experiment.curves}, experiment.assume
    if not experiment.records and len(moduli) == 1 and (assume is None or (moduli == {"K"} and assume.bulk)):
        yield refusal(
            "one-modulus",
            f"The curves give {moduli.pop()} alone, and a law needs two moduli. Add [assume] with poisson or bulk, a "
            "curve of another modulus, or a filmed record.",
            1,
            2,
        )
    yield from _check_temperatures(experiment)


def check_force_sd(experiment: Experiment) -> Iterator[Finding]:
    frequencies = sum(len(each.omega) if isinstance(each, Harmonic) else 1 for each in experiment.records)
    if lacks_force_sd(experiment) and frequencies < _FEWEST_FORCES:
        message = "The force has no deviation, so the error bars leave out its error. Give one, as in Fy_sd."
        yield warning("force-sd-missing", message, frequencies, _FEWEST_FORCES)


def lacks_force_sd(experiment: Experiment) -> bool:
    """A film's log shows its own noise."""
    return not all(isinstance(record, Film) or record.force_sd for record in experiment.records)


def no_motion() -> Finding:
    message = "No point moves against the others in a frame under load. Check its columns, and give the loaded state."
    return refusal("no-motion", message, 0, 0)


def _check_record(record: Record) -> Iterator[Finding]:
    if isinstance(record, Film):
        yield from _check_clocks(record)
    elif isinstance(record, Static) and isinstance(record.frame, Frame) and not record.frame.displacements.any():
        yield no_motion()
    elif isinstance(record, Harmonic) and isinstance(record.frames, list):
        for omega in [omega for omega, frame in zip(record.omega, record.frames) if not frame.points.size][:1]:
            yield refusal("no-points", f"No point is valid at {omega:g} rad/s; leave that frequency out.", 0, 1)
    if not any(np.any(force) for force in record.forces.values()):
        message = f"The force {next(iter(record.forces))!r} is zero throughout, so it cannot fix the moduli."
        yield refusal("force-zero", f"{message} Check its column.", 0, 0)


def _check_clocks(film: Film) -> Iterator[Finding]:
    times, log = film.frame_times, film.load_times
    shared = times[within_log(film, times)]
    if len(shared) < _FEWEST_SHARED:
        yield refusal(
            "clocks-apart",
            f"The frames ({times[0]:.12g} to {times[-1]:.12g} s) and the load ({log[0]:.12g} to {log[-1]:.12g} s) do "
            "not overlap in time; if their clocks differ, set delay, the seconds that are added to the frames' times "
            "to put them on the load's clock.",
            len(shared),
            _FEWEST_SHARED,
        )
    elif film.window and (count := np.sum((shared >= film.window[0]) & (shared <= film.window[1]))) < _FEWEST_SHARED:
        yield refusal(
            "window-empty",
            f"The window = [{film.window[0]:g}, {film.window[1]:g}] holds fewer than two frames; on the load's clock "
            f"they run from {shared[0]:.12g} to {shared[-1]:.12g} s.",
            count,
            _FEWEST_SHARED,
        )


def _check_temperatures(experiment: Experiment) -> Iterator[Finding]:
    # A relaxed state is the same at every temperature.
    data = [(source, item) for source, item in with_sources(experiment) if not isinstance(item, Static)]
    given = [item.temperature for _, item in data if item.temperature is not None]
    groups, reference = group_temperatures(np.hstack([np.empty(0), *given])), experiment.reference_temperature
    for source in [source for source, item in data if item.temperature is None and len(groups) > 1]:
        if reference is None:
            finding = refusal(
                "temperature-missing", "This has no temperature, while other data have several; give it `temperature`."
            )
        else:
            message = f"A missing `temperature` is taken as the reference, {reference:g} °C."
            finding = warning("temperature-assumed", message, reference)
        yield from about(source, [finding])
    if reference is not None and len(groups) and not experiment.shifts:
        nearest = float(np.clip(reference, groups[0] - REACH, groups[-1] + REACH))
        if nearest != reference:
            yield refusal(
                "reference-outside",
                f"The reference temperature, {reference:g} °C, lies outside the measured {groups[0]:.4g} to "
                f"{groups[-1]:.4g} °C. Choose one inside, or give the shifts in [temperature].",
                reference,
                nearest,
            )
