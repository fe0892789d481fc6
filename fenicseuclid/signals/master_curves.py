"""Tells a master curve that still lists its temperatures from the sweeps that it was made of."""

import numpy as np
from scipy.optimize import isotonic_regression

from fenicseuclid.experiment.measurements import Curve
from fenicseuclid.material.shifts import temperature_groups

_APART = 1.5  # decades between the coldest and the warmest sweep's windows; an instrument's own limits move less
_JOINED = 0.1  # of ln |M|: what sweeps that were shifted by eye still leave
_OF_A_STEP = 0.3  # and at most this share of what one sweep differs from the next


def window_travel(curve: Curve) -> float:
    """The decades by which the sweeps' windows have been shifted, if they already join up to one curve; else zero."""
    usable = (curve.at > 0) & (curve.values.real > 0)
    if curve.history is not None or not np.ptp(curve.celsius) > 0 or not usable.any():
        return 0.0
    speed = np.log10(curve.at[usable]) * (-1 if curve.omega is None else 1)
    stiffness = np.log(abs(curve.values[usable])) * (1 if curve.stress is None else -1)
    labels = temperature_groups(curve.celsius[usable])
    centres, levels = (np.bincount(labels, each) / np.bincount(labels) for each in (speed, stiffness))
    if (travel := centres[0] - centres[-1]) < _APART or np.mean(np.diff(centres) < 0) < 2 / 3:
        return 0.0
    # Along one curve the modulus never falls as the frequency rises.
    rising = stiffness[np.argsort(speed)]
    gap = np.quantile(abs(rising - isotonic_regression(rising).x), 0.8)
    return float(travel) if gap < min(_JOINED, _OF_A_STEP * np.mean(abs(np.diff(levels)))) else 0.0
