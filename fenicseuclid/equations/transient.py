"""Weighted equations from a film that starts unloaded: each frame is the creep response to the force so far.

For the shape and for the scale, frame n has the response

    rₙ = offset + ∫ J(tₙ − t) dF(t) = offset + Re Σⱼ Wₙⱼ J*(sⱼ),

where J* is that combination of 1/G* and 1/k*, and W comes from `material.history`. So the fit is in time, and uses
every frame. The offset is unknown, and is whitened away as an error that all frames share.
"""

import numpy as np

from fenicseuclid.equations.compliances import guess_moduli
from fenicseuclid.equations.history import History
from fenicseuclid.equations.systematic import Systematic
from fenicseuclid.equations.weighted import (
    FORCE_ROWS,
    SHAPE_ROWS,
    Band,
    Clock,
    Equations,
    ForceTrace,
    Key,
    compliance_observables,
)
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.discretisation import ROUNDING
from fenicseuclid.fields.projection import SCALE, SHAPE
from fenicseuclid.signals.non_negative import non_negative
from fenicseuclid.signals.series import fit_series

_LEAST_NOISE = 10 * ROUNDING  # of the largest response, with room for the contour integral's error
_UNKNOWN_OFFSET = 30.0  # times the largest response: a deviation that leaves the offset wholly free
_TARE_MARGIN = 2.0  # on the tare's deviation, as the end of the quiet start is itself uncertain
_LEAST_GUESS, _GUESS_SD = 0.01, 0.005  # shares of 1/G that keep a guess off zero, and by which its 1/K is uncertain


def transient_equations(
    systematic: Systematic, history: History, source: Source, temperature: float | None
) -> Equations:
    """A row for the shape and one for the scale of each sound frame, in the two compliances at the contour's samples.

    Responses are (frames, 2), in length²; compliances are in 1/modulus, and weights in force.
    """
    model, separation, load, chain = systematic.model, history.separation, history.load, history.chain
    force, over_shear = load.at_frames, np.linalg.solve(separation, history.responses.T)[0]
    responses = history.responses - systematic.excess(separation @ history.effects, over_shear, force)
    secants = force @ responses / (force @ force)  # of the shape and the scale
    shear = np.linalg.solve(separation, secants)[0]

    # A free creep spectrum for each compliance, (2, 1 + elements), tells what an error of force or clock does.
    spectra = np.array([non_negative(chain.responses, each)[0] for each in np.linalg.solve(separation, responses.T)])
    response_spectra = (separation @ spectra).T
    rates = chain.rates @ response_spectra

    # Each frame has its own noise, and all share an offset.
    kept, sd = _frame_noise(history, responses, response_spectra, rates[:, SCALE])
    offsets = _offset_variances(history, secants)
    whiteners = [Whitener(sd[kept, i], offsets[i]) for i in (SHAPE, SCALE)]

    def whitened(responses: np.ndarray) -> np.ndarray:
        """From (frames, 2) to the rows: the shape's, then the scale's."""
        return np.concatenate([whiten(column) for whiten, column in zip(whiteners, responses[kept].T)])

    # Mesh, misfit and flaws make errors that follow the deformation.
    misfit = np.sqrt(history.misfit_share * np.median(history.variances, axis=0) / np.mean(force**2)) / abs(shear)
    errors = systematic.errors(source, separation @ history.effects, chain.responses @ spectra[0], force, misfit)
    # An error of the tare is a constant force, under which a soft material creeps a long way.
    since_start = np.maximum(history.times - load.times[0], 0)
    errors[Key("tare", source)] = load.tare_sd * chain.after_step(since_start) @ response_spectra

    # The free spectra also give the moduli to linearise about.
    free = spectra @ chain.compliances.T + _LEAST_GUESS * shear
    celsius, count = np.nan if temperature is None else temperature, int(kept.sum())
    weights = [np.kron(row, whiten(chain.weights[kept])) for row, whiten in zip(separation, whiteners)]
    equations = Equations(
        source=source,
        s=np.tile(chain.s, 2),
        observables=np.repeat(compliance_observables(model), len(chain.s)),
        temperature=np.full(2 * len(chain.s), celsius),
        guess=np.tile(guess_moduli(free, _GUESS_SD * abs(free[0]), model), 2),
        weights=np.vstack(weights),
        target=whitened(responses),
        groups={Key(SHAPE_ROWS, source): count, Key(FORCE_ROWS, source): count},
        band=Band(celsius, 1 / chain.longest, 1 / chain.shortest),
        sees="both",
        shared_errors={key: whitened(error) for key, error in errors.items()},
        force=ForceTrace(history.times[kept], force[kept], sd[kept, SCALE] / secants[SCALE]),
        clock=Clock(whitened(rates), is_sine=False),
    )
    return equations.with_clock_row(history.lead_on_stroke) if history.lead_on_stroke else equations


def _frame_noise(
    history: History, responses: np.ndarray, spectra: np.ndarray, rate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which frames are sound, and the deviations of their responses (frames, 2), from camera and load cell.

    The scatter about a creep chain of any sign, with any small delay, shows glitches, and raises the deviations where
    it is larger.
    """
    load, chain = history.load, history.chain
    gains = chain.after_step(np.maximum(load.persistence, chain.shortest / 2)) @ spectra
    least = _LEAST_NOISE * abs(responses[:, SCALE]).max()
    variances = history.variances + load.variances[:, None] * gains**2 + least**2
    design = np.column_stack([chain.responses, np.ones(len(rate)), rate / (abs(rate).max() + 1e-300)])
    shape, scale = (fit_series(design, responses[:, i] * ~load.before_log, variances[:, i]) for i in (SHAPE, SCALE))
    return shape.kept & scale.kept & load.is_known, np.sqrt(variances * [shape.scale, scale.scale])


def _offset_variances(history: History, secants: np.ndarray) -> np.ndarray:
    """Of what all frames share: the noise of the reference image and of the tare, or a load in the reference."""
    load, largest = history.load, abs(history.responses[:, SCALE]).max()
    variances = np.median(history.variances, axis=0) + (_TARE_MARGIN * load.tare_sd * secants) ** 2
    if load.frames_at_rest > 1:  # these show the offset directly, so nothing needs to be assumed of it
        variances += largest**2
    if load.reference_is_loaded:
        variances += (_UNKNOWN_OFFSET * largest) ** 2
    return variances


class Whitener:
    """Makes rows independent, with unit deviation, whose covariance is diag(sd²) + variance · 1 1ᵀ.

    With w = 1/sd, it applies (I + variance · w wᵀ)^(−1/2) diag(w), which only shrinks the direction of w.
    """

    def __init__(self, sd: np.ndarray, variance: float) -> None:
        self._weights = 1 / sd
        total = self._weights @ self._weights
        self._shrink = (1 - (1 + variance * total) ** -0.5) / total

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        weighted = (rows.T * self._weights).T
        return weighted - self._shrink * np.multiply.outer(self._weights, self._weights @ weighted)
