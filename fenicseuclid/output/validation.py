"""How well a law predicts a test that it was not fitted to. This is also the layout of `validation.json`."""

from collections.abc import Sequence

import numpy as np

from fenicseuclid.equations.weighted import CURVE_ERROR, Equations, ForceTrace, Reduction
from fenicseuclid.material.law import Law
from fenicseuclid.output.result import Part
from fenicseuclid.output.terminal import paragraphs, table

_LENIENCE = 1.5  # the factor by which a test may misjudge its own noise


class RecordCheck(Part):
    """Force errors are relative, and field errors are lengths; all are root mean squares.

    `*_deviations` is the error over what the test's noise and the law's own deviations explain together. It is
    near 1 for a right law, and a miss from `limit` on, which is the higher the fewer equations there are.
    """

    name: str
    force_error: float
    force_noise: float
    force_deviations: float
    field_error: float
    field_noise: float
    field_deviations: float
    limit: float
    model_fits: bool  # false where the field holds a pattern that no law explains

    @property
    def agrees(self) -> bool:
        return self.model_fits and max(self.force_deviations, self.field_deviations) < self.limit


class CurveCheck(Part):
    """A curve states no noise, so it gets its relative error and no verdict."""

    name: str
    error: float


class Validation(Part):
    format: int = 1
    length_unit: str
    records: list[RecordCheck]
    curves: list[CurveCheck]
    warnings: list[str]

    @property
    def agrees(self) -> bool:
        return all(record.agrees for record in self.records)

    @property
    def verdict(self) -> str:
        if not self.records:
            return "Curves state no noise, so their errors stand without a verdict."
        if self.agrees:
            return "The law predicts this test within the noise."
        missed = [record for record in self.records if not record.agrees]
        faults = []
        if forces := [record.force_error for record in missed if record.force_deviations >= record.limit]:
            faults.append(f"the force is off by {'up to ' * (len(forces) > 1)}{max(forces):.2%}")
        if any(record.field_deviations >= record.limit for record in missed):
            faults.append("the field asks for another ratio of K to G")
        if not all(record.model_fits for record in missed):
            faults.append("the field does not fit the model of the specimen")
        where = f" in {len(missed)} of {len(self.records)} records" * (len(self.records) > 1)
        return f"The law does not predict this test within the noise{where}: {', and '.join(faults)}."

    def rows(self) -> Sequence[tuple[str, ...]]:
        """With a heading first."""
        unit = self.length_unit
        heading = ("", "force error", "noise", "deviations", f"field error ({unit})", "noise", "deviations", "limit")
        return [heading] + [
            (
                r.name,
                *(f"{r.force_error:.3%}", f"{r.force_noise:.3%}", f"{r.force_deviations:.1f}"),
                *(f"{r.field_error:.3g}", f"{r.field_noise:.3g}", f"{r.field_deviations:.1f}"),
                f"{r.limit:.1f}",
            )
            for r in self.records
        ]

    def __str__(self) -> str:
        curves = "\n".join(f"{curve.name}: error {curve.error:.2%}" for curve in self.curves)
        parts = [table(self.rows()) if self.records else "", curves, self.verdict, paragraphs(self.warnings)]
        return "\n\n".join(filter(None, parts))


def judge(
    law: Law, covariance: np.ndarray | None, reductions: Sequence[Reduction], unit: str, warnings: Sequence[str]
) -> Validation:
    records = [_record(law, covariance, reduction) for reduction in reductions if reduction.summary]
    curves = [_curve(law, reduction) for reduction in reductions if not reduction.summary]
    unanchored = [
        f"No frame of {block.name} is at rest, so its errors leave out what all frames share, and can be far too small."
        for reduction in reductions
        for block in reduction.equations
        if block.force and np.isrealobj(block.force.measured) and not _frames_at_rest(block.force)
    ]
    return Validation(length_unit=unit, records=records, curves=curves, warnings=[*warnings, *unanchored])


def _curve(law: Law, reduction: Reduction) -> CurveCheck:
    squares = sum((block.residual(law) ** 2).sum() for block in reduction.equations)
    points = sum(len(block.readings[0].at) for block in reduction.equations)
    return CurveCheck(name=reduction.name, error=CURVE_ERROR * (squares / points) ** 0.5)


def _frames_at_rest(trace: ForceTrace) -> int:
    return int(np.argmax(abs(trace.measured) > 3 * abs(trace.noise)))


def errors_of(block: Equations, law: Law) -> tuple[np.ndarray, np.ndarray]:
    """The force that the law needs for the measured motion, and the error of the field's shape over its noise."""
    trace, residual, of_force = block.force, block.residual(law), np.char.startswith(block.groups, "force")
    assert trace is not None
    force, shape = trace.fitted(residual[of_force]), -residual[~of_force]
    if np.isrealobj(trace.measured):
        # A history's equations hold an unknown offset, which takes up part of a wrong law. Frames at rest undo that.
        rest = _frames_at_rest(trace)
        if abs(residual[of_force][:rest].sum()) > 3 * rest**0.5:
            force = force - (force - trace.measured)[:rest].mean()
        if abs(shape[:rest].sum()) > 3 * rest**0.5:
            shape = shape - shape[:rest].mean()
    return force, shape


def _record(law: Law, covariance: np.ndarray | None, reduction: Reduction) -> RecordCheck:
    summary, blocks, errors, noises, excess = reduction.summary, reduction.equations, [], [], 0.0
    assert summary is not None
    for block in blocks:
        assert block.force is not None
        (force, shape), size = errors_of(block, law), _rms(block.force.measured)
        errors.append(_rms(force - block.force.measured) / size)
        noises.append(_rms(block.force.noise) * (len(shape) / len(force)) ** 0.5 / size)  # an amplitude has two parts
        excess += shape @ shape
    measured = reduction.snapshots[0].measured
    values = summary.points * measured.shape[1] * (1 + np.iscomplexobj(measured))
    residual, doubts = np.concatenate([block.residual(law) for block in blocks]), _doubts(law, covariance, blocks)
    of_force = np.char.startswith(np.concatenate([block.groups for block in blocks]), "force")
    return RecordCheck(
        name=reduction.name,
        force_error=_rms(np.array(errors)),
        force_noise=_rms(np.array(noises)),
        force_deviations=_deviations(residual[of_force], doubts[of_force]),
        field_error=summary.noise * (1 + excess * summary.overlap / values) ** 0.5,
        field_noise=max(summary.noise**2 - summary.misfit**2, 0) ** 0.5,
        field_deviations=_deviations(residual[~of_force], doubts[~of_force]),
        limit=_LENIENCE + 2 / of_force.sum() ** 0.5,
        model_fits="misfit" not in reduction.warnings,
    )


def _doubts(law: Law, covariance: np.ndarray | None, blocks: Sequence[Equations]) -> np.ndarray:
    """A column for each independent error that all rows share: those of mesh and model, and those of the law."""
    columns = [np.concatenate([block.systematic[name] for block in blocks]) for name in blocks[0].systematic]
    if covariance is not None:
        sd = np.sqrt(abs(covariance.diagonal())) + 1e-150
        variances, directions = np.linalg.eigh(covariance / np.outer(sd, sd))
        columns.append(
            np.vstack([block.jacobian(law) for block in blocks]) * sd @ directions * variances.clip(0) ** 0.5
        )
    return np.column_stack(columns)


def _deviations(residual: np.ndarray, doubts: np.ndarray) -> float:
    """The root mean square after whitening by the covariance I + doubts · doubtsᵀ."""
    directions, sizes, _ = np.linalg.svd(doubts, full_matrices=False)
    return _rms(residual - directions @ ((1 - 1 / np.hypot(1, sizes)) * (residual @ directions)))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
