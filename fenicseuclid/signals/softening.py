"""Tells a specimen that yields from a clock that is off.

Both make the strain run ahead of its force. But a clock is off from the load's first moment, while a specimen that
yields is linear until the load is high.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.measurements import Film
from fenicseuclid.signals.creep import CreepChain, Lead
from fenicseuclid.signals.load_history import load_history

_LEVELS = (0.3, 0.45, 0.6, 0.75, 0.9)  # shares of the peak force, up to which the specimen may still be linear
_FEWEST_LOADED, _FEWEST_FRAMES = 4, 6  # of a first part that can show a clock's error
_MODEL_ERROR = 4e-4  # of a part's largest response: no real specimen is nearer to a linear law
_FITS, _FAILS = 3.0, 9.0  # χ² a frame: within twice the noise, and beyond three times
_SOFTER = 1.03, 20.0  # the whole film's secant compliance over the first part's; beyond that, the part shows no strain


@dataclass(frozen=True)
class Softening:
    """Up to the `time` and the `force`, a linear law holds."""

    time: float
    force: float
    excess: float  # the whole film's misfit over its noise


def softening(
    film: Film, columns: Sequence[str], times: np.ndarray, response: np.ndarray, sd: np.ndarray
) -> Softening | None:
    """None if a linear law meets all frames, with a small delay at most; or if it fails from the start."""
    if len(times) < 2 * _FEWEST_FRAMES:
        return None
    force = load_history(film, columns, times, response).at_frames
    response = response * np.copysign(1, force @ response)

    def fitted(count: int) -> tuple[Lead, float]:
        """Of the first frames, with their secant compliance at the largest strain."""
        load, part = load_history(film, columns, times[:count], response[:count]), response[:count]
        secant = abs(part).max() / (abs(load.at_frames).max() + 1e-300)
        noise = np.sqrt(sd[:count] ** 2 + secant**2 * load.variances + (_MODEL_ERROR * abs(part).max()) ** 2)
        return CreepChain.under(load).lead(part, noise + 1e-300, load.is_known), secant

    whole, secant = fitted(len(times))
    if whole.with_lead < _FAILS * len(times):
        return None
    shares, found = abs(force) / abs(force).max(), None
    for count in (int(np.argmax(shares > level)) for level in _LEVELS):
        if count < _FEWEST_FRAMES or np.sum(shares[:count] > _LEVELS[0] / 10) < _FEWEST_LOADED:
            continue
        first, its_secant = fitted(count)
        if first.without > _FITS * count:
            break
        if _SOFTER[0] < secant / its_secant < _SOFTER[1] or found:
            found = Softening(times[count - 1], abs(force[count - 1]), (whole.without / len(times)) ** 0.5)
    return found
