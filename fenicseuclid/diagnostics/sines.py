"""Checks of a cyclic film: that its load is a steady sine, that the frames resolve it, and that they follow it."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.frames import check_convergence
from fenicseuclid.equations.cyclic import LEAST_DISTORTION, CyclicResponse
from fenicseuclid.signals.cyclic_load import CyclicLoad
from fenicseuclid.signals.sines import find_sines, unexplained_share

_FEWEST_SAMPLES = 8  # twice the unknowns of a sine with its drift
_NO_SINE = 0.95  # of the load's variance: the strongest peak of noise leaves more than this
_OTHER_SINE = 0.7  # of the load's variance: given frequencies that leave more are not the load's
_OTHER_FREQUENCY = 0.03  # relative; a machine keeps its frequency far better, and a typed one is rounded less
_UNSTEADY, _NOT_STEADY = 0.15, 0.7  # of the amplitude: the drift of a preload leaves less, and a change of sine more
_SIDE_BAND, _SIDE_RESOLUTIONS = 0.25, 3  # relative and absolute gap of sines that only a changing amplitude makes
_FEWEST_CYCLES = 0.7  # in fewer, a sine cannot be told from a drift
_UNRESOLVED = 50.0  # times the variance that frames at all phases would give
_AS_SLOW = 0.7  # of the frames' interval: a log with longer intervals is taken with the frames
_START_UP = 0.01  # of the amplitude, in the first cycle; it moves the amplitude by a few parts in a thousand
_STEADY_PARTS = (
    "If the film holds a ramp, an amplitude that builds up, or one frequency after another, give each steady part its "
    "own record, with `window`."
)


def check_cyclic_load(load: CyclicLoad) -> Iterator[Finding]:
    """Each step needs the ones before it, so a refusal is the last finding."""
    for step in (_check_log, _check_frequency, _check_steadiness, _check_frames, _check_rates):
        for finding in step(load):
            yield finding
            if finding.severity == "refusal":
                return


def check_cyclic_response(response: CyclicResponse) -> Iterator[Finding]:
    yield from check_convergence(response.unconverged)
    if response.distortion:
        yield warning(
            "harmonics",
            f"Harmonics of {response.distortion:.1%} of the sine betray a nonlinear response, or play in the grips. "
            "Repeat the test at a smaller amplitude, on a preload that keeps the specimen taut.",
            response.distortion,
            LEAST_DISTORTION,
        )
    if response.start_up > _START_UP:
        yield warning(
            "start-up",
            f"The start-up has not died away: the first cycle departs from the others by {response.start_up:.1%}. "
            "Leave the first cycles out with `window`.",
            response.start_up,
            _START_UP,
        )


def _check_log(load: CyclicLoad) -> Iterator[Finding]:
    if (count := len(load.times)) < _FEWEST_SAMPLES:
        message = f"The load log has only {count} samples while the frames run; log it faster."
        yield refusal("load-log-sparse", message, count, _FEWEST_SAMPLES)


def _check_frequency(load: CyclicLoad) -> Iterator[Finding]:
    times, force, given = load.times, load.force, load.given
    no_sine = 'The load holds no sine. Check its column, or use loading = "from-rest".'
    if not np.ptp(force):
        yield refusal("no-sine", no_sine, 1, _NO_SINE)
        return
    if len(given):
        is_explained = unexplained_share(times, force, load.omega) <= _OTHER_SINE
        if is_explained and abs(load.omega / given - 1).max() <= _OTHER_FREQUENCY:
            return
    found = find_sines(times, force) if len(given) else load.omega
    if (share := unexplained_share(times, force, found[:1]) if len(found) else 1.0) > _NO_SINE:
        yield refusal("no-sine", no_sine, share, _NO_SINE)
    elif len(given):
        yield refusal(
            "frequency-wrong",
            f"The frequency is given as {given[0] / (2 * np.pi):.4g} Hz ({given[0]:.4g} rad/s), but the load swings at "
            f"{found[0] / (2 * np.pi):.4g} Hz ({found[0]:.4g} rad/s). Check the unit, or leave it out.",
            found[0],
            given[0],
        )


def _check_steadiness(load: CyclicLoad) -> Iterator[Finding]:
    """A load that changes its amplitude or frequency leaves a smooth rest, or side bands among the sines found."""
    found = np.empty(0) if len(load.given) else np.sort(load.omega[load.driven])
    close = np.minimum(_SIDE_BAND * found[:-1], _SIDE_RESOLUTIONS * 2 * np.pi / np.ptp(load.times))
    if load.unsteadiness > _NOT_STEADY or (np.diff(found) < close).any():
        message = f"The load is no steady sine, nor a sum of such. {_STEADY_PARTS}"
        yield refusal("load-not-steady", message, load.unsteadiness, _NOT_STEADY)
    elif load.unsteadiness > _UNSTEADY:
        message = f"The load departs from a steady sine by {load.unsteadiness:.0%} of its amplitude. {_STEADY_PARTS}"
        yield warning("load-unsteady", message, load.unsteadiness, _UNSTEADY)


def _check_frames(load: CyclicLoad) -> Iterator[Finding]:
    if (cycles := load.frame_times[-1] * load.omega[load.driven].min() / (2 * np.pi)) < _FEWEST_CYCLES:
        message = f"The frames cover less than a cycle; film at least two. {_STEADY_PARTS}"
        yield refusal("too-few-cycles", message, cycles, _FEWEST_CYCLES)
    elif not (inflation := load.variance_inflation(load.omega)) < _UNRESOLVED:
        yield refusal(
            "sines-unresolved",
            f"Through aliasing, the frames cannot tell the sines at {load.omega.round(4).tolist()} rad/s from each "
            "other or from a drift. Film more frames, at a rate out of step with the load, or give `frequency`. "
            + _STEADY_PARTS,
            inflation,
            _UNRESOLVED,
        )


def _check_rates(load: CyclicLoad) -> Iterator[Finding]:
    of_frames, of_load = (np.median(np.diff(times)) for times in (load.frame_times, load.times))
    omega = load.omega[load.driven]
    if (in_a_cycle := 2 * np.pi / omega.max() / max(of_frames, of_load)) < 2:  # Nyquist's limit
        yield warning(
            "aliasing",
            "There are fewer than two frames or load samples in a cycle, so aliasing can hide other motion, and any "
            "error in their times counts in full. Film faster, or check the clocks.",
            in_a_cycle,
            2,
        )
    elif not len(load.given) and of_load > _AS_SLOW * of_frames:
        yield warning(
            "frequency-ambiguous",
            f"The load is logged no faster than the frames, so the {omega[0] / (2 * np.pi):.4g} Hz found in it could "
            "be the alias of a faster sine, which would make every time wrong. Give `frequency` to settle it.",
            of_load / of_frames,
            _AS_SLOW,
        )
