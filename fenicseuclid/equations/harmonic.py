"""Weighted equations from complex amplitudes, or from one relaxed state."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from fenicseuclid.equations.compliances import Amplitude, amplitude_equations, amplitude_warnings, force_mix
from fenicseuclid.equations.weighted import Reduction
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Frame, Harmonic, Progress, Static
from fenicseuclid.fields.equilibrium import Balance, Discretisation, fit_frame
from fenicseuclid.fields.robust import RobustFit
from fenicseuclid.fields.summary import Review, field_warnings


def as_harmonic(record: Harmonic | Static) -> Harmonic:
    """A relaxed state is a real amplitude at a frequency of zero."""
    if isinstance(record, Harmonic):
        return record
    forces, deviations = (
        {key: np.array([value]) for key, value in each.items()} for each in (record.forces, record.force_sd)
    )
    return Harmonic(np.zeros(1), [record.frame], forces, deviations, record.temperature, record.name)


def measured_forces(record: Harmonic, columns: list[str]) -> np.ndarray:
    """A row for each frequency."""
    forces = np.column_stack([record.forces[column] for column in columns])
    if (idle := ~forces.any(axis=1)).any():
        raise InputError(f"{record.name}: the force is zero at ω = {record.omega[idle][0]:g}, so it gives no modulus")
    return forces


def reduce_harmonic(discretisation: Discretisation, record: Harmonic, progress: Progress, threads: int) -> Reduction:
    forces = measured_forces(record, discretisation.columns)
    deviations = np.column_stack([record.force_sd.get(name, 0 * record.omega) for name in discretisation.columns])
    review, amplitudes = Review(discretisation, filmed=False), []

    def fitted(index: int) -> tuple[Frame, Balance, RobustFit]:
        frame = record.frames[index]
        if record.omega[index]:
            frame = Frame(frame.points, np.asarray(frame.displacements, complex), frame.lost)
        return frame, *fit_frame(discretisation, frame)

    fits = _ahead(fitted, len(record.omega), threads)
    for index, (omega, (frame, balance, fit)) in enumerate(zip(progress(record.omega, "Fitting fields"), fits)):
        mix = force_mix(forces[index], deviations[index])
        review.add(frame, fit, mix @ balance.forces)
        review.keep(f"{omega:.4g} rad/s" if omega else "relaxed state", frame, fit, fit.coordinates)
        force_variance = float(abs(mix) ** 2 @ deviations[index] ** 2)
        amplitudes.append(
            Amplitude(omega, balance, mix, balance.covariance(mix) * fit.variance, forces[index], force_variance)
        )
    summary = review.summary()
    amplitudes = [replace(each, covariance=each.covariance * summary.overlap) for each in amplitudes]
    # With one or two frames the overlap holds the misfit already.
    share = (summary.misfit / (summary.noise + 1e-300)) ** 2 * (len(amplitudes) > 2)
    equations = [
        amplitude_equations(discretisation, each, record.name, record.temperature, share) for each in amplitudes
    ]
    warnings = {**field_warnings(summary), **amplitude_warnings(discretisation, amplitudes, equations, record.name)}
    return Reduction(record.name, equations, warnings, summary, review.snapshots)


def _ahead[T](work: Callable[[int], T], count: int, threads: int) -> Iterator[T]:
    """The answers in order. Unlike with `map`, no more of them wait in memory than there are threads."""
    with ThreadPoolExecutor(threads) as pool:
        waiting = deque(pool.submit(work, index) for index in range(min(threads, count)))
        for index in range(threads, threads + count):
            answer = waiting.popleft().result()
            if index < count:
                waiting.append(pool.submit(work, index))
            yield answer
