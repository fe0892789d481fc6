"""MFront: a small-strain behaviour that holds the whole law.

A term of modulus M and time τ carries a stress h, with dh/dξ + h/τ = M de/dξ. Here e is 2 dev ε for shear and tr ε for
bulk, and dξ = dt / a(T) is the reduced time. Where e is linear in ξ over a step, the update

    h ← exp(−x) h + M (1 − exp(−x)) / x · Δe,    x = Δξ / τ,

is exact. So the tangent is that of an elastic solid with the moduli M∞ + Σ M (1 − exp(−x)) / x.
"""

import textwrap

import numpy as np

from fenicseuclid.material.prony import Prony
from fenicseuclid.output.cards.material import Material
from fenicseuclid.output.cards.text import comments, number
from fenicseuclid.units import ZERO_CELSIUS

_FEWEST_TERMS = 2  # MFront takes an array of one for a scalar
# K below the coldest shift at which the behaviour stops. It is far more than a shift law can be trusted for, and far
# less than the 273 K by which a temperature in °C, or the zero of a missing one, falls short.
_COLDEST = 50.0

_HYPOTHESES = """\
@ModellingHypotheses {Tridimensional, PlaneStrain, PlaneStress, Axisymmetrical,
                      GeneralisedPlaneStrain};"""

_UNSHIFTED_STEP = """\
@InitLocalVariables {
  const real step = dt;"""

_SHIFTED_STEP = """\
@InitLocalVariables {
  // 1 / a(T). At the pole of WLF's law relaxation stops, and stays so below it.
  // The limit of 100 decades only guards against overflow.
  const auto speed = [this](const real kelvin) -> real {
    const real rise = kelvin - Tref;
    if (C2 + rise <= 0) {
      return 0;
    }
    const real decades = C1 * rise / (C2 + rise);
    return std::pow(10., std::max(-100., std::min(decades, 100.)));
  };
  // The reduced time, for a temperature that is linear over the step: Gauss's
  // three points on each kelvin, over which a(T) seldom changes by a decade.
  const int pieces = 1 + static_cast<int>(std::min(std::abs(dT), 1000.));
  const real width = dT / pieces;
  const real offset = std::sqrt(0.15) * width;
  real step = 0;
  for (int i = 0; i != pieces; ++i) {
    const real middle = T + (i + 0.5) * width;
    const real sides = speed(middle - offset) + speed(middle + offset);
    step += (8 * speed(middle) + 5 * sides) / 18 * dt / pieces;
  }"""

_UPDATE = """\
  // The mean of exp(-x) over the step; expm1 keeps its digits for a small x.
  const auto mean = [](const real x) -> real {
    return x > 0 ? -std::expm1(-x) / x : 1;
  };
  Gzero = Gstep = Ginf;
  for (int i = 0; i != nG; ++i) {
    decayG[i] = std::exp(-step / tauG[i]);
    gainG[i] = Gi[i] * mean(step / tauG[i]);
    Gzero += Gi[i];
    Gstep += gainG[i];
  }
  Kzero = Kstep = Kinf;
  for (int i = 0; i != nK; ++i) {
    decayK[i] = std::exp(-step / tauK[i]);
    gainK[i] = Ki[i] * mean(step / tauK[i]);
    Kzero += Ki[i];
    Kstep += gainK[i];
  }
}

@Integrator {
  StrainStensor e = eto;
  StrainStensor de = deto;
  // The stress at the end of the step, if the strain stood still.
  sig = StressStensor(stress(0));
  for (int i = 0; i != nG; ++i) {
    hG[i] *= decayG[i];
    sig += hG[i];
  }
  for (int i = 0; i != nK; ++i) {
    hK[i] *= decayK[i];
    sig += hK[i] * Stensor::Id();
  }
}

@Integrator<PlaneStress, Append> {
  // The change of thickness that leaves no stress across the plate.
  e[2] = etozz;
  const real held = sig[2] + 2 * Ginf * deviator(e)[2] + Kinf * trace(e);
  const real stretched = (Kstep - 2 * Gstep / 3) * (de[0] + de[1]);
  detozz = -(held + stretched) / (Kstep + 4 * Gstep / 3);
  de[2] = detozz;
}

@Integrator<Append> {
  sig += 2 * Ginf * deviator(e) + Kinf * trace(e) * Stensor::Id();
  sig += 2 * Gstep * deviator(de) + Kstep * trace(de) * Stensor::Id();
  for (int i = 0; i != nG; ++i) {
    hG[i] += 2 * gainG[i] * deviator(de);
  }
  for (int i = 0; i != nK; ++i) {
    hK[i] += gainK[i] * trace(de);
  }
}

@Private {
  // The elastic operator has the instantaneous moduli; all others, the step's.
  Stensor4 stiffness(const bool isElastic) const {
    const real G = isElastic ? Gzero : Gstep;
    const real K = isElastic ? Kzero : Kstep;
    const bool isPlate = hypothesis == ModellingHypothesis::PLANESTRESS;
    const real lame = (K - 2 * G / 3) * (isPlate ? 2 * G / (K + 4 * G / 3) : 1);
    Stensor4 matrix = lame * Stensor4::IxI() + 2 * G * Stensor4::Id();
    for (int i = 0; isPlate && i != 3; ++i) {
      matrix(i, 2) = matrix(2, i) = 0;
    }
    return matrix;
  }
}

@PredictionOperator {
  Dt = this->stiffness(smt == ELASTIC);
}

@TangentOperator {
  Dt = this->stiffness(smt == ELASTIC);
}

@IsTangentOperatorSymmetric true;"""


def write(material: Material) -> list[str]:
    remarks = [
        "A small-strain behaviour with absolute moduli. To compile it:",
        "mfront --obuild --interface=generic FILE",
        *temperature_remarks(material),
    ]
    if material.density:
        remarks.append(f"Density, for your solver: {number(material.density)}")
    return comments("//", material.preamble(*remarks, holds_shifts=True)) + behaviour(material)


def behaviour_name(material: Material) -> str:
    """It names a C++ class, so a prefix keeps it from being a keyword, a macro or one of MFront's own names."""
    return f"Prony_{material.name}"


def temperature_remarks(material: Material) -> list[str]:
    if not material.shift_law():
        return []
    return [
        f"Temperatures are in KELVIN. Below {_lowest_kelvin(material):g} K the behaviour stops, since that is likely "
        "a temperature in °C, or none at all. To go colder, lower its @PhysicalBounds."
    ]


def behaviour(material: Material, for_code_aster: bool = False) -> list[str]:
    """The source, with the law as its parameters.

    code_aster takes no behaviour without material properties, so there the long-term moduli are two. It also warns of a
    missing temperature, so there a law without shifts declares none. Most of MFront's other interfaces demand one.
    """
    shift = material.shift_law()
    lines = ["@DSL Default;"]
    if for_code_aster and not shift:
        option = "automatic_declaration_of_the_temperature_as_first_external_state_variable"
        lines = ["@DSL Default {", f"  {option}:", "  false", "};"]
    lines += [f"@Behaviour {behaviour_name(material)};", _HYPOTHESES, ""]
    for symbol, series, stress in (("G", material.shear, "StressStensor"), ("K", material.bulk, "stress")):
        if for_code_aster:
            lines.append(f"@MaterialProperty stress {symbol}inf;")
        else:
            lines.append(f"@Parameter stress {symbol}inf = {number(series.long_term)};")
        lines += [*_terms(symbol, series, stress), ""]
    if shift:
        reference, wlf = shift
        lines += [
            "// log10 a = -C1 (T - Tref) / (C2 + T - Tref) multiplies all times.",
            f"@Parameter temperature Tref = {number(reference + ZERO_CELSIUS)};",
            f"@Parameter real C1 = {number(wlf.c1)};",
            f"@Parameter temperature C2 = {number(wlf.c2)};",
            f"@PhysicalBounds T in [{number(_lowest_kelvin(material))}:*[;",
            "",
        ]
    lines += ["@StateVariable<PlaneStress> strain etozz;", 'PlaneStress::etozz.setGlossaryName("AxialStrain");', ""]
    return "\n".join([*lines, _SHIFTED_STEP if shift else _UNSHIFTED_STEP, _UPDATE]).splitlines()


def _terms(symbol: str, series: Prony, stress: str) -> list[str]:
    """The declarations of one series. `stress` is the type of what each of its terms carries."""
    count = max(series.times.size, _FEWEST_TERMS)
    fillers = count - series.times.size
    return [
        *["// A modulus of zero only fills the array, which needs two entries."] * bool(fillers),
        f"@IntegerConstant n{symbol} = {count};",
        *_array(f"stress {symbol}i[n{symbol}]", np.r_[series.moduli, np.zeros(fillers)]),
        *_array(f"time tau{symbol}[n{symbol}]", np.r_[series.times, np.ones(fillers)]),
        f"@AuxiliaryStateVariable {stress} h{symbol}[n{symbol}];",
        f"@LocalVariable real decay{symbol}[n{symbol}];",
        f"@LocalVariable stress gain{symbol}[n{symbol}], {symbol}zero, {symbol}step;",
    ]


def _array(declaration: str, values: np.ndarray) -> list[str]:
    text = f"@Parameter {declaration} = {{{', '.join(map(number, values))}}};"
    return textwrap.wrap(text, 80, subsequent_indent="    ", break_on_hyphens=False)


def _lowest_kelvin(material: Material) -> float:
    assert material.shifts is not None
    return max(float(round(material.shifts.temperatures[0] + ZERO_CELSIUS - _COLDEST)), 1.0)
