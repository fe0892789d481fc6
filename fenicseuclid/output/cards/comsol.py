"""COMSOL: the settings and the branches of a Generalized Maxwell node, to type in.

The columns of a file that COMSOL would load are known only for branches without a bulk modulus. So every line is a
comment, which cannot land in a wrong column.
"""

from fenicseuclid.output.cards.material import Material
from fenicseuclid.output.cards.text import comments, number
from fenicseuclid.units import ZERO_CELSIUS

_REMARK = "Type each value into the field of its name. This is not a file for COMSOL to load."


def write(material: Material) -> list[str]:
    # Values carry their units, so they are right whatever the model's unit system is.
    stress, time = f"[{material.units.stress}]", f"[{material.units.time}]"
    settings = [
        "Linear Elastic Material, long-term, by bulk and shear modulus:",
        f"K = {number(material.bulk.long_term)}{stress}",
        f"G = {number(material.shear.long_term)}{stress}",
    ]
    if material.density:
        settings.append(f"rho = {number(material.density)} (as given; add its unit)")
    if shift := material.shift_law():
        reference, wlf = shift
        settings += [
            "Viscoelasticity, Thermal Effects, Williams-Landel-Ferry:",
            f"Tref = {number(reference + ZERO_CELSIUS)}[K]",
            f"C1 = {number(wlf.c1)}",
            f"C2 = {number(wlf.c2)}[K]",
        ]
    if material.relaxes:
        settings.append(
            "Viscoelasticity, Generalized Maxwell, Volumetric and deviatoric: add these branches to the table. "
            "Should COMSOL refuse a zero modulus, put a negligible one in its place."
        )
    lines = comments("%", material.preamble(_REMARK, holds_shifts=True) + settings)
    for branch, (shear, bulk, tau) in enumerate(material.branches(), 1):
        lines += [
            f"% Branch {branch}",
            f"%   Bulk modulus:    {number(bulk)}{stress}",
            f"%   Shear modulus:   {number(shear)}{stress}",
            f"%   Relaxation time: {number(tau)}{time}",
        ]
    return lines
