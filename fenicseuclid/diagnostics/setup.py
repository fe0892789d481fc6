"""Checks of the specimen, its boundaries and its mesh."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.experiment.specimen import AXES, Boundary, Specimen
from fenicseuclid.fem.loads import Loads
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fields.discretisation import FitError
from fenicseuclid.fields.resolution import Resolution

_LOST_FORCE = 0.1  # relative deviation of the force from one frame; sound set-ups leave a hundredth of that
_COARSE = 0.01  # a mesh's error beyond a load cell's, which is needless and which the deviations allow for only roughly
_ASKEW = 4.0  # degrees, whose cosine takes half of a class 1 load cell's deviation
_ADJOINS = (
    "A measured boundary adjoins another that carries load in the same direction, so its force cannot be told from the "
    'other\'s. Give that one `carries`, as in ["x"] for a plane of symmetry at x = const.'
)


def spans(points: np.ndarray) -> str:
    return ", ".join(
        f"{axis} from {low:.6g} to {high:.6g}" for axis, low, high in zip(AXES, points.min(0), points.max(0))
    )


def unmeshable(error: Exception) -> Finding:
    return refusal("unmeshable", f"The specimen cannot be meshed: {str(error).removesuffix('.')}.")


def check_contact(mesh: Mesh, boundaries: Sequence[Boundary]) -> Iterator[Finding]:
    for boundary in boundaries:
        if mesh.corners_on(boundary).any():
            continue
        name = repr(boundary.name)
        cure = f"put it on a side of the specimen, which spans {spans(mesh.points)}"
        if not len(boundary.planes):
            cure = (
                f"give it `where`, as in {{ y = 120.0 }}. As {name} has no `where`, it needs a physical group of its "
                f"name, and the mesh has {', '.join(map(repr, mesh.groups)) or 'none'}"
            )
        yield refusal("boundary-misses", f"The boundary {name} touches nothing: {cure}.", 0, 1)


def check_boundaries(mesh: Mesh, boundaries: Sequence[Boundary]) -> Iterator[Finding]:
    if missing := list(check_contact(mesh, boundaries)):
        yield from missing
    elif not Loads.at_corners(boundaries, mesh).can_bear_force(mesh.rigid_motions(mesh.points)):
        yield refusal(
            "force-unbalanced",
            "No other boundary carries this load, so nothing balances the measured force. Add the grip or the cut at "
            "the specimen's other end.",
        )


def check_adjoining(mesh: Mesh, boundaries: Sequence[Boundary], force_sd: float | None = None) -> Iterator[Finding]:
    """Such boundaries are refused if the fit shows the force to be lost. Before any fit, they are warned of."""
    if (force_sd is None or force_sd > _LOST_FORCE) and Loads.at_corners(boundaries, mesh).adjoin:
        yield (warning if force_sd is None else refusal)("boundaries-adjoin", _ADJOINS, force_sd, _LOST_FORCE)


def check_pull(boundaries: Sequence[Boundary], direction: np.ndarray) -> Iterator[Finding]:
    """`direction` is that of the specimen's sides."""
    pulls = [axis for each in boundaries for axis in each.measured if len(each.measured) == 1 and axis in "xy"]
    for axis in pulls[:1] if len(boundaries) == 2 else ():
        if (angle := np.degrees(np.arccos(min(abs(direction[AXES.index(axis)]), 1)))) > _ASKEW:
            yield warning(
                "force-askew",
                f"The force is taken along {axis}, but the specimen lies {angle:.0f}° askew to that. If the load cell "
                'is in line with the specimen, give measured = { normal = "…" }, on cuts that have no `where`.',
                angle,
                _ASKEW,
            )


def check_resolution(specimen: Specimen, boundaries: Sequence[Boundary], resolution: Resolution) -> Iterator[Finding]:
    yield from check_adjoining(resolution.discretisation.sampler.grid, boundaries, resolution.frame_noise.force)
    yield from _check_mesh_error(specimen, resolution.mesh_error)
    if resolution.discretisation.mirrored:
        yield warning(
            "bending-assumed",
            "One face without uz cannot tell stretching from bending, so the solid is assumed to move alike on both "
            "faces. If the grips bend it, the moduli are off by the share of bending in the strain; a stereo camera "
            "would show it.",
        )


def check_refined(specimen: Specimen, change: float) -> Iterator[Finding]:
    """`change` is what a finer mesh does to the law, in deviations, which are meant to hold the mesh's error."""
    if change > 1:
        cure = "Take its deviations as that many times larger; a sharp notch in the outline is the usual cause."
        if specimen.cell_size:
            cure = "Remove `cell_size`, so that the mesh follows the noise."
        yield warning("mesh-not-converged", f"A finer mesh moves the law by {change:.2g} deviations. {cure}", change, 1)


def _check_mesh_error(specimen: Specimen, error: FitError | None) -> Iterator[Finding]:
    cures = ["use `degree = 2`"] * (specimen.degree == 1) + ["remove `cell_size`"] * bool(specimen.cell_size)
    if error is None:
        yield warning(
            "mesh-error-unknown",
            "The mesh's error could not be estimated, so the deviations leave it out. That takes a fit at a higher "
            "degree, for which the mesh is too large or the points are too few. Compare with another mesh.",
        )
    elif max(error) > _COARSE:
        cure = (
            ", or ".join(cures + ["refine the mesh"] * bool(specimen.mesh)) or "cut the outline down to what is filmed"
        )
        yield warning(
            "mesh-coarse",
            f"The mesh is coarse: it makes an error of about {max(error):.1%}, which the deviations include. To do "
            f"better, {cure}.",
            max(error),
            _COARSE,
        )
