"""What the data support of a law, and what they do not."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.discovery.refinement import covariance_of
from fenicseuclid.discovery.system import State, System
from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.sensitivity import complex_deviation

type Band = tuple[float, float] | None

_UNSEEN = 0.1  # of the modulus: a relaxation of this size is supposed in every half decade
_SUPPORTED = 0.05  # relative deviation that such relaxations may leave
_UNDETERMINED, _WORTHLESS = 0.15, 0.3  # relative deviations of the bulk and of the shear modulus


def supported_band(system: System, state: State, index: int, measured: Band) -> Band:
    """The part of the measured band in which the data pin the modulus down, whatever the number of terms.

    The law's own deviations hold for its count of terms, so they stay small where a term could hide unseen.
    """
    if measured is None:
        return None
    times = np.geomspace(measured[0] / 10, measured[1] * 10, int(2 * np.log10(100 * measured[1] / measured[0])) + 1)
    sizes = [_UNSEEN * abs(series.transform(1j / np.r_[times[-1], times])) for series in state.series]
    for size in sizes:
        size[0] *= 100
    columns = system.library(system.linearise(state), [times] * system.free)[0] * np.concatenate(sizes)
    root = np.linalg.inv(np.linalg.qr(np.vstack([columns, np.eye(columns.shape[1])]), mode="r"))
    probes = np.geomspace(*measured, 8 * len(times))
    shapes = term_shapes(1j / probes, times) * sizes[index] / state.series[index].transform(1j / probes)[:, None]
    doubt = np.linalg.norm(shapes @ np.split(root, system.free)[index], axis=1)
    good = probes[doubt < max(_SUPPORTED, min(2 * doubt.min(), _UNDETERMINED))]
    return (float(good[0]), float(good[-1])) if len(good) else None


def _with_doubt(law: Law, covariance: np.ndarray, quantity: Quantity, measured: Band) -> tuple[np.ndarray, np.ndarray]:
    """A modulus across the band, and its relative deviation."""
    omega = 1 / np.geomspace(*measured, 9) if measured else np.zeros(1)
    size = abs(law.complex_modulus(quantity, omega))
    return size, abs(complex_deviation(law, covariance, quantity, omega)) / size


def require_stiffness(law: Law, covariance: np.ndarray, measured: Band) -> None:
    if _with_doubt(law, covariance, "G", measured)[1].min() > _WORTHLESS:
        raise InputError(
            f"the data support no law: the shear modulus is uncertain by over {_WORTHLESS:.0%} at every time. The "
            "strain drowns in the noise, or does not follow the force, or the points leave too much of the specimen "
            "unseen. `fenicseuclid inspect` draws points, force and strain"
        )


def bulk_bound(law: Law, covariance: np.ndarray, measured: Band) -> float | None:
    """Where the bulk modulus is not determined, the least value that the data allow, at two deviations."""
    bulk, doubt = _with_doubt(law, covariance, "K", measured)
    # The error is Gaussian in 1/K.
    return float((bulk / (1 + 2 * doubt)).min()) if np.median(doubt) > _UNDETERMINED else None


def without_faint_long_term(system: System, state: State, measured: Sequence[Band]) -> State:
    """A long-term modulus that is zero within its deviation, and of no weight in the band, is set to zero."""
    deviations, start = covariance_of(system, state)[0].diagonal() ** 0.5, 0
    for index, (series, band) in enumerate(zip(state.series, measured)):
        if band and series.long_term < min(2.5 * deviations[start], 0.02 * abs(series.transform(1j / band[1]))):
            state = state.with_series(index, type(series)(0.0, series.moduli, series.times))
        start += 1 + 2 * len(series.times)
    return state


def support_warnings(law: Law, measured: Sequence[Band], bound: float | None, filmed: bool) -> list[str]:
    warnings = []
    if bound is not None:
        warnings.append(
            f"The bulk modulus is not determined: the data show only that it exceeds {bound:.3g} {law.unit}, and the "
            "value given is no measurement. Fix it with `bulk` or `poisson` in [assume]."
        )
    for name, band in zip(("shear", "bulk"), measured):
        times = getattr(law, name).times
        if band and len(beyond := times[(times < band[0] / 1.5) | (times > band[1] * 1.5)]):
            warnings.append(
                f"A {name} term lies outside the measured band of {band[0]:.3g} to {band[1]:.3g} s, at "
                f"{' and '.join(f'{time:.3g}' for time in beyond)} s. It shapes the curve inside the band, but its own "
                "modulus and time, and the law beyond the band, are extrapolated."
            )
    if (band := measured[0]) and band[1] < 3 * band[0]:
        warnings.append(
            f"The data hold only one frequency, about {1 / band[1]:.3g} rad/s. They give the moduli there and no law: "
            "the terms are one choice among many. Measure at more frequencies before you use a card."
        )
    elif (
        band
        and filmed
        and law.shear.moduli[law.shear.times < band[0] / 5].sum() > abs(law.shear.transform(1j / band[0]))
    ):
        warnings.append(
            "A large term far below the measured times acts as a dashpot, and inflates the instantaneous modulus. "
            "A delay between camera and load cell looks just so; measure it, and give it as `delay`."
        )
    if not any(measured):
        warnings.append("Relaxed states give the long-term moduli only: the law says nothing of any relaxation.")
    return warnings
