"""The load of a cyclic film: its sines, which of them drive the specimen, and which the frames can resolve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenicseuclid.experiment.measurements import Film
from fenicseuclid.signals.clocks import samples_during
from fenicseuclid.signals.load_cells import film_mix, force_table
from fenicseuclid.signals.series import fit_series, white_noise
from fenicseuclid.signals.sines import SineFit, find_sines, fit_sines, sharpen, sine_design

_WEAK = 0.03  # of the strongest sine: a weaker one is fitted, but gives no equation, as it may be distortion
_OVERTONES = np.array([2, 3])  # the lowest that an uneven and an even nonlinearity make
_OVERTONE_INFLATION = 3.0  # the most that an overtone may raise any amplitude's variance
_FRAMES_PER_SINE, _SPARE_FRAMES = 4, 12  # with fewer, overtones leave too little freedom to show the noise
_CYCLES_FOR_START_UP = 2.5  # the first, and enough after it to fix the steady state
_SPARE_SAMPLES = 6  # beyond the unknowns of that steady state
_PRELOADED = 1.1, 0.2  # times its amplitude, that the mean of the deformation and of the force must reach
_PLAIN, _RUN = 4.0, 3  # deviations, and samples in a row; a shorter run is a glitch


@dataclass(frozen=True, eq=False)
class CyclicLoad:
    """Times count from the first frame. Each step is worked out when it is asked for, and needs the ones before."""

    frame_times: np.ndarray
    times: np.ndarray
    logs: np.ndarray  # (samples, channels)
    force: np.ndarray  # their mix
    given: np.ndarray  # the ω that the user states, if any
    stroke: np.ndarray | None = None

    @classmethod
    def of(cls, film: Film, columns: Sequence[str], frame_times: np.ndarray) -> "CyclicLoad":
        # Load and frames cover the same time, so that an error in ω or a change of amplitude cancels.
        during, start = samples_during(film, frame_times), frame_times[0]
        logs = force_table(film, columns)[during]
        force = logs @ film_mix(film, columns)
        given, stroke = np.array(film.omega, float), None if film.stroke is None else film.stroke[during]
        return cls(frame_times - start, film.load_times[during] - start, logs, force, given, stroke)

    @cached_property
    def omega(self) -> np.ndarray:
        """In rad/s: the given ones, sharpened, or else all that stand out."""
        return sharpen(self.times, self.force, self.given) if len(self.given) else find_sines(self.times, self.force)

    @cached_property
    def _sines(self) -> SineFit:
        return fit_sines(self.times, self.force, self.omega)

    @cached_property
    def driven(self) -> np.ndarray:
        """Indices of the sines that give equations."""
        sizes = abs(self._sines.amplitudes)
        return np.flatnonzero((sizes >= _WEAK * sizes.max()) | (len(self.given) > 0))

    @cached_property
    def unsteadiness(self) -> float:
        """What the sines leave beyond white noise, as a share of their amplitude."""
        rest = self._sines.series.residual
        smooth = max(np.mean(rest**2) - white_noise(self.times, rest) ** 2, 0)
        return float(np.sqrt(2 * smooth) / np.linalg.norm(self._sines.amplitudes))

    @cached_property
    def tones(self) -> np.ndarray:
        """The sines, then those overtones of the strongest that the frames can tell apart from them."""
        tones = self.omega
        for overtone in self.omega[self.driven[0]] * _OVERTONES:
            has_room = _FRAMES_PER_SINE * len(tones) + _SPARE_FRAMES < len(self.frame_times)
            if has_room and self.variance_inflation(more := np.append(tones, overtone)) < _OVERTONE_INFLATION:
                tones = more
        return tones

    @cached_property
    def fit(self) -> SineFit:
        """Of the force, at all tones."""
        return fit_sines(self.times, self.force, self.tones)

    def variance_inflation(self, omega: np.ndarray) -> float:
        """The largest variance of an amplitude from the frames, over the 2/n that n frames at all phases give."""
        design = sine_design(self.frame_times, omega, 1)
        variances = np.linalg.inv(design.T @ design + 1e-9 * np.eye(design.shape[1])).diagonal()[: 2 * len(omega)]
        return float(variances.max() * len(self.frame_times) / 2)

    def start_up(self, times: np.ndarray, values: np.ndarray, variances: np.ndarray | None = None) -> float:
        """By how much of its amplitude a signal's first cycle departs from the steady state of the rest, if plainly."""
        first = self.driven[0]
        period = 2 * np.pi / self.tones[first]
        early, design = times < times[0] + period, sine_design(times, self.tones, 2)
        if (~early).sum() < design.shape[1] + _SPARE_SAMPLES or np.ptp(times) < _CYCLES_FOR_START_UP * period:
            return 0.0
        steady = fit_series(design[~early], values[~early], None if variances is None else variances[~early])
        of_samples = steady.scale * (1 if variances is None else variances[early])
        of_prediction = ((design[early] @ steady.covariance) * design[early]).sum(axis=1)
        gap = values[early] - design[early] @ steady.coefficients
        is_plain = gap**2 > _PLAIN**2 * (of_samples + of_prediction)
        if not (np.convolve(is_plain, np.ones(_RUN)) == _RUN).any():
            return 0.0
        return float(np.sqrt(np.mean(gap**2)) / np.hypot(*steady.coefficients[2 * first : 2 * first + 2]))


def preload_signs(deformations: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """For each channel, 1 if its preload has the sign of the deformation's, −1 if not, and 0 if there is no telling.

    No clock affects this. The deformation (frames, channels) must never return to that of the reference image, which
    may else have been taken within the cycle. The force (samples, channels) relaxes, and needs only a plain mean.
    """
    of_frames, of_load = (
        np.sign(mean := each.mean(axis=0)) * (abs(mean) > least * 2**0.5 * each.std(axis=0))
        for each, least in zip((deformations, logs), _PRELOADED)
    )
    return of_frames * of_load
