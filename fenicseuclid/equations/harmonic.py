"""Amplitudes from a table of complex fields, or from one relaxed state."""

from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.equations.amplitudes import Amplitude
from fenicseuclid.experiment.measurements import Frame, Harmonic
from fenicseuclid.fields.equilibrium import EquilibratedField, fit_frame
from fenicseuclid.fields.evidence import Imprint, Traces
from fenicseuclid.fields.resolution import Resolution
from fenicseuclid.fields.robust import RobustFit, spatial_points
from fenicseuclid.fields.rotation import unturned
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
    traces: Traces


def fit_harmonic(resolution: Resolution, record: Harmonic, progress: Progress, threads: int) -> HarmonicFields:
    """Each frame gets the equilibrated field nearest to it, with a G/k of its own."""
    discretisation = resolution.discretisation
    forces = force_table(record, discretisation.columns)
    force_sd = np.column_stack([record.force_sd.get(name, 0 * record.omega) for name in discretisation.columns])
    cells, tally, amplitudes, snapshots = LoadCells.of(forces), Tally(discretisation, filmed=False), [], []
    normals, right_sides, strains, strokes = [], [], [], []
    # The first frame's points serve the others. If threads added theirs, last digits would vary by run.
    sampled = discretisation.sampled(learns=True)
    sampled.at(spatial_points(discretisation.sampler.grid.points, record.frames[0].points))
    sampled.learns = False

    def fitted(index: int) -> tuple[Frame, float, EquilibratedField, RobustFit]:
        frame = record.frames[index]
        if record.omega[index]:
            frame = replace(frame, displacements=np.asarray(frame.displacements, complex))
        frame, turn = unturned(frame)
        return frame, turn, *fit_frame(discretisation, frame, sampled=sampled)

    fits = zip(progress(record.omega, "Fitting fields"), work_ahead(fitted, len(record.omega), threads))
    for (omega, (frame, turn, field, fit)), force, sd in zip(fits, forces, force_sd):
        mix = cells.mix(force, sd)
        tally.add(frame, fit, mix @ field.forces, turn)
        snapshots.append(Snapshot.of(f"{omega:.4g} rad/s" if omega else "relaxed state", discretisation, frame, fit))
        imprint = Imprint.of(discretisation, resolution.patterns, field, fit, mix)
        normals.append(imprint.normal)
        right_sides.append(imprint.right_side(fit))
        strains.append(imprint.strain)
        strokes.append(imprint.stroke)
        white, variance = field.compliance_covariance(mix) * fit.variance, cells.variance(mix, sd)
        amplitudes.append(
            Amplitude.of(
                omega, field, mix, covariance=white, effects=imprint.effects, forces=force, force_variance=variance
            )
        )

    # Correlation and misfit show only in all frames together. With one or two, the first holds the second already.
    summary = tally.summary(snapshots)
    share = summary.misfit_share if len(amplitudes) > 2 else 0.0
    inflation = summary.variance_inflation
    amplitudes = [replace(each, covariance=each.covariance * inflation, misfit_share=share) for each in amplitudes]
    over_shear = np.array([each.mix @ each.over_shear for each in amplitudes])
    stroke, components = float(np.median(strokes)), len(imprint.weights)
    traces = Traces(over_shear, np.array(right_sides), np.array(normals), np.array(strains), stroke, components)
    return HarmonicFields(amplitudes, summary, snapshots, traces)
