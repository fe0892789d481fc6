"""The third step: force and strain against time, the clocks, and the curves."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenicseuclid.commands._inspection import inspection
from fenicseuclid.commands._pictures import located
from fenicseuclid.commands._steps import with_master_curves
from fenicseuclid.commands._views.drafts import PATH, Content, file_of, refused, told
from fenicseuclid.diagnostics.finding import Finding, merged, refuses
from fenicseuclid.diagnostics.measurements import check_values
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import checked
from fenicseuclid.experiment.measurements import Experiment, Film, Harmonic, Record
from fenicseuclid.experiment.sources import sources
from fenicseuclid.experiment.subsets import scattered
from fenicseuclid.fields.preview import Preview, clock_offset
from fenicseuclid.output.plots.curves import abscissa_of, is_drawable, log_axes_of, parts_of
from fenicseuclid.readers.load import experiment_of
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import progress_bars
from fenicseuclid.runtime.threads import one_thread
from fenicseuclid.signals.screening import Screened

_SAMPLES = 200_000  # of all logs together, that the page gets to zoom into
_MOST_ROWS = 3000  # of a curve
_OF_THE_CLOCKS = ("clocks-apart", "window-empty")  # refusals that are mended by looking at the strain


def load(content: Content, out: Path) -> Iterator[Content]:
    """First the forces alone, since the strains of pictures take long."""
    with quiet_arithmetic(), progress_bars("Inspecting") as progress, one_thread():
        data = checked(experiment_of(file_of(content), PATH, progress))
        findings, records = list(check_values(data)), [_record(each, data) for each in data.records]
        yield _shown(data, records, [], findings)
        if refuses(each for each in findings if each.code not in _OF_THE_CLOCKS):
            return
        try:
            data, of_shape = located(with_master_curves(data), out, progress)
            seen = inspection(data, progress)
        except InputError as error:
            shown = _shown(data, records, [], findings)
            yield shown | {"findings": [*shown["findings"], refused(error)]}
            return
        records = [own | _strain(each, omega) for own, each, omega in zip(records, seen.previews, seen.sines)]
        curves = [_curve(screened, data.units.modulus) for screened in seen.curves]
        yield _shown(data, records, curves, [*findings, *of_shape, *seen.findings])


def _shown(data: Experiment, records: list[Content], curves: list[Content], findings: list[Finding]) -> Content:
    """Each finding stands with its record or curve. Those on the specimen are alike in all, and are told once."""
    labels = [source.label for group in sources(data) for source in group]
    shared = [
        each for each, shown in zip(findings, told(findings)) if shown["of_specimen"] or each.record not in labels
    ]
    entries = [
        entry
        | {"name": label, "findings": told(each for each in findings if each.record == label and each not in shared)}
        for entry, label in zip([*records, *curves], labels)
    ]
    return {
        "records": entries[: len(records)],
        "curves": entries[len(records) :],
        "findings": told(merged(shared, len(labels))),
    }


def _record(record: Record, data: Experiment) -> Content:
    column = max(record.forces, key=lambda name: np.max(np.abs(record.forces[name])))
    force, label = np.atleast_1d(record.forces[column]), f"{column} ({data.units.force})"
    if isinstance(record, Film):
        rows = _extremes(force, _SAMPLES // len(data.records))
        series = {"x": record.load_times[rows].tolist(), "y": force[rows].tolist(), "label": label}
        return {"kind": record.loading, "force": series, "frames": record.frame_times[[0, -1]].tolist()}
    if isinstance(record, Harmonic):
        order = np.argsort(record.omega)
        series = {"x": record.omega[order].tolist(), "y": abs(force[order]).tolist(), "label": f"amplitude of {label}"}
        return {"kind": "harmonic", "force": series}
    return {"kind": "static", "force": {"x": [0.0], "y": force.tolist(), "label": label}}


def _extremes(values: np.ndarray, most: int) -> np.ndarray:
    """Rows that keep the least and the largest of each stretch, so that no sine is aliased."""
    if len(values) <= most:
        return np.arange(len(values))
    step = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % step), "edge").reshape(-1, step)
    rows = step * np.arange(len(stretches)) + [stretches.argmin(axis=1), stretches.argmax(axis=1)]
    return np.unique(np.r_[0, rows.ravel().clip(max=len(values) - 1), len(values) - 1])


def _strain(seen: Preview, omega: np.ndarray) -> Content:
    """With the sign of the force, so that the two rise together."""
    channel, is_film = seen.channels[0], isinstance(seen.record, Film)
    strain = 100 * (channel.sign * channel.strain if is_film else abs(channel.strain))
    label = f"mean {'−' * (is_film and channel.sign < 0)}{channel.name} (%)"
    return {
        "strain": {"x": seen.at.tolist(), "y": strain.tolist(), "label": label},
        "hertz": (np.sort(omega) / (2 * np.pi)).tolist(),
        "offset": clock_offset(seen, omega),
    }


def _curve(screened: Screened, unit: str) -> Content:
    curve, series = screened.curve, []
    for name, (quantity, part) in (parts := parts_of(curve, unit)).items():
        rows = np.flatnonzero(is_drawable(curve, part))
        rows = rows[scattered(len(rows), _MOST_ROWS)]
        values = {"x": curve.at[rows].tolist(), "y": part(curve.values[rows]).tolist()}
        label = f"{curve.modulus} ({unit})" if len(parts) > 1 else quantity
        series.append(values | {"name": name, "label": label, "left_out": (~screened.kept[rows]).tolist()})
    return {"series": series, "abscissa": abscissa_of(curve), "log": log_axes_of(curve)}
