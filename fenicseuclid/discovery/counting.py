"""Stage 3, the model order: terms are merged, dropped and added while χ² + penalty · terms falls."""

from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.discovery.covariance import covariance_of
from fenicseuclid.discovery.refinement import Fit, refine
from fenicseuclid.discovery.system import State, System
from fenicseuclid.material.prony import Prony

_AKAIKE = 4.0  # for the two parameters of a term
_FEWEST_ROWS = 30  # with fewer, Schwarz's penalty would let noise make terms
_PLACES_A_DECADE = 2  # about as many as noise can tell apart
_CANDIDATES = 3  # terms tried for each removal
_SURELY_NEEDED = 20  # penalties: a term whose (modulus / deviation)² is larger is not worth trying to remove
_CHEAP = 0.25  # of the penalty: a removal that costs less ends the search for a better one
_NEIGHBOURS = np.log(100)  # terms farther apart are not merged
_LEAST_GAIN, _LEAST_PROGRESS = 1.0, 0.5  # in χ² for an added term, and in the criterion: less is within the fits' slack
_SPARE_ROUNDS = 10  # beyond two for each term
_NEW_MODULUS = np.array([1e-6, 0.1])  # shares of the modulus at its time between which a new term starts
_RIDGE = 1e-6  # of a column's square: one that the present terms imitate better than this promises nothing


def penalty_of_a_term(system: System, library: np.ndarray, random_share: float) -> float:
    """Schwarz's penalty for two parameters, 2 ln n, and 2 ln(places) for the choice of the term's time.

    That guards against terms made of noise. A misfit that is no noise leaves Akaike's penalty, for prediction.
    """
    places = max(_PLACES_A_DECADE * np.log10(library[-1] / library[0]), 2) if len(library) else 2
    schwarz = 2 * np.log(max(system.stack.sizes.sum(), _FEWEST_ROWS)) + 2 * np.log(places)
    return float(max(schwarz * random_share, _AKAIKE))


class Search:
    """`tried` holds the least χ² seen for each pair of counts."""

    def __init__(self, system: System, times: Sequence[np.ndarray], penalty: float) -> None:
        self.system, self.times, self.penalty = system, times, penalty
        self.tried: dict[tuple[int, ...], float] = {}

    def refine(self, state: State) -> Fit:
        fit = refine(self.system, state, self.times)
        self.tried[state.counts] = min(fit.cost, self.tried.get(state.counts, np.inf))
        return fit

    def criterion(self, fit: Fit) -> float:
        return fit.cost + self.penalty * sum(fit.state.counts)

    def run(self, fit: Fit, least: np.ndarray, most: np.ndarray) -> Fit:
        """The best fit whose counts lie between `least` and `most`. It has converged if the search came to an end."""
        fit = self._capped(self._pruned(fit, least), most)
        while short := _where(np.less(fit.state.counts, least)):
            fit = self._more(fit, short)
        # An added term may be worth its penalty, or let a worse one go.
        for _ in range(2 * sum(fit.state.counts) + _SPARE_ROUNDS):
            if not most.any() or fit.cost - (larger := self._more(fit, _where(most > 0))).cost < _LEAST_GAIN:
                return fit._replace(converged=True)
            trial = self._pruned(self._capped(larger, most), least)
            if self.criterion(trial) > self.criterion(fit) - _LEAST_PROGRESS:
                return fit._replace(converged=True)
            fit = trial
        return fit._replace(converged=False)

    def _pruned(self, fit: Fit, least: np.ndarray) -> Fit:
        while fewer := self._fewer(fit, _where(np.greater(fit.state.counts, least)), self.penalty):
            fit = fewer
        return fit

    def _capped(self, fit: Fit, most: np.ndarray) -> Fit:
        while (over := _where(np.greater(fit.state.counts, most))) and (fewer := self._fewer(fit, over, np.inf)):
            fit = fewer
        return fit

    def _fewer(self, fit: Fit, indices: Sequence[int], penalty: float) -> Fit | None:
        """The fit without the term of these series that is missed least, if that costs less than `penalty`."""
        state, best = fit.state, None
        variances, starts = covariance_of(self.system, state).of_noise.diagonal(), state.starts
        significances = [
            (modulus**2 / variances[starts[index] + 1 + term], index, term)
            for index in indices
            for term, modulus in enumerate(state.series[index].moduli)
        ]
        for significance, index, term in sorted(significances)[:_CANDIDATES]:
            if significance > _SURELY_NEEDED * penalty:
                break
            options = [state.with_series(index, series) for series in _without(state.series[index], term)]
            trial = self.refine(min(options, key=self.system.cost))
            if trial.cost - fit.cost < penalty and (best is None or trial.cost < best.cost):
                best = trial
            if best and best.cost - fit.cost < _CHEAP * self.penalty:
                break
        return best

    def _more(self, fit: Fit, indices: Sequence[int]) -> Fit:
        """The fit with the library's term that promises most, in any of these series.

        Once the present terms may move, a column a acts by its part â outside the Jacobian's span. Its best modulus
        is −r·â / ‖â‖², which lowers χ² by (r·â)² / ‖â‖².
        """
        state, system = fit.state, self.system
        residual, jacobian = system.residual(state), system.jacobian(state)
        span = np.linalg.qr(jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300))[0]
        library = np.split(system.library(state, self.times)[0], [1 + len(self.times[0])], axis=1)
        options = []
        for index in indices:
            columns, series = library[index][:, 1:], state.series[index]
            outside = columns - span @ (span.T @ columns)
            information = (outside**2).sum(axis=0) + _RIDGE * (columns**2).sum(axis=0) + 1e-300
            moduli = -(residual @ outside) / information
            gains = moduli * abs(moduli) * information  # negative for a negative modulus
            best = np.argmax(gains)
            time = self.times[index][best]
            modulus = np.clip(moduli[best], *_NEW_MODULUS * abs(series.transform(1j / time)))
            larger = Prony(series.long_term, np.append(series.moduli, modulus), np.append(series.times, time))
            options.append((gains[best], state.with_series(index, larger)))
        promising = [each for gain, each in options if gain > _LEAST_GAIN] or [max(options, key=lambda o: o[0])[1]]
        return min(map(self.refine, promising), key=lambda each: each.cost)


def _where(flags: np.ndarray) -> list[int]:
    return np.flatnonzero(flags).tolist()


def _without(series: Prony, term: int) -> Iterator[Prony]:
    """The term dropped, frozen into the long-term modulus, or merged with a neighbour."""
    moduli, logs = np.delete(series.moduli, term), np.log(np.delete(series.times, term))
    modulus, log = series.moduli[term], np.log(series.times[term])
    if series.long_term or len(moduli):
        yield Prony(series.long_term, moduli, np.exp(logs))
    yield Prony(series.long_term + modulus, moduli, np.exp(logs))
    for other in (term - 1, term):
        if 0 <= other < len(moduli) and abs(logs[other] - log) < _NEIGHBOURS:
            share = modulus / (modulus + moduli[other]) * (np.arange(len(moduli)) == other)
            yield Prony(series.long_term, moduli + modulus * (share > 0), np.exp(logs + share * (log - logs)))
