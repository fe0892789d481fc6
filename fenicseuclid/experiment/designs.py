"""A specimen's shape as it was designed, in coordinates of its own: by its dimensions, or as a drawing."""

from collections.abc import Sequence
from dataclasses import dataclass as plain_dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.experiment.edges import as_columns
from fenicseuclid.experiment.setup import STRICT, Positive, Unit
from fenicseuclid.units import factor

_STEPS = 400  # along an arc, whose polygon then stays within 3e-5 of its radius

type Pieces = Sequence[np.ndarray]  # once round a rim. Each is a line (2, 2), or the points (n, 2) of one smooth curve


@plain_dataclass(frozen=True, eq=False)
class Design:
    """`name` is what messages call it, and `axis` the direction in which it is pulled, if that is known."""

    name: str
    outline: Pieces
    holes: Sequence[Pieces] = ()
    axis: complex | None = None

    @property
    def rims(self) -> list[np.ndarray]:
        """The polygon (n, 2) of the outline, and then that of each hole."""
        return [np.vstack([piece[:-1] for piece in ring]) for ring in (self.outline, *self.holes)]


def _arc(center: complex, radius: float, start: float, end: float) -> np.ndarray:
    return as_columns(center + radius * np.exp(1j * np.linspace(start, end, _STEPS + 1)))


def _mirrored(quarter: Pieces) -> Pieces:
    """From the pieces at positive x and y, which run upwards. Lines join them to their mirror images."""
    half = [*(piece[::-1] * [1, -1] for piece in quarter[::-1]), *quarter]
    parts = [*half, *(-piece for piece in half)]
    joints = [np.array([piece[-1], after[0]]) for piece, after in zip(parts, [*parts[1:], parts[0]])]
    return [piece for pair in zip(parts, joints) for piece in pair if np.ptp(piece, axis=0).any()]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Strip:
    """`hole` is the diameter of one on its centre line."""

    width: Positive
    hole: Positive | None = None

    @model_validator(mode="after")
    def _holds_its_hole(self) -> Self:
        if self.hole and self.hole >= self.width:
            raise ValueError("hole is a diameter, and must be less than the width")
        return self

    def design(self, reach: float) -> Design:
        """It runs along y, and goes on for its own width and `reach` to either side."""
        holes = [[_arc(0j, self.hole / 2, 0, 2 * np.pi)]] if self.hole else []
        return Design("the strip", _mirrored([np.array([[self.width / 2, reach + self.width]] * 2)]), holes, 1j)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class DogBone:
    """`width` and `length` are those of the parallel gauge. Arcs of this `radius` widen it to `end_width`."""

    width: Positive
    length: Annotated[float, Field(ge=0)]
    radius: Positive
    end_width: Positive

    @model_validator(mode="after")
    def _widens(self) -> Self:
        if self.end_width <= self.width:
            raise ValueError("end_width must be more than width; without shoulders, it is a strip")
        return self

    def design(self, reach: float) -> Design:
        """It runs along y, and goes on for its own width and `reach` beyond each shoulder."""
        rise = min((self.end_width - self.width) / 2, self.radius)  # beyond a quarter circle, a step follows
        center = complex(self.width / 2 + self.radius, self.length / 2)
        shoulder = _arc(center, self.radius, np.pi, np.pi - np.arccos(1 - rise / self.radius))
        x = self.end_width / 2 if rise == self.radius else shoulder[-1, 0]
        end = np.array([[x, shoulder[-1, 1]], [x, shoulder[-1, 1] + self.end_width + reach]])
        return Design("the dog-bone", _mirrored([shoulder, end]), axis=1j)


@dataclass(frozen=True, config=STRICT)
class Drawing:
    """A DXF file. `unit` replaces the one that it states, and `layer` is the only one to be read."""

    file: Path
    unit: Unit | None = None
    layer: str | None = None

    def __post_init__(self) -> None:
        factor(self.unit or "mm", "mm")


def _named(drawing: Any) -> Any:
    return {"file": drawing} if isinstance(drawing, str | Path) else drawing


type DrawingOrFile = Annotated[Drawing, BeforeValidator(_named)]


@plain_dataclass(frozen=True, eq=False)
class Placing:
    """Where a design was laid on the data, and how well. Points and directions are complex numbers, x + i y.

    `sd` is that of its place across the axis, along it, and of its turn, as the motion at `reach` from the centre.
    """

    whole: Pieces  # its outline in the data, before it was cut
    cuts: np.ndarray  # as from `half_planes`
    width: float  # of its gauge
    centre: complex
    axis: complex
    reach: float
    sd: tuple[float, ...]
    holes: int  # the first so many of the specimen's are the design's own

    def moved(self, across: float, along: float, turn: float) -> Pieces:
        """The `whole`."""
        rotation, shift = np.exp(1j * turn / self.reach), self.axis * complex(along, across)
        return [as_columns(self.centre + (piece @ [1, 1j] - self.centre) * rotation + shift) for piece in self.whole]
