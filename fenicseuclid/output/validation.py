"""How well a law predicts a test that it was not fitted to. This is also the layout of `validation.json`."""

from collections.abc import Sequence

from pydantic import Field

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.output.result import Part
from fenicseuclid.output.terminal import paragraphs, table

_WITHIN = "within the noise and the tolerances"


class RecordCheck(Part):
    """Force errors are relative, and field errors are lengths; all are root mean squares.

    `*_deviations` is the error over what the total uncertainties of test and law explain together. It is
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
    findings: list[Finding] = Field(default_factory=list)  # one for each warning

    @property
    def agrees(self) -> bool:
        return all(record.agrees for record in self.records)

    @property
    def verdict(self) -> str:
        if not self.records:
            return "Curves state no noise, so their errors stand without a verdict."
        if self.agrees:
            return f"The law predicts this test {_WITHIN}."
        missed = [record for record in self.records if not record.agrees]
        faults = []
        if forces := [record.force_error for record in missed if record.force_deviations >= record.limit]:
            faults.append(f"the force is off by {'up to ' * (len(forces) > 1)}{max(forces):.2%}")
        if any(record.field_deviations >= record.limit for record in missed):
            faults.append("the field asks for another ratio of K to G")
        if not all(record.model_fits for record in missed):
            faults.append("the field does not fit the model of the specimen")
        where = f" in {len(missed)} of {len(self.records)} records" * (len(self.records) > 1)
        return f"The law does not predict this test {_WITHIN}{where}: {', and '.join(faults)}."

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
        parts = [
            table(self.rows()) if self.records else "",
            curves,
            self.verdict,
            paragraphs(self.findings or self.warnings),
        ]
        return "\n\n".join(filter(None, parts))
