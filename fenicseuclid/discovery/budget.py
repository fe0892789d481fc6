"""The total uncertainty of a law, and its budget by cause, in the manner of the GUM (JCGM 100:2008, section 5).

Each cause moves the law's parameters by its sensitivity times its deviation, and independent causes add in quadrature.
Two move the curves in ways that the law's own terms cannot: a further term, and a delay. They are tables over time.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from fenicseuclid.discovery.covariance import Covariance, covariance_of, law_covariance, posterior_root, vague_nuisance
from fenicseuclid.discovery.library import Times, log_spaced
from fenicseuclid.discovery.model_order import quantity_changes
from fenicseuclid.discovery.parameters import LAG
from fenicseuclid.discovery.support import Support, hidden_spectrum
from fenicseuclid.discovery.system import State, System
from fenicseuclid.equations.weighted import Cause, Key
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.material.uncertainty import UncertainLaw

_DASHPOT = 100.0  # times below the shortest measured one, at which a term is a pure dashpot
_HIDDEN_LOSS = 0.3  # of the modulus at the highest frequency: a larger dashpot plainly raises its size too
_PER_DECADE = 4  # entries of the table
_PROBES = 25  # across the band


@dataclass(frozen=True, eq=False)
class Budget:
    """Each part is the law with the deviations from one cause alone."""

    total: UncertainLaw
    parts: Mapping[Cause, UncertainLaw]
    omega: np.ndarray  # across the band that the shear modulus is supported in
    delay_sd: Mapping[Key, float]  # the total deviation of each delay

    def relative(self, quantity: Quantity, cause: Cause | None = None) -> np.ndarray:
        """The relative deviation at each `omega`: the total, or that of one cause."""
        uncertain = self.parts[cause] if cause else self.total
        size = abs(uncertain.law.complex_modulus(quantity, self.omega))
        return abs(uncertain.complex_sd(quantity, self.omega)) / (size + 1e-300)

    def shares(self, quantity: Quantity) -> dict[Cause, float]:
        """Of the total variance, on average over the band."""
        variances = np.array([self.relative(quantity, cause) ** 2 for cause in self.parts])
        return dict(zip(self.parts, (variances / (variances.sum(axis=0) + 1e-300)).mean(axis=1).tolist()))


def budget_of(covariance: Covariance, law: UncertainLaw, support: Support) -> Budget:
    """`law` has the deviations from the noise, and the table of the model order."""
    system, state = covariance.system, covariance.state
    causes = ["noise"] * state.starts[-1] + [parameter.key.cause for parameter in system.fitted]
    errors: dict[str, list[np.ndarray]] = defaultdict(list)
    for cause, error in zip(causes, covariance.root.T):
        errors[cause].append(error)
    for key, error in covariance.by_held.items():
        if key != LAG:
            errors[key.cause].append(error)
    if LAG in covariance.by_held:
        system, state = system.freeing(LAG), replace(state, nuisance={**state.nuisance, LAG: 0.0})
        errors["clocks"].append(_error_of_held_delay(system, state))

    parts: dict[Cause, UncertainLaw] = {}
    for cause in get_args(Cause.__value__):
        if cause in errors:
            parts[cause] = UncertainLaw(
                law.law, law_covariance(system, state, np.array(errors[cause]).T @ errors[cause])
            )
        elif cause == "model_order" and law.model_order:
            parts[cause] = UncertainLaw(law.law, 0 * law.covariance, law.model_order)
    table, delay_sd = None, dict[Key, float]()
    if "clocks" in parts and support.measured[0]:
        table, delay_sd = _delay_table(system, state, support.measured[0], parts["clocks"])
        parts["clocks"] = replace(parts["clocks"], delay=table)
    total = UncertainLaw(law.law, np.sum([part.covariance for part in parts.values()], axis=0), law.model_order, table)
    band = support.supported[0] or support.measured[0]
    return Budget(total, parts, 1 / np.geomspace(*band[::-1], _PROBES) if band else np.zeros(1), delay_sd)


def _error_of_held_delay(system: System, state: State) -> np.ndarray:
    """What the data and the prior still allow of the system's last unknown: its deviation, and its best value too."""
    covariance = covariance_of(system, state)
    best = covariance.response[-1] @ system.residual(state) / covariance.root[-1, -1]  # in deviations
    return covariance.root[:-1, -1] * np.hypot(1, best)


def _delay_table(
    system: System, state: State, measured: Times, known: UncertainLaw
) -> tuple[dict[str, np.ndarray], dict[Key, float]]:
    """What the delays could do to the curves, beyond what is `known` through the parameters; and their deviations.

    A law of few terms seems to fix a delay, but a material with others need not. So every half decade gets a term with
    a prior here, and so does a dashpot. The last columns of the posterior's root are then the delays' doing.
    """
    times, priors = hidden_spectrum(state, measured)
    times = np.append(times, measured[0] / _DASHPOT)
    fastest = [abs(series.transform(1j / measured[0])) for series in state.series]
    priors = [np.append(prior, _HIDDEN_LOSS * _DASHPOT * modulus) for prior, modulus in zip(priors, fastest)]
    of_spectrum = system.library(state, [times] * system.free)[0] * np.concatenate(priors)
    of_nuisance = system.nuisance_jacobian(state) * vague_nuisance(system)
    delays = [parameter.key for parameter in system.fitted if parameter.key.cause == "clocks"]
    root, of_parameters = np.split(
        posterior_root(np.hstack([of_spectrum, of_nuisance]))[:, -len(delays) :], [of_spectrum.shape[1]]
    )
    delay_sd = (np.linalg.norm(of_parameters, axis=1) * vague_nuisance(system))[-len(delays) :]

    probes = log_spaced(*measured, _PER_DECADE, 2)
    changes = [
        term_shapes(1j / probes, times) * prior @ part for prior, part in zip(priors, np.split(root, system.free))
    ]
    table = {"time": probes}
    for name, change in quantity_changes(system, known.law, probes, changes):
        counted = known.complex_sd(name, 1 / probes)
        for part, take in (("storage", np.real), ("loss", np.imag)):
            table[f"{name}_{part}"] = np.sqrt(np.maximum((take(change) ** 2).sum(axis=1) - take(counted) ** 2, 0))
    return table, dict(zip(delays, delay_sd.tolist()))
