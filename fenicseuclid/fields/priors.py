"""The deviations of a set-up's flaws before the data are seen, from the experiment's tolerances and camera."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fenicseuclid.experiment.lab import USUAL_DISTANCE, Camera, length_in, tolerance
from fenicseuclid.experiment.measurements import Experiment, Film, Record, frames_of
from fenicseuclid.experiment.specimen import PlacedSpecimen
from fenicseuclid.fields.flaws import BY_FORCE, PLACING, Flaw, Kind
from fenicseuclid.signals.clocks import usable_frames

_SUBSETS_ACROSS = 8  # the specimen's width, about the fewest with which anyone would correlate
_OWN_SMOOTHING = 0.25  # of the square of our own elements' side: blur and speckle keep them from being a plain mean


def camera_of(experiment: Experiment) -> Camera:
    """With its kind settled."""
    camera = experiment.camera
    if camera.kind or not experiment.records:
        return camera
    has_uz = all(_moves_out_of_plane(record) for record in experiment.records)
    return replace(camera, kind="stereo" if has_uz else "single")


def _moves_out_of_plane(record: Record) -> bool:
    """A column of zeros is only padding. The frame is one from the middle, as the first may be the reference itself."""
    usable = usable_frames(record) if isinstance(record, Film) else range(len(frames_of(record)))
    frame = frames_of(record)[usable[len(usable) // 2]]
    uz = frame.displacements[:, 2:] if frame.uz is None else frame.uz
    return bool(uz.any()) or (not len(frame.points) and frame.uz is not None)


def cross_section(experiment: Experiment, nodes: np.ndarray) -> tuple[float, float]:
    """The specimen's width and thickness, roughly: the least extents of its mesh, unless a thickness is given."""
    assert experiment.specimen is not None
    extents = np.sort(np.ptp(nodes, axis=0))
    return float(extents[-2]), experiment.specimen.thickness or float(extents[0])


def known_amounts(flaws: Sequence[Flaw], camera: Camera) -> np.ndarray:
    """Zero, but for a subset that is given."""
    return np.array([(camera.subset or 0.0) ** 2 * (flaw.kind == "subset") for flaw in flaws])


def own_flaws(experiment: Experiment) -> list[Kind]:
    """Those that come of correlating, tracing and placing, and are no fault of the lab."""
    pictured, specimen = experiment.pictured, experiment.specimen
    kinds: list[Kind] = ["subset"] if pictured else []
    if isinstance(specimen, PlacedSpecimen):
        return [*kinds, "placing", "hole"] if len(specimen.holes) == specimen.placing.holes else [*kinds, "placing"]
    return [*kinds, "side", "hole"] if pictured and pictured.is_traced else kinds


def flaw_priors(
    flaws: Sequence[Flaw], experiment: Experiment, camera: Camera, nodes: np.ndarray, strain: float
) -> np.ndarray:
    """Zero for a flaw that is known or switched off. `strain` is that under the test's largest load."""
    tolerances, units, width = experiment.tolerances, experiment.units, cross_section(experiment, nodes)[0]
    distance = camera.distance or length_in(USUAL_DISTANCE, units)
    # A face that nears the lens by w swells by w / distance.
    swelling = tolerance(tolerances, "out_of_plane", units).share_of(distance * strain + 1e-300)
    swelling *= camera.kind == "single"
    rim = tolerance(tolerances, "outline", units).amount_of(width)
    subset = (width / _SUBSETS_ACROSS) ** 2 * (camera.subset is None)
    if experiment.pictured and camera.subset:
        subset = _OWN_SMOOTHING * camera.subset**2
    by_kind = {"swelling": swelling, "tilt": swelling, "subset": subset, "side": rim, "hole": rim}
    priors = np.array([np.hypot(by_kind.get(flaw.kind, 0), _placing_sd(flaw, experiment)) for flaw in flaws])
    # The tolerance is that of the whole motion, which is as likely to follow the strain as the force.
    priors[BY_FORCE] /= 2**0.5
    return priors


def _placing_sd(flaw: Flaw, experiment: Experiment) -> float:
    """A design's own holes are placed with it."""
    if not isinstance(experiment.specimen, PlacedSpecimen):
        return 0.0
    placing = experiment.specimen.placing
    if flaw.kind == "hole" and flaw.index_ < placing.holes and flaw.part != "radius":
        return max(placing.sd[:2])
    return placing.sd[PLACING.index(flaw.part)] if flaw.kind == "placing" else 0.0
