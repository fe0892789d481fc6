"""The last fit, once the counts are settled: to a fine tolerance, and as a fluid where the data ask for no more."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.discovery.library import flows_within, measured_times
from fenicseuclid.discovery.noise import noise_scales
from fenicseuclid.discovery.refinement import FINE, Fit, refine
from fenicseuclid.discovery.system import State, System

_FAINT = 0.02  # of the modulus at the longest measured time: a larger long-term modulus shapes the curve, and stays
# The gain in χ² that keeps a long-term modulus. Where the data see the material flow, it must be 2.5 deviations. Where
# they do not, nothing speaks for a fluid, which would creep without end, and Akaike's penalty is enough.
_AGAINST_FLOW, _AKAIKE = 6.25, 2.0


def polish(system: System, state: State, times: Sequence[np.ndarray]) -> Fit:
    state = refine(system, state, times, FINE).state
    # Where the noise is below the library's own error, the refined law can weigh the rows better than it did.
    scales = noise_scales(system, system.residual(state), system.jacobian(state))
    system = system.rescaled(np.minimum(system.scales, scales))
    return _as_fluid_if_allowed(system, refine(system, state, times, FINE), times)


def _as_fluid_if_allowed(system: System, fit: Fit, times: Sequence[np.ndarray]) -> Fit:
    """A faint long-term modulus goes if the law, fitted again without it, is as good. Noise alone would leave one."""
    fluid: list[int] = []
    for index, measured in enumerate(measured_times(system, fit.state.nuisance)):
        series = fit.state.series[index]
        if not series.long_term:
            fluid.append(index)
        elif measured and series.long_term < _FAINT * abs(series.transform(1j / measured[1])):
            without = refine(system, fit.state, times, FINE, [*fluid, index])
            if without.cost - fit.cost < (
                _AGAINST_FLOW if flows_within(without.state.series[index], measured) else _AKAIKE
            ):
                fit, fluid = without, [*fluid, index]
    return fit
