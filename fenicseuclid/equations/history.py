"""A film from rest, boiled down to two responses a frame, and put on the clock of its load."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fenicseuclid.equations.compliances import ChannelModuli
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.projection import SCALE, SHAPE, ProjectedFrames
from fenicseuclid.signals.alignment import rough_delay
from fenicseuclid.signals.clocks import delayed, usable_frames, window_of
from fenicseuclid.signals.creep import CreepChain, Lead
from fenicseuclid.signals.load_cells import force_table
from fenicseuclid.signals.load_history import MOVED, LoadHistory, load_history
from fenicseuclid.signals.series import Estimate, fit_series, white_noise
from fenicseuclid.signals.softening import Softening, softening

_FEWEST_FRAMES = 8  # twice the unknowns of the shortest creep; with fewer, any delay fits
_LEAST_NOISE = 1e-4  # of the largest response: what a free spectrum misses of exact data
_FITS = 5.0  # deviations of χ², within which the frames follow the force as they are
_IN_STEP = 0.5  # a correlation that neither noise nor a wrong sign gives
_MOVES = 30.0  # deviations of a frame: far beyond the range of noise, and of what relaxes in a hold
_EXPLAINED = 0.25  # of the misfit: a delay that leaves more is not its cause
_MOST_STEPS, _SETTLED = 8, 1e-3  # of Gauss–Newton; and in the frames' shortest intervals, a step that ends it
_MOST_FRAMES = 0.8  # of those that the log covers as they are given
_PLAIN = 4.0  # deviations of the stroke's delay, from which it is worth moving the frames


@dataclass(frozen=True, eq=False)
class History:
    """Arrays have a row for each frame, as in `ProjectedFrames`. The `film` holds their times, and no frames."""

    film: Film
    columns: list[str]
    mix: np.ndarray
    separation: np.ndarray
    effects: np.ndarray
    misfit_share: float
    responses: np.ndarray
    variances: np.ndarray
    over_shear: np.ndarray
    _delayed: dict[float, "History"] = field(default_factory=dict, init=False)  # as a long log is slow to go through

    @classmethod
    def of(cls, film: Film, columns: list[str], frames: ProjectedFrames) -> "History":
        order = np.argsort(frames.times)
        arrays = (each[order] for each in (frames.responses, frames.variances, frames.over_shear))
        timed = replace(film, frames=(), frame_times=frames.times[order])
        return cls(timed, columns, frames.mix, frames.separation, frames.effects, frames.summary.misfit_share, *arrays)

    def delayed(self, seconds: float) -> "History":
        """With so much added to the frames' times, and only the frames that then lie in the log and the window."""
        if seconds not in self._delayed:
            film = delayed(self.film, seconds)
            rows = usable_frames(film)
            arrays = {name: getattr(self, name)[rows] for name in ("responses", "variances", "over_shear")}
            self._delayed[seconds] = replace(self, film=replace(film, frame_times=film.frame_times[rows]), **arrays)
        return self._delayed[seconds]

    @property
    def times(self) -> np.ndarray:
        return self.film.frame_times

    @cached_property
    def load(self) -> LoadHistory:
        return load_history(self.film, self.columns, self.times, self.responses[:, SCALE])

    @cached_property
    def chain(self) -> CreepChain:
        return CreepChain.under(self.load)

    @property
    def channel_moduli(self) -> ChannelModuli:
        """Each channel's secant modulus, Σ F · (F/G) over Σ (F/G)², where the frames give F/G.

        After yielding, a force can oppose the strain that is left. Their steps from frame to frame then tell the sign.
        """
        forces, strains = self.load.channels_at_frames, self.over_shear
        moduli = (forces * strains).sum(axis=0) / ((strains**2).sum(axis=0) + 1e-300)
        moduli = np.where(self.in_step, abs(moduli), moduli)
        return ChannelModuli(self.columns, moduli, abs(moduli), abs(self.mix) / abs(self.mix).max())

    @property
    def in_step(self) -> np.ndarray:
        """For each channel, whether the strain changes from frame to frame when and as the force does."""
        of_force, of_strain = np.diff(self.load.channels_at_frames, axis=0), np.diff(self.over_shear, axis=0)
        sizes = np.linalg.norm(of_force, axis=0) * np.linalg.norm(of_strain, axis=0)
        return (of_force * of_strain).sum(axis=0) > _IN_STEP * sizes

    @property
    def smooth_misfit(self) -> tuple[float, float]:
        """What no linear law meets, and is no scatter: over the frames' noise, and over the largest response."""
        excess = (max(self.lead.smooth, 0) / len(self.times)) ** 0.5
        size = np.ptp(self.responses[:, SCALE]) + 1e-300
        return excess, excess * float(np.hypot(np.median(self.variances[:, SCALE]) ** 0.5 / size, _LEAST_NOISE))

    @property
    def g_over_k(self) -> float:
        """From the secant compliances."""
        shear, plane_bulk = np.linalg.solve(self.separation, self.load.at_frames @ self.responses)
        return float(plane_bulk / shear)

    @cached_property
    def lead(self) -> Lead:
        """Of the scale's response, turned to the sign of the force."""
        response, force = self.responses[:, SCALE], self.load.at_frames
        secant = force @ response / (force @ force + 1e-300)
        variances = self.variances[:, SCALE] + secant**2 * self.load.variances + (_LEAST_NOISE * np.ptp(response)) ** 2
        return self.chain.lead(response * np.copysign(1, secant), variances**0.5, self.load.is_known)

    @cached_property
    def softening(self) -> Softening | None:
        return softening(self.film, self.columns, self.times, self.responses[:, SCALE], self.variances[:, SCALE] ** 0.5)

    @property
    def moves(self) -> bool:
        """Whether the frames plainly do, so that they can tell a clock."""
        if len(self.times) < _FEWEST_FRAMES:
            return False
        return bool(np.ptp(self.responses[:, SCALE]) > _MOVES * np.median(self.variances[:, SCALE]) ** 0.5)

    @property
    def follows_force(self) -> bool:
        """Whether the frames move, and some creep spectrum explains how."""
        count = len(self.times)
        return bool(self.moves and self.load.at_frames.any() and self.lead.without < count + _FITS * (2 * count) ** 0.5)

    @cached_property
    def lead_on_stroke(self) -> Estimate | None:
        """In seconds. The stroke S is the specimen's stretch and the machine's give, so it needs no law:

        r(t) = a S(t) + b F(t) + c · shape(t) + offset + Δ · (a S + b F)′.
        """
        film, response = self.film, self.responses[:, SCALE]
        if film.stroke is None or len(response) < _FEWEST_FRAMES:
            return None
        logs = np.array([film.stroke, force_table(film, self.columns) @ self.mix])
        reach = np.interp(self.times, film.load_times, np.gradient(film.load_times))
        before, now, after = (
            np.array([np.interp(self.times + side * reach, film.load_times, log) for log in logs])
            for side in (-1, 0, 1)
        )
        design = np.column_stack([*now, self.responses[:, SHAPE], np.ones(len(response))])
        design = design / (np.linalg.norm(design, axis=0) + 1e-300)
        gains = np.linalg.lstsq(design, response)[0][:2] / (np.linalg.norm(now, axis=1) + 1e-300)
        design = np.column_stack([design, gains @ (after - before) / (2 * reach)])
        # The few frames on a ramp tell the delay, so none may be dropped as a glitch.
        fit = fit_series(design, response, robust=False)
        return Estimate(float(fit.coefficients[-1]), float(fit.covariance[-1, -1] ** 0.5 + 1e-300))


def aligning_delay(history: History) -> float:
    """The seconds that the frames' times plainly lack, or zero. It is near enough for the rest to be linear."""
    film, force = history.film, force_table(history.film, history.columns) @ history.mix
    has_load = np.ptp(force) > 2 * MOVED * white_noise(film.load_times, force)
    if not (has_load and history.moves):
        return 0.0
    # What comes before a window is still linear, and holds the corners that tell the clocks.
    end = window_of(film)[1]
    history = replace(history, film=replace(film, window=(-np.inf, end))) if film.window else history
    delay, given = 0.0, history.delayed(0.0)
    if not given.follows_force:
        response, sd, logged = history.responses[:, SCALE], history.variances[:, SCALE] ** 0.5, film.load_times <= end
        rough = rough_delay(film.load_times[logged], (force - force[0])[logged], history.times, response, sd)
        delay, moved = _settled(history, rough)
        if not moved or not (_rests(given, history) or _misfit(moved) < _EXPLAINED * _misfit(given)):
            delay = 0.0
        elif not moved.lead_on_stroke:
            # A delay that pushes the yielding out of the log explains nothing.
            is_whole = len(moved.times) > _MOST_FRAMES * len(given.times)
            if given.softening:
                delay *= is_whole and moved.follows_force
            elif given.in_step.any():
                delay *= is_whole or moved.follows_force
    if not delay and (lead := given.lead_on_stroke) and abs(lead.value) > _PLAIN * lead.sd:
        delay, moved = _settled(history, lead.value)
        return delay if moved else 0.0
    return delay


def _rests(given: History, history: History) -> bool:
    """Whether the specimen moves only after the log or the window has ended."""
    return bool(np.ptp(given.responses[:, SCALE]) < _EXPLAINED**2 * np.ptp(history.responses[:, SCALE]))


def _misfit(history: History) -> float:
    return history.lead.without / len(history.times) if len(history.times) >= _FEWEST_FRAMES else np.inf


def _settled(history: History, delay: float) -> tuple[float, History | None]:
    """Gauss–Newton from this delay, by the stroke if there is one. None if the frames leave the log."""
    for _ in range(_MOST_STEPS):
        if len((moved := history.delayed(delay)).times) < _FEWEST_FRAMES or not moved.load.at_frames.any():
            return delay, None
        step = moved.lead_on_stroke.value if moved.lead_on_stroke else moved.lead.seconds
        if abs(step) < _SETTLED * moved.chain.shortest:
            break
        delay += float(np.clip(step, -moved.chain.shortest, moved.chain.shortest))
    return delay, moved
