"""Abaqus: *ELASTIC, *VISCOELASTIC and *TRS."""

from fenicseuclid.errors import InputError
from fenicseuclid.output.cards.material import RESOLVED, Material, young_and_poisson
from fenicseuclid.output.cards.text import comments, number

_IN_TIME = "For steps in the time domain. Frequency-domain steps ignore these terms: use `--to abaqus-frequency` there."
_IN_FREQUENCY = "For steps in the frequency domain. Time-domain steps ignore these terms: use `--to abaqus` there."


def write_time(material: Material) -> list[str]:
    material = material.with_long_term_stiffness()
    elastic = young_and_poisson(material.shear.instantaneous, material.bulk.instantaneous)
    lines = comments("**", material.preamble(*[_IN_TIME] * material.relaxes, holds_shifts=True))
    lines += _keywords(material, "INSTANTANEOUS", elastic, "TIME")
    if shift := material.shift_law():
        reference, wlf = shift
        lines += ["*TRS, DEFINITION=WLF", _row(reference, wlf.c1, wlf.c2)]
    return lines


def write_frequency(material: Material) -> list[str]:
    """In the frequency domain Abaqus takes neither instantaneous moduli nor *TRS."""
    shear, bulk = material.shear, material.bulk
    if any(series.long_term < RESOLVED * series.instantaneous for series in (shear, bulk)):
        raise InputError(
            "Abaqus's frequency-domain card scales all moduli by the long-term ones, and one of those vanishes. "
            "Add slower data that fix the long-term moduli, or use `--to abaqus` and steps in the time domain"
        )
    elastic = young_and_poisson(shear.long_term, bulk.long_term)
    lines = comments("**", material.preamble(*[_IN_FREQUENCY] * material.relaxes))
    return lines + _keywords(material, "LONG TERM", elastic, "FREQUENCY")


def _keywords(material: Material, moduli: str, elastic: tuple[float, float], domain: str) -> list[str]:
    lines = [f"*MATERIAL, NAME={material.name}"]
    if material.density:
        lines += ["*DENSITY", _row(material.density)]
    if not material.relaxes:
        return [*lines, "*ELASTIC", _row(*elastic)]
    ratios = material.branches() / [material.shear.instantaneous, material.bulk.instantaneous, 1]
    lines += [f"*ELASTIC, MODULI={moduli}", _row(*elastic), f"*VISCOELASTIC, {domain}=PRONY"]
    return lines + [_row(*row) for row in ratios]


def _row(*values: float) -> str:
    return ", ".join(map(number, values))
