"""Unit conversion, on Pint."""

from functools import cache
from typing import Any

from fenicseuclid.errors import InputError

_STRESSES = ("MPa", "Pa", "kPa", "GPa", "psi", "ksi")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def factor(unit: str, target: str) -> float:
    """The number that turns a value in `unit` into one in `target`. Not for temperatures, nor for Hz to rad/s."""
    if unit == target:
        return 1.0
    try:
        return float(_registry().Quantity(1.0, unit).to(target).magnitude)
    except Exception as error:  # Pint's parser lets errors of many kinds through
        raise InputError(f"{unit!r} is not a unit that converts to {target}") from error


@cache
def stress_unit(force: str, length: str) -> str:
    """The name of force over length squared: MPa for N and mm."""
    if (force, length) == ("N", "mm"):  # the usual pair spares the start-up of Pint
        return "MPa"
    quotient = f"{force}/{length}^2"
    return next((name for name in _STRESSES if abs(factor(quotient, name) - 1) < 1e-9), quotient)
