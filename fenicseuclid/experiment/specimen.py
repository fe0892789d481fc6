"""The specimen's shape, and the parts of its surface that carry load."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.experiment.setup import STRICT, Positive
from fenicseuclid.material.moduli import Model

AXES = "xyz"
type Axis = Literal["x", "y", "z"]

MOST_CORNERS = 20_000  # one for each pixel round a specimen that fills a large sensor
ON_A_PLANE = 1e-6  # of the specimen's size, within which a point lies on a boundary; enough for single precision


@dataclass(frozen=True, config=STRICT)
class Hole:
    center: tuple[float, float]
    radius: Positive

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Of points (n, 2 or 3) from the hole's axis."""
        return np.linalg.norm(points[:, :2] - self.center, axis=1)


@dataclass(frozen=True, config=STRICT)
class Specimen:
    """An outline with holes, which is meshed here, or a mesh file, which is used as it is.

    The outline of a solid is extruded from z = 0 to the thickness.
    """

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
        if self.outline and len(self.outline) > MOST_CORNERS:
            raise ValueError(
                f"the outline's {len(self.outline):,} corners are above the limit of {MOST_CORNERS:,}; "
                "keep every tenth, or give a mesh"
            )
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

    @property
    def axes(self) -> tuple[int, ...]:
        """Along which it carries load."""
        return tuple(map(AXES.index, self.carries or AXES))

    @property
    def planes(self) -> dict[int, float]:
        """The coordinate along each axis that `where` names. One plane makes a face, and more an edge or a point."""
        return {AXES.index(axis): value for axis, value in (self.where or {}).items()}


def measured_columns(boundaries: Sequence[Boundary]) -> list[str]:
    """The column of each channel, in the order of the boundaries. One may be named more than once."""
    return [column for boundary in boundaries for _, column, _ in boundary.channels]
