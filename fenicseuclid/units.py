"""All handling of units: how people spell them, their conversion on Pint, the unit systems of solvers, and how
a value is written beside its deviation."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from math import floor, log10, pi
from typing import Any

from fenicseuclid.errors import InputError

ZERO_CELSIUS = 273.15  # K
# Pint takes a hertz for one radian a second, so frequencies have a table of their own.
RADIANS_PER_SECOND = {"rad/s": 1.0, "rad/sec": 1.0, "Hz": 2 * pi, "kHz": 2e3 * pi, "mHz": 2e-3 * pi}
PER_SECOND = ("1/s", "s^-1")  # which can mean either
DEGREES = ("°C", "C", "°F", "K")
VOLTS = ("V", "mV", "mV/V")
PIXELS = ("pixel", "pixels", "pix", "px")
# "lb" and "ton" are left out: each means one thing to Pint and another to most engineers.
FORCES = ("N", "kN", "mN", "uN", "MN", "daN", "lbf", "kgf", "kip")
_LENGTHS = ("m", "cm", "mm", "um", "in", "ft")
_MASSES = ("kg", "g", "t", "tonne", "slug")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_PREFIXES = {"G": 9, "M": 6, "k": 3, "": 0, "c": -2, "m": -3, "u": -6, "µ": -6}
_STRESSES = ("MPa", "Pa", "kPa", "GPa", "psi", "ksi")

# By their lower case. mN and MN, and mHz and MHz, differ in nothing else, so they must be written properly.
_SPELT_OUT = {
    **{unit.lower(): unit for unit in (*_STRESSES, "kN", "daN", "lbf", "kgf", "kip", "mm", "cm", "ms", "Hz", "kHz")},
    **dict.fromkeys(("n/mm2", "n_mm2"), "MPa"),
    **dict.fromkeys(("n/m2", "n_m2", "pascal"), "Pa"),
    **dict.fromkeys(("dyn/cm2", "dyne/cm2", "dynes/cm2", "dyn_cm2"), "dyn/cm²"),
    **dict.fromkeys(("sec", "secs", "sek"), "s"),
    "msec": "ms",
    **dict.fromkeys(("rad/s", "rad/sec", "rad_s", "rad_per_s", "rads"), "rad/s"),
    **dict.fromkeys(("um", "μm"), "µm"),
    **dict.fromkeys(("°c", "degc", "deg_c", "oc", "celsius"), "°C"),
    **dict.fromkeys(("°f", "degf", "deg_f", "fahrenheit"), "°F"),
    **dict.fromkeys(("°k", "kelvin"), "K"),
    **dict.fromkeys(("percent", "pct"), "%"),
    **dict.fromkeys(("volt", "volts"), "V"),
}
# These are also words or indices, so they are units only in brackets, or in the row of units.
_IN_BRACKETS = {**{unit.lower(): unit for unit in ("N", "s", "m", "h", "min", "in", "us", "V", "K", "rad")}, "deg": "°"}
COMMON_UNIT = (  # a pattern for those that are known for units even without brackets
    r"[µμumc]?m|in|inch|px|[Pp]ixels?|[mkM]?N|[µμum]?s|min|h|%|deg|rad|(?:N|dyne?s?)/[mc]?m\^?[²2]|1[/_][kMG]?Pa|"
    rf"(?i:{'|'.join(_SPELT_OUT)})"
)
CLOCK_FORMAT = r"(?i:(?:h{1,2}|m{1,2}|min):(?:mm?|ss?|min)(?::ss?)?(?:[.,][0fs]+|[.,]ms)?)"  # such as hh:mm:ss.fff
_ATOM = rf"(?:{COMMON_UNIT}|{CLOCK_FORMAT}|[1°CKVSdg]|MIN|lbs?|m?rad|mV|cycles|segments|seconds?)\^?[²2]?"
_UNIT = re.compile(rf"[(\[].*[)\]]|{_ATOM}(?:[./*·]{_ATOM})*")
_QUANTITY = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\S+)\s*")


def looks_like_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def respelt(unit: str) -> str:
    """The usual spelling, for one that instruments are known to write otherwise."""
    key = re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", unit)).lower()
    if key.startswith(("1/", "1_")) and key[2:] in _SPELT_OUT:
        return f"1/{_SPELT_OUT[key[2:]]}"
    if key in ("cm2/dyn", "cm2/dyne"):
        return "cm²/dyn"
    return unit if unit == "mPa" else _SPELT_OUT.get(key) or _IN_BRACKETS.get(key, unit)


def split_quantity(written: Any) -> tuple[float, str] | None:
    """The number and the unit of text such as "2.5 Hz"."""
    match = _QUANTITY.fullmatch(written) if isinstance(written, str) else None
    return (float(match[1]), match[2]) if match else None


def _plain(unit: str) -> tuple[str, int] | None:
    """Its SI unit, and the power of ten of that, for the most usual ones. They spare the start-up of Pint."""
    match = re.fullmatch(r"([GMkcmuµ]?)(m|s|N|Pa)", unit)
    return match and (match[2], _PREFIXES[match[1]])


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def factor(unit: str, target: str) -> float:
    """The number that turns a value in `unit` into one in `target`. Not for temperatures, nor for Hz to rad/s."""
    if unit == target:
        return 1.0
    if (given := _plain(unit)) and (wanted := _plain(target)) and given[0] == wanted[0]:
        return 10.0 ** (given[1] - wanted[1])
    try:
        return float(_registry().Quantity(1.0, unit).to(target).magnitude)
    except Exception as error:  # Pint's parser lets errors of many kinds through
        raise InputError(f"{unit!r} is not a unit that converts to {target}") from error


def to_celsius(values: Any, unit: str) -> Any:
    scale = re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", unit).casefold())
    scale = scale.lstrip("°o").removeprefix("deg").lstrip(".")
    if scale in ("c", "celsius"):
        return values
    if scale in ("k", "kelvin"):
        return values - ZERO_CELSIUS
    if scale in ("f", "fahrenheit"):
        return (values - 32) / 1.8
    raise InputError(f"{unit!r} is not °C, K or °F")


@cache
def stress_unit(force: str, length: str) -> str:
    """The name of force over length squared: MPa for N and mm."""
    if (force, length) == ("N", "mm"):  # the usual pair spares the start-up of Pint
        return "MPa"
    quotient = f"{force}/{length}^2"
    return next((name for name in _STRESSES if abs(factor(quotient, name) - 1) < 1e-9), quotient)


@dataclass(frozen=True)
class UnitSystem:
    """Of a material card. Solvers know no units, so stress and time must suit the user's model."""

    stress: str
    time: str = "s"

    @property
    def seconds(self) -> float:
        """In one unit of time."""
        return _SECONDS[self.time]


def unit_system(name: str) -> UnitSystem:
    """From a stress unit, "SI", or a length, a force or mass, and a time, joined by hyphens in any order."""
    parts = ["m", "kg", "s"] if name.upper() == "SI" else name.split("-")
    if len(parts) == 1 and re.fullmatch(r"[\w/^*]+", name) and _is_stress(name):
        return UnitSystem(name)
    kinds = [[part for part in parts if part in kind] for kind in (_LENGTHS, FORCES + _MASSES, _SECONDS)]
    if len(parts) != 3 or not all(kinds):
        raise InputError(
            f"{name!r} is not a unit system. Give a stress unit (MPa, Pa, psi), SI, or a system like mm-N-s: "
            f"a length ({', '.join(_LENGTHS)}), a force or mass ({', '.join(FORCES + _MASSES)}) "
            f"and a time ({', '.join(_SECONDS)})"
        )
    (length,), (load,), (time,) = kinds
    force = load if load in FORCES else f"{load}*{length}/{time}^2"
    return UnitSystem(stress_unit(force, length), time)


def _is_stress(unit: str) -> bool:
    try:
        factor(unit, "MPa")
    except InputError:
        return False
    return True


def with_deviation(value: float, deviation: float | None) -> str:
    """The value to the second digit of its deviation."""
    if not deviation or not value:
        return f"{value:.6g}" + (f" ± {deviation:.2g}" if deviation else "")
    deviation = float(f"{deviation:.1e}")
    magnitude = floor(log10(abs(value)))
    digits = min(max(magnitude - floor(log10(deviation)) + 2, 2), 9)
    value, decimals = round(value, digits - 1 - magnitude), max(digits - 1 - magnitude, 0)
    if 1e-4 <= abs(value) < 1e6 and 10.0**-decimals <= deviation < 1e6:
        return f"{value:.{decimals}f} ± {deviation:.{decimals}f}"
    return f"{value:.{digits - 1}e} ± {deviation:.1e}"
