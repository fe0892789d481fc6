"""Checks of a record's points, and of how well its fields fit the model of the specimen."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.measurements import FEWEST_FRAMES
from fenicseuclid.experiment.measurements import Film, Record
from fenicseuclid.fields.projection import ProjectedFrames
from fenicseuclid.fields.summary import FieldSummary
from fenicseuclid.material.moduli import Model

LINEAR_STRAIN = 0.02  # glassy polymers leave their linear range at 0.5 to 2 %
MANY_MISSING = 0.3  # share of the points or frames; a cut or a poor patch takes less
_MANY_OUTLIERS = 0.05  # a good speckle pattern gives under 1 %
_PLAIN_MISFIT = 0.1  # share of the residual's square that shows as a pattern in a picture
_SLIGHT_MISFIT = 5e-4  # of the motion: a mesh leaves this much of noise-free data
# G/k for Poisson's ratios from 0.5 to −1, with room for noise. In plane stress it has no upper end.
_STABLE = {"plane-stress": (0.31, np.inf), "plane-strain": (-0.005, 3.0), "solid": (-0.005, 3.0)}
_PLAIN_BIAS = 0.005  # of the moduli: a class 1 load cell's deviation
_COORDINATES = "Check that outline and points share their coordinates and units; `fenicseuclid inspect` draws both."


def too_few_points(inside: int, total: int, needed: int) -> Finding:
    return refusal(
        "too-few-points",
        f"A frame has too few points to fix a field: {inside} of its {total} lie on the specimen, and {needed} are "
        f"needed. {_COORDINATES}",
        inside,
        needed,
    )


def check_frame_count(full: int, empty: int) -> Iterator[Finding]:
    """Of a film's frames, those that have enough points and those that have not."""
    if full < FEWEST_FRAMES:
        message = f"The film has too few points to fix a field in all but {full} of its frames. {_COORDINATES}"
        yield refusal("too-few-frames", message, full, FEWEST_FRAMES)
    elif empty:
        yield warning(
            "frames-empty", f"Frames that have lost nearly all their points were left out: {empty}.", empty, 0
        )


def check_projection(frames: ProjectedFrames) -> Iterator[Finding]:
    yield from check_frame_count(frames.summary.frames, frames.empty)
    yield from check_fields(frames.summary)


def fits_the_model(summary: FieldSummary) -> bool:
    return summary.misfit_share <= _PLAIN_MISFIT or summary.misfit <= _SLIGHT_MISFIT * summary.motion


def check_fields(summary: FieldSummary) -> Iterator[Finding]:
    inside = summary.points + summary.outliers
    if not fits_the_model(summary):
        yield warning(
            "field-misfit",
            f"The field does not fit the model: {summary.misfit_share:.0%} of its residual is a pattern and no noise. "
            "Check the outline, the holes, the model, the loaded boundaries and any mesh of your own, and whether the "
            "specimen yields or moves far towards the camera. "
            "The deviations are widened, but the law may still be off.",
            summary.misfit_share,
            _PLAIN_MISFIT,
        )
    yield from check_convergence(summary.unconverged)
    if summary.strain > LINEAR_STRAIN:
        yield warning(
            "strain-large",
            f"Strains reach {summary.strain:.1%}, which is too large for a linear law in most polymers. Repeat the "
            "test at half the amplitude and compare, or leave the large strains out with a time window.",
            summary.strain,
            LINEAR_STRAIN,
        )
    if (share := summary.outliers / inside) > _MANY_OUTLIERS:
        yield warning(
            "points-rejected",
            f"Many points were left out: {share:.0%} are outliers. Look where they lie in the report: a patch points "
            "to yielding, a wrong outline or a poor speckle pattern.",
            share,
            _MANY_OUTLIERS,
        )
    if (share := summary.outside / (inside + summary.outside)) > MANY_MISSING:
        yield warning(
            "points-outside",
            f"Many points were left out: {share:.0%} lie outside the specimen. Unless the outline is meant to cut the "
            "field of view, check its coordinates and units.",
            share,
            MANY_MISSING,
        )
    yield from check_lost(summary.lost / (inside + summary.outside + summary.lost))
    yield from check_frozen(summary.frozen / (inside + summary.outside + summary.frozen))


def check_frozen(share: float) -> Iterator[Finding]:
    if share:
        yield warning(
            "points-frozen",
            f"A patch of frozen points was left out, {share:.1%} of all. They repeat their displacement from frame to "
            "frame while the others move, as where the correlation has lost its pattern.",
            share,
            0,
        )


def check_convergence(unconverged: int) -> Iterator[Finding]:
    """`unconverged` counts frames, or the sines of a film."""
    if unconverged:
        yield warning(
            "field-not-converged",
            f"The fit of {unconverged} of the fields reached its limit of iterations and did not converge, so the law "
            "may be off by more than its deviations. Look at the residual in the report: a strain that drowns in the "
            "noise, or a wrong outline, is the usual cause.",
            unconverged,
            0,
        )


def check_lost(share: float) -> Iterator[Finding]:
    if share > MANY_MISSING:
        message = f"Many points were left out: the correlation has failed at {share:.0%} of them."
        yield warning("points-lost", message, share, MANY_MISSING)


def check_contraction(model: Model, ratios: Sequence[complex]) -> Iterator[Finding]:
    """`ratios` are the G/k of a record's fields."""
    (low, high), g_over_k = _STABLE[model], float(np.median(np.real(ratios)))
    if not low <= g_over_k < high:
        yield warning(
            "contraction-unstable",
            f"The field does not fit the model: in {model} no stable material contracts sideways as it does. Check "
            "the model, and with one camera, motion out of the plane.",
            g_over_k,
            low if g_over_k < low else high,
        )


def check_nodal_record(record: Record) -> Iterator[Finding]:
    if isinstance(record, Film):
        yield refusal("nodal-film", "The nodal method takes harmonic and static records; use --method weighted.")


def check_nodal_points(nodes: np.ndarray, displacements: np.ndarray) -> Iterator[Finding]:
    """`displacements` are (frequencies, nodes, dimension), with NaN where there is none."""
    if (missing := np.isnan(displacements).any(axis=(0, 2))).any():
        yield refusal(
            "nodal-points",
            f"The nodal method needs a displacement at every node of the mesh, and {missing.sum()} of {len(nodes)} "
            f"have none, such as {nodes[missing][0].round(6).tolist()}. Check mesh and degree, or use --method "
            "weighted, which takes any points.",
            missing.sum(),
            0,
        )


def check_nodal_bias(bias: float) -> Iterator[Finding]:
    if bias > _PLAIN_BIAS:
        yield warning(
            "nodal-bias",
            f"The nodal method differentiates the noise, which makes the moduli too low: here by about {bias:.1%} or "
            "more. Use --method weighted.",
            bias,
            _PLAIN_BIAS,
        )
