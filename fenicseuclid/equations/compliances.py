"""What all records share on the way from a field's two compliances, 1/G and 1/k, to equations."""

from dataclasses import dataclass

import numpy as np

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


def guess_moduli(compliances: np.ndarray, sd: np.ndarray | float, model: Model) -> np.ndarray:
    """G and K to linearise about. Where 1/K drowns in its `sd`, the least K that the data allow stands in."""
    bulk = bulk_compliance(compliances[0], compliances[1], model)
    least = 2 * sd + _STIFFEST * abs(compliances[0])
    return 1 / np.array([compliances[0], np.where((bulk.real > 0) & (abs(bulk) > least), bulk, least)])
