"""Tells each correction of the lab's flaws in plain words, with its size and its deviation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, warning
from fenicseuclid.diagnostics.frames import fits_the_model
from fenicseuclid.equations.lab import Correction, Lab
from fenicseuclid.experiment.lab import USUAL_DISTANCE, length_in
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.experiment.reshaping import side_motions
from fenicseuclid.experiment.specimen import PlacedSpecimen
from fenicseuclid.fields.corrections import MOST_PASSES, FieldCorrections
from fenicseuclid.units import with_deviation

_PLAIN = 3.0  # deviations; at a low frequency, a long delay may mean nothing
_DONE = "The law is corrected for it."


def check_settled(corrections: FieldCorrections) -> Iterator[Finding]:
    if corrections.is_far and corrections.found.any():
        yield warning(
            "flaws-not-converged",
            f"The corrections of the set-up did not settle in {MOST_PASSES} passes over the frames, so the law may be "
            "off by more than its deviations. Check the outline and the holes in the report's pictures.",
            MOST_PASSES,
            MOST_PASSES,
        )


def tell_corrections(corrections: Sequence[Correction], lab: Lab, experiment: Experiment) -> Iterator[Finding]:
    """One finding for each flaw. Its value is the largest of its numbers, and its limit that one's deviation."""
    groups: dict[tuple[str, int, bool], list[Correction]] = defaultdict(list)
    for correction in corrections:
        groups[correction.flaw, correction.index, correction.by_force].append(correction)
    for (flaw, _, by_force), parts in groups.items():
        largest = max(parts, key=lambda each: abs(each.value))
        message = _by_force(parts) if by_force else _WORDS[flaw](parts, lab, experiment)
        if flaw not in ("delay", "rotation") and not all(fits_the_model(each.summary) for each in lab.observations):
            message += " But a misfit remains, so this may stand in for something else."
        yield warning(f"{flaw}-corrected", message, largest.value, largest.sd)


def _written(each: Correction, signed: bool = True) -> str:
    value = each.value if signed else abs(each.value)
    if not each.unit:
        return f"{with_deviation(100 * value, 100 * each.sd)} %"
    if each.unit == "s" and abs(value) < 1:
        return f"{with_deviation(1000 * value, 1000 * each.sd)} ms"
    return f"{with_deviation(value, each.sd)}{' ' * (each.unit != '°')}{each.unit}"


def _rotation(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    return (
        f"The specimen turns before the camera, by up to {_written(parts[0])}, which would look like a shrinking. The "
        "turn is removed from each frame."
    )


def _swelling(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    (share,), length = parts, experiment.units.length
    distance = lab.camera.distance or length_in(USUAL_DISTANCE, experiment.units)
    motion = abs(share.value) * distance * max(each.traces.largest_strain for each in lab.observations)
    return (
        f"Under tension the specimen moves {'towards' if share.value > 0 else 'away from'} the camera, which changes "
        f"its size in the picture by {_written(share)} of its strain: about {motion:.2g} {length} at "
        f"{'a' if lab.camera.distance else 'an assumed'} distance of {distance:.3g} {length}. {_DONE} A longer lens "
        "would make K more precise."
    )


def _tilt(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    along_x, along_y = map(_written, parts)
    return (
        "The specimen tilts towards the camera as it is loaded. From the middle of the picture to its edge, its "
        f"apparent size changes by {along_x} of its strain along x, and by {along_y} along y. {_DONE}"
    )


def _by_force(parts: Sequence[Correction]) -> str:
    amounts = " and ".join(f"{_written(each)}{f' along {each.part}' * bool(each.part)}" for each in parts)
    return (
        f"The specimen's {'tilt' if parts[0].part else 'motion'} towards the camera follows the force rather than the "
        f"strain, by {amounts} of the strain at the mean modulus. {_DONE}"
    )


def _subset(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    if experiment.pictured:
        side = _written(parts[0])
        return f"The camera and the correlation smooth the field, as squares with a side of {side} would. {_DONE}"
    return (
        f"The camera's subsets smooth the field, as squares with a side of {_written(parts[0])} would. {_DONE} If you "
        "know their side, give it as `subset` in [camera]."
    )


def _given(experiment: Experiment) -> str:
    if isinstance(experiment.specimen, PlacedSpecimen):
        return "placed"
    return "traced" if experiment.pictured and experiment.pictured.is_traced else "typed"


def _hole(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    assert experiment.specimen is not None
    hole, (x, y, radius) = experiment.specimen.holes[parts[0].index], map(_written, parts)
    return (
        f"The hole at ({hole.center[0]:g}, {hole.center[1]:g}) is not quite as {_given(experiment)}: the field "
        f"moves its centre by {x} along x and {y} along y, and changes its radius by {radius}. {_DONE}"
    )


def _side(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    assert experiment.specimen is not None
    (side,), corners = parts, experiment.specimen.corners
    moves = side_motions(experiment.specimen, experiment.boundaries)[side.index].any(axis=1)
    start = np.argmin(moves)  # so that a side through the outline's first corner stays in one piece
    ends = np.roll(corners, -start, axis=0)[np.roll(moves, -start)][[0, -1]]
    return (
        f"The outline is not quite as {_given(experiment)}: the camera's field puts its side "
        + "from ({:g}, {:g}) to ({:g}, {:g}) ".format(*ends.ravel())
        + f"farther {'out' if side.value > 0 else 'in'} by {_written(side, signed=False)}. {_DONE}"
    )


def _placing(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    across, along, turn = (_written(each, signed=False) for each in parts)
    return (
        f"The specimen does not lie quite as it was placed: the field moves it by {across} across its axis and {along} "
        f"along it, and turns it by {turn} at the ends of the view. {_DONE}"
    )


def _delay(parts: Sequence[Correction], lab: Lab, experiment: Experiment) -> str:
    only, caveat = parts[0], ""
    if not any(each.has_stroke for each in lab.observations) and any(each.history for each in lab.observations):
        caveat = " Slack that is taken up at the start can look like a delay."
    if len(parts) == 1:
        if only.total_sd and only.total_sd > 2 * only.sd:
            caveat = f" The material's own loss could hide a further {only.total_sd * 1000:.2g} ms.{caveat}"
        return (
            f"Camera and load cell differ by a delay: {_written(only)} is added to the frames' times, beyond any "
            f"`delay` that is given. {_DONE}{caveat}"
        )
    if not any(each.has_stroke for each in lab.observations):
        caveat = f" Without a `stroke` in the log, the loss at the ends of the band stays less sure.{caveat}"
    plain = [each for each in parts if abs(each.value) > _PLAIN * each.sd] or parts
    least, most = (pick(plain, key=lambda each: each.value) for pick in (min, max))
    reach = f"up to {_written(most)}" if least is most else f"from {_written(least)} to {_written(most)}"
    return (
        f"The camera's clock is not the load cell's, so each record gets a delay of its own, {reach}. That of a sine "
        f"is known only up to whole periods. {_DONE}{caveat}"
    )


_WORDS = {
    "rotation": _rotation,
    "swelling": _swelling,
    "tilt": _tilt,
    "subset": _subset,
    "hole": _hole,
    "side": _side,
    "placing": _placing,
    "delay": _delay,
}
