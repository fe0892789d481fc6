"""What some frames of a record show before any fit: where the points lie, and the mean strain beside each force."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Film, Frame, Record, as_harmonic, frames_of
from fenicseuclid.experiment.specimen import AXES, Boundary
from fenicseuclid.experiment.subsets import evenly, scattered
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.affine import mean_strain
from fenicseuclid.fields.robust import spatial_points
from fenicseuclid.fields.rotation import unturned
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.signals.alignment import rough_delay
from fenicseuclid.signals.clocks import usable_frames, window_of
from fenicseuclid.signals.sines import sine_design

_FRAMES, _POINTS = 300, 5_000_000  # that are read in a few seconds, of all records together
_FRAMES_OF_A_RECORD = 2, 100  # at least, and at most
_ALONG = 0.9  # cosine between a force and its cut's normal, from which it pulls and does not bend
_FEWEST_TO_ALIGN = 6  # frames, for the two elements of the shortest creep spectrum
_BENDING_DEGREE = 3  # of the displacement of a bent bar


@dataclass(frozen=True, eq=False)
class StrainChannel:
    """A measured force, and the component of the mean strain that goes with it.

    The strain `must_follow` the force if all of it passes from one face to one other boundary: the mean stress is then
    that force over the section. That does not hold in three-point bending, for one.
    """

    column: str
    sign: int  # which makes the force positive where the strain is
    name: str  # of the component, such as εyy
    strain: np.ndarray  # in each frame that was read
    sd: float  # the usual one of these
    must_follow: bool


@dataclass(frozen=True, eq=False)
class Preview:
    """Frames that have next to no points give no strain, and are not among `frames`."""

    record: Record
    points: np.ndarray  # of the fullest frame
    inside: np.ndarray  # which of them lie on the specimen
    components: int  # of a displacement
    counts: np.ndarray  # of the points of each frame that was read
    still: int  # frames in which all points move alike
    lost: float  # points in a frame, on average
    frozen: float  # likewise
    frames: np.ndarray  # indices in the record
    at: np.ndarray  # their times or frequencies
    channels: Sequence[StrainChannel]  # the largest force first


def preview(
    record: Record, boundaries: Sequence[Boundary], outline: Outline, records: int, progress: Progress
) -> Preview:
    """`records` is the number that share the reading."""

    def passes_through(boundary: Boundary, along: np.ndarray) -> bool:
        carriers = sum(abs(along).argmax() in each.axes for each in boundaries)
        return len(outline.mesh.facets_on(boundary)) > 0 and carriers == 2

    measured = []
    for boundary in boundaries:
        normal, side = _upright(outline.normal(boundary))
        for direction, column, sign in boundary.channels:
            along, sense = _upright(outline.mesh.direction(boundary, direction))
            measured.append((column, sign * side * sense, passes_through(boundary, along), along, normal))
    measured.sort(key=lambda each: -np.max(np.abs(record.forces[each[0]])))
    degree = 1 if all(along @ normal > _ALONG for *_, along, normal in measured) else _BENDING_DEGREE
    chosen, fullest = _frames_to_read(record, records), Frame(np.empty((0, 2)), np.empty((0, 2)))
    counts, still, lost, frozen, fits = [], 0, 0, 0, {}
    for index in progress(chosen, f"Reading {record.name}"):
        frame = frames_of(record)[index]
        fullest, lost = max(frame, fullest, key=lambda each: len(each.points)), lost + frame.lost
        counts.append(len(frame.points))
        frozen += frame.frozen
        if fit := mean_strain(unturned(frame)[0], degree):
            fits[index] = fit
            still += bool((frame.displacements == frame.displacements[0]).all())

    def channel(column: str, sign: int, must_follow: bool, along: np.ndarray, normal: np.ndarray) -> StrainChannel:
        strain = np.array([along @ fit.strain @ normal for fit in fits.values()])
        sd = float(np.median([np.linalg.norm(np.outer(along, normal) * fit.sd) for fit in fits.values()] or [0]))
        name = "".join(AXES[each.argmax()] if each.max() == 1 else "n" for each in (along, normal))
        return StrainChannel(column, sign, f"ε{name}", strain, sd, must_follow)

    points, frames = spatial_points(outline.mesh.points, fullest.points), np.array(list(fits), int)
    return Preview(
        record=record,
        points=points,
        inside=outline.contains(points),
        components=fullest.displacements.shape[1],
        counts=np.array(counts),
        still=still,
        lost=lost / len(chosen),
        frozen=frozen / len(chosen),
        frames=frames,
        at=(record.frame_times if isinstance(record, Film) else as_harmonic(record).omega)[frames],
        channels=[channel(*each) for each in measured],
    )


def sine_amplitudes(seen: Preview, channel: StrainChannel, omega: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """Of a cyclic film's first sine in force and strain, as the root of its sum of squares; then the two series."""
    film = seen.record
    assert isinstance(film, Film)
    used = np.isin(seen.frames, usable_frames(film))
    if not len(omega) or len(at := seen.at[used]) < 2 * len(omega) + 2:  # the unknowns of the sines and a drift
        return None
    force, strain = channel.sign * np.interp(at, film.load_times, film.forces[channel.column]), channel.strain[used]
    parts = np.linalg.lstsq(sine_design(at - at[0], omega, 1), np.column_stack([force, strain]))[0]
    return *((parts[:1] + 1j * parts[1:2]).T * (len(at) / 2) ** 0.5), force, strain


def clock_offset(seen: Preview, omega: np.ndarray) -> float | None:
    """Roughly, the seconds to add to a film's frame times. Under a sine, the material's own lag counts too."""
    film, channel = seen.record, seen.channels[0]
    if not (isinstance(film, Film) and channel.must_follow):
        return None
    if film.loading == "cyclic":
        amplitudes = sine_amplitudes(seen, channel, omega)
        return float(np.angle(amplitudes[1][0] / amplitudes[0][0]) / omega[0]) if amplitudes else None
    # A window ends where the response is no longer linear, and the clocks may be too far apart for it to hold a frame.
    used = seen.at <= window_of(film)[1]
    force, strain = film.forces[channel.column], channel.strain[used]
    if used.sum() < _FEWEST_TO_ALIGN or not (np.ptp(strain) and np.ptp(force)):
        return None
    return rough_delay(film.load_times, force - force[0], seen.at[used], strain, np.full(len(strain), channel.sd))


def _upright(vector: np.ndarray) -> tuple[np.ndarray, int]:
    """With three components, of which the largest is positive; and the sign that made it so."""
    sign = int(np.sign(vector[abs(vector).argmax()]))
    return sign * np.pad(vector, (0, 3 - len(vector))), sign


def _frames_to_read(record: Record, records: int) -> np.ndarray:
    frames = frames_of(record)
    share = int(np.clip(min(_FRAMES, _POINTS / (len(frames[0].points) + 1)) / records, *_FRAMES_OF_A_RECORD))
    if not isinstance(record, Film):
        return np.array(evenly(range(len(frames)), share))

    def some(indices: np.ndarray) -> np.ndarray:
        # Evenly spread frames could all catch a sine at one phase.
        rows = scattered(len(indices), share) if record.loading == "cyclic" else evenly(range(len(indices)), share)
        return indices[rows]

    return np.union1d(some(np.arange(len(frames))), some(usable_frames(record)))
