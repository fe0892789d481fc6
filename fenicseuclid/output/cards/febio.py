"""FEBio: one <material> element. Its two viscoelastic materials hold an elastic bulk modulus, or a constant ν."""

import re
from html import escape

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.output.cards.material import Material, check_terms, young_and_poisson
from fenicseuclid.output.cards.text import comments, number

_MOST_TERMS = 6


def write(material: Material) -> list[str]:
    shear, bulk = material.shear, material.bulk
    if shear.long_term == 0:
        raise InputError(
            "FEBio scales all moduli by the long-term shear modulus, which is zero here. "
            "Add slower data that fix it, or choose another format"
        )
    if not bulk.times.size:
        kind, parameters = "uncoupled viscoelastic", {"k": bulk.long_term}
        elastic_kind, elastic = "Mooney-Rivlin", {"c1": shear.long_term / 2, "c2": 0.0}
    elif _has_constant_poisson(material):
        kind, parameters = "viscoelastic", {}
        elastic_kind, elastic = "neo-Hookean", dict(zip("Ev", young_and_poisson(shear.long_term, bulk.long_term)))
    else:
        raise InputError(
            "FEBio holds only a constant Poisson ratio or an elastic bulk modulus, and this law has neither. "
            "Set `[assume] poisson = …` or `[assume] bulk = …` in the experiment file, and identify again"
        )
    check_terms("FEBio", shear.times.size, _MOST_TERMS)
    if material.density:
        parameters = {"density": material.density} | parameters
    parameters |= {f"g{index}": ratio for index, ratio in enumerate([1.0, *shear.moduli / shear.long_term])}
    parameters |= {f"t{index}": time for index, time in enumerate(shear.times, 1)}
    preamble = comments(" ", material.preamble("Paste into the Material section."))
    return [
        "<!--",
        *(re.sub("-(?=-)", "- ", escape(line, quote=False)) for line in preamble),  # XML forbids "--" in a comment
        "-->",
        f'<material id="{material.id}" name="{material.name}" type="{kind}">',
        *_elements(parameters, "  "),
        f'  <elastic type="{elastic_kind}">',
        *_elements(elastic, "    "),
        "  </elastic>",
        "</material>",
    ]


def _has_constant_poisson(material: Material) -> bool:
    times = np.r_[0, material.branches()[:, 2], np.inf]
    ratio = material.bulk.relaxation(times) / material.shear.relaxation(times)
    return bool(np.ptp(ratio) < 1e-7 * ratio[0])


def _elements(parameters: dict[str, float], indent: str) -> list[str]:
    return [f"{indent}<{tag}>{number(value)}</{tag}>" for tag, value in parameters.items()]
