"""Weighted equations from a film that starts unloaded: each frame is the creep response to the force so far."""

import numpy as np
from scipy.optimize import nnls

from fenicseuclid.diagnostics.histories import lead_warning, shape_warnings
from fenicseuclid.equations.compliances import (
    FIELD,
    FLOOR,
    FORCE,
    guess_moduli,
    softness_warning,
    systematic_errors,
)
from fenicseuclid.equations.weighted import Equations, ForceTrace, Reduction, compliance_measures
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film
from fenicseuclid.fields.equilibrium import Discretisation
from fenicseuclid.fields.projection import Motion
from fenicseuclid.fields.summary import field_warnings
from fenicseuclid.material.history import signal_weights
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.signals.load_history import after_jumps, prepared_load
from fenicseuclid.signals.series import fit_series


def reduce_from_rest(discretisation: Discretisation, film: Film, motion: Motion) -> Reduction:
    name, times, responses = film.name, motion.times, motion.responses
    load, largest = prepared_load(film, discretisation.columns, motion), abs(responses[:, 1]).max()
    at_frames = load.at_frames
    secant = at_frames @ responses / (at_frames @ at_frames)
    s, weights = signal_weights(load.times, load.force, times)
    blurred, blur = after_jumps(load.times, load.force, times)
    step = max(np.diff(times[max(load.frames_at_rest - 1, 0) :], append=np.inf).min(), blur)
    duration = max(times[-1] - load.start, 2 * step)

    # A free creep spectrum shows the scatter of the frames, whatever the law.
    count = max(int(min(4 * np.log10(30 * duration / step), len(times) / 4)), 1)
    retardations = np.geomspace(step / 5, 6 * duration, count)
    creep = _creep_shapes(s, retardations)
    design = np.column_stack([(weights @ creep).real, np.ones(len(times))])
    both = np.linalg.solve(motion.separation, responses.T)
    spectra = np.array([nnls(design[:, :-1], row, maxiter=5000)[0] for row in both])

    def after_step(ages: np.ndarray) -> np.ndarray:
        """The two responses at these times after a unit force is applied."""
        shapes = np.column_stack([np.ones(len(ages)), -np.expm1(-ages[:, None] / retardations)])
        return shapes @ spectra.T @ motion.separation.T

    gains = after_step(np.maximum(load.memory, step / 2))
    variances = motion.variances + load.variances[:, None] * gains**2 + (10 * FLOOR * largest) ** 2
    fits = [fit_series(design, responses[:, i], variances[:, i]) for i in range(2)]
    kept = fits[0].kept & fits[1].kept & ~blurred
    deviations = np.sqrt(variances * [fit.scale for fit in fits])[kept]

    # The noise of the reference image and of the tare are common to all frames. Frames at rest show them directly.
    offsets = np.median(motion.variances, axis=0) + (2 * load.tare_sd * secant) ** 2
    offsets += (load.frames_at_rest > 1) * largest**2
    if abs(responses[0, 1]) < 0.02 * largest and abs(at_frames[0]) > 5 * load.noise + 0.03 * abs(at_frames).max():
        if np.ptp(at_frames) < 0.1 * abs(at_frames).max():
            raise InputError(
                f"{name}: the reference image was taken under load, and the force hardly changes after it, so the "
                "stiffness does not show. Correlate the frames against an image of the unloaded specimen"
            )
        offsets += (30 * largest) ** 2  # the reference image was taken under load
    whiten = [_Whitener(deviations[:, i], offsets[i]) for i in range(2)]
    compliances = np.linalg.solve(motion.separation, secant)
    share = (motion.summary.misfit / (motion.summary.noise + 1e-300)) ** 2
    misfit = np.sqrt(share * np.median(motion.variances, axis=0) / np.mean(at_frames**2)) / abs(compliances[0])
    errors = systematic_errors(discretisation, name, misfit, compliances[0])
    shared = {key: np.outer(error.real, at_frames[kept]) for key, error in errors.items()}
    # An error of the tare is a constant force, under which a soft material creeps a long way.
    shared[f"tare, {name}"] = load.tare_sd * after_step(np.maximum(times[kept] - load.times[0], 0)).T
    free = spectra @ creep.T + 0.01 * compliances[0]
    celsius = np.nan if film.temperature is None else film.temperature
    equations = Equations(
        name=name,
        s=np.tile(s, 2),
        measures=np.repeat(compliance_measures(discretisation.model), len(s)),
        weights=np.vstack([np.kron(row, each(weights[kept])) for row, each in zip(motion.separation, whiten)]),
        target=np.concatenate([each(column) for column, each in zip(responses[kept].T, whiten)]),
        groups=np.repeat([f"{FIELD}, {name}", f"{FORCE}, {name}"], kept.sum()),
        guess=np.tile(guess_moduli(free, 0.005 * abs(free[0]), discretisation.model), 2),
        temperature=np.full(2 * len(s), celsius),
        bands=np.array([[celsius, 1 / duration, 1 / step]]),
        sees="both",
        systematic={
            key: np.concatenate([each(row) for row, each in zip(rows, whiten)]) for key, rows in shared.items()
        },
        force=ForceTrace(times[kept], at_frames[kept], deviations[:, 1] / secant[1]),
    )
    warnings = {**field_warnings(motion.summary), **motion.warnings, **load.warnings}
    warnings |= softness_warning(discretisation.model, compliances[1] / compliances[0])
    # Without negative weights, a spectrum must be fine to follow the frames within their noise.
    fine = (weights @ _creep_shapes(s, np.geomspace(step / 5, 6 * duration, 4 * count))).real
    warnings |= shape_warnings(at_frames, responses[:, 1], times, blur * blurred.any())
    warnings |= lead_warning(
        np.column_stack([fine, design[:, -1]])[kept], responses[kept, 1], deviations[:, 1], times[kept]
    )
    return Reduction(name, [equations], warnings, motion.summary, motion.snapshots)


def _creep_shapes(s: np.ndarray, retardations: np.ndarray) -> np.ndarray:
    """A spring, then a Kelvin element for each time."""
    shapes = term_shapes(s, retardations)
    shapes[:, 1:] = 1 - shapes[:, 1:]
    return shapes


class _Whitener:
    """Makes rows independent whose errors are `deviations` of their own and a common offset of some `variance`."""

    def __init__(self, deviations: np.ndarray, variance: float) -> None:
        self._weights = 1 / deviations
        total = self._weights @ self._weights
        self._shrink = (1 - (1 + variance * total) ** -0.5) / total

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        weighted = (rows.T * self._weights).T
        return weighted - self._shrink * np.multiply.outer(self._weights, self._weights @ weighted)
