"""The set-up of a test: its units, and what is assumed of the material. The TOML tables map onto these."""

from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.units import ZERO_CELSIUS, factor, respelt, stress_unit

FORMAT = 1  # of experiment and study files
STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)
Positive = Annotated[float, Field(gt=0)]
Celsius = Annotated[float, Field(gt=-ZERO_CELSIUS)]
Unit = Annotated[str, AfterValidator(lambda unit: respelt(unit) if unit.isupper() else unit)]


@dataclass(frozen=True, config=STRICT)
class Units:
    """Of every number that names none. Time is in seconds, and moduli are in force over length squared."""

    length: Unit
    force: Unit

    def __post_init__(self) -> None:
        factor(self.length, "mm")
        factor(self.force, "N")

    @property
    def modulus(self) -> str:
        return stress_unit(self.force, self.length)


@dataclass(frozen=True, config=STRICT)
class Assume:
    """A constant Poisson's ratio or an elastic bulk modulus, where the data cannot give both moduli."""

    poisson: Annotated[float, Field(gt=-1, lt=0.5)] | None = None
    bulk: Positive | None = None

    @model_validator(mode="after")
    def _is_one_assumption(self) -> Self:
        if (self.poisson is None) == (self.bulk is None):
            raise ValueError("give either poisson or bulk, and not both")
        return self
