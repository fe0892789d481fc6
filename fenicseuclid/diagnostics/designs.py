"""Whether a strip, a dog-bone or a drawing fits the data that it was placed on."""

from collections.abc import Iterator

import numpy as np

from fenicseuclid.diagnostics.finding import Finding, refusal, warning
from fenicseuclid.placing.pose import Fit

_FEWEST_POINTS = 30  # that have a rim
_FLAT = 1e-2  # width over length, below which points lie on a line
_OFF = 0.015  # of the width: more than a specimen is cut wrong by, and enough to move the moduli by 3 %
_STRAYS = 0.005  # of the points, that may lie off the specimen by mistake
_COVERED = 0.5  # of the width; subsets and a wary region of interest leave more


def check_cloud(points: np.ndarray) -> Iterator[Finding]:
    """Before the placing."""
    extents = np.linalg.eigvalsh(np.cov(points.T)).clip(0) ** 0.5 if len(points) >= _FEWEST_POINTS else np.zeros(2)
    if extents[0] <= _FLAT * extents[1]:
        message = f"The first record has {len(points)} points, too few or too much in a line to place the specimen on."
        yield refusal(
            "shape-unplaced", f"{message} Check its columns, or type the outline.", len(points), _FEWEST_POINTS
        )


def check_placing(fit: Fit, name: str, on: str, length: str) -> Iterator[Finding]:
    name = name[0].upper() + name[1:]
    if (share := np.mean(fit.misfits > _OFF * fit.width)) > _STRAYS:
        place = fit.places[fit.misfits.argmax()]
        yield warning(
            "shape-misfit",
            f"{name} does not fit {on}, however it is placed: they are up to {fit.misfits.max():.3g} {length} off, as "
            f"at ({place.real:.4g}, {place.imag:.4g}). A wrong shape makes the moduli wrong. Check its dimensions, its "
            "holes and the units, or cut the specimen where the shape holds.",
            share,
            _STRAYS,
        )
    elif fit.covered < _COVERED:
        yield warning(
            "shape-loose",
            f"{name} is {fit.width:.4g} {length} wide, but {on} cover only {fit.covered:.0%} of that. If "
            "that is not the width where they lie, the moduli are off by as much. Check it, and the units.",
            fit.covered,
            _COVERED,
        )
    elif fit.is_ambiguous:
        yield warning(
            "shape-ambiguous",
            f"{name} fits {on} as well in another place, or the other way round, where its edges differ. Look at where "
            "it lies; if that is wrong, correlate closer to the edges, or type the outline.",
        )
