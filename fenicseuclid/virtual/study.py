"""A study: a test on paper, with its material, its loading and its camera."""

import re
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.errors import within
from fenicseuclid.experiment import lab
from fenicseuclid.experiment.check import force_channels
from fenicseuclid.experiment.reshaping import side_motions
from fenicseuclid.experiment.setup import STRICT, Assume, Positive, Units
from fenicseuclid.experiment.specimen import Axis, Boundary, Specimen
from fenicseuclid.material.law import Law
from fenicseuclid.material.prony import Prony
from fenicseuclid.readers.paths import file_beside
from fenicseuclid.readers.reading import MAX_FRAMES
from fenicseuclid.readers.schema import Frequencies
from fenicseuclid.readers.toml import read_toml
from fenicseuclid.units import factor, split_quantity

Size = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, lt=1)]
Error = Annotated[float, Field(gt=-0.5, lt=0.5)]  # the share by which something reads too high
FrameCount = Annotated[int, Field(ge=4, le=MAX_FRAMES)]
MOST_SAMPLES = 2_000_000  # of a simulated load log
_DENSITY = r"\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*[a-z]+/\S+\s*"
_DENSITIES = 5, 23_000  # kg/m³, from below the lightest foam to osmium; a slip of the unit is a factor of 1,000


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Grip(Boundary):
    """A boundary whose `displacement` is prescribed in some directions, and which is free in the others."""

    displacement: Annotated[dict[Axis, float], Field(min_length=1)]

    @model_validator(mode="after")
    def _carries_what_is_prescribed(self) -> Self:
        if idle := [axis for axis in (*self.measured_axes, *(self.carries or ())) if axis not in self.displacement]:
            raise ValueError(f"no force acts along {idle[0]}, since displacement leaves that direction free")
        return self

    @property
    def boundary(self) -> Boundary:
        return Boundary(self.name, self.where, self.measured, tuple(self.displacement), self.through)


@dataclass(frozen=True, config=STRICT)
class SeriesEntry:
    long_term: Size
    moduli: tuple[Positive, ...] = ()
    times: tuple[Positive, ...] = ()

    def __post_init__(self) -> None:
        if not self.prony.instantaneous:
            raise ValueError("all moduli are zero")

    @property
    def prony(self) -> Prony:
        return Prony(self.long_term, np.array(self.moduli), np.array(self.times))


def _a_density(written: Any) -> Any:
    """Leaves one message where a union would give one for each of its members."""
    is_number = isinstance(written, int | float) and not isinstance(written, bool) and 0 < written < inf
    if not (is_number or (isinstance(written, str) and re.fullmatch(_DENSITY, written))):
        raise ValueError(f'should be a positive number, or text such as "1200 kg/m^3", not {written!r}')
    return written


@dataclass(frozen=True, config=STRICT)
class Material:
    shear: SeriesEntry
    bulk: SeriesEntry
    density: Annotated[float | str, BeforeValidator(_a_density)] | None = None


@dataclass(frozen=True, config=STRICT)
class HarmonicLoading:
    omega: tuple[Positive, ...] = ()
    frequency: Frequencies = ()

    def __post_init__(self) -> None:
        if bool(self.omega) == bool(self.frequency):
            raise ValueError('give either omega, in rad/s, or frequency, as in ["2 Hz"]')
        if len(set(self.omega + self.frequency)) < len(self.omega + self.frequency):
            raise ValueError("a frequency stands twice; remove one")


@dataclass(frozen=True, config=STRICT)
class CyclicLoading:
    """A film for each frequency or, if `together`, one of all the sines at once. `cycles` are the slowest one's."""

    frequency: Annotated[Frequencies, Field(min_length=1)]
    cycles: Annotated[float, Field(ge=1)] = 3.3
    frames: FrameCount = 40
    preload: float = 0.0
    together: bool = False


@dataclass(frozen=True, config=STRICT)
class FromRestLoading:
    """`history` holds times and factors on the displacements, joined by straight lines from a factor of zero."""

    history: Annotated[tuple[tuple[Size, float], ...], Field(min_length=2)]
    frames: FrameCount | Annotated[tuple[Size, ...], Field(min_length=4)] = 100
    load_rate: Positive | None = None

    def __post_init__(self) -> None:
        times, factors = np.array(self.history).T
        if factors[0] or not factors.any() or (np.diff(times) <= 0).any():
            raise ValueError("history must start at a factor of 0, leave it, and have rising times")
        if not isinstance(self.frames, int) and ((np.diff(self.frames) <= 0).any() or self.frames[-1] > times[-1]):
            raise ValueError("the times of the frames must rise, and end within the history")
        if (self.load_rate or 0) * times[-1] > MOST_SAMPLES:
            raise ValueError(f"the load log would have over {MOST_SAMPLES:,} samples; lower load_rate")


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Camera(lab.Camera):
    """A grid of points, which stops `margin` short of every edge. On a solid, `surface` keeps the face of largest z.

    The keys of an experiment's camera are both true and declared: `subset` smooths, and with `distance` thinning shows.
    A study with pictures has no grid, and so no `pitch`.
    """

    pitch: Positive | None = None
    margin: Size = 0.0
    window: dict[Axis, tuple[float, float]] = Field(default_factory=dict)
    surface: bool = False

    def __post_init__(self) -> None:
        if any(low > high for low, high in self.window.values()):
            raise ValueError("a window is [low, high], with the smaller number first")


@dataclass(frozen=True, config=STRICT)
class Photography:
    """The camera delivers pictures. With a `width`, the experiment states that, and neither outline nor pixel size."""

    pixel_size: Positive
    speckle: Annotated[float, Field(ge=1, le=50)] = 4.0  # px
    noise: Size = 1.5  # grey levels of 255
    flicker: Share = 0.02
    ground: Literal["dark", "bright"] = "dark"
    width: Positive | None = None
    askew: Annotated[float, Field(gt=-30, lt=30)] = 0.0  # degrees, by which the specimen lies turned in the picture


@dataclass(frozen=True, config=STRICT)
class Noise:
    """`displacement` is a deviation of each frame or complex amplitude; with `samples`, of a harmonic record in time.

    `force` is relative to the amplitude or the peak. `overlap` is the subset's size over the pitch.
    """

    displacement: Size = 0.0
    force: Size = 0.0
    samples: Annotated[int, Field(ge=4)] | None = None
    overlap: Annotated[int, Field(ge=1, le=50)] = 1
    lost: Share = 0.0
    outliers: Share = 0.0
    seed: Annotated[int, Field(ge=0)] = 0


@dataclass(frozen=True, config=STRICT)
class Stroke:
    """The actuator's position is logged: the largest displacement of a grip, and `give` times the first force."""

    give: Size = 0.0


@dataclass(frozen=True, config=STRICT)
class Flaws:
    """What is wrong in the lab, and what the experiment does not admit.

    Motions are those at the prescribed displacements or, if they follow the force, at the largest force for those.
    """

    delay: float = 0.0  # s, that the frames' times lack
    unsynced: Size = 0.0  # s: each film's clock is off by up to this, at random
    turn: float = 0.0  # degrees about z
    approach: float = 0.0  # towards the camera, in the middle of the picture
    tilt: tuple[float, float] = (0.0, 0.0)  # what the approach gains up to the picture's edge, along x and y
    follows: Literal["displacement", "force"] = "displacement"
    subset: Size = 0.0
    holes: tuple[tuple[float, float, float], ...] = ()  # typed less true x, y and radius of each
    sides: tuple[float, ...] = ()  # by how much each free side of the outline is typed too far out
    thickness: float = 0.0  # typed less true
    force: Error = 0.0
    pixel_size: Error = 0.0


@dataclass(frozen=True, config=STRICT)
class Study:
    units: Units
    specimen: Specimen
    boundaries: Annotated[tuple[Grip, ...], Field(min_length=1)]
    material: Material
    harmonic: HarmonicLoading | None = None
    cyclic: CyclicLoading | None = None
    from_rest: FromRestLoading | None = None
    camera: Camera | None = None
    noise: Noise = Field(default_factory=Noise)
    assume: Assume | None = None
    stroke: Stroke | None = None
    flaws: Flaws = Field(default_factory=Flaws)
    tolerances: lab.Tolerances = Field(default_factory=lab.Tolerances)
    pictures: Photography | None = None

    def __post_init__(self) -> None:
        if self.specimen.outline == "image":
            raise ValueError("a study needs the true outline; to have it traced, give width in [pictures]")
        if self.specimen.is_designed:
            raise ValueError("a study has no data to place a strip, a dog-bone or a drawing on; type its outline")
        if not (self.harmonic or self.cyclic or self.from_rest):
            raise ValueError("the loading is missing; add [harmonic], [cyclic] or [from_rest]")
        if self.noise.overlap > 1 and not self.camera:
            raise ValueError("overlap is that of a camera's subsets; add [camera]")
        if self.noise.samples and not self.harmonic:
            raise ValueError("noise.samples goes with [harmonic]; a film has its noise in each frame, so remove it")
        if self.camera and self.specimen.dimension == 2 and (self.camera.surface or "z" in self.camera.window):
            raise ValueError("a plane model has no z, so the camera can have no surface and no window in z")
        if not any(value for grip in self.boundaries for value in grip.displacement.values()):
            raise ValueError("every displacement is zero, so nothing moves")
        columns = force_channels(self.specimen, self.supports)
        if len(columns) < sum(len(grip.measured) for grip in self.boundaries):
            raise ValueError("two measured forces share a column; give each its own name")
        if self.camera and bool(self.camera.pitch) == bool(self.pictures):
            raise ValueError("camera: give either its pitch, for a grid of points, or [pictures]")
        if self.density and self.from_rest:
            # The contour of `material.history` would pass by the poles of the ringing, and miss it.
            raise ValueError("inertia is simulated only for steady sines; remove material.density, or [from_rest]")
        self._check_flaws()
        if self.pictures:
            self._check_pictures(self.pictures)

    def _check_pictures(self, pictures: Photography) -> None:
        noise, flaws, camera = self.noise, self.flaws, self.camera or Camera()
        if self.harmonic or not self.specimen.outline:
            raise ValueError("[pictures] go with an outline, and with [cyclic] or [from_rest] alone")
        if noise.displacement or noise.lost or noise.outliers or noise.overlap > 1 or flaws.subset or camera.margin:
            raise ValueError(
                "with [pictures], the correlation makes its own noise, gaps, subsets and margin; remove those"
            )
        if pictures.askew and not pictures.width:
            raise ValueError("pictures.askew goes with a traced outline; add pictures.width")
        pulls = [(grip, axis) for grip in self.boundaries for axis in grip.measured]
        is_pull = len(pulls) == 1 and pulls[0][1] in ("normal", *(pulls[0][0].where or ()))
        if pictures.width and not (is_pull and [grip.is_cut for grip in self.boundaries] == [True, True]):
            raise ValueError(
                "pictures.width needs two boundaries across the specimen, and one force, normal to its own"
            )
        if pictures.width and (flaws.holes or flaws.sides):
            raise ValueError("flaws.holes and flaws.sides are those of a typed outline; remove them, or pictures.width")

    def _check_flaws(self) -> None:
        flaws, specimen, camera = self.flaws, self.specimen, self.camera
        moves_out = flaws.approach or any(flaws.tilt)
        if (self.stroke or flaws.unsynced or flaws.turn) and not (self.cyclic or self.from_rest):
            raise ValueError("[stroke], flaws.unsynced and flaws.turn go with a film; add [cyclic] or [from_rest]")
        if (moves_out or flaws.subset or flaws.holes or flaws.sides or flaws.pixel_size) and not (
            camera or self.pictures
        ):
            raise ValueError("flaws of the picture and of the outline need a camera; add [camera]")
        if moves_out and (specimen.dimension == 3 or (camera and camera.kind not in (None, "single"))):
            raise ValueError("flaws.approach and flaws.tilt go with a plane model and a single camera")
        if flaws.subset and camera and camera.subset is not None:
            raise ValueError("give subset in [camera] if the experiment is to declare it, or in [flaws] if not")
        if (flaws.holes or flaws.sides or flaws.pixel_size) and not specimen.outline:
            raise ValueError("flaws.holes, flaws.sides and flaws.pixel_size go with an outline, and not with a mesh")
        if (flaws.thickness or flaws.pixel_size) and specimen.dimension == 3:
            raise ValueError("flaws.thickness and flaws.pixel_size go with a plane model")
        if flaws.thickness <= -(specimen.thickness or inf):
            raise ValueError("flaws.thickness is what is typed less what is true, and would leave no thickness")
        if flaws.holes and len(flaws.holes) != len(specimen.holes):
            raise ValueError(f"flaws.holes needs one [x, y, radius] for each of the {len(specimen.holes)} holes")
        if any(error[2] <= -hole.radius for error, hole in zip(flaws.holes, specimen.holes)):
            raise ValueError("flaws.holes are what is typed less what is true, and would leave a hole no radius")
        if flaws.sides and len(flaws.sides) != (count := len(side_motions(specimen, self.supports))):
            raise ValueError(f"flaws.sides needs one number for each of the outline's {count} free sides")

    @property
    def supports(self) -> list[Boundary]:
        """The boundaries as an experiment knows them, without their displacements."""
        return [grip.boundary for grip in self.boundaries]

    @property
    def density(self) -> float:
        """In force · s² / length⁴; 0 without inertia."""
        if (given := self.material.density) is None:
            return 0.0
        own = f"({self.units.force})*s^2/({self.units.length})^4"
        value, unit = split_quantity(given) or (float(given), own)
        with within("material.density"):
            in_si = value * factor(re.sub(r"(?<=[a-z])3$", "^3", unit), "kg/m^3")
        if not _DENSITIES[0] < in_si < _DENSITIES[1]:
            cure = "Check its unit" if isinstance(given, str) else "A bare number is in force · s² / length⁴"
            raise ValueError(
                f'material.density is {in_si:.3g} kg/m³, which no solid has. {cure}; a polymer has about "1200 kg/m^3"'
            )
        return in_si / factor(own, "kg/m^3")

    @property
    def law(self) -> Law:
        return Law(self.material.shear.prony, self.material.bulk.prony, self.units.modulus)


def load_study(path: Path) -> Study:
    study = read_toml(path, Study)
    if study.specimen.mesh is None:
        return study
    with within(f"{path}: specimen.mesh"):
        mesh = file_beside(path.parent, study.specimen.mesh)
    return replace(study, specimen=replace(study.specimen, mesh=mesh))
