"""A given law beside the data: the force that it needs for the measured motion, and its errors beside their noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.discovery.consistency import curve_misfits
from fenicseuclid.discovery.library import Times, span
from fenicseuclid.discovery.parameters import Parameter, nuisance_parameters
from fenicseuclid.discovery.stack import Stack
from fenicseuclid.discovery.system import State, System
from fenicseuclid.discovery.temperatures import ShiftModel
from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.equations.weighted import FORCE_ROWS, SHAPE_ROWS, CurveTrace, Equations, ForceTrace, Readings
from fenicseuclid.experiment.sources import Source
from fenicseuclid.material.law import Law
from fenicseuclid.signals.screening import Screened

_PLAIN = 3.0  # deviations, by which a force must leave zero, or frames at rest must show an offset


@dataclass(frozen=True, eq=False)
class ForcePrediction:
    """For one amplitude, one relaxed state or one history."""

    source: Source
    trace: ForceTrace
    force: np.ndarray  # what the law needs for the measured motion
    shape_error: np.ndarray  # of the field, over its noise: (instants, parts)

    @property
    def force_error(self) -> np.ndarray:
        """Measured less predicted, over the noise. For an amplitude, its parts are the errors of size and of phase."""
        error, measured = (self.trace.measured - self.force) / abs(self.trace.noise), self.trace.measured
        return error * abs(measured) / measured if not self.trace.is_history and self.trace.at.any() else error

    @property
    def frames_at_rest(self) -> int:
        return int(np.argmax(abs(self.trace.measured) > _PLAIN * abs(self.trace.noise)))


@dataclass(frozen=True, eq=False)
class CurvePrediction:
    source: Source
    screened: Screened
    sweeps: Sequence[tuple[np.ndarray, np.ndarray]]  # the frequencies or times of each, and the law's values there


@dataclass(frozen=True)
class RecordErrors:
    """Root mean squares: relative for the force, and lengths for the field.

    `*_deviations` is the error over what the total uncertainties of test and law explain together.
    """

    force_error: float
    force_noise: float
    force_deviations: float
    field_error: float
    field_noise: float
    field_deviations: float


def predict_forces(law: Law, reductions: Sequence[Reduction]) -> list[ForcePrediction]:
    return [
        _predict_force(law, reduction.source, block, block.force)
        for reduction in reductions
        for block in reduction.equations
        if block.force
    ]


def readings_at_reference(law: Law, reductions: Sequence[Reduction], scales: Mapping[Source, float]) -> list[Readings]:
    """Shifted to the law's reference temperature, and divided by the fitted `scales` of their curves."""
    shifts, moved = ShiftModel.known(law.shifts), []
    for reduction in reductions:
        for each in (readings for block in reduction.equations for readings in block.readings):
            shift = np.exp(shifts.given_at(each.temperature))
            vertical = np.exp(shifts.given_vertical_at(each.temperature)) ** (each.quantity != "nu")
            scale = scales.get(reduction.source, 1.0) * vertical
            at = each.at / shift if each.relaxation else each.at * shift
            moved.append(replace(each, at=at, values=each.values / scale, sd=each.sd / scale))
    return moved


def predict_curves(law: Law, reductions: Sequence[Reduction], scales: Mapping[Source, float]) -> list[CurvePrediction]:
    def predicted(block: Equations, trace: CurveTrace) -> np.ndarray:
        system, state = _held(law, [block])
        rows = (system.residual(state) + block.target).reshape(len(trace.at), -1)
        return trace.sd * (rows @ [1, 1j] if rows.shape[1] == 2 else rows[:, 0])

    return [
        CurvePrediction(
            each.source,
            each.screened,
            [(b.curve.at, scales.get(each.source, 1.0) * predicted(b, b.curve)) for b in each.equations if b.curve],
        )
        for each in reductions
        if each.screened
    ]


def times_reached(law: Law, blocks: Sequence[Equations]) -> Times | None:
    """By these data, at the law's reference temperature."""
    bands = [block.band for block in blocks if block.band]
    return span(_held(law, blocks)[0], bands, {}) if bands else None


def curve_error(law: Law, reduction: Reduction) -> float:
    """The root mean square of the relative error."""
    return curve_misfits(*_held(law, reduction.equations))[reduction.source]


def record_errors(
    law: Law, covariance: np.ndarray | None, reduction: Reduction, delays: Sequence[Parameter]
) -> tuple[RecordErrors, int]:
    """With the number of the force's rows. `covariance` is that of the law's parameters; `delays` are the test's."""
    summary, predictions = reduction.summary, predict_forces(law, [reduction])
    assert summary is not None
    system, state = _held(law, reduction.equations, delays)
    residual, of_force, shared = system.residual(state), ~system.stack.rows_of(SHAPE_ROWS), system.held_errors(state)
    if covariance is not None:
        shared = np.hstack([shared, system.jacobian(state) @ _covariance_factor(covariance)])

    errors, noises = [], []
    for each in predictions:
        size, parts = root_mean_square(each.trace.measured), each.shape_error.shape[1]
        errors.append(root_mean_square(each.force - each.trace.measured) / size)
        noises.append(root_mean_square(each.trace.noise) * parts**0.5 / size)
    # The law's error of shape adds its χ² to that of the points about each frame's own field.
    measured = reduction.snapshots[0].measured
    values = summary.points * measured.shape[1] * (1 + np.iscomplexobj(measured))
    excess = sum((each.shape_error**2).sum() for each in predictions) * summary.variance_inflation
    return RecordErrors(
        force_error=root_mean_square(np.array(errors)),
        force_noise=root_mean_square(np.array(noises)),
        force_deviations=_whitened_rms(residual[of_force], shared[of_force]),
        field_error=summary.noise * (1 + excess / values) ** 0.5,
        field_noise=max(summary.noise**2 - summary.misfit**2, 0) ** 0.5,
        field_deviations=_whitened_rms(residual[~of_force], shared[~of_force]),
    ), int(of_force.sum())


def _held(law: Law, blocks: Sequence[Equations], delays: Sequence[Parameter] = ()) -> tuple[System, State]:
    """The system of these blocks with every row as it is and nothing left to fit, and the law's state in it."""
    parameters = [replace(each, fitted=False) for each in (*nuisance_parameters(blocks, 0), *delays)]
    system = System.of(Stack.of(blocks, compress=False), ShiftModel.known(law.shifts), None, parameters)
    return system, State((law.shear, law.bulk), {})


def _predict_force(law: Law, source: Source, block: Equations, trace: ForceTrace) -> ForcePrediction:
    system, state = _held(law, [block])
    residual = system.residual(state)
    force_rows, shape = residual[system.stack.rows_of(FORCE_ROWS)], -residual[system.stack.rows_of(SHAPE_ROWS)]
    if not trace.is_history:  # the rows are the parts of the error of a compliance
        force = trace.measured / (1 + trace.noise * complex(*force_rows.tolist()) / trace.measured)
        return ForcePrediction(source, trace, force, shape[None])
    prediction = ForcePrediction(source, trace, trace.measured - trace.noise * force_rows, shape[:, None])
    # A history's equations hold an unknown offset, which takes up part of a wrong law. Frames at rest undo that.
    rest = prediction.frames_at_rest
    if abs(force_rows[:rest].sum()) > _PLAIN * rest**0.5:
        prediction = replace(prediction, force=prediction.force - (prediction.force - trace.measured)[:rest].mean())
    if abs(shape[:rest].sum()) > _PLAIN * rest**0.5:
        prediction = replace(prediction, shape_error=prediction.shape_error - shape[:rest].mean())
    return prediction


def _covariance_factor(covariance: np.ndarray) -> np.ndarray:
    """L with L Lᵀ = covariance, which may be singular, and whose entries may have any sizes."""
    sd = np.sqrt(abs(covariance.diagonal())) + 1e-150
    variances, directions = np.linalg.eigh(covariance / np.outer(sd, sd))
    return sd[:, None] * directions * variances.clip(0) ** 0.5


def _whitened_rms(residual: np.ndarray, shared: np.ndarray) -> float:
    """Of a residual whose covariance is I + shared · sharedᵀ."""
    directions, sizes, _ = np.linalg.svd(shared, full_matrices=False)
    return root_mean_square(residual - directions @ ((1 - 1 / np.hypot(1, sizes)) * (residual @ directions)))


def root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
