"""Amplitudes from a table of complex fields, or from one relaxed state."""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.equations.amplitudes import Amplitude
from fenicseuclid.experiment.measurements import Frame, Harmonic
from fenicseuclid.fields.discretisation import Discretisation
from fenicseuclid.fields.equilibrium import EquilibratedField, fit_frame
from fenicseuclid.fields.robust import RobustFit
from fenicseuclid.fields.snapshot import Snapshot
from fenicseuclid.fields.summary import FieldSummary, Tally
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.threads import work_ahead
from fenicseuclid.signals.load_cells import LoadCells, force_table


@dataclass(frozen=True, eq=False)
class HarmonicFields:
    amplitudes: list[Amplitude]
    summary: FieldSummary
    snapshots: list[Snapshot]


def fit_harmonic(discretisation: Discretisation, record: Harmonic, progress: Progress, threads: int) -> HarmonicFields:
    """Each frame gets the equilibrated field nearest to it, with a G/k of its own."""
    forces = force_table(record, discretisation.columns)
    force_sd = np.column_stack([record.force_sd.get(name, 0 * record.omega) for name in discretisation.columns])
    cells, tally, amplitudes, snapshots = LoadCells.of(forces), Tally(discretisation, filmed=False), [], []

    def fitted(index: int) -> tuple[Frame, EquilibratedField, RobustFit]:
        frame = record.frames[index]
        if record.omega[index]:
            frame = Frame(frame.points, np.asarray(frame.displacements, complex), frame.lost)
        return frame, *fit_frame(discretisation, frame)

    fits = work_ahead(fitted, len(record.omega), threads)
    for omega, force, sd, (frame, field, fit) in zip(progress(record.omega, "Fitting fields"), forces, force_sd, fits):
        mix = cells.mix(force, sd)
        tally.add(frame, fit, mix @ field.forces)
        snapshots.append(Snapshot.of(f"{omega:.4g} rad/s" if omega else "relaxed state", discretisation, frame, fit))
        white = field.compliance_covariance(mix) * fit.variance
        amplitudes.append(Amplitude(omega, field, mix, white, 0.0, force, cells.variance(mix, sd)))

    # Correlation and misfit show only in all frames together. With one or two, the first holds the second already.
    summary = tally.summary(snapshots)
    share = summary.misfit_share if len(amplitudes) > 2 else 0.0
    inflation = summary.variance_inflation
    amplitudes = [replace(each, covariance=each.covariance * inflation, misfit_share=share) for each in amplitudes]
    return HarmonicFields(amplitudes, summary, snapshots)
