"""How moduli change with the parameters of a law.

A series of n terms has 1 + 2n parameters: its long-term modulus, its moduli, then its times. A law has those of shear,
then those of bulk.
"""

from collections.abc import Callable

import numpy as np

from fenicseuclid.material.law import Law
from fenicseuclid.material.prony import Prony, term_shapes

type Function = Callable[[np.ndarray, np.ndarray], np.ndarray]

_STEP = 1e-5  # relative, of a central difference: truncation and rounding are then both about 1e-10
_PROBES = np.array([[1, 1 + _STEP, 1 - _STEP, 1, 1], [1, 1, 1, 1 + _STEP, 1 - _STEP]])[..., None]


def with_derivatives(function: Function, shear: np.ndarray, bulk: np.ndarray) -> tuple[np.ndarray, ...]:
    """f, ∂f/∂G and ∂f/∂K, each of shape (n,), for a holomorphic function f(G, K) and n pairs of moduli."""
    value, shear_up, shear_down, bulk_up, bulk_down = function(shear * _PROBES[0], bulk * _PROBES[1])
    return value, (shear_up - shear_down) / (2 * _STEP * shear), (bulk_up - bulk_down) / (2 * _STEP * bulk)


def series_parameters(series: Prony) -> np.ndarray:
    return np.concatenate([[series.long_term], series.moduli, series.times])


def parameters(law: Law) -> np.ndarray:
    return np.concatenate([series_parameters(law.shear), series_parameters(law.bulk)])


def parameter_names(law: Law) -> list[str]:
    return [
        f"{name}.{key}"
        for name, count in (("shear", len(law.shear.times)), ("bulk", len(law.bulk.times)))
        for key in ["long_term", *(f"{kind}[{i}]" for kind in ("modulus", "time") for i in range(count))]
    ]


def series_jacobian(series: Prony, s: np.ndarray) -> np.ndarray:
    """∂M*(s) / ∂parameters, of shape (len(s), 1 + 2n).

    With φᵢ = sτᵢ / (1 + sτᵢ): ∂M*/∂M∞ = 1, ∂M*/∂Mᵢ = φᵢ and ∂M*/∂τᵢ = Mᵢ φᵢ (1 − φᵢ) / τᵢ.
    """
    by_moduli = term_shapes(s, series.times)
    shapes = by_moduli[:, 1:]
    return np.hstack([by_moduli, shapes * (1 - shapes) * (series.moduli / series.times)])


def law_jacobian(law: Law, function: Function, s: np.ndarray) -> np.ndarray:
    """∂f(G*(s), K*(s)) / ∂parameters, of shape (len(s), parameters), by the chain rule."""
    _, by_shear, by_bulk = with_derivatives(function, law.shear.transform(s), law.bulk.transform(s))
    return np.hstack(
        [by_shear[:, None] * series_jacobian(law.shear, s), by_bulk[:, None] * series_jacobian(law.bulk, s)]
    )
