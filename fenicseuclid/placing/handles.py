"""A typed outline as the user drags it. A cut stays parallel to itself, and the corners on it stay on it."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.cutting import kept_parts
from fenicseuclid.experiment.edges import distances_to
from fenicseuclid.experiment.shapes import Bend, Hole, Point, as_points, points_along
from fenicseuclid.experiment.specimen import AXES, ON_A_PLANE, Boundary, Specimen

_DIGITS = 5  # of the specimen's size, that are written: far below a pixel, and still easy to read
_NEW_HOLE = 1 / 8  # its radius, in widths
_FADING = 4  # the power by which a curve follows its end less and less: a fifth of it moves much
_SLIVER = 3e-3  # of the size, by which a curve is drawn on without a new corner
_STEPS = 400  # along a curve
_FOLLOWS = 1e-4  # of the size, within which a curve that was cut short follows its old course


def plain(value: Any) -> Any:
    """As the experiment file has it."""
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if item not in (None, ())}
    return list(map(plain, value)) if isinstance(value, tuple | list) else value


def _by_distance(points: Sequence[Point], origin: Point) -> list[Point]:
    return sorted(points, key=lambda point: math.dist(point, origin))


@dataclass(frozen=True, eq=False)
class Shape:
    """Corners are counted among the items of the outline, bends included."""

    specimen: Specimen
    boundaries: Sequence[Boundary]

    @property
    def ring(self) -> list[Point | Bend]:
        assert isinstance(self.specimen.outline, tuple)
        return list(self.specimen.outline)

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.specimen.corners, axis=0).max())

    def with_hole_added(self, at: np.ndarray) -> "Shape":
        radius = float(f"{_NEW_HOLE * np.ptp(self.specimen.corners, axis=0).min():.2g}")
        return self._with(holes=(*self.specimen.holes, Hole(self._round(at), radius)))

    def with_hole_at(self, index: int, centre: np.ndarray, radius: float | None) -> "Shape":
        holes = list(self.specimen.holes)
        moved = holes[index].moved(centre - holes[index].center, 1 if radius is None else radius / holes[index].radius)
        holes[index] = self._round(plain(moved))
        return self._with(holes=tuple(holes))

    def without_hole(self, index: int) -> "Shape":
        holes = list(self.specimen.holes)
        del holes[index]
        return self._with(holes=tuple(holes))

    def with_corner_at(self, index: int, to: np.ndarray) -> "Shape":
        """Any cut that it lies on goes there first."""
        shape, corner, new = self, self._corner(index), self._round(to)
        cuts = [number for number, each in enumerate(self.boundaries) if self._is_on(each, corner)]
        for cut in cuts:
            shape = shape.with_cut_at(cut, to)
            corner = _by_distance(shape._corners_on(shape.boundaries[cut]), corner)[0]
        ring, boundaries = shape.ring, list(shape.boundaries)
        index = ring.index(corner)
        ring[index] = new
        for place, sense in ((index - 1, -1), ((index + 1) % len(ring), 1)):
            if isinstance(bend := ring[place], Bend) and len(bend.through) > 1:  # a spline would else swing at its end
                fading = np.linspace(1, 0, len(bend.through) + 2)[1:-1][::sense, None] ** _FADING
                ring[place] = Bend(through=self._round(bend.through + fading * np.subtract(new, corner)))
        for cut in cuts:
            if ends := boundaries[cut].through:
                boundaries[cut] = replace(boundaries[cut], through=(new, _by_distance(ends, corner)[-1]))
        return Shape(replace(shape.specimen, outline=tuple(ring)), boundaries)

    def with_corner_added(self, at: np.ndarray) -> "Shape":
        """On the nearest side that is straight and free."""
        ring = self.ring
        sides = {
            index: np.array([first, second])
            for index, (first, second) in enumerate(zip(ring, [*ring[1:], ring[0]]))
            if not (isinstance(first, Bend) or isinstance(second, Bend))
            and not any(self._is_on(each, first) and self._is_on(each, second) for each in self.boundaries)
        }
        if not sides:
            raise InputError("The outline has no straight side that is free, to put a corner in")
        index = min(sides, key=lambda each: distances_to(at[None], sides[each][None])[0])
        start, side = sides[index][0], np.diff(sides[index], axis=0)[0]
        ring.insert(index + 1, self._round(start + side * np.clip((at - start) @ side / (side @ side), 0.1, 0.9)))
        return self._with(outline=tuple(ring))

    def without_corner(self, index: int) -> "Shape":
        """With the bends beside it."""
        if any(self._is_on(each, self._corner(index)) for each in self.boundaries):
            raise InputError("This corner ends a cut, and cannot be removed; move it instead")
        ring = self.ring
        gone = {
            index,
            *(place % len(ring) for place in (index - 1, index + 1) if isinstance(ring[place % len(ring)], Bend)),
        }
        return self._with(outline=tuple(item for place, item in enumerate(ring) if place not in gone))

    def with_cut_shifted(self, index: int, to: np.ndarray) -> "Shape":
        """The boundary alone, for an outline that is traced or placed between its cuts."""
        boundaries = list(self.boundaries)
        if not (old := boundaries[index]).is_cut:
            raise InputError("This boundary is no cut; move it in the experiment file")
        if old.through:
            shift = old.gaps(to[None])[0] * old.planes[0, :2]
            boundaries[index] = replace(old, through=self._round(np.add(old.through, shift)))
        else:
            boundaries[index] = replace(
                old, where={axis: self._round(to)[AXES.index(axis)] for axis in old.where or ()}
            )
        return Shape(self.specimen, [replace(each, through=self._round(each.through)) for each in boundaries])

    def with_cut_at(self, index: int, to: np.ndarray) -> "Shape":
        """The sides that meet it are cut short, or carried straight on."""
        old, new = self.boundaries[index], self.with_cut_shifted(index, to).boundaries[index]
        inwards = -np.sign(old.gaps(self.specimen.corners).mean())
        cut = inwards * np.r_[old.planes[0, :2], old.planes[0, :2] @ self._round(to)]
        ring = list[Point | Bend]()
        for line, bend in self._sides():
            on_old = [self._is_on(old, end) for end in line[[0, -1]]]
            for piece in [] if all(on_old) and not bend else self._reaching(line, on_old, cut):
                first, *between, last = as_points(points_along(piece, _FOLLOWS * self.size))
                shortened = Bend(through=self._round(between)) if between else None
                first, last = (end if end in self.ring else self._round(end) for end in (first, last))
                items = [first if ring[-1:] != [first] else None, bend if np.array_equal(piece, line) else shortened]
                ring += [*filter(None, items), last]
        ring = ring[:-1] if ring[:1] == ring[-1:] else ring
        corners = [item for item in ring if not isinstance(item, Bend)]
        ends = [corner for corner in corners if abs(cut[2] - cut[:2] @ corner) < 10.0**-self._decimals]
        if len(ends) < 2 or len(ring) < 3:
            raise InputError("A cut must cross the specimen, and leave some of it; move it less far")
        boundaries = list(self.boundaries)
        boundaries[index] = replace(old, through=(ends[0], ends[-1])) if old.through else new
        turns = [[*ring[start:], *ring[:start]] for start in (0, 1, -1)]
        ring = max(turns, key=lambda turned: sum(map(operator.eq, turned, self.ring)))  # corners keep their numbers
        return Shape(replace(self.specimen, outline=tuple(ring)), boundaries)

    def rounded(self) -> "Shape":
        """The oblique cuts go through their corners, and so still meet them."""
        outline, holes = self._round(plain([self.specimen.outline, self.specimen.holes]))
        boundaries = list(self.boundaries)
        for index, boundary in enumerate(boundaries):
            if boundary.through and len(on := self._corners_on(boundary)) > 1:
                boundaries[index] = replace(boundary, through=self._round([on[0], on[-1]]))
        return Shape(replace(self.specimen, outline=outline, holes=holes), boundaries)

    def _sides(self) -> Iterator[tuple[np.ndarray, Bend | None]]:
        """The points of each edge, with the bend that made it."""
        ring = self.ring * 3
        starts = [i for i, item in enumerate(self.ring) if not isinstance(item, Bend) and item != ring[i + 1]]
        for edge, start in zip(self.specimen.edges, starts):
            bend = after if isinstance(after := ring[start + 1], Bend) else None
            inner = edge.at(np.linspace(0, 1, _STEPS)[1:-1]) if edge.is_curved else np.empty((0, 2))
            yield np.array([ring[start], *inner, ring[start + 1 + bool(bend)]]), bend

    def _corners_on(self, boundary: Boundary) -> list[Point]:
        return [item for item in self.ring if not isinstance(item, Bend) and self._is_on(boundary, item)]

    def _reaching(self, line: np.ndarray, on_old: Sequence[bool], cut: np.ndarray) -> list[np.ndarray]:
        """The pieces of an edge up to a cut. Where it ended on the old one, it goes on along its tangent."""
        before, after = list[np.ndarray](), list[np.ndarray]()
        for end, inner, beyond in [(0, 1, before)] * on_old[0] + [(-1, -2, after)] * on_old[1]:
            step, gap = line[end] - line[inner], cut[2] - cut[:2] @ line[end]
            if gap > 10.0**-self._decimals and cut[:2] @ step > 0:
                reached = line[end] + step * gap / (cut[:2] @ step)
                if len(line) == 2 or gap < _SLIVER * self.size:
                    line = np.vstack([reached, line[1:]] if end == 0 else [line[:-1], reached])
                else:
                    beyond.append(np.array([reached, line[0]] if end == 0 else [line[-1], reached]))
        return [*before, *kept_parts(line, np.add(cut, [0, 0, 1e-12 * self.size])), *after]

    def _corner(self, index: int) -> Point:
        if isinstance(corner := self.ring[index], Bend):
            raise IndexError
        return corner

    def _is_on(self, boundary: Boundary, point: Any) -> bool:
        return boundary.is_cut and bool(abs(boundary.gaps(np.array([point]))[0, 0]) <= 2 * ON_A_PLANE * self.size)

    def _with(self, **keys: Any) -> "Shape":
        return Shape(replace(self.specimen, **keys), self.boundaries)

    @property
    def _decimals(self) -> int:
        return _DIGITS - 1 - int(np.floor(np.log10(self.size)))

    def _round(self, value: Any) -> Any:
        """Of numbers at any depth. Lists become tuples."""
        if isinstance(value, dict):
            return {key: self._round(item) for key, item in value.items()}
        if isinstance(value, list | tuple | np.ndarray):
            return tuple(map(self._round, value))
        return round(float(value), self._decimals) + 0.0 if isinstance(value, float) else value
