"""Amplitudes from a film of steady sines.

The load's sines are fitted to the frames' coordinates, at the frames' own times. That makes a complex field for each
sine, which then goes the way of a harmonic record's frame.
"""

from dataclasses import dataclass

import numpy as np

from fenicseuclid.equations.amplitudes import Amplitude
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.equilibrium import EquilibratedField, nearest_field, solve_normal
from fenicseuclid.fields.projection import SCALE, SHAPE, ProjectedFrames
from fenicseuclid.signals.cyclic_load import CyclicLoad, preload_signs
from fenicseuclid.signals.sines import SineFit, fit_sines

LEAST_DISTORTION = 0.003  # of the sine: overtones below this do a linear law no harm
_PLAIN = 4.0  # deviations, which noise does not reach in all the overtones of a sweep
_ORDERS = 2, 5  # of the overtones that are examined; higher ones are too faint to matter
_AT_AN_OVERTONE = 0.25  # resolutions within which a sine counts as one
_STEEPEST = 0.7  # a solid's compliance falls more slowly than ω to this power, even in its glass transition


@dataclass(frozen=True, eq=False)
class CyclicResponse:
    amplitudes: list[Amplitude]
    distortion: float  # the largest overtone that no linear law explains, over the sine; or zero
    start_up: float  # the first cycle's departure from the others, over the sine; or zero
    unconverged: int  # of the amplitudes' fields
    preload: np.ndarray  # as from `preload_signs`


def fit_cyclic(discretisation: Discretisation, frames: ProjectedFrames, load: CyclicLoad) -> CyclicResponse:
    """An amplitude for each driven sine. Its covariance comes from the scatter of the two responses about the sines."""
    times, tones = load.frame_times, load.tones
    shape, scale = (fit_sines(times, frames.responses[:, i], tones, frames.variances[:, i]) for i in (SHAPE, SCALE))
    distorted = _distorted_overtones(load, scale)
    coordinates = _coordinate_amplitudes(frames, shape, scale)
    forces = np.array([fit_sines(load.times, log, tones).amplitudes for log in load.logs.T]).T
    to_compliances = np.linalg.inv(frames.separation)
    # A misfit does not average out. An amplitude has 4/n of a frame's variance, so beside that it is n/4 times larger.
    misfit_share = frames.summary.misfit_share * len(times) / 4
    fields = {
        i: _equilibrated(discretisation, frames.linearisation, coordinates[i])
        for i in load.driven
        if i not in distorted
    }
    stroke = None if load.stroke is None else fit_sines(load.times, load.stroke, tones)
    amplitudes = [
        Amplitude.of(
            tones[i],
            field,
            frames.mix,
            covariance=to_compliances @ np.diag([shape.variances[i], scale.variances[i]]) @ to_compliances.T,
            effects=frames.effects,
            forces=forces[i],
            force_variance=load.fit.variances[i],
            misfit_share=misfit_share,
            stroke=stroke and (stroke.amplitudes[i], stroke.variances[i] ** 0.5),
        )
        for i, field in fields.items()
    ]
    start_up = max(
        load.start_up(load.times, load.force),
        load.start_up(times, frames.responses[:, SCALE], frames.variances[:, SCALE]),
    )
    unconverged = sum(not field.converged for field in fields.values())
    preload = preload_signs(frames.over_shear, load.logs)
    return CyclicResponse(amplitudes, max(distorted.values(), default=0.0), start_up, unconverged, preload)


def _coordinate_amplitudes(frames: ProjectedFrames, shape: SineFit, scale: SineFit) -> np.ndarray:
    """Of each tone and each coordinate, (tones, m + 1), with the drift and the glitches that the responses showed."""
    design = max(shape.design, scale.design, key=lambda each: each.shape[1])
    weights = (shape.series.kept & scale.series.kept) / frames.variances[:, SCALE] ** 0.5
    coefficients = np.linalg.lstsq(design * weights[:, None], frames.coordinates * weights[:, None])[0]
    count = 2 * len(scale.amplitudes)
    return coefficients[0:count:2] + 1j * coefficients[1:count:2]


def _equilibrated(
    discretisation: Discretisation, linearisation: EquilibratedField, coordinates: np.ndarray
) -> EquilibratedField:
    """The exact field whose projection onto the tangent T is nearest to these coordinates.

    The frames have been seen only through T, so the Gram matrix M gives way to M T (Tᵀ M T)⁻¹ Tᵀ M.
    """
    weighted = linearisation.gram @ linearisation.tangent
    gram = weighted @ solve_normal(linearisation.tangent.T @ weighted, weighted.T)
    return nearest_field(discretisation, gram, weighted @ coordinates, linearisation.g_over_k)


def _distorted_overtones(load: CyclicLoad, scale: SineFit) -> dict[int, float]:
    """The tones whose motion no linear law explains by their force, each with that excess over the strongest sine."""
    first, force, found = load.driven[0], load.fit, {}
    sine, compliance = abs(scale.amplitudes[first]), scale.amplitudes[first] / force.amplitudes[first]
    orders, resolution = load.tones / load.tones[first], 2 * np.pi / load.frame_times[-1]
    is_overtone = abs(orders - orders.round()) * load.tones[first] < _AT_AN_OVERTONE * resolution
    for i in np.flatnonzero(is_overtone & (orders.round() >= _ORDERS[0]) & (orders.round() <= _ORDERS[1])):
        expected = compliance * force.amplitudes[i]
        excess = abs(scale.amplitudes[i] - expected)
        by_dispersion = (1 - orders[i] ** -_STEEPEST) * abs(expected)
        sd = np.sqrt(scale.variances[i] + abs(compliance) ** 2 * force.variances[i])
        if excess > by_dispersion + max(_PLAIN * sd, LEAST_DISTORTION * sine):
            found[int(i)] = float(excess / sine)
    return found
