"""What looks wrong in an experiment, from a glance at it and with no fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay

from fenicseuclid.equations.harmonic import as_harmonic
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, Film, Harmonic
from fenicseuclid.fem.loads import specimen_mesh
from fenicseuclid.fem.outline import Silhouette
from fenicseuclid.fields.robust import spread_sample
from fenicseuclid.fields.summary import LINEAR_STRAIN, MANY_MISSING
from fenicseuclid.output.plots.overview import Glance
from fenicseuclid.output.report.understood import spans
from fenicseuclid.signals.sines import find_sines, sine_design

_GAP = 5.0  # times the usual room between points
_OTHER_SCALE = 5.0
_LOSS_ANGLES = -3.0, 75.0  # degrees, with room for the noise of a mean strain
_OPPOSED = "Force and strain have opposite signs. Turn {!r} round in `measured`, with a minus or without."

type Doubts = dict[str, str]  # by their kind, so that many records can share one


def setup_doubts(data: Experiment, silhouette: Silhouette) -> Iterator[str]:
    if silhouette.specimen.outline:
        try:
            specimen_mesh(replace(silhouette.specimen, cell_size=None, degree=1), fineness=0.5)
        except InputError as error:
            yield f"The specimen cannot be meshed: {error}."
    for boundary in data.boundaries:
        if not silhouette.nodes_on(boundary).any():
            cure = f"put it on a side of the specimen, which spans {spans(silhouette.rim.points)}"
            if not boundary.where:
                groups = ", ".join(map(repr, silhouette.rim.groups)) or "none"
                cure = f"give it `where`, or the name of a group of the mesh, which has {groups}"
            yield f"The boundary {boundary.name!r} touches nothing: {cure}."
    if len(data.boundaries) == 1:
        yield "Only one boundary carries load, so nothing balances its force. Add the other grip or cut."


def record_doubts(glance: Glance, silhouette: Silhouette, holds: Callable) -> tuple[Doubts, np.ndarray]:
    """With the frequencies that were found in a cyclic film. `holds` tells which points lie on the specimen."""
    found, omega = _point_doubts(glance, silhouette), np.empty(0)
    if not found and silhouette.specimen.dimension == 2:
        found = _gap_doubt(glance.points, holds)
    if not isinstance(record := glance.record, Film):
        return found | _sign_doubt(as_harmonic(record), glance), omega
    try:
        omega = _sines(record, glance.column) if record.loading == "cyclic" else omega
    except InputError as error:
        found["sines"] = f"No frequency: {str(error).removeprefix(f'{record.name}: ')}."
    return found | _clock_doubts(record, glance, omega), omega


def _gap_doubt(points: np.ndarray, holds: Callable) -> Doubts:
    """The largest circle that has points all round it and none within."""
    points = points[spread_sample(len(points), 20_000)]
    corners = points[Delaunay(points, qhull_options="QJ").simplices] @ [1, 1j]
    first, second = (corners[:, 1:] - corners[:, :1]).T
    offsets = (abs(first) ** 2 * second - abs(second) ** 2 * first) / (2j * (first.conj() * second).imag + 1e-300)
    centres, radii = (corners[:, 0] + offsets).view(float).reshape(-1, 2), abs(offsets)
    within = (centres > points.min(axis=0) + 0.9 * radii[:, None]) & (
        centres < points.max(axis=0) - 0.9 * radii[:, None]
    )
    wide = np.flatnonzero(within.all(axis=1) & (radii > _GAP * np.median(radii)))
    for index in wide[np.argsort(-radii[wide])][:20]:
        if holds(centres[index] + 0.5 * radii[index] * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])).all():
            x, y = centres[index]
            gap = f"The points leave a gap {2 * radii[index]:.3g} across at ({x:.4g}, {y:.4g})."
            return {"gap": f"{gap} If it is a hole, add it to `holes`, with its true radius."}
    return {}


def _point_doubts(glance: Glance, silhouette: Silhouette) -> Doubts:
    points, nodes, doubts = glance.points, silhouette.rim.points, {}
    if not len(glance.strain):
        return {"empty": "The frames that were read hold next to no valid points. Check the export and its columns."}
    ratio = np.ptp(points, axis=0).max() / (np.ptp(nodes, axis=0).max() or np.inf)
    cure = f"They span {spans(points)}, and the specimen {spans(nodes)}; check the units and the coordinates of both."
    if not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
        doubts["scale"] = f"The points cover {ratio:.2g} times the specimen's size. {cure}"
    elif (outside := 1 - glance.inside.mean()) > MANY_MISSING:
        doubts["outside"] = f"{outside:.0%} of the points lie outside the specimen, and will be left out. {cure}"
    for hole in () if doubts else silhouette.specimen.holes:
        (x, y), count = hole.center, np.sum(np.linalg.norm(points[:, :2] - hole.center, axis=1) < 0.8 * hole.radius)
        if count > 2:
            doubts["hole"] = f"{count} points lie in the hole at ({x:g}, {y:g}); check its center and radius."
    flush = np.isclose(
        [points.min(axis=0), points.max(axis=0)], [nodes.min(axis=0), nodes.max(axis=0)], 0, 1e-3 * silhouette.rim.size
    )
    if silhouette.specimen.outline and flush[:, :2].all() and not isinstance(glance.record, Harmonic):
        doubts["view"] = (
            "The outline is exactly the extent of the points. A camera's points stop short of the edges, and taking "
            "them for the outline overstates the moduli; give the measured width."
        )
    start, end = getattr(glance.record, "window", None) or (-np.inf, np.inf)
    if (strain := abs(glance.strain[(glance.at >= start) & (glance.at <= end)]).max(initial=0)) > LINEAR_STRAIN:
        doubts["strain"] = (
            f"The mean strain reaches {strain:.1%}, which is too large for a linear law in most polymers. Check the "
            "unit of the displacements, or leave the large strains out with `window`."
        )
    return doubts


def _sign_doubt(table: Harmonic, glance: Glance) -> Doubts:
    forces = dict(zip(table.omega, glance.sign * table.forces[glance.column]))
    work = sum((forces[omega] * strain.conjugate()).real for omega, strain in zip(glance.at, glance.strain))
    return {"sign": _OPPOSED.format(glance.column)} if glance.is_stretch and work < 0 else {}


def _sines(film: Film, column: str) -> np.ndarray:
    (start, end), times = film.window or (-np.inf, np.inf), film.load_times
    used = (times >= max(start, film.frame_times[0])) & (times <= min(end, film.frame_times[-1]))
    if used.sum() < 8:
        raise InputError(f"the load log has only {used.sum()} samples while the frames run; log it faster")
    return find_sines(film.name, times[used] - times[used][0], film.forces[column][used], film.omega)


def _clock_doubts(film: Film, glance: Glance, omega: np.ndarray) -> Doubts:
    cure = "If the clocks differ, set `delay`, the seconds that are added to the frames' times."
    times, force = film.load_times, glance.sign * film.forces[glance.column]
    if (beyond := np.mean((film.frame_times < times[0]) | (film.frame_times > times[-1]))) > MANY_MISSING:
        return {"overlap": f"{beyond:.0%} of the frames lie before or after the load log. {cure}"}
    start, end = np.clip(film.window or (-np.inf, np.inf), times[0], times[-1])
    used = (glance.at >= start) & (glance.at <= end)
    at, strain = glance.at[used], glance.strain[used]
    if len(at) < 2 * len(omega) + 6 or not glance.is_stretch or not np.ptp(strain):
        return {}
    loads = np.interp(at, times, force)
    if len(omega):
        swings = np.linalg.lstsq(sine_design(at - at[0], omega, 1), np.column_stack([loads, strain]))[0]
        angle = np.angle(complex(*swings[:2, 0]) * complex(*swings[:2, 1]).conjugate(), deg=True)
        opposed, shifted = abs(angle) > 135, not _LOSS_ANGLES[0] < angle < _LOSS_ANGLES[1]
        finding = f"The strain {'lags' if angle > 0 else 'leads'} the force by {abs(angle):.0f}°, which no solid does."
    else:
        # The strain never leads. Creep delays it, but it is under way by the time the force is at half.
        rises = [abs(values - values[0]) / (np.ptp(values) or np.inf) for values in (loads, strain)]
        onsets, halves = (np.argmax(np.array(rises) > share, axis=1) for share in (0.1, 0.5))
        opposed = (loads - loads[0]) @ (strain - strain[0]) < 0 and loads @ strain < 0
        shifted = onsets[0] > onsets[1] + 2 or onsets[1] > halves[0] + 2
        finding = "The force sets in at {:.6g} s, and the strain at {:.6g} s.".format(*at[onsets])
    if opposed:
        return {"sign": f"{_OPPOSED.format(glance.column)} {cure}"}
    return {"delay": f"{finding} {cure}"} if shifted else {}
