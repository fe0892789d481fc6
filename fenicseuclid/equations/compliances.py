"""What all records share on the way from a field's two compliances, 1/G and 1/k, to equations."""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.weighted import Key
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.discretisation import FitError
from fenicseuclid.material.moduli import Model, bulk_compliance

_STIFFEST = 1e-4  # the least 1/K over 1/G that is guessed: a rubber's


@dataclass(frozen=True, eq=False)
class ChannelModuli:
    """The shear modulus that each measured force would give alone, for the checks of sign and agreement."""

    columns: list[str]
    real: np.ndarray  # of its real part only the sign counts
    size: np.ndarray
    share: np.ndarray  # each force over the largest

    @classmethod
    def of(cls, columns: list[str], forces: np.ndarray, over_shear: np.ndarray, slowest: np.ndarray) -> "ChannelModuli":
        """Medians, from the measured `forces` and the fields' forces over G, both (frequencies, channels).

        The `slowest` rows decide the sign, since a delay turns their phase least.
        """
        moduli, shares = forces / over_shear, abs(forces) / abs(forces).max(axis=1, keepdims=True)
        medians = (np.median(each, axis=0) for each in (moduli[slowest].real, abs(moduli), shares))
        return cls(columns, *medians)


def shared_errors(source: Source, mesh: FitError | None, misfit: np.ndarray) -> dict[Key, np.ndarray]:
    """Errors that do not average out. Each is a pair, for the shape and for the scale, as shares of 1/G.

    All records have the same mesh, and so the same error from it. A `misfit` is the record's own.
    """
    mesh = mesh or FitError(0.0, 0.0)
    return {
        Key("mesh, shape"): np.array([mesh.g_over_k, 0]),
        Key("mesh, force"): np.array([0, mesh.force]),
        Key("misfit, shape", source): np.array([misfit[0], 0]),
        Key("misfit, force", source): np.array([0, misfit[1]]),
    }


def guess_moduli(compliances: np.ndarray, sd: np.ndarray | float, model: Model) -> np.ndarray:
    """G and K to linearise about. Where 1/K drowns in its `sd`, the least K that the data allow stands in."""
    bulk = bulk_compliance(compliances[0], compliances[1], model)
    least = 2 * sd + _STIFFEST * abs(compliances[0])
    return 1 / np.array([compliances[0], np.where((bulk.real > 0) & (abs(bulk) > least), bulk, least)])
