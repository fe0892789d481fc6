"""The set-up of a test: units, specimen, loaded boundaries and what is assumed. The TOML tables map onto these."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.material.moduli import Model
from fenicseuclid.units import factor, stress_unit

STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)
AXES = "xyz"

type Axis = Literal["x", "y", "z"]
Positive = Annotated[float, Field(gt=0)]
Celsius = Annotated[float, Field(gt=-273.15)]


@dataclass(frozen=True, config=STRICT)
class Units:
    """Of every number that names none. Time is in seconds, and moduli are in force over length squared."""

    length: str
    force: str

    def __post_init__(self) -> None:
        factor(self.length, "mm")
        factor(self.force, "N")

    @property
    def modulus(self) -> str:
        return stress_unit(self.force, self.length)


@dataclass(frozen=True, config=STRICT)
class Hole:
    center: tuple[float, float]
    radius: Positive


@dataclass(frozen=True, config=STRICT)
class Specimen:
    """An outline with holes, which is meshed here, or a mesh file, which is used as it is."""

    model: Model
    thickness: Positive | None = None
    outline: Annotated[tuple[tuple[float, float], ...], Field(min_length=3)] | None = None
    holes: tuple[Hole, ...] = ()
    mesh: Path | None = None
    degree: Literal[1, 2] = 2
    cell_size: Positive | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.outline is None) == (self.mesh is None):
            raise ValueError("give either outline or mesh, and not both")
        if self.mesh and (self.holes or self.cell_size):
            raise ValueError("holes and cell_size go with an outline; a mesh is used as it is")
        if self.thickness is None and not (self.mesh and self.model == "solid"):
            raise ValueError("the key thickness is missing; only a solid with its own mesh does without")
        return self

    @property
    def dimension(self) -> int:
        return 3 if self.model == "solid" else 2


@dataclass(frozen=True, config=STRICT)
class Boundary:
    """A part of the surface that carries load: a grip, a cut, a plane of symmetry. All the rest is free."""

    name: str
    where: Annotated[dict[Axis, float], Field(min_length=1)] | None = None
    measured: dict[Axis, str] = Field(default_factory=dict)
    carries: Annotated[tuple[Axis, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _carries_what_is_measured(self) -> Self:
        if idle := [axis for axis in self.measured if self.carries and axis not in self.carries]:
            raise ValueError(f"a force along {idle[0]} is measured, so add {idle[0]!r} to carries")
        return self

    @property
    def channels(self) -> list[tuple[int, str, int]]:
        """For each measured force: its axis, its column, and the sign that makes it the force along that axis."""
        return [
            (AXES.index(axis), column.removeprefix("-").strip(), -1 if column.startswith("-") else 1)
            for axis, column in self.measured.items()
        ]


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
