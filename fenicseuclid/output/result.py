"""The result of an identification, which is also the layout of `result.json`."""

import html
import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.errors import InputError
from fenicseuclid.material.law import Law
from fenicseuclid.material.moduli import Quantity
from fenicseuclid.material.prony import Prony
from fenicseuclid.material.sensitivity import parameters
from fenicseuclid.material.shifts import Arrhenius, Shifts, Wlf
from fenicseuclid.material.uncertainty import UncertainLaw
from fenicseuclid.units import factor, with_deviation

FORMAT = 1
Size = Annotated[float, Field(ge=0)]


class Part(BaseModel):
    """Keys that it does not know are kept, so that a file from a later release opens whole."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)


class Term(Part):
    modulus: Size
    time: Annotated[float, Field(gt=0)]
    modulus_sd: Size | None = None
    time_sd: Size | None = None
    modulus_total_sd: Size | None = None
    time_total_sd: Size | None = None


class Series(Part):
    long_term: Size
    long_term_sd: Size | None = None
    long_term_total_sd: Size | None = None
    terms: list[Term]
    supported_times: tuple[float, float] | None = None
    lower_bound: float | None = None

    @property
    def prony(self) -> Prony:
        return Prony(self.long_term, *(np.array([getattr(t, key) for t in self.terms]) for key in ("modulus", "time")))


class ResultUnits(Part):
    modulus: str
    time: Literal["s"] = "s"


class Shift(Part):
    temperature: float
    log10_shift: float
    log10_shift_sd: Size | None = None
    vertical_shift: Annotated[float, Field(gt=0)] | None = None
    vertical_shift_sd: Size | None = None


class Temperature(Part):
    reference: float
    shifts: list[Shift] = Field(min_length=1)
    wlf: Wlf | None = None
    arrhenius: Arrhenius | None = None


class Covariance(Part):
    parameters: list[str]
    matrix: list[list[float]]


class Total(Part):
    """What gives the total deviation of any curve; and for G and K, each source's relative one at each `omega`."""

    covariance: list[list[float]]
    delay: dict[str, list[float]] | None = None
    omega: list[float]
    by_source: dict[str, dict[str, list[float]]]


class Correction(Part):
    """`number` counts holes and sides from 1. A share of the strain has no unit."""

    flaw: str
    record: str | None = None
    number: int | None = None
    part: str | None = None
    follows: str | None = None  # "force", for motion out of the plane that does not follow the strain
    value: float
    sd: Size
    total_sd: Size | None = None
    unit: str


class StatedTolerance(Part):
    value: str
    assumed: bool


class StatedCamera(Part):
    kind: str
    assumed: bool
    distance: float | None = None
    subset: float | None = None


class Stage(Part):
    """`error` is ‖Aθ − b‖² / ‖b‖² of the weighted equations."""

    shear: Series
    bulk: Series
    error: float


class LassoStage(Stage):
    penalty: float
    library: dict[str, tuple[float, float, int]]
    penalties: list[float]
    errors: list[float]
    features: list[int]


class ClusteringStage(Stage):
    errors: list[float]  # for 1, 2, … clusters


class RefinementStage(Stage):
    tried: list[tuple[int, int, float]]  # shear terms, bulk terms, misfit


class Stages(Part):
    lasso: LassoStage
    clustering: ClusteringStage | None = None
    refinement: RefinementStage | None = None


class RecordSummary(Part):
    """As `fields.summary.FieldSummary`, whose variance inflation is `overlap` here."""

    name: str
    frames: int
    points: int
    outliers: int
    outside: int
    lost: int
    noise: float
    overlap: float
    misfit: float
    motion: float
    strain: float


class CurveSummary(Part):
    name: str
    misfit: float
    scale: float | None = None
    scale_sd: float | None = None
    points: int | None = None  # that were used
    left_out: dict[str, int] | None = None  # by the reason


class MeshSummary(Part):
    cells: int
    unknowns: int
    estimated_error: float | None = None
    change_on_refining: float | None = None  # in deviations


class Result(Part):
    """A law with its deviations and warnings.

    Every `_sd` is one standard deviation from the noise, and every `_total_sd` one that holds the lab's flaws too.
    """

    format: Literal[1]
    units: ResultUnits
    shear: Series
    bulk: Series
    temperature: Temperature | None = None
    warnings: list[str] = []
    findings: list[Finding] = []  # one for each warning
    method: str | None = None
    measured_at: float | None = None  # °C, where the data have one temperature
    assume: dict[str, float] | None = None
    covariance: Covariance | None = None
    unseen: dict[str, list[float]] | None = None  # the model-order uncertainty
    bands: dict[str, list[float]] | None = None
    budget: dict[str, dict[str, float]] | None = None  # for each source, its share of each curve's total variance
    total: Total | None = None
    uncertainty: list[str] | None = None  # the total and what it rests on, in words
    corrections: list[Correction] | None = None
    tolerances: dict[str, StatedTolerance] | None = None
    camera: StatedCamera | None = None
    stages: Stages | None = None
    records: list[RecordSummary] = []
    curves: list[CurveSummary] = []
    mesh: MeshSummary | None = None
    inputs: dict[str, str] = {}
    settings: dict[str, Any] = {}
    versions: dict[str, str] = {}

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        factor(self.units.modulus, "MPa")
        if not (self.shear.prony.instantaneous and self.bulk.prony.instantaneous):
            raise ValueError("shear and bulk each need a modulus above zero")
        if self.covariance and np.shape(self.covariance.matrix) != 2 * parameters(self.law).shape:
            raise ValueError("the covariance does not match the terms; remove it if you edited them")
        if self.covariance and self.total and np.shape(self.total.covariance) != np.shape(self.covariance.matrix):
            raise ValueError("the total does not match the terms; remove it if you edited them")
        return self

    @classmethod
    def load(cls, path: Path | str) -> "Result":
        try:
            content = json.loads(Path(path).read_bytes())
            if isinstance(content, dict) and content.get("format", FORMAT) != FORMAT:
                raise InputError(f"{path}: format {content['format']!r} is not {FORMAT}; upgrade fenicseuclid")
            return cls.model_validate(content)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give the result.json that identify wrote") from error
        except RecursionError:
            raise InputError(f"{path}: nested too deeply; give the result.json that identify wrote") from None
        except ValidationError as error:
            faults = "; ".join(f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5])
            raise InputError(f"{path}: {faults}. Mend it, or run identify again") from error
        except InputError:
            raise
        except ValueError as error:  # of the JSON, or of its encoding
            raise InputError(f"{path}: not JSON ({error}); give the result.json that identify wrote") from error

    def to_json(self) -> str:
        absent = {"findings"} - self.model_fields_set  # an empty list would say that a file without them has none
        return self.model_dump_json(indent=1, exclude_none=True, exclude=absent) + "\n"

    @property
    def law(self) -> Law:
        shifts = None
        if self.temperature:
            rows = [(each.temperature, each.log10_shift, each.vertical_shift or 1) for each in self.temperature.shifts]
            celsius, logs, vertical = np.array(sorted(rows)).T
            shifts = Shifts(self.temperature.reference, celsius, logs, vertical if (vertical != 1).any() else None)
        return Law(self.shear.prony, self.bulk.prony, self.units.modulus, shifts)

    @property
    def has_total(self) -> bool:
        """A result of an earlier release has none, and nor has one whose covariance was removed."""
        return bool(self.covariance and self.total and self.budget)

    @property
    def bulk_is_assumed(self) -> bool:
        """Whether [assume] ties the bulk modulus everywhere, and not only beyond a filmed band."""
        return bool(self.assume) and self.bulk.supported_times is None and self.bulk.lower_bound is None

    @property
    def notes(self) -> list[str]:
        """What a card should carry: the total uncertainty, what it rests on, and the warnings."""
        return [*(self.uncertainty or ()), *self.warnings]

    def complex_sd(self, quantity: Quantity, omega: ArrayLike, total: bool = False) -> np.ndarray:
        """The deviation of the storage part + i · that of the loss part, beside `law.complex_modulus`."""
        return uncertain_law(self, total).complex_sd(quantity, omega)

    def relaxation_sd(self, quantity: Quantity, time: ArrayLike, total: bool = False) -> np.ndarray:
        """The deviation of `law.relaxation`."""
        return uncertain_law(self, total).relaxation_sd(quantity, time)

    def rows(self) -> list[tuple[str, str, str]]:
        """The law as text: for each term its name, its modulus and its time, each with its total deviation."""
        rows = []
        for symbol, series in (("G", self.shear), ("K", self.bulk)):
            rows.append(
                (f"{symbol}∞", with_deviation(series.long_term, series.long_term_total_sd or series.long_term_sd), "")
            )
            for i, term in enumerate(series.terms, 1):
                modulus = with_deviation(term.modulus, term.modulus_total_sd or term.modulus_sd)
                rows.append((f"{symbol}{i}", modulus, with_deviation(term.time, term.time_total_sd or term.time_sd)))
        return rows

    def noise_rows(self) -> list[tuple[str, str]]:
        """Beside each of `rows`, the deviations of modulus and time from the noise alone."""
        pairs = [
            pair
            for series in (self.shear, self.bulk)
            for pair in [(series.long_term_sd, None), *((term.modulus_sd, term.time_sd) for term in series.terms)]
        ]
        return [(_alone(modulus), _alone(time)) for modulus, time in pairs]

    def __repr__(self) -> str:
        rows = [("", f"modulus ({self.units.modulus})", "time (s)"), *self.rows()]
        return "\n".join([*(f"{name:<4}{modulus:>26}{time:>26}" for name, modulus, time in rows), *self.notes])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        def line(tag: str, cells: tuple[str, ...]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self.rows())
        warnings = "".join(f"<p>⚠ {html.escape(text)}</p>" for text in self.warnings)
        warnings = "".join(f"<p>{html.escape(text)}</p>" for text in self.uncertainty or ()) + warnings
        return f"<table>{line('th', ('', f'Modulus ({self.units.modulus})', 'Time (s)'))}{body}</table>{warnings}"


def _alone(deviation: float | None) -> str:
    return f"± {float(f'{deviation:.2g}'):g}" if deviation else ""


def poisson_is_assumed(result: Result) -> bool:
    return result.bulk_is_assumed and "poisson" in (result.assume or ())


def uncertain_law(result: Result, total: bool = False) -> UncertainLaw:
    if result.covariance is None:
        raise InputError("this result holds no covariance, so it has no confidence bands")
    if total:
        if result.total is None:
            raise InputError("this result holds no total uncertainty; run identify again")
        return UncertainLaw(result.law, np.array(result.total.covariance), result.unseen, result.total.delay)
    return UncertainLaw(result.law, np.array(result.covariance.matrix), result.unseen)
