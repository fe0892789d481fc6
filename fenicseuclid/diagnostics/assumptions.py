"""Checks of what the model takes for granted, and no fit can show: the state of stress, inertia, camera and clocks."""

from collections.abc import Iterator, Mapping

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.frames import fits_the_model
from fenicseuclid.discovery.budget import Budget
from fenicseuclid.discovery.support import Support
from fenicseuclid.equations.lab import Lab
from fenicseuclid.equations.weighted import Equations
from fenicseuclid.experiment.lab import Camera
from fenicseuclid.experiment.measurements import Experiment, Film
from fenicseuclid.experiment.sources import Source
from fenicseuclid.experiment.specimen import Specimen
from fenicseuclid.material.law import Law
from fenicseuclid.units import factor

_THIN = 1.0  # thickness over width, below which free faces relieve the stress along z nearly everywhere
_THICK = 0.5  # thickness over width, from which the stress along z reaches across the specimen
_DENSITY = 1200.0  # kg/m³: of most polymers, to a quarter
_INERTIA = 0.005  # of the force: a class 1 load cell's deviation
_CHECKS_CLOCKS, _DISTINCT = 5, 1.2  # frequencies from which wrong clocks hardly ever pass; and the least ratio of two
_UNSEEN = 0.5  # of its prior: a deviation of the swelling that the data have hardly narrowed
_RESTS_ON = 0.03  # relative deviation of K from that alone, which is then well beyond all other causes


def check_model(specimen: Specimen, nodes: np.ndarray) -> Iterator[Finding]:
    """`nodes` are those of any mesh or outline of the specimen."""
    width, thickness = float(np.ptp(nodes[:, :2], axis=0).min()), specimen.thickness or 0.0
    if specimen.model == "plane-strain" and thickness < _THIN * width:
        yield warning(
            "plane-strain-thin",
            f"Plane strain is declared for a plate {thickness:g} thick and {width:.4g} wide. Unless its faces are "
            "held, such a plate is in plane stress; plane strain then fits just as well, with a wrong K. Use model = "
            '"plane-stress".',
            thickness / width,
            _THIN,
        )
    # Beside a hole, the stress changes over about its diameter.
    limit = min([_THICK * width, *(2 * hole.radius for hole in specimen.holes)])
    if specimen.model == "plane-stress" and thickness > limit:
        beside = "its width" if limit == _THICK * width else "its smallest opening"
        yield warning(
            "plane-stress-thick",
            f"Plane stress is declared for a plate that is thick beside {beside}: {thickness:g}, where up to "
            f'{limit:.3g} is safe. Near grips and rims its face then moves unlike a thin one\'s. Use model = "solid".',
            thickness,
            limit,
        )


def check_inertia(
    law: Law, blocks: list[Equations], nodes: np.ndarray, unit: str, swept: Mapping[Source | None, float]
) -> Iterator[Finding]:
    """At the driven end of a bar of volume V, inertia lowers the force F by ρ ω² V U / 3, where U is the stroke.

    In a pull, V U / F is L² / |E*|. A bar that bends moves much further for its force, which its field shows:
    `swept` is V U G / F, in length squared, for the records whose fields were fitted.
    """
    sines = [
        block for block in blocks if block.sees == "both" and block.band and block.band.lowest == block.band.highest
    ]
    length = float(np.ptp(nodes, axis=0).max())
    to_si = (factor(unit, "mm") / 1e3) ** 2 / (factor(law.unit, "MPa") * 1e6)

    def share(block: Equations) -> float:
        celsius, omega = block.temperature[0], abs(block.s[0])
        its_law = law if law.shifts is None or np.isnan(celsius) else law.at_temperature(celsius)
        young, shear = abs(its_law.complex_modulus("E", omega)), abs(its_law.complex_modulus("G", omega))
        in_field = swept.get(block.source, 0.0) / shear
        return float(_DENSITY * omega**2 * max(length**2 / young, in_field) * to_si / 3)

    if sines and (largest := share(worst := max(sines, key=share))) > _INERTIA:
        omega = abs(worst.s[0])
        yield warning(
            "inertia",
            f"Inertia would show at {omega:.3g} rad/s: with an assumed density of {_DENSITY:g} kg/m³ it changes the "
            f"force by about {largest:.1%}, and by more if the specimen is longer than its outline. The model leaves "
            f"it out. Stay below {omega * (_INERTIA / largest) ** 0.5:.2g} rad/s.",
            largest,
            _INERTIA,
        )


def check_camera_keys(camera: Camera, nodes: np.ndarray) -> Iterator[Finding]:
    extents = np.ptp(nodes[:, :2], axis=0)
    if camera.subset and camera.subset > (limit := extents.min() / 2):
        message = f"The subset of {camera.subset:g} in [camera] is over half the specimen's width. Give it as a length"
        yield refusal("camera-implausible", f"{message} in the file's unit, and not in pixels.", camera.subset, limit)
    if camera.distance and camera.distance < (limit := extents.max() / 2):
        message = (
            f"From the distance of {camera.distance:g} in [camera], no lens sees a specimen {extents.max():.4g} long."
        )
        yield refusal("camera-implausible", f"{message} Give it in the file's unit of length.", camera.distance, limit)


def check_camera(experiment: Experiment, lab: Lab, budget: Budget, support: Support) -> Iterator[Finding]:
    """A swelling of the picture and a smaller Poisson's ratio are the same, unless the strain is uneven."""
    corrections = lab.systematic.corrections
    swelling = [flaw.kind for flaw in corrections.flaws].index("swelling")
    prior = corrections.priors[swelling] * (experiment.tolerances.out_of_plane is None)
    # A misfit blurs the swelling too, and has a warning of its own.
    fits = all(fits_the_model(each.summary) for each in lab.observations)
    if not (prior and fits and len(support.measured) == 2) or corrections.sd[swelling] < _UNSEEN * prior:
        return
    if (sd := float(np.median(budget.relative("K", "out_of_plane")))) > _RESTS_ON:
        effect = f"makes K uncertain by {sd:.0%}" if support.bulk_bound is None else "lowers its bound"
        yield warning(
            "camera-assumed",
            "K rests on an assumption about the camera. Motion towards a single lens looks like a smaller Poisson's "
            f"ratio, and these fields cannot tell them apart. The motion is taken as {prior:.1%} of the strain, "
            f"which {effect}. To escape that, use a stereo camera or a telecentric lens and give its `kind` in "
            "[camera], or a specimen with an opening or shoulders in view; or measure the motion, and give "
            "`out_of_plane` in [tolerances].",
            sd,
            _RESTS_ON,
        )


def check_trigger(experiment: Experiment, lab: Lab) -> Iterator[Finding]:
    """For clocks that were found to agree. A few sines agree with some law at many a wrong phase."""
    omega = np.sort([sine.omega for each in lab.observations for sine in each.sines])
    count = 1 + np.count_nonzero(omega[1:] > _DISTINCT * omega[:-1])
    has_own_clock = [
        isinstance(record, Film)
        and record.loading == "cyclic"
        and not seen.has_stroke
        and not np.array_equal(record.frame_times, record.load_times)
        for record, seen in zip(experiment.records, lab.observations)
    ]
    has_history = any(each.history for each in lab.observations)
    if any(has_own_clock) and count < _CHECKS_CLOCKS and not has_history and experiment.tolerances.delay is None:
        yield warning(
            "clocks-assumed",
            "The loss rests on the assumption that the machine triggered the camera: so few frequencies cannot check "
            'the clocks. If it did, say so with delay = "1 ms" in [tolerances]. If the camera was started by hand, log '
            'the `stroke`, or give the seconds that it may be off by, as in delay = "2 s".',
            count,
            _CHECKS_CLOCKS,
        )
