"""What looks wrong between a record's force and its motion before any fit.

The checks of a history are the fit's own, with the mean strain in place of the fitted field.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refuses, warning
from fenicseuclid.diagnostics.forces import CARRIES_LOAD, wrong_sign
from fenicseuclid.diagnostics.frames import MANY_MISSING
from fenicseuclid.diagnostics.histories import check_lead, check_load_history, check_softening
from fenicseuclid.diagnostics.measurements import FEWEST_FRAMES
from fenicseuclid.equations.amplitudes import SLOWEST
from fenicseuclid.experiment.measurements import Film, Harmonic, as_harmonic
from fenicseuclid.fields.preview import Preview, StrainChannel, sine_amplitudes
from fenicseuclid.signals.clocks import usable_frames, within_log
from fenicseuclid.signals.creep import CreepChain
from fenicseuclid.signals.cyclic_load import preload_signs
from fenicseuclid.signals.load_history import LoadHistory, load_history
from fenicseuclid.signals.softening import softening

_LOSS_ANGLES = -3.0, 75.0  # degrees: those of solids, with room for the noise of a mean strain
_OPPOSED = 135.0  # degrees, beyond which a wrong sign is likelier than a delay
_ONSET, _UNDER_WAY = 0.1, 0.5  # shares of the range
_FRAMES_APART = 2  # by which creep and noise blur those two
_LEAST_NOISE = 1e-4  # of the largest strain: what a changing set of points does to the mean of a field
_FOLLOWS = 10.0  # deviations; the full fit has more unknowns, and refuses at about three of its own
_CLOCKS = "If the clocks differ, `identify` fits the delay, and starts from any `delay` that you give."


def check_loading(preview: Preview, columns: Sequence[str], omega: np.ndarray, is_alone: bool) -> Iterator[Finding]:
    """`omega` holds the sines of a cyclic film, which `is_alone` if no other record has a say in the force's sign."""
    record = preview.record
    if not isinstance(record, Film):
        yield from _check_amplitudes(preview, as_harmonic(record))
        return
    if (share := np.mean(~within_log(record, record.frame_times))) > MANY_MISSING:
        message = f"{share:.0%} of the frames lie before or after the load log. {_CLOCKS}"
        yield warning("frames-beyond-log", message, share, MANY_MISSING)
    if record.loading == "cyclic":
        yield from _check_cyclic(preview, omega, is_alone)
    else:
        yield from _check_from_rest(preview, record, columns)


def _telling_channels(preview: Preview) -> list[StrainChannel]:
    """Those that stretch or shear as the largest does. Across that, its contraction may outweigh a force."""
    leading = preview.channels[0]
    sizes = [np.max(np.abs(preview.record.forces[each.column])) for each in preview.channels]
    return [
        each
        for each, size in zip(preview.channels, sizes)
        if each.must_follow and each.name == leading.name and size > CARRIES_LOAD * sizes[0] and len(each.strain)
    ]


def _check_follows(
    channel: StrainChannel, force: np.ndarray, strain: np.ndarray, is_opposed: bool
) -> Iterator[Finding]:
    """The strain's projection on the force must stand out of its noise, before its sign means anything."""
    projection = abs(force.conj() @ strain) / (np.linalg.norm(force) + 1e-300)
    if (deviations := projection / (channel.sd + 1e-300)) < _FOLLOWS:
        yield warning(
            "no-law",
            f"The mean strain {channel.name} follows the force {channel.column!r} by only {deviations:.2g} deviations "
            "of its noise, so the data may support no law. Check the frames and the column, or load the specimen more.",
            deviations,
            _FOLLOWS,
        )
    elif is_opposed:
        yield wrong_sign(channel.column)


def _check_amplitudes(preview: Preview, table: Harmonic) -> Iterator[Finding]:
    leading = preview.channels[0].column
    if leading in table.force_sd:
        deviations = np.linalg.norm(table.forces[leading] / table.force_sd[leading])
        if deviations < _FOLLOWS:
            message = f"The force {leading!r} is only {deviations:.2g} times its stated deviation, so the data may"
            yield warning("no-law", f"{message} support no law. Check the unit of {leading}_sd.", deviations, _FOLLOWS)
    slowest = np.argsort(preview.at)[:SLOWEST]
    for channel in _telling_channels(preview):
        force = channel.sign * table.forces[channel.column][preview.frames]
        work = (force * channel.strain.conj()).real
        yield from _check_follows(channel, force, channel.strain, bool(np.median(work[slowest]) < 0))


def _check_cyclic(preview: Preview, omega: np.ndarray, is_alone: bool) -> Iterator[Finding]:
    for channel in _telling_channels(preview):
        if not (amplitudes := sine_amplitudes(preview, channel, omega)):
            return
        of_force, of_strain, force, strain = amplitudes
        angle = np.angle(of_force[0] * of_strain[0].conjugate(), deg=True)
        preload = preload_signs(strain[:, None], force[:, None])[0]
        is_opposed = abs(angle) > _OPPOSED and (preload < 0 or (is_alone and not preload))
        if findings := list(_check_follows(channel, of_force, of_strain, is_opposed)):
            yield findings[0].model_copy(update={"message": f"{findings[0].message} {_CLOCKS}"})
        elif not _LOSS_ANGLES[0] < angle < _LOSS_ANGLES[1]:
            message = f"The strain {'lags' if angle > 0 else 'leads'} the force by {abs(angle):.0f}°"
            limit = _LOSS_ANGLES[int(angle > 0)]
            sign = " If all records do so, the force has the wrong sign." * bool(abs(angle) > _OPPOSED and not preload)
            yield warning("clocks-differ", f"{message}, which no solid does.{sign} {_CLOCKS}", angle, limit)


def _check_from_rest(preview: Preview, film: Film, columns: Sequence[str]) -> Iterator[Finding]:
    usable, leading = usable_frames(film), preview.channels[0]
    used, times = np.isin(preview.frames, usable), film.frame_times[usable]
    if used.sum() < FEWEST_FRAMES:
        return
    at, strain, rows = preview.at[used], leading.strain[used], np.searchsorted(usable, preview.frames[used])
    # Where no strain tells of the deformation, the specimen is taken to follow its force from the start.
    response = np.interp(times, at, strain) if leading.must_follow else _change(film, leading.column, times)
    load = load_history(film, columns, times, response)
    yield from (findings := list(check_load_history(load, response, np.full(len(times), leading.sd))))
    if refuses(findings) or not leading.must_follow:
        return
    findings = []
    for channel in _telling_channels(preview):
        force = channel.sign * load.channels_at_frames[rows, columns.index(channel.column)]
        findings += _check_follows(channel, force, channel.strain[used], force @ channel.strain[used] < 0)
    # Each of these would mistake the fault before it for its own.
    yield from (
        findings
        or list(check_softening(softening(film, columns, at, strain, np.full(len(at), leading.sd)), at[0]))
        or list(_check_onsets(at, load.at_frames[rows], strain))
        or _check_lead(load_history(film, columns, at, strain), strain, leading.sd)
    )


def _change(film: Film, column: str, times: np.ndarray) -> np.ndarray:
    return np.interp(times, film.load_times, film.forces[column] - film.forces[column][0])


def _check_lead(load: LoadHistory, strain: np.ndarray, sd: float) -> Iterator[Finding]:
    secant = load.at_frames @ strain / (load.at_frames @ load.at_frames)
    variances = sd**2 + secant**2 * load.variances + (_LEAST_NOISE * abs(strain).max()) ** 2
    yield from check_lead(CreepChain.under(load).lead(strain * np.sign(secant), variances**0.5, load.is_known))


def _check_onsets(at: np.ndarray, force: np.ndarray, strain: np.ndarray) -> Iterator[Finding]:
    """The strain never leads. Creep delays it, but it sets in by the time that the force is under way."""
    rises = np.array([abs(values - values[0]) / (np.ptp(values) or np.inf) for values in (force, strain)])
    (of_force, of_strain), under_way = np.argmax(rises > _ONSET, axis=1), np.argmax(rises[0] > _UNDER_WAY)
    if of_force > of_strain + _FRAMES_APART or of_strain > under_way + _FRAMES_APART:
        message = f"The force sets in at {at[of_force]:.6g} s, and the strain at {at[of_strain]:.6g} s. {_CLOCKS}"
        yield warning("clocks-differ", message, at[of_strain] - at[of_force], 0)
