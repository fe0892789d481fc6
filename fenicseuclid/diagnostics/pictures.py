"""Checks of a camera's pictures: their speckle, the outline that is traced in them, and how they correlate."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fenicseuclid.correlation.foreground import Untraceable
from fenicseuclid.correlation.frames import Quality
from fenicseuclid.correlation.reference import Reference
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.correlation.tracing import Tracing
from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.diagnostics.reading import listed
from fenicseuclid.diagnostics.setup import check_pull
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.experiment.pictures import Pictures

_WHITE_NOISE = 1.6  # px: a sensor's noise has a size of 1, and a little more once it is compressed
_BLANK, _FAINT = (
    0.0015,
    0.03,
)  # of the camera's range: under half a grey level of 255; and eight, some five times the noise
_FINE = 2.0  # px, below which pixels alias the speckle, and bias small strains by over 0.3 %
_SATURATED = 0.1  # of the pixels; the corners that clipping makes alias too
_UNSURE = 0.2, 15.0  # of a rim, and speckles of it in a row; dark blots on a dark ground hide less
_OTHER_WIDTH = 0.01  # more than tracing, a caliper and a ruler err by together
_LOADED = 0.05  # of the largest force, which a tare stays below
_STEP, _LAGGING = 0.5, 0.5  # of the largest force; and of the compliance at the end, which most solids show at once
_TYPE_IT = "or type the outline, and give `pixel_size`"


def check_sizes(pictures: Pictures, shape: tuple[int, ...]) -> Iterator[Finding]:
    """`shape` is that of their reference."""
    album = pictures.album
    if others := [index for index in range(len(album)) if album.shape(index) not in (None, shape)]:
        own, usual = (" × ".join(map(str, each[::-1])) for each in (album.shape(others[0]) or (), shape))
        yield refusal(
            "pictures-differ",
            f"The pictures differ in size: {album.name(others[0])} has {own} pixels, and the reference, "
            f"{pictures.unloaded.name(0)}, has {usual}. Narrow the pattern, or crop all pictures alike.",
            len(others),
            0,
        )


def _no_speckle(speckle: Speckle, name: str) -> Finding:
    return refusal(
        "no-speckle",
        f"The picture {name} shows no speckle to follow: its grey varies by {speckle.contrast:.2%} of the camera's "
        "range. Spray the specimen matt white, dust it with black, and check light and focus. If it is speckled, check "
        "that the outline lies on it.",
        speckle.contrast,
        _FAINT,
    )


def check_speckle(speckle: Speckle, name: str) -> Iterator[Finding]:
    if speckle.contrast < (_FAINT if speckle.size < _WHITE_NOISE else _BLANK):
        yield _no_speckle(speckle, name)
    elif speckle.contrast < _FAINT:
        yield warning(
            "contrast-low",
            f"The speckle in {name} has too little contrast: it varies by {speckle.contrast:.1%} of the camera's "
            "range, where a good one has 15 %. The displacements are that much noisier. Add light, or expose longer.",
            speckle.contrast,
            _FAINT,
        )
    elif speckle.size < _FINE:
        yield warning(
            "speckle-fine",
            f"The speckle in {name} is too fine: {speckle.size:.1f} pixels, where 3 to 5 are best. That biases small "
            "strains, and the deviations do not allow for it. Spray coarser, move closer, or defocus slightly.",
            speckle.size,
            _FINE,
        )
    if speckle.saturated > _SATURATED:
        yield warning(
            "pictures-saturated",
            f"The speckle in {name} is saturated: {speckle.saturated:.0%} of its pixels are clipped at white or at "
            "black. That can bias small strains. Change the exposure until next to none are.",
            speckle.saturated,
            _SATURATED,
        )


def check_elements(reference: Reference, name: str, needed: int) -> Iterator[Finding]:
    if (count := int(reference.is_point.sum())) < needed:
        rows, columns = reference.picture.shape
        yield refusal(
            "too-few-elements",
            f"In {name}, of {columns} × {rows} pixels, the speckled part of the specimen holds {count} elements of "
            f"{reference.elements.size} pixels, and {needed} are needed. Check the pixel size and the outline, with x "
            "as the column and y as the row; or move closer, with a finer speckle.",
            count,
            needed,
        )


def untraceable(failure: Untraceable, name: str) -> Finding:
    place = "" if failure.place is None else " at column {:.0f} and row {:.0f}".format(*failure.place)
    causes = {
        "ground": "the specimen does not stand out from its ground. Put a plain card behind it, darker or brighter "
        f"than the speckle, with both edges in view; {_TYPE_IT}",
        "ends": f"no stretch of the specimen shows both its edges, with speckle between. Show both; {_TYPE_IT}",
        "edge": f"an edge leaves the picture{place}, before it reaches a cut. Move the cuts to where both edges are in "
        "view, or leave their `where` out",
        "cuts": "the cuts do not both cross the specimen. They are lengths in the file's unit, and not pixels, from "
        "the top left corner, with y downwards. Check them and the width, or leave their `where` out",
    }
    return refusal("outline-untraceable", f"The outline cannot be traced in {name}: {causes[failure.cause]}.")


def check_tracing(tracing: Tracing, speckle: float, name: str, width: float | None) -> Iterator[Finding]:
    """`width` is the one that was given."""
    for rim in tracing.rims:
        starts, ends = np.flatnonzero(np.diff(np.r_[True, rim.sure, True])).reshape(-1, 2).T
        is_long = 1 - rim.sure.mean() > _UNSURE[0] or (ends - starts).max(initial=0) > _UNSURE[1] * speckle
        if is_long or rim.doubtful.any():
            x, y = tracing.pixel_size * rim.points[((starts + ends) // 2)[(ends - starts).argmax()]]
            yield warning(
                "outline-unsure",
                f"The traced outline is unsure near ({x:.4g}, {y:.4g}), and along {1 - rim.sure.mean():.0%} of that "
                f"edge: in {name} it is faint, bare of speckle or sharply bent there. A shadow or a tape that is taken "
                "for the specimen makes the law wrong. Look at the red marks in the picture; if the line is off, move "
                f"the cuts, {_TYPE_IT}.",
                1 - rim.sure.mean(),
                _UNSURE[0],
            )
    if width and abs(error := (traced := tracing.width * tracing.pixel_size) / width - 1) > _OTHER_WIDTH:
        yield warning(
            "width-differs",
            f"At the given `pixel_size`, the traced specimen is {traced:.4g} wide, and its `width` is {width:g}. The "
            "pixel size is used, so if the width is right, the moduli are off by as much. Remove the one that is "
            "wrong.",
            error,
            _OTHER_WIDTH,
        )
    yield from check_pull(tracing.boundaries, tracing.axis)


def other_reference(name: str, first: str, share: float) -> Finding:
    return warning(
        "reference-differs",
        f"The reference {name} does not match {first}, in which the outline was traced. The same outline is used, "
        "which holds only if the specimen has the same shape and the same place in both. Identify them apart.",
        share,
    )


def check_correlation(
    names: Sequence[str], faults: np.ndarray, is_deformed: np.ndarray, speckle: Speckle, reference: str
) -> Iterator[Finding]:
    """`faults` are as from `faults_of`, and `is_deformed` is false for the reference itself."""
    if (faults == "lost").any() and not (is_deformed & (faults == "")).any():
        if speckle.contrast < _FAINT:
            yield _no_speckle(speckle, reference)
        yield refusal(
            "no-correlation",
            f"No picture matches the reference, {reference}. Check that they show the same specimen, in focus and "
            f"turned by under 25°. Its speckle has a size of {speckle.size:.1f} pixels, and needs 2 or more.",
            len(names),
        )
    elif count := int((faults != "").sum()):
        words = {
            "lost": "unreadable, or without a match",
            "blurred": "blurred",
            "repeated": "the same as the one before",
        }
        parts = [
            f"{text}: {listed([name for name, own in zip(names, faults) if own == fault], False)}"
            for fault, text in words.items()
            if fault in faults
        ]
        message = f"{count} of {len(names)} pictures were left out. They are {'; '.join(parts)}."
        yield warning("pictures-lost", message, count, 0)


def check_start(film: Film, qualities: Mapping[int, Quality], reference: str) -> Iterator[Finding]:
    """Whether the reference of a history is unloaded, where it is one of its pictures. These are the sound ones."""
    still = [place for place, each in enumerate(qualities.values()) if not each.is_deformed]
    if film.loading != "from-rest" or not still or len(qualities) < 3:
        return
    log = max(film.forces.values(), key=np.ptp)
    force = abs(np.interp(film.frame_times[list(qualities)], film.load_times, log - log[0])) / (np.ptp(log) or 1)
    deformation = np.array([each.deformation for each in qualities.values()])
    cure = "Its strain is missing from all frames, which makes the law wrong. Give an unloaded picture as `reference`"
    if still[0] and force[still[0]] > _LOADED:
        message = f"The reference {reference} was taken under {force[still[0]]:.0%} of the largest force. {cure}."
        yield warning("reference-unsure", message, force[still[0]], _LOADED)
    elif (
        still == [0]
        and force[1] - force[0] > _STEP
        and (share := deformation[1] / deformation.max()) < _LAGGING * force[1]
    ):
        yield warning(
            "reference-unsure",
            f"The force sets in between the first two pictures, but the second shows only {share:.0%} of the largest "
            f"deformation. The reference {reference} may be under load already, as when the picture before it is "
            "missing. The law is then far too stiff. Film some pictures at rest first, or check the times.",
            share,
            _LAGGING * force[1],
        )
