"""The tables of an experiment file that name data. Those of the set-up are the values in `experiment`."""

import re
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.experiment.lab import Camera, Tolerances
from fenicseuclid.experiment.measurements import VerticalChoice
from fenicseuclid.experiment.setup import STRICT, Assume, Celsius, Positive, Units
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.readers.exports import LAYOUTS
from fenicseuclid.units import RADIANS_PER_SECOND, factor, respelt, split_quantity


def _radians_per_second(written: Any) -> list[float]:
    omega = []
    for item in written if isinstance(written, list | tuple) else [written]:
        value, unit = split_quantity(item) or (0.0, "")
        if unit not in RADIANS_PER_SECOND:
            raise ValueError(
                f'{item!r} is not a number with its unit, such as "2.5 Hz" or "12.5 rad/s". The unit is never '
                "guessed: Hz taken for rad/s gives a perfect fit, with every relaxation time wrong by 2π"
            )
        omega.append(value * RADIANS_PER_SECOND[unit])
    return omega


def _joules_per_mole(written: Any) -> Any:
    if quantity := split_quantity(written):
        return quantity[0] * factor(quantity[1], "J/mol")
    if isinstance(written, int | float) and 0 < written < 2000:
        raise ValueError(f'a bare number is in J/mol, and {written} is too small; write "{written} kJ/mol"')
    return written


def _unit_of(like: str, unit: str) -> str:
    factor(respelt(unit), like)
    return respelt(unit)


def _force_per_volt(written: Any) -> tuple[float, str, str]:
    match = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\w+)\s*/\s*(\S+)\s*", str(written))
    if not match or not float(match[1]):
        raise ValueError(f'{written!r} is not a force for a unit of the channel, such as "100 N/V"')
    return float(match[1]), _unit_of("N", match[2]), respelt(match[3])


def _known_layout(name: str) -> str:
    if name not in LAYOUTS:
        raise ValueError(f"should be one of {', '.join(map(repr, LAYOUTS))}, not {name!r}")
    return name


FileName = Annotated[str, Field(min_length=1)]
Frequencies = Annotated[tuple[Positive, ...], BeforeValidator(_radians_per_second)]
FrequencyUnit = Literal["Hz", "rad/s"]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Entry:
    temperature: Celsius | None = None
    columns: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class HarmonicEntry(Entry):
    loading: Literal["harmonic"]
    displacements: FileName
    forces: FileName
    frequency_unit: FrequencyUnit | None = None


@dataclass(frozen=True, config=STRICT, kw_only=True)
class FramesEntry(Entry):
    frames: FileName | None = None
    images: FileName | None = None
    pixel_size: Positive | None = None
    deformed: bool | None = None
    reference: FileName | None = None
    layout: Annotated[str, AfterValidator(_known_layout)] | None = None
    units: dict[str, Annotated[str, AfterValidator(respelt)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.frames and self.images:
            raise ValueError("give either frames or images, and not both")
        if not (self.frames or self.images):
            raise ValueError("the key frames is missing; or give images, the camera's pictures")
        if self.images and (self.deformed is not None or self.layout):
            raise ValueError(f"{'layout' if self.layout else 'deformed'} goes with frames, and not with images")
        return self

    @property
    def pattern(self) -> str:
        return self.frames or self.images or ""


@dataclass(frozen=True, config=STRICT, kw_only=True)
class StaticEntry(FramesEntry):
    loading: Literal["static"]
    forces: dict[str, float]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class FilmEntry(FramesEntry):
    loading: Literal["cyclic", "from-rest"]
    forces: FileName | None = None
    times: FileName | None = None
    rate: Positive | None = None
    delay: float = 0.0
    stroke: FileName | None = None
    window: tuple[float, float] | None = None
    frequency: Frequencies = ()
    calibration: dict[str, Annotated[tuple[float, str, str], BeforeValidator(_force_per_volt)]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.times and self.rate:
            raise ValueError("give either times or rate, and not both")
        if self.images and not self.forces:
            raise ValueError("pictures hold no force, so add forces, the name of the load log")
        if self.stroke and not self.forces:
            raise ValueError("stroke is a column of the load log, so add forces, the name of that file")
        if self.frequency and self.loading != "cyclic":
            raise ValueError('frequency goes with loading = "cyclic"')
        return self


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Exclusion:
    """The rows of a curve that meet all of these. Ranges hold their ends."""

    file: FileName | None = None
    lines: tuple[int, ...] | None = None
    frequency: Annotated[tuple[float, float], BeforeValidator(_radians_per_second)] | None = None
    time: tuple[float, float] | None = None
    temperature: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _is_not_all(self) -> Self:
        if all(value is None for value in vars(self).values()):
            raise ValueError("give lines, file, or a range of frequency, time or temperature")
        return self


@dataclass(frozen=True, config=STRICT, kw_only=True)
class CurveEntry(Entry):
    file: FileName
    modulus: Literal["E", "G", "K"]
    fit_scale: bool = False
    frequency_unit: FrequencyUnit | None = None
    modulus_unit: Annotated[str, AfterValidator(partial(_unit_of, "MPa"))] | None = None
    time_unit: Annotated[str, AfterValidator(partial(_unit_of, "s"))] | None = None
    steps: Annotated[tuple[Annotated[int, Field(ge=1)] | str, ...], Field(min_length=1)] | None = None
    exclude: tuple[Exclusion, ...] = ()


@dataclass(frozen=True, config=STRICT)
class ShiftEntry:
    temperature: Celsius
    log10_shift: float


@dataclass(frozen=True, config=STRICT)
class VerticalEntry:
    temperature: Celsius
    factor: Positive


@dataclass(frozen=True, config=STRICT)
class WlfEntry:
    c1: Positive
    c2: Positive


@dataclass(frozen=True, config=STRICT)
class ArrheniusEntry:
    activation_energy: Annotated[Positive, BeforeValidator(_joules_per_mole)]


@dataclass(frozen=True, config=STRICT)
class TemperatureEntry:
    reference: Celsius | None = None
    shifts: FileName | Annotated[tuple[ShiftEntry, ...], Field(min_length=1)] | None = None
    wlf: WlfEntry | None = None
    arrhenius: ArrheniusEntry | None = None
    vertical: VerticalChoice | Annotated[tuple[VerticalEntry, ...], Field(min_length=2)] = "auto"
    columns: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_one_source(self) -> Self:
        if sum(source is not None for source in (self.shifts, self.wlf, self.arrhenius)) > 1:
            raise ValueError("give only one of shifts, wlf and arrhenius")
        if (self.wlf or self.arrhenius) and self.reference is None:
            raise ValueError("the key reference is missing: the temperature at which the law's shift is 1")
        return self


@dataclass(frozen=True, config=STRICT)
class ExperimentFile:
    units: Units | None = None
    specimen: Specimen | None = None
    boundaries: tuple[Boundary, ...] = ()
    records: tuple[Annotated[HarmonicEntry | StaticEntry | FilmEntry, Field(discriminator="loading")], ...] = ()
    curves: tuple[CurveEntry, ...] = ()
    assume: Assume | None = None
    camera: Camera = Field(default_factory=Camera)
    tolerances: Tolerances = Field(default_factory=Tolerances)
    temperature: TemperatureEntry = Field(default_factory=TemperatureEntry)

    @model_validator(mode="after")
    def _has_units(self) -> Self:
        if self.units is None and (self.specimen or self.records):
            raise ValueError('the key units is missing; add [units], with length = "mm" and force = "N" or your own')
        return self
