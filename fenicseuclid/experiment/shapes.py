"""Outlines and holes as they are typed: corners, the bends between them, circles and ellipses."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag, model_validator
from pydantic.dataclasses import dataclass

from fenicseuclid.experiment import edges
from fenicseuclid.experiment.edges import Edge
from fenicseuclid.experiment.setup import STRICT, Positive

type Point = tuple[float, float]

MOST_CORNERS = 20_000  # one for each pixel round a specimen that fills a large sensor


def as_points(array: np.ndarray) -> tuple[Point, ...]:
    return tuple((x, y) for x, y in np.asarray(array, float).tolist())


def _listed(points: Any) -> Any:
    """One point needs no second pair of brackets."""
    return [points] if isinstance(points, list | tuple) and points and isinstance(points[0], int | float) else points


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Bend:
    """How an outline goes from the corner before it to the corner after it, if not straight.

    With a `radius`, or an ellipse's `radii` and `angle`, it is the shorter arc. That bulges out of what the outline
    encloses, unless it is `concave`. `through` one point it is a circular arc, and through more a smooth curve.
    """

    radius: Positive | None = None
    radii: tuple[Positive, Positive] | None = None
    angle: float | None = None  # degrees, from x towards y, of the first of the radii
    concave: bool | None = None
    through: Annotated[tuple[Point, ...], BeforeValidator(_listed)] = ()

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(map(bool, (self.radius, self.radii, self.through))) != 1:
            raise ValueError("give one of radius, radii and through")
        if (self.angle and not self.radii) or (self.concave and self.through):
            raise ValueError("angle goes with radii, and concave with radius or radii")
        return self

    def edge(self, start: np.ndarray, end: np.ndarray, anticlockwise: bool) -> Edge:
        if self.through:
            return edges.curve_through(_distinct(np.vstack([start, self.through, end])))
        axes = edges.ellipse_axes(self.radii or [self.radius or 0.0] * 2, self.angle or 0.0)
        return edges.shorter_arc(start, end, axes, anticlockwise != bool(self.concave))


def _distinct(points: np.ndarray) -> np.ndarray:
    """Without those that were typed twice in a row."""
    return points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]


@lru_cache(maxsize=64)
def edges_of(ring: Sequence[Point | Bend]) -> tuple[Edge, ...]:
    """Once round. A smooth curve that stands alone closes on itself."""
    if len(ring) == 1 and isinstance(ring[0], Bend) and ring[0].through:
        points = _distinct(np.array([*ring[0].through, ring[0].through[0]]))[:-1]
        if len(points) < 4:
            raise ValueError("a closed curve needs at least four points in through")
        return tuple(edges.closed_curve_through(points))
    known = np.array([point for item in ring for point in (item.through if isinstance(item, Bend) else [item])])
    found = []
    for before, item, after in zip([ring[-1], *ring[:-1]], ring, [*ring[1:], ring[0]]):
        if isinstance(item, Bend):
            if isinstance(before, Bend) or isinstance(after, Bend) or before == after:
                raise ValueError("an arc or a curve stands between two different corners; add the one that is missing")
            found.append(item.edge(np.array(before), np.array(after), edges.signed_area(known) >= 0))
        elif not isinstance(after, Bend) and item != after:
            found.append(edges.line(np.array(item), np.array(after)))
    return tuple(found) or (edges.line(known[0], known[0]),)


def points_along(line: np.ndarray, tolerance: float) -> np.ndarray:
    """The fewest points of a fine line (n, 2), at even steps, through which an edge follows it all."""
    is_closed = (line[0] == line[-1]).all()
    count = 6 if is_closed else 2
    while True:
        few = line[np.linspace(0, len(line) - 1, count).round().astype(int)]
        curve = edges.curve_through(few).at(np.linspace(0, 1, max(len(line) // 2, 400)))
        gap = edges.distances_to(line[:: 4 if len(line) > 40 else 1], edges.segments_of(curve)[:-1]).max()
        if gap < tolerance or count >= min(len(line), max(len(line) / 4, 6)):
            return few
        count = min({2: 3, 3: 6}.get(count, round(1.5 * count)), len(line))


def ring_through(old: Sequence[Edge], polygon: np.ndarray) -> tuple[Point | Bend, ...]:
    """The ring of these edges, once the corners of their polygon have moved to `polygon`."""
    ring = list[Point | Bend]()
    for first, *others in map(as_points, np.split(polygon, np.cumsum([len(edge.polygon) for edge in old])[:-1])):
        ring += [first, Bend(through=tuple(others))] if others else [first]
    return tuple(ring)


def _drawable(ring: tuple[Point | Bend, ...]) -> tuple[Point | Bend, ...]:
    count = sum(len(item.through) if isinstance(item, Bend) else 1 for item in ring)
    if count > MOST_CORNERS:
        raise ValueError(
            f"the outline's {count:,} corners are above the limit of {MOST_CORNERS:,}; keep every tenth, or give a mesh"
        )
    if any(isinstance(item, Bend) for item in ring):
        edges_of(ring)
    elif count < 3:
        raise ValueError(f"should have at least 3 corners, not {count}")
    return ring


def _kind_of_item(item: Any) -> str:
    return "bend" if isinstance(item, dict | Bend) else "corner"


type Ring = Annotated[
    tuple[Annotated[Annotated[Point, Tag("corner")] | Annotated[Bend, Tag("bend")], Discriminator(_kind_of_item)], ...],
    AfterValidator(_drawable),
]


def mapped(ring: Ring, move: Callable[[np.ndarray], np.ndarray]) -> Ring:
    """With `move` applied to its points (n, 2)."""
    return ring_through(edges_of(ring), move(edges.polygon_of(edges_of(ring))))


@dataclass(frozen=True, config=STRICT)
class Hole:
    center: tuple[float, float]
    radius: Positive

    @property
    def edges(self) -> Sequence[Edge]:
        return Ellipse(self.center, (self.radius, self.radius)).edges

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Which points (n, 2 or 3) lie in it, once it is widened by the margin."""
        return np.linalg.norm(points[:, :2] - self.center, axis=1) < self.radius + margin

    def moved(self, shift: np.ndarray, factor: float) -> "Hole":
        """Shifted, and enlarged about its centre."""
        return Hole(as_points(np.add([self.center], shift))[0], self.radius * factor)


@dataclass(frozen=True, config=STRICT)
class Ellipse:
    center: tuple[float, float]
    radii: tuple[Positive, Positive]
    angle: float = 0.0

    @property
    def radius(self) -> float:
        """Of the circle with its area."""
        return (self.radii[0] * self.radii[1]) ** 0.5

    @property
    def edges(self) -> Sequence[Edge]:
        axes = edges.ellipse_axes(self.radii, self.angle)
        return [edges.conic(np.array(self.center), axes, start, np.pi) for start in (0, np.pi)]

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        return edges.encloses(edges.polygon_of(self.edges), points, margin)

    def moved(self, shift: np.ndarray, factor: float) -> "Ellipse":
        center, radii = as_points(np.array([self.center + shift, np.multiply(self.radii, factor)]))
        return replace(self, center=center, radii=radii)


@dataclass(frozen=True, config=STRICT)
class Opening:
    """A hole of any shape."""

    outline: Ring

    @property
    def center(self) -> Point:
        """The middle of its extent."""
        corners = edges.polygon_of(self.edges)
        return as_points((corners.min(axis=0) + corners.max(axis=0))[None] / 2)[0]

    @property
    def radius(self) -> float:
        """Of the circle with its area."""
        return (abs(edges.signed_area(edges.polygon_of(self.edges))) / np.pi) ** 0.5

    @property
    def edges(self) -> Sequence[Edge]:
        return edges_of(self.outline)

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        return edges.encloses(edges.polygon_of(self.edges), points, margin)

    def moved(self, shift: np.ndarray, factor: float) -> "Opening":
        return Opening(mapped(self.outline, lambda points: self.center + shift + factor * (points - self.center)))


def _kind_of_hole(hole: Any) -> str:
    keys = hole if isinstance(hole, dict) else getattr(hole, "__dataclass_fields__", ())
    return "ellipse" if "radii" in keys else "opening" if "outline" in keys else "circle"


type AnyHole = Annotated[
    Annotated[Hole, Tag("circle")] | Annotated[Ellipse, Tag("ellipse")] | Annotated[Opening, Tag("opening")],
    Discriminator(_kind_of_hole),
]
