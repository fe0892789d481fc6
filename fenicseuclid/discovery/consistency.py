"""Says where the data contradict each other, or any linear viscoelastic law."""

from collections import Counter

import numpy as np

from fenicseuclid.discovery.spectrum import non_negative
from fenicseuclid.discovery.system import State, System
from fenicseuclid.equations.weighted import CURVE_ERROR, Equations
from fenicseuclid.material.prony import term_shapes

_PLAIN_EXCESS = 3.0  # times the noise
_SLIGHT = 2e-3  # a relative misfit that an unstated noise of the force can explain
_PLAIN_ERROR, _PLAIN_LOSS = 0.02, 0.15  # of a curve, and of its loss


def curve_misfits(system: System, state: State) -> dict[str, float]:
    """The root mean square of each curve's relative error."""
    squares = dict(zip(system.groups, system.group_squares(system.residual(state)) * system.scales**2))
    points: Counter[str] = Counter()
    for block in system.blocks:
        if block.sees in ("E", "G", "K"):
            points[block.name] += len(block.readings[0].at)
    return {name: CURVE_ERROR * float(squares[name] / count) ** 0.5 for name, count in points.items()}


def random_share(system: System, spectrum: State) -> float:
    """The share of the misfit that is scatter from point to point, and no smooth contradiction within a curve."""
    shares = dict.fromkeys(system.groups, 1.0)
    for name, together in curve_misfits(system, spectrum).items():
        scatter = 2 * _own_misfits(system, name)[1] ** 2  # a short sweep's own fit swallows about half
        shares[name] = min(scatter / (together**2 + 1e-300), 1.0)
    return float(np.average(list(shares.values()), weights=system.sizes))


def consistency_warnings(system: System, spectrum: State) -> list[str]:
    """`spectrum` is the best fit on the whole library, and the system's scales are those of its residual."""
    warnings = []
    if (excess := system.scales[system.stated].max(initial=1)) > _PLAIN_EXCESS and (
        system.error(system.cost(spectrum)) > _SLIGHT**2
    ):
        warnings.append(
            f"No linear viscoelastic law fits the records to their noise: the misfit is {excess:.2g} times as large, "
            "and the deviations are widened to match. Unless the force's own noise explains it, look for a delay, "
            f"yielding, {'a wrong [assume], ' * (system.free == 1)}or a change of temperature."
        )
    for name, together in curve_misfits(system, spectrum).items():
        blocks = [block for block in system.blocks if block.name == name]
        alone, scatter = _own_misfits(system, name)
        # In a glass the whole loss is a few percent of the modulus.
        loss = np.median(np.concatenate([abs(np.angle(block.readings[0].values)) for block in blocks]))
        if (
            alone > max(np.clip(_PLAIN_LOSS * loss, _SLIGHT, _PLAIN_ERROR), 1.5 * scatter)
            and not blocks[0].readings[0].relaxation
        ):
            warnings.append(
                f"Storage and loss contradict each other in {name}: no linear law comes closer to both than "
                f"{alone:.1%}, while the points scatter by {scatter:.1%}. Check the instrument's phase and compliance."
            )
        if together > max(_PLAIN_ERROR, 1.5 * alone, 1.5 * scatter):
            fault = "The sweeps do not superpose" if len(blocks) > 1 else "The curve disagrees with the other data"
            warnings.append(
                f"{fault}: {name} is met to {together:.1%} in the joint fit, and to {alone:.1%} sweep by sweep. The "
                "material may not be thermorheologically simple, or the scale may be off (see `fit_scale`)."
            )
    return warnings


def _own_misfits(system: System, name: str) -> np.ndarray:
    """Root mean squares of a curve's relative error, each sweep fitted alone: in all, and from point to point."""
    blocks = [block for block in system.blocks if block.name == name]
    return np.sqrt(
        np.sum([_own_squares(block) for block in blocks], axis=0) / sum(len(b.readings[0].at) for b in blocks)
    )


def _own_squares(block: Equations) -> tuple[float, float]:
    low, high = 1 / block.bands[0, 2] / 100, 100 / block.bands[0, 1]
    columns = (block.weights @ term_shapes(block.s, np.geomspace(low, high, int(4 * np.log10(high / low))))).real
    reading = block.readings[0]
    solution, squares = non_negative(columns, block.target)
    errors = (columns @ solution - block.target).reshape(len(reading.at), -1)[np.argsort(reading.at)]
    return CURVE_ERROR**2 * squares, CURVE_ERROR**2 * float((np.diff(errors, axis=0) ** 2).sum()) / 2
