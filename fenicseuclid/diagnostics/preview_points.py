"""What looks wrong with a record's points before any fit: what the fit would find, or the cause of that."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import Delaunay

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.frames import LINEAR_STRAIN, check_frame_count, check_frozen, check_lost, too_few_points
from fenicseuclid.diagnostics.measurements import no_motion
from fenicseuclid.diagnostics.placement import check_placement
from fenicseuclid.experiment.measurements import Film, Harmonic
from fenicseuclid.experiment.specimen import Boundary
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import Preview
from fenicseuclid.fields.trial import fewest_points
from fenicseuclid.signals.clocks import window_of

_FLUSH = 1e-3  # of the specimen's size: an outline so near to the outermost points was typed from them
_GAP = 5.0  # times the usual room between points; a tenth of lost points leaves gaps of under three
_GAP_POINTS, _GAPS_TRIED = 20_000, 20  # which bound the time
_ENCLOSED = 0.9  # of its radius, by which a gap must lie within the points to be no notch


def check_points(preview: Preview, outline: Outline, boundaries: Sequence[Boundary]) -> Iterator[Finding]:
    if not len(preview.frames):
        message = "The frames that were read hold next to no valid points. Check the export and its columns."
        yield refusal("no-points", message, preview.counts.max(), 1)
        return
    if preview.still >= (len(preview.frames) if isinstance(preview.record, Film) else 1):
        yield no_motion()
    yield from check_cover(preview.points, preview.inside, outline, boundaries, isinstance(preview.record, Harmonic))
    yield from _check_counts(preview, fewest_points(outline, boundaries, preview.components))
    yield from check_lost(preview.lost / (preview.lost + preview.counts.mean()))
    yield from check_frozen(preview.frozen / (preview.frozen + preview.counts.mean()))
    start, end = window_of(preview.record) if isinstance(preview.record, Film) else (-np.inf, np.inf)
    strain = abs(preview.channels[0].strain[(preview.at >= start) & (preview.at <= end)]).max(initial=0)
    if strain > LINEAR_STRAIN:
        yield warning(
            "strain-large",
            f"The mean strain reaches {strain:.1%}, which is too large for a linear law in most polymers. Check the "
            "unit of the displacements, or leave the large strains out with `window`.",
            strain,
            LINEAR_STRAIN,
        )


def check_cover(
    points: np.ndarray, inside: np.ndarray, outline: Outline, boundaries: Sequence[Boundary], may_be_nodes: bool = False
) -> Iterator[Finding]:
    """Whether the points of a frame fill the specimen, up to a margin."""
    flush = () if may_be_nodes else _check_flush(points, outline)
    if misplaced := [*check_placement(points, inside, outline, boundaries), *flush]:
        yield from misplaced
    elif outline.specimen.dimension == 2:
        yield from _check_gaps(points, outline)


def _check_flush(points: np.ndarray, outline: Outline) -> Iterator[Finding]:
    nodes = outline.mesh.points
    margin = abs(np.r_[points.min(axis=0) - nodes.min(axis=0), points.max(axis=0) - nodes.max(axis=0)].reshape(2, -1))
    margin = margin[:, :2].max() / outline.mesh.size
    if outline.specimen.outline and margin <= _FLUSH:
        yield warning(
            "outline-is-view",
            "The outline is exactly the extent of the points. A camera's points stop short of the edges, and taking "
            "them for the outline overstates the moduli; give the measured width.",
            margin,
            _FLUSH,
        )


def _check_gaps(points: np.ndarray, outline: Outline) -> Iterator[Finding]:
    """Looks for the largest circle that has points all round it and none within: a circumcircle of Delaunay's."""
    points = points[scattered(len(points), _GAP_POINTS)]
    corners = points[Delaunay(points, qhull_options="QJ").simplices] @ [1, 1j]
    first, second = (corners[:, 1:] - corners[:, :1]).T
    offsets = (abs(first) ** 2 * second - abs(second) ** 2 * first) / (2j * (first.conj() * second).imag + 1e-300)
    centres, radii = (corners[:, 0] + offsets).view(float).reshape(-1, 2), abs(offsets)
    room = np.minimum(centres - points.min(axis=0), points.max(axis=0) - centres).min(axis=1)
    limit = _GAP * np.median(radii)
    wide = np.flatnonzero((room > _ENCLOSED * radii) & (radii > limit))
    for index in wide[np.argsort(-radii[wide])][:_GAPS_TRIED]:
        (x, y), radius = centres[index], radii[index]
        if outline.contains(centres[index] + radius / 2 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])).all():
            yield warning(
                "points-gap",
                f"The points leave a gap {2 * radius:.3g} across at ({x:.4g}, {y:.4g}). If it is a hole, add it to "
                "`holes`, with its true radius.",
                2 * radius,
                2 * limit,
            )
            return


def _check_counts(preview: Preview, needed: int) -> Iterator[Finding]:
    """A film does without a few frames, and any other record needs them all."""
    inside = np.rint(preview.counts * preview.inside.mean()).astype(int)
    worst, empty = (
        inside.argmax() if isinstance(preview.record, Film) else inside.argmin(),
        int(np.sum(inside < needed)),
    )
    if inside[worst] < needed:
        yield too_few_points(inside[worst], preview.counts[worst], needed)
    elif empty:
        yield from check_frame_count(len(inside) - empty, empty)
