"""Elastic constants as functions of G and K. They hold for complex moduli too, and for arrays of any shape."""

from collections.abc import Callable
from typing import Any, Literal

type Model = Literal["plane-stress", "plane-strain", "solid"]
type Quantity = Literal["G", "K", "E", "nu"]


def young(shear: Any, bulk: Any) -> Any:
    """E = 9KG / (3K + G)."""
    return 9 * bulk * shear / (3 * bulk + shear)


def poisson(shear: Any, bulk: Any) -> Any:
    """ν = (3K − 2G) / (6K + 2G)."""
    return (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)


def bulk_over_shear(poisson_ratio: float) -> float:
    """K/G = 2 (1 + ν) / (3 − 6ν)."""
    return 2 * (1 + poisson_ratio) / (3 - 6 * poisson_ratio)


def block_modulus(shear: Any, bulk: Any, model: Model) -> Any:
    """K′, the factor of the block S_K. It is K, but in plane stress 2Gλ / (λ + 2G) + 2G/3, with λ = K − 2G/3."""
    if model != "plane-stress":
        return bulk
    lame = bulk - 2 * shear / 3
    return 2 * shear * lame / (lame + 2 * shear) + 2 * shear / 3


def shear_over_plane_bulk(shear: Any, bulk: Any, model: Model) -> Any:
    """G/k, where k = K′ + G/3 is the plane bulk modulus. Elsewhere in the code its value is `g_over_k`.

    It is (κ − 1)/2 for Kolosov's κ: (1 − ν)/(1 + ν) in plane stress, and else 1 − 2ν. An equilibrated field depends on
    the material through this one number, and in a plane, under given tractions, it is linear in it.
    """
    return 1 / (block_modulus(shear, bulk, model) / shear + 1 / 3)


def bulk_compliance(shear_compliance: Any, plane_bulk_compliance: Any, model: Model) -> Any:
    """1/K from 1/G and 1/k. Noise can make it negative, so it is not inverted here.

    In plane stress 1/K = 9/4 · (1/k − 1/(3G)), and else K = k − G/3.
    """
    if model == "plane-stress":
        return 9 / 4 * (plane_bulk_compliance - shear_compliance / 3)
    return plane_bulk_compliance / (1 - plane_bulk_compliance / shear_compliance / 3)


QUANTITIES: dict[Quantity, Callable[[Any, Any], Any]] = {
    "G": lambda shear, bulk: shear,
    "K": lambda shear, bulk: bulk,
    "E": young,
    "nu": poisson,
}
