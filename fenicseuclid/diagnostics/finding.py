"""A finding: one thing that is wrong with the data, or that the user must know of the law.

A check is a generator of findings. It knows nothing of records' names, which `enforce` adds.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import isfinite
from typing import Any, Literal, NoReturn

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, field_validator, model_serializer

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.sources import Source


class Finding(BaseModel):
    """`code` never changes, while `message` may. `value` is what was measured and `limit` what it was held against.

    `record` names the record or curve, if it is about one, and `also_in` the others with the same finding. Keys that
    a later release adds are kept.
    """

    model_config = ConfigDict(frozen=True, extra="allow")

    code: str
    record: str | None = None
    value: float | None = None
    limit: float | None = None
    message: str
    severity: Literal["warning", "refusal"] = "warning"
    also_in: tuple[str, ...] = ()

    @field_validator("value", "limit")
    @classmethod
    def _finite_or_none(cls, number: float | None) -> float | None:
        return number if number is not None and isfinite(number) else None

    @model_serializer(mode="wrap")
    def _with_every_key(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Also where the file leaves out other keys that are empty."""
        return dict.fromkeys(type(self).model_fields) | serialise(self)

    def __str__(self) -> str:
        return self.message


def warning(code: str, message: str, value: Any = None, limit: Any = None) -> Finding:
    return Finding(code=code, message=message, value=value, limit=limit)


def refusal(code: str, message: str, value: Any = None, limit: Any = None) -> Finding:
    return Finding(code=code, message=message, value=value, limit=limit, severity="refusal")


def refuses(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "refusal" for finding in findings)


def about(source: Source | None, findings: Iterable[Finding]) -> Iterable[Finding]:
    """The findings, as those of this record or curve."""
    return (each.model_copy(update={"record": source.label}) if source else each for each in findings)


def enforce(findings: Iterable[Finding], source: Source | None = None) -> list[Finding]:
    """The warnings. The first refusal is raised."""
    warnings = []
    for finding in about(source, findings):
        if finding.severity == "refusal":
            refuse(finding)
        warnings.append(finding)
    return warnings


def refuse(finding: Finding) -> NoReturn:
    clause = finding.message[0].lower() + finding.message[1:].removesuffix(".")
    error = InputError(f"{finding.record}: {clause}" if finding.record else clause)
    error.finding = finding
    raise error from None


def merged(findings: Sequence[Finding], sources: int) -> list[Finding]:
    """One of each code for all records: the one farthest from its limit. Among several `sources`, it says which."""
    alike: dict[object, list[Finding]] = defaultdict(list)
    for place, finding in enumerate(findings):
        alike[(finding.code, finding.severity) if finding.record is not None else place].append(finding)

    def told(first: Finding, *others: Finding) -> Finding:
        if first.record is None or sources == 1:
            return first
        also_in = tuple(dict.fromkeys(str(each.record) for each in others if each.record != first.record))
        where = f"In {first.record}" + (f", and likewise in {len(also_in)} more." if also_in else ".")
        return first.model_copy(update={"message": f"{first.message} {where}", "also_in": also_in})

    def excess(finding: Finding) -> float:
        return abs((finding.value or 0) - (finding.limit or 0))

    return [told(*sorted(each, key=excess, reverse=True)) for each in alike.values()]
