"""Weighted equations from a film that starts unloaded: each frame is the creep response to the force so far.

For the shape and for the scale, frame n has the response

    rₙ = offset + ∫ J(tₙ − t) dF(t) = offset + Re Σⱼ Wₙⱼ J*(sⱼ),

where J* is that combination of 1/G* and 1/k*, and W comes from `material.history`. So the fit is in time, and uses
every frame. The offset is unknown, and is whitened away as an error that all frames share.
"""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.compliances import ChannelModuli, guess_moduli, shared_errors
from fenicseuclid.equations.weighted import (
    FORCE_ROWS,
    SHAPE_ROWS,
    Band,
    Equations,
    ForceTrace,
    Key,
    compliance_observables,
)
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.discretisation import ROUNDING
from fenicseuclid.fields.projection import SCALE, SHAPE, ProjectedFrames
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.signals.creep import CreepChain, Lead
from fenicseuclid.signals.load_history import LoadHistory
from fenicseuclid.signals.non_negative import non_negative
from fenicseuclid.signals.series import fit_series

_LEAST_NOISE = 10 * ROUNDING  # of the largest response, with room for the contour integral's error
_UNKNOWN_OFFSET = 30.0  # times the largest response: a deviation that leaves the offset wholly free
_TARE_MARGIN = 2.0  # on the tare's deviation, as the end of the quiet start is itself uncertain
_LEAST_GUESS, _GUESS_SD = 0.01, 0.005  # shares of 1/G that keep a guess off zero, and by which its 1/K is uncertain


@dataclass(frozen=True, eq=False)
class Transient:
    equations: Equations
    g_over_k: float  # from the secant compliances
    lead: Lead


def transient_equations(
    resolution: Resolution, frames: ProjectedFrames, load: LoadHistory, source: Source, temperature: float | None
) -> Transient:
    """A row for the shape and one for the scale of each sound frame, in the two compliances at the contour's samples.

    Responses are (frames, 2), in length²; compliances are in 1/modulus, and weights in force.
    """
    model, chain, force = resolution.discretisation.model, CreepChain.under(load), load.at_frames
    secants = force @ frames.responses / (force @ force)  # of the shape and the scale
    shear, plane_bulk = np.linalg.solve(frames.separation, secants)

    # A free creep spectrum for each compliance, (2, 1 + elements), tells what an error of the force does.
    histories = np.linalg.solve(frames.separation, frames.responses.T)
    spectra = np.array([non_negative(chain.responses, history)[0] for history in histories])
    response_spectra = (frames.separation @ spectra).T

    # Each frame has its own noise, and all share an offset.
    kept, sd = _frame_noise(frames, chain, response_spectra)
    offsets = _offset_variances(frames, load, secants)
    whiteners = [Whitener(sd[kept, i], offsets[i]) for i in (SHAPE, SCALE)]

    def whitened(responses: np.ndarray) -> np.ndarray:
        """From (frames, 2) to the rows: the shape's, then the scale's."""
        return np.concatenate([whiten(column) for whiten, column in zip(whiteners, responses[kept].T)])

    # Mesh and misfit make errors that follow the force.
    misfit = np.sqrt(frames.summary.misfit_share * np.median(frames.variances, axis=0) / np.mean(force**2)) / abs(shear)
    errors = {
        key: np.outer(force, error * shear)
        for key, error in shared_errors(source, resolution.mesh_error, misfit).items()
    }
    # An error of the tare is a constant force, under which a soft material creeps a long way.
    since_start = np.maximum(frames.times - load.times[0], 0)
    errors[Key("tare", source)] = load.tare_sd * chain.after_step(since_start) @ response_spectra

    # The free spectra also give the moduli to linearise about.
    free = spectra @ chain.compliances.T + _LEAST_GUESS * shear
    celsius, count = np.nan if temperature is None else temperature, int(kept.sum())
    weights = [np.kron(row, whiten(chain.weights[kept])) for row, whiten in zip(frames.separation, whiteners)]
    equations = Equations(
        source=source,
        s=np.tile(chain.s, 2),
        observables=np.repeat(compliance_observables(model), len(chain.s)),
        temperature=np.full(2 * len(chain.s), celsius),
        guess=np.tile(guess_moduli(free, _GUESS_SD * abs(free[0]), model), 2),
        weights=np.vstack(weights),
        target=whitened(frames.responses),
        groups={Key(SHAPE_ROWS, source): count, Key(FORCE_ROWS, source): count},
        band=Band(celsius, 1 / chain.longest, 1 / chain.shortest),
        sees="both",
        shared_errors={key: whitened(error) for key, error in errors.items()},
        force=ForceTrace(frames.times[kept], force[kept], sd[kept, SCALE] / secants[SCALE]),
    )
    return Transient(equations, plane_bulk / shear, chain.lead(frames.responses[:, SCALE], sd[:, SCALE], kept))


def history_moduli(columns: list[str], frames: ProjectedFrames, load: LoadHistory) -> ChannelModuli:
    """Each channel's secant modulus, Σ F · (F/G) over Σ (F/G)², where the frames give F/G."""
    by_coordinates = np.array([frames.linearisation.compliance_jacobian(unit)[0] for unit in np.eye(len(columns))])
    over_shear = frames.coordinates @ by_coordinates.T
    moduli = (load.channels_at_frames * over_shear).sum(axis=0) / ((over_shear**2).sum(axis=0) + 1e-300)
    return ChannelModuli(columns, moduli, abs(moduli), abs(frames.mix) / abs(frames.mix).max())


def _frame_noise(frames: ProjectedFrames, chain: CreepChain, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which frames are sound, and the deviations of their responses (frames, 2), from camera and load cell.

    The scatter about a creep chain of any sign shows glitches, and raises the deviations where it is larger.
    """
    load = chain.load
    gains = chain.after_step(np.maximum(load.persistence, chain.shortest / 2)) @ spectra
    least = _LEAST_NOISE * abs(frames.responses[:, SCALE]).max()
    variances = frames.variances + load.variances[:, None] * gains**2 + least**2
    design = np.column_stack([chain.responses, np.ones(len(frames.times))])
    shape, scale = (fit_series(design, frames.responses[:, i], variances[:, i]) for i in (SHAPE, SCALE))
    return shape.kept & scale.kept & ~load.after_jump, np.sqrt(variances * [shape.scale, scale.scale])


def _offset_variances(frames: ProjectedFrames, load: LoadHistory, secants: np.ndarray) -> np.ndarray:
    """Of what all frames share: the noise of the reference image and of the tare, or a load in the reference."""
    largest = abs(frames.responses[:, SCALE]).max()
    variances = np.median(frames.variances, axis=0) + (_TARE_MARGIN * load.tare_sd * secants) ** 2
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
