"""The specimen's shape, and the parts of its surface that carry load."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, InstanceOf, Tag, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.experiment.designs import DogBone, DrawingOrFile, Placing, Strip
from fenicseuclid.experiment.edges import Edge, polygon_of
from fenicseuclid.experiment.setup import STRICT, Positive
from fenicseuclid.experiment.shapes import AnyHole, Point, Ring, as_points, edges_of
from fenicseuclid.material.moduli import Model

AXES = "xyz"
NORMAL = 3  # the direction that follows the axes
type Axis = Literal["x", "y", "z"]
type Direction = Literal["x", "y", "z", "normal"]  # the normal points out of the specimen, so tension is positive

DESIGNS = ("strip", "dogbone", "drawing")  # the keys of a specimen that is placed on the data
ON_A_PLANE = 1e-6  # of the specimen's size, within which a point lies on a boundary; enough for single precision


def _kind_of_outline(outline: Any) -> str:
    return "traced" if isinstance(outline, str) else "typed"


type TypedOrTraced = Annotated[
    Annotated[Ring, Tag("typed")] | Annotated[Literal["image"], Tag("traced")], Discriminator(_kind_of_outline)
]


@dataclass(frozen=True, config=STRICT)
class Specimen:
    """An outline with holes, which is meshed here, or a mesh file, which is used as it is.

    The outline of a solid is extruded from z = 0 to the thickness. An outline that is "image" is traced in the
    pictures, and its least `width` between the cuts gives their pixel size. A `strip`, a `dogbone` or a `drawing` is
    placed on the data, and any `holes` beside it are in the data's coordinates.
    """

    model: Model
    thickness: Positive | None = None
    outline: TypedOrTraced | None = None
    holes: tuple[AnyHole, ...] = ()
    mesh: Path | None = None
    degree: Literal[1, 2] = 2
    cell_size: Positive | None = None
    width: Positive | None = None
    strip: Strip | None = None
    dogbone: DogBone | None = None
    drawing: DrawingOrFile | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if sum(getattr(self, key) is not None for key in ("outline", "mesh", *DESIGNS)) != 1:
            raise ValueError("give either outline or mesh, or else one of strip, dogbone and drawing")
        if self.mesh and (self.holes or self.cell_size):
            raise ValueError("holes and cell_size go with an outline; a mesh is used as it is")
        if self.width and self.outline != "image":
            raise ValueError('width goes with outline = "image"; any other shape has its own')
        if self.holes and self.outline == "image":
            raise ValueError('with outline = "image" the holes are traced too; remove holes, or type the outline')
        if self.thickness is None and not (self.mesh and self.model == "solid"):
            raise ValueError("the key thickness is missing; only a solid with its own mesh does without")
        return self

    def with_shape(self, **keys: Any) -> "Specimen":
        """With these keys in place of its design."""
        return replace(self, strip=None, dogbone=None, drawing=None, **keys)

    @property
    def is_designed(self) -> bool:
        """Whether it has yet to be placed."""
        return any(getattr(self, key) for key in DESIGNS)

    @property
    def is_located(self) -> bool:
        """Whether it is known where it lies in the data."""
        return not self.is_designed and self.outline != "image"

    @property
    def dimension(self) -> int:
        return 3 if self.model == "solid" else 2

    @property
    def edges(self) -> Sequence[Edge]:
        """Of its outline, once that is known."""
        assert isinstance(self.outline, tuple)
        return edges_of(self.outline)

    @property
    def corners(self) -> np.ndarray:
        """(n, 2) of its outline, with a fine polygon along each curve, and without those that were typed twice."""
        return polygon_of(self.edges)

    @property
    def rims(self) -> list[np.ndarray]:
        """The `corners`, and then those of each hole."""
        return [self.corners, *(polygon_of(hole.edges) for hole in self.holes)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class PlacedSpecimen(Specimen):
    """A design that has become an outline in the data's coordinates."""

    placing: InstanceOf[Placing]


@dataclass(frozen=True, config=STRICT)
class Boundary:
    """A part of the surface that carries load: a grip, a cut, a plane of symmetry. All the rest is free.

    It lies on the planes that `where` names, or on the oblique one that goes `through` two points and along z.
    """

    name: str
    where: Annotated[dict[Axis, float], Field(min_length=1)] | None = None
    measured: dict[Direction, str] = Field(default_factory=dict)
    carries: Annotated[tuple[Axis, ...], Field(min_length=1)] | None = None
    through: tuple[Point, Point] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.through and (self.where or self.through[0] == self.through[1]):
            raise ValueError("through is two different points of an oblique cut, and stands in place of where")
        if "normal" in self.measured and len(self.where or ()) > 1:
            raise ValueError("an edge or a point has no normal; measure the force along x, y or z")
        if idle := [axis for axis in self.measured_axes if self.carries and axis not in self.carries]:
            raise ValueError(f"a force along {idle[0]} is measured, so add {idle[0]!r} to carries")
        return self

    @property
    def measured_axes(self) -> list[str]:
        """Those along which a measured force has a part."""
        return [axis for each in self.measured for axis in ((self.where or "xy") if each == "normal" else each)]

    @property
    def channels(self) -> list[tuple[int, str, int]]:
        """For each measured force: its axis or NORMAL, its column, and the sign that makes it the force along that."""
        return [
            ([*AXES, "normal"].index(direction), column.removeprefix("-").strip(), -1 if column.startswith("-") else 1)
            for direction, column in self.measured.items()
        ]

    @property
    def axes(self) -> tuple[int, ...]:
        """Along which it carries load."""
        return tuple(map(AXES.index, self.carries or AXES))

    @property
    def planes(self) -> np.ndarray:
        """Rows (nₓ, nᵧ, n_z, d) of n · x = d. One plane makes a face, and more an edge or a point."""
        if self.through:
            (dx, dy), start = np.diff(self.through, axis=0)[0], self.through[0]
            normal = np.array([dy, -dx]) / np.hypot(dx, dy)
            return np.array([[*normal, 0.0, normal @ start]])
        return np.reshape([[*np.eye(3)[AXES.index(axis)], at] for axis, at in (self.where or {}).items()], (-1, 4))

    @property
    def is_cut(self) -> bool:
        """Whether it is a line in a picture."""
        return len(self.planes) == 1 and not self.planes[0, 2]

    def gaps(self, points: np.ndarray) -> np.ndarray:
        """The signed distances (n, planes). Points (n, 2) stand for all z, and so see no plane that z = const is."""
        planes = self.planes
        planes = planes[planes[:, : points.shape[1]].any(axis=1)]
        return points @ planes[:, : points.shape[1]].T - planes[:, 3]

    @property
    def place(self) -> str:
        """In words."""
        if self.through:
            return "through ({:.6g}, {:.6g}) and ({:.6g}, {:.6g})".format(*np.ravel(self.through))
        planes = ", ".join(f"{axis} = {value:g}" for axis, value in (self.where or {}).items())
        return f"at {planes}" if planes else "a group of the mesh"


def measured_columns(boundaries: Sequence[Boundary]) -> list[str]:
    """The column of each channel, in the order of the boundaries. One may be named more than once."""
    return [column for boundary in boundaries for _, column, _ in boundary.channels]


def half_planes(boundaries: Sequence[Boundary], centre: np.ndarray) -> list[np.ndarray]:
    """Rows (nₓ, nᵧ, d) of the cuts, with the specimen where n · x ≤ d. It passes through the `centre`, or beside it."""
    lines = [each.planes[0, [0, 1, 3]] for each in boundaries if each.is_cut]
    middle = np.mean([centre - (centre @ line[:2] - line[2]) * line[:2] for line in lines] or [centre], axis=0)
    return [line * np.copysign(1, line[2] - middle @ line[:2]) for line in lines]


def on_cuts(boundaries: Sequence[Boundary], cuts: Sequence[np.ndarray], corners: np.ndarray) -> list[Boundary]:
    """Each through the outermost `corners` (n, 2) on its cut. The first that measures a force takes the first cut."""
    places = {}
    for boundary, cut in zip(sorted(boundaries, key=lambda each: not each.measured), cuts):
        on = corners[abs(cut[2] - corners @ cut[:2]) < ON_A_PLANE * np.ptp(corners, axis=0).max()]
        first, last = as_points(on[np.argsort(on @ [-cut[1], cut[0]])[[0, -1]]])
        places[boundary.name] = first, last
    return [replace(boundary, through=places[boundary.name]) for boundary in boundaries]


def rescaled(boundary: Boundary, factor: float) -> Boundary:
    """Of an oblique cut."""
    first, last = as_points(factor * np.array(boundary.through))
    return replace(boundary, through=(first, last))
