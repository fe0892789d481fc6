"""LS-DYNA: *MAT_GENERAL_VISCOELASTIC (MAT_076), in fields of ten columns.

TREF, A and B stay blank: the sign and the logarithm of their shift function are unconfirmed.
"""

from itertools import zip_longest

from fenicseuclid.errors import InputError
from fenicseuclid.material.prony import Prony
from fenicseuclid.output.cards.material import Material, check_terms
from fenicseuclid.output.cards.text import comments, fields

_WIDTH = 10
_MOST_ROWS = 18
_NOT_RADIOSS = (
    "For LS-DYNA only. OpenRadioss reads this card as another material: it makes a spring of K = 1.99 BULK and "
    "G = 0.02 BULK, and adds the rows to that."
)
_BULK_DOUBT = (
    "Check on one element: this card takes the KI rows to replace BULK, which is unconfirmed. A sudden change of "
    "volume must show a bulk modulus of BULK. If it shows twice that, the rows add to BULK: then set BULK to the KI "
    "whose BETAKI is 0 (zero, if there is none), and blank that KI."
)


def write(material: Material) -> list[str]:
    if material.density is None:
        raise InputError("LS-DYNA needs a density. Give `--density`, in the card's units (1.2e-9 in mm-t-s, say)")
    shear, bulk = material.shear, material.bulk
    shear_rows, bulk_rows = _rows(shear), _rows(bulk) if bulk.times.size else []
    if max(len(shear_rows), len(bulk_rows)) > _MOST_ROWS:
        check_terms("Beside the long-term modulus, LS-DYNA", max(shear.times.size, bulk.times.size), _MOST_ROWS - 1)
    return [
        "*KEYWORD",
        *comments("$", material.preamble(_NOT_RADIOSS, *[_BULK_DOUBT] * bool(bulk_rows))),
        "*MAT_GENERAL_VISCOELASTIC_TITLE",
        material.name,
        "$      MID        RO      BULK",
        fields([material.id, material.density, bulk.instantaneous], _WIDTH),
        "$ The next card must stay blank.",
        " " * _WIDTH,
        "$       GI     BETAI        KI    BETAKI",
        *(fields([*left, *right], _WIDTH) for left, right in zip_longest(shear_rows, bulk_rows, fillvalue=(0.0, 0.0))),
        "*END",
    ]


def _rows(series: Prony) -> list[tuple[float, float]]:
    """Moduli and decay rates. The long-term modulus is a term that does not decay."""
    return [(series.long_term, 0.0)] * (series.long_term > 0) + list(zip(series.moduli, 1 / series.times))
