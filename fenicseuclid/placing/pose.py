"""Finds where a design lies in the data, and how far that may be off.

With the depth d of each point in the design, and the blur s of the rim, the pose minimises

    χ² = N ⟨ρ((d − m) / s)⟩ over the rim  +  M ⟨ρ(min(d, 0) / s)⟩ over all points
         +  the misfit of the strains  +  priors of the margins m and of the scale

where ρ(r) = r² / (1 + r²/9) is bounded, since a view may end anywhere. Each side and the holes have a margin of their
own, so that holes and shoulders place the design first, and only then the belief that both margins are alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from fenicseuclid.placing.depths import Depths, bounds, crossings, gauge_width
from fenicseuclid.placing.sighting import Sighting

_INDEPENDENT = 30  # N: the points of a rim err together, as when a grid runs along an edge
_OFF_THE_SPECIMEN = 100  # M: with it, a point in a hundred that lies off the specimen counts as three deviations
_RIM_CAP, _STRAIN_CAP = 3.0, 5.0  # deviations, at which ρ levels off: for a ragged view, and for a slice near a grip
_MARGIN = 0.2, 0.02  # of the gauge's width: the most that is usual, and each deviation beyond. Wide ends fit any points
_WORKMANSHIP = 0.01  # of its width: how well a specimen is cut to its design, and so the blur of a traced rim
_SCALE = 0.03  # of the first pixel size, from a traced gauge; at a scale of zero, all points would lie on one edge
_ROUGH = 0.04  # of the width: the blur and the step of the first search
_MOST_STEPS = 150  # along the design, in that search
_RIVALS = 3  # of its best poses, that are refined beside the best of each way round
_ALLOWED = 4.0  # χ² above the least, within which a pose is as good as the best: two deviations
_UNEVEN = 0.02  # of the strain: how far its mean over the points may lie from that over the section
_DENTED = 0.15  # of a traced rim, that blots with the grey of the ground may put too far in
_OTHER_SHAPE = 0.03  # of the width, by which a rival's edges must differ to matter


@dataclass(frozen=True, eq=False)
class Pose:
    """Takes the data's points to the design's coordinates, as `Depths` has them."""

    centre: complex  # of the view
    axis: complex
    reach: float  # half of the view's length
    quarter: complex = 1  # by which the design's length is turned from the axis
    is_mirrored: bool = False
    # Across and along the axis; the turn, as the motion at `reach`; and likewise the change of scale.
    moves: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    @property
    def way(self) -> tuple[complex, bool]:
        return self.quarter, self.is_mirrored

    @property
    def scale(self) -> float:
        """Of the design's lengths to the data's."""
        return float(np.exp(self.moves[3] / self.reach))

    @property
    def direction(self) -> complex:
        """Of the placed design's axis, in the data."""
        return complex(self.axis * np.exp(-1j * self.moves[2] / self.reach))

    def to_design(self, points: np.ndarray) -> np.ndarray:
        moved = self.scale * (points - self.centre) / self.direction + complex(self.moves[1], self.moves[0])
        return (moved.conj() if self.is_mirrored else moved) / self.quarter

    def to_data(self, points: np.ndarray) -> np.ndarray:
        """At the design's scale: the data's coordinates times `scale`."""
        moved = (points * self.quarter).conj() if self.is_mirrored else points * self.quarter
        return self.scale * self.centre + self.direction * (moved - complex(self.moves[1], self.moves[0]))

    def moved(self, index: int, by: float) -> "Pose":
        return replace(self, moves=tuple(np.add(self.moves, by * np.eye(4)[index]).tolist()))


@dataclass(frozen=True, eq=False)
class Fit:
    pose: Pose
    sd: np.ndarray  # across, along and of the turn
    margin: float  # between the points and the sides, on average
    width: float  # of the design's gauge
    covered: float  # the share of that width which the points span
    misfits: np.ndarray  # for each of the `places`: how far it lies off the specimen or, if traced, off its rim
    places: np.ndarray  # in the data, at the design's scale
    ends: np.ndarray  # the first and the last of these on the specimen, along its axis
    is_ambiguous: bool  # whether a pose with other edges fits as well


@dataclass(frozen=True, eq=False)
class _Search:
    depths: Depths
    seen: Sighting
    fits_scale: bool

    @cached_property
    def width(self) -> float:
        return gauge_width(self.depths.rims[0], 1)

    @property
    def blur(self) -> float:
        return self.seen.pitch / 2 or _WORKMANSHIP * self.width

    @property
    def rough_blur(self) -> float:
        return max(self.blur, _ROUGH * self.width)

    def margins(self, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
        """Those of the two sides and of the holes; and by how much each point of the rim lies deeper than its own."""
        rim, pitch = pose.to_design(self.seen.rim), self.seen.pitch
        (to_outline, to_hole), margins = self.depths.apart(rim), np.zeros(3)
        faces_hole = self.depths.apart(pose.to_design(self.seen.rim + self.seen.outwards))[1] <= to_hole
        groups = np.where(faces_hole & (to_hole < to_outline), 2, ((self.seen.rim - pose.centre) / pose.axis).imag > 0)
        depths = np.where(groups == 2, to_hole, to_outline)
        for group in range(3) if pitch else ():
            if len(own := np.sort(depths[groups == group])):  # the outermost row of points, without strays
                margins[group] = max(own[own <= own[len(own) // 10] + pitch].mean(), 0)
        return margins, depths - margins[groups]

    def misfit(self, pose: Pose, blur: float) -> float:
        def bounded(lengths: np.ndarray) -> float:
            return float(_bounded(lengths / blur, _RIM_CAP).mean())

        (first, second, _), residuals = self.margins(pose)
        beyond = self.depths.at(pose.to_design(self.seen.within)).clip(max=0)
        squares = _INDEPENDENT * bounded(residuals) + _OFF_THE_SPECIMEN * bounded(beyond)
        squares += self._of_strains(pose) + (np.log(pose.scale) / _SCALE) ** 2
        if pitch := self.seen.pitch:  # margins that were drawn by eye differ by about their size
            mean = (first + second) / 2
            usual = max(_MARGIN[0] * self.width, (self.width - self.seen.width) / 2 + pitch)
            excess = max(mean - usual, 0) / (_MARGIN[1] * self.width)
            squares += ((first - second) / (mean + pitch)) ** 2 + excess**2
        return squares

    def _of_strains(self, pose: Pose) -> float:
        """One force passes all sections, so ε ∝ 1 / width. That shows a shoulder which the points keep clear of."""
        if not self.seen.strains or len(self.depths.rims) > 1 or pose.quarter.imag or not self.seen.strains[1].all():
            return 0.0
        places, strains, sd = self.seen.strains
        widths = np.interp(pose.to_design(places).real, *self.sections)
        forces, sd = np.log(strains * widths), np.hypot(sd / strains, _UNEVEN)
        return float(_bounded((forces - np.median(forces)) / sd, _STRAIN_CAP).sum()) if len(forces) else 0.0

    @cached_property
    def sections(self) -> tuple[np.ndarray, np.ndarray]:
        """Places along the design, and its width at each."""
        places = self.depths.rims[0].real.max() * np.linspace(-1, 1, 600)[1:-1]
        return places, np.array([np.ptp(crossings(self.depths.rims[0], x)) for x in places]).clip(1e-3 * self.width)

    def starts(self) -> Iterator[tuple[float, Pose]]:
        """For each way in which the design can lie, its best places along the axis."""
        low, high = bounds(self.seen.within / self.seen.axis)
        view = Pose(self.seen.axis * (low + high) / 2, self.seen.axis, (high - low).real / 2)
        blur = self.rough_blur
        for pose in self._ways(view):
            rim = (pose.to_data(self.depths.rims[0]) - pose.centre) / pose.axis
            half, tried = rim.real.max(), []
            for along in np.linspace(-half, half, 2 * min(round(half / blur), _MOST_STEPS // 2) + 3)[1:-1]:
                sides = crossings(rim, along)
                room = max(np.ptp(sides) - (high - low).imag, 0) / 2
                places = (sides.min() + sides.max()) / 2 + room * np.array([0, -0.6, 0.6] if room > blur else [0])
                poses = [replace(pose, moves=(across, along, 0.0, 0.0)) for across in places]
                # Of equal places, the middle one is the likeliest.
                scored = [(self.misfit(each, blur) + 1e-3 * abs(along / half), each) for each in poses]
                tried.append(min(scored, key=lambda pair: pair[0]))
            misfits = np.pad([misfit for misfit, _ in tried], 1, constant_values=np.inf)
            yield from (tried[i] for i in np.flatnonzero(misfits[1:-1] <= np.minimum(misfits[:-2], misfits[2:])))

    def _ways(self, view: Pose) -> list[Pose]:
        """Turned and mirrored, without those that the design's symmetry makes the same."""
        rims, ways = np.concatenate(self.depths.rims), list[Pose]()
        for quarter in (1, -1, 1j, -1j)[: 4 if self.depths.may_lie_across else 2]:
            for pose in (replace(view, quarter=quarter, is_mirrored=flag) for flag in (False, True)):
                gaps = (abs(self.depths.at(other.to_design(pose.to_data(rims)))).max() for other in ways)
                ways += [pose] * all(gap > self.depths.cell / 2 for gap in gaps)
        return ways

    def refined(self, pose: Pose) -> tuple[float, Pose]:
        """In the middle of the places along the axis that fit alike, as those within a parallel gauge do."""
        free = 3 + self.fits_scale

        def at(moves: np.ndarray) -> Pose:
            return replace(pose, moves=(*moves.tolist(), 0.0)[:4])

        for blur in (self.rough_blur, self.blur):
            start = np.array(pose.moves[:free])
            options = {"initial_simplex": start + blur * np.eye(free + 1, free), "xatol": 1e-3 * blur, "fatol": 1e-4}
            found = minimize(
                lambda moves, blur: self.misfit(at(moves), blur), start, (blur,), "Nelder-Mead", options=options
            )
            pose = at(found.x)
        return float(found.fun), pose.moved(1, float(np.mean(self.allowed(pose, 1))))

    def allowed(self, pose: Pose, index: int) -> list[float]:
        """How far one of the moves can change to either side."""
        limit, ends = _limit(self.misfit(pose, self.blur)), []
        longest = 2 * self.depths.rims[0].real.max() if index == 1 else self.width
        for sign in (-1, 1):
            good, bad = 0.0, self.blur / 4
            while bad < longest and self.misfit(pose.moved(index, sign * bad), self.blur) < limit:
                good, bad = bad, 1.3 * bad
            for _ in range(8):
                middle = (good + bad) / 2
                is_good = self.misfit(pose.moved(index, sign * middle), self.blur) < limit
                good, bad = (middle, bad) if is_good else (good, middle)
            ends.append(sign * good)
        return ends


def _bounded(residuals: np.ndarray, cap: float) -> np.ndarray:
    """ρ."""
    return residuals**2 / (1 + (residuals / cap) ** 2)


def _limit(least: float) -> float:
    """The χ² up to which a pose is as good as the best. Where that fits badly, the rim tells less than was thought."""
    return least + _ALLOWED * max(least / _INDEPENDENT, 1)


def find_pose(depths: Depths, seen: Sighting, fits_scale: bool) -> Fit:
    """With `fits_scale`, the data's lengths need only be roughly the design's."""
    search = _Search(depths, seen, fits_scale)
    starts = [pose for _, pose in sorted(search.starts(), key=lambda pair: pair[0])]
    starts = list(dict.fromkeys([*starts[:_RIVALS], *{pose.way: pose for pose in starts[::-1]}.values()]))
    (least, pose), *others = sorted(map(search.refined, starts), key=lambda pair: pair[0])
    margins, residuals = search.margins(pose)
    margin = float(margins[:2].mean())
    across, along, turn = (np.ptp(search.allowed(pose, index)) / 12**0.5 for index in range(3))
    # A region of interest may be drawn upright on a specimen that lies askew, and its margin may widen at a shoulder.
    sd = np.array([across, min(np.hypot(along, margin), pose.reach), np.hypot(turn, margin / 2)])

    places = np.r_[seen.rim, seen.within]
    own = depths.at(pose.to_design(places))
    misfits = (-own).clip(0)
    if not seen.pitch and np.mean(residuals > 3 * search.blur) > _DENTED:
        misfits[: len(seen.rim)] = abs(residuals)
    on = places[own >= 0] if (own > 0).any() else places
    ends = on[np.argsort((on / pose.direction).real)[[0, -1]]]

    def differs(other: Pose) -> bool:
        rims = pose.to_data(np.concatenate(depths.rims)) / pose.scale
        rims = np.r_[rims[abs(((rims - pose.centre) / pose.axis).real) < pose.reach], seen.rim]
        gap = abs(depths.at(other.to_design(rims)) - depths.at(pose.to_design(rims))).max()
        is_allowed_for = other.way == pose.way and abs(other.moves[1] - pose.moves[1]) < 3 * sd[1]
        return bool(gap > _OTHER_SHAPE * search.width and not is_allowed_for)

    covered = min(1 - 2 * margin / search.width, seen.width / search.width) if seen.pitch else 1.0
    is_ambiguous = any(differs(other) for misfit, other in others if misfit < _limit(least))
    return Fit(pose, sd, margin, search.width, covered, misfits, pose.scale * places, pose.scale * ends, is_ambiguous)
