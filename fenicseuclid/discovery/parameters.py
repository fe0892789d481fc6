"""Nuisance parameters: all that is uncertain beside the law, each with a name, bounds and perhaps a prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from fenicseuclid.equations.weighted import Equations, Key
from fenicseuclid.experiment.sources import Source

LONGEST_SHIFT_STEP = 8 * np.log(10)  # of ln a between neighbouring temperatures; sweeps farther apart share nothing
_LARGEST_EXPONENT = 4.0  # of b = (T/T₀)^m. Rubber has 1; a modulus that changes faster than this is relaxing
_BEND = 4.0  # the second coefficient's bound over the first's, as ln(T/T₀) stays within about a quarter
_LARGEST_SCALE = 1e3  # a curve that is farther off has the wrong unit, and no error of scale
LAG = Key("lag", None, "clocks", only_total=True)  # as `delay_of`, but on the force alone, and for all records


@dataclass(frozen=True)
class Parameter:
    """At its `nominal` value it does nothing to the equations. Its prior, if any, is a normal one about that value.

    One that is not `fitted` stays nominal. Its prior then widens the law's deviations, and does not move the law.
    """

    key: Key
    nominal: float = 0.0
    lower: float = -inf
    upper: float = inf
    prior_sd: float | None = None
    fitted: bool = True


def shift_step(index: int) -> Key:
    """The fall of ln a from one measured temperature to the next warmer one."""
    return Key(f"shift step {index}")


def vertical_parameter(power: int) -> Parameter:
    """The coefficient of ln(T/T₀) to this power, plus one, in the logarithm of the vertical shift."""
    bound = _LARGEST_EXPONENT * _BEND**power
    return Parameter(Key(f"vertical shift {power}"), lower=-bound, upper=bound)


def scale_of(source: Source | None) -> Key:
    """The factor by which a curve is off against the law."""
    return Key("scale", source)


def delay_of(source: Source | None) -> Key:
    """The seconds that the frames' times still lack, on the stroke as on the force: of one record, or of all."""
    return Key("delay", source, "clocks", only_total=True)


def nuisance_parameters(blocks: Sequence[Equations], shift_steps: int) -> list[Parameter]:
    """The steps of the shifts, the scales of curves, and the errors that rows share, in units of their deviation."""
    scales = dict.fromkeys(scale_of(block.source) for block in blocks if block.fit_scale)
    errors = dict.fromkeys(key for block in blocks for key in block.shared_errors)
    return [
        *(Parameter(shift_step(index), lower=0.0, upper=LONGEST_SHIFT_STEP) for index in range(shift_steps)),
        *(Parameter(key, 1.0, 1 / _LARGEST_SCALE, _LARGEST_SCALE) for key in scales),
        *(Parameter(key, prior_sd=1.0, fitted=False) for key in errors),
    ]
