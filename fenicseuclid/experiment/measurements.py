"""What was measured, as arrays in the experiment's units. Forces are keyed by the columns that boundaries name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from fenicseuclid.experiment.lab import Camera, Tolerances
from fenicseuclid.experiment.origins import Oddity, Origin
from fenicseuclid.experiment.pictures import Pictured, Pictures
from fenicseuclid.experiment.setup import Assume, Units
from fenicseuclid.experiment.specimen import Boundary, Specimen
from fenicseuclid.material.shifts import Shifts

VerticalChoice = Literal["auto", "fit", "none", "T/T0"]


@dataclass(frozen=True, eq=False)
class Frame:
    """Undeformed `points` and their `displacements`, both of shape (n, 2) or (n, 3).

    On a solid, points with two coordinates lie on its face of largest z. `lost` counts the failed points of a file.
    `uz` (n,) is what a stereo camera measures out of the plane of such points. `frozen` counts those that were left
    out because they only repeat the frame before.
    """

    points: np.ndarray
    displacements: np.ndarray
    lost: int = 0
    uz: np.ndarray | None = None
    frozen: int = 0


@dataclass(frozen=True, eq=False)
class Harmonic:
    """Complex amplitudes of exp(iωt): a frame and a force for each `omega`, in rad/s."""

    omega: np.ndarray
    frames: Sequence[Frame]
    forces: Mapping[str, np.ndarray]
    force_sd: Mapping[str, np.ndarray] = field(default_factory=dict)
    temperature: float | None = None
    name: str = "harmonic record"


@dataclass(frozen=True, eq=False)
class Static:
    """One relaxed state."""

    frame: Frame | Pictures
    forces: Mapping[str, float]
    force_sd: Mapping[str, float] = field(default_factory=dict)
    temperature: float | None = None
    name: str = "static record"


@dataclass(frozen=True, eq=False)
class Film:
    """Frames and a load log, with rising times on one clock. `frames` may read each file when it is asked for,
    or be `Pictures`.

    `omega` holds the sines of a cyclic record in rad/s; left empty, they are found from the load. Frames outside
    `window` are left out. `stroke` is the actuator's position at the load's times, in any unit.
    """

    loading: Literal["cyclic", "from-rest"]
    frames: Sequence[Frame]
    frame_times: np.ndarray
    load_times: np.ndarray
    forces: Mapping[str, np.ndarray]
    omega: Sequence[float] = ()
    window: tuple[float, float] | None = None
    temperature: float | None = None
    name: str = "filmed record"
    stroke: np.ndarray | None = None
    bare: frozenset[str] = frozenset()  # as for a curve


@dataclass(frozen=True, eq=False)
class Curve:
    """Storage + i · loss at `omega` (rad/s), or a relaxation modulus at `time`.

    `temperature` is one value or one for each row, in °C. `fit_scale` fits a factor on the curve against the records.

    With a `stress`, the values are strains, and with a `strain` they are stresses. A number is a step at time zero, so
    `stress=1` makes them a creep compliance; an array is a history from rest. Rows that are `excluded` are only drawn.
    """

    modulus: Literal["E", "G", "K"]
    values: np.ndarray
    omega: np.ndarray | None = None
    time: np.ndarray | None = None
    temperature: np.ndarray | float | None = None
    fit_scale: bool = False
    name: str = "curve"
    stress: np.ndarray | float | None = None
    strain: np.ndarray | float | None = None
    storage_only: bool = False
    excluded: np.ndarray | None = None
    origin: Origin | None = None
    bare: frozenset[str] = frozenset()  # the quantities whose unit the file does not name

    @property
    def at(self) -> np.ndarray:
        return np.asarray(self.time if self.omega is None else self.omega)

    @property
    def celsius(self) -> np.ndarray:
        """Of each row; NaN where there is no temperature."""
        return np.broadcast_to(np.nan if self.temperature is None else self.temperature, self.at.shape).astype(float)

    @property
    def history(self) -> np.ndarray | None:
        """The stress or strain that drives the values, unless that is a step."""
        drive = self.strain if self.stress is None else self.stress
        return np.asarray(drive) if drive is not None and np.ndim(drive) else None


type Record = Harmonic | Static | Film


def as_harmonic(record: Harmonic | Static) -> Harmonic:
    """A relaxed state is a real amplitude at a frequency of zero."""
    if isinstance(record, Harmonic):
        return record
    forces, deviations = (
        {key: np.array([value]) for key, value in each.items()} for each in (record.forces, record.force_sd)
    )
    return Harmonic(np.zeros(1), frames_of(record), forces, deviations, record.temperature, record.name)


def frames_of(record: Record) -> Sequence[Frame]:
    if not isinstance(record, Static):
        return record.frames
    return [record.frame] if isinstance(record.frame, Frame) else record.frame


def pictures_of(record: Record) -> Pictures | None:
    """Of a record that is not yet correlated."""
    return frames if isinstance(frames := frames_of(record), Pictures) else None


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that `identify` needs. `shifts` are given ones; without them they are found from the data.

    `vertical_shift` may map temperatures to factors on the moduli.
    `name` stands in messages, `files` are the inputs that were read, and `notes` say how they were understood.
    """

    specimen: Specimen | None = None
    boundaries: Sequence[Boundary] = ()
    records: Sequence[Record] = ()
    curves: Sequence[Curve] = ()
    units: Units = field(default_factory=lambda: Units("mm", "N"))
    assume: Assume | None = None
    reference_temperature: float | None = None
    shifts: Shifts | None = None
    name: str = "experiment"
    files: Sequence[Path] = ()
    notes: Sequence[str] = ()
    camera: Camera = field(default_factory=Camera)
    tolerances: Tolerances = field(default_factory=Tolerances)
    vertical_shift: VerticalChoice | Mapping[float, float] = "auto"
    oddities: Sequence[Oddity] = ()
    pictured: Pictured | None = None
