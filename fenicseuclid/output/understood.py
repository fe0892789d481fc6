"""The text of `inspect`: an experiment as it was understood."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Harmonic
from fenicseuclid.experiment.setup import Units
from fenicseuclid.experiment.shapes import Hole
from fenicseuclid.experiment.specimen import AXES, Boundary
from fenicseuclid.fem.outline import Outline
from fenicseuclid.fields.preview import Preview
from fenicseuclid.output.plots.curves import parts_of
from fenicseuclid.signals.clocks import within_log


def understood(
    data: Experiment, outline: Outline | None, previews: Sequence[Preview], sines: Sequence[np.ndarray]
) -> str:
    """`sines` holds the frequencies that were found in each record."""
    units = data.units
    parts = [[f"Units: {units.length}, {units.force} and s; moduli in {units.modulus}"]]
    if data.assume:
        parts[0] += [f"assumed: {key} = {value:g}" for key, value in vars(data.assume).items() if value is not None]
    if data.reference_temperature is not None:
        parts[0].append(f"reference temperature: {data.reference_temperature:g} °C")
    if outline:
        parts.append([*_specimen(outline, units), *map(_boundary, data.boundaries)])
    parts += [list(_record(preview, omega, units)) for preview, omega in zip(previews, sines)]
    parts += [list(_curve(curve, units)) for curve in data.curves]
    if data.notes:
        parts.append(["How the files were read", *shared_notes(data)])
    return "\n\n".join("\n  ".join(lines) for lines in parts)


def shared_notes(data: Experiment) -> list[str]:
    """Each note once, after the records that it holds for."""
    owners: dict[str, list[str]] = defaultdict(list)
    for note in data.notes:
        name = next((record.name for record in data.records if note.startswith(f"{record.name}: ")), None)
        owners[note.removeprefix(f"{name}: ")] += [name] if name else []
    return [
        f"all {len(names)} records: {text}"
        if len(names) == len(data.records) > 1
        else ": ".join(filter(None, [", ".join(names), text]))
        for text, names in owners.items()
    ]


def _spans(points: np.ndarray) -> str:
    return ", ".join(f"{axis} {_range(values)}" for axis, values in zip(AXES, points.T))


def _range(values: np.ndarray | Sequence[float] | float, digits: int = 4) -> str:
    low, high = (f"{float(f'{end(values):.{digits}g}') + 0:.15g}" for end in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def _clock(times: np.ndarray | Sequence[float]) -> str:
    """With the digits that a clock needs which does not start near zero."""
    return _range(times, 4 + int(np.log10(1 + np.max(np.abs(times)) / (np.ptp(times) or np.inf)))) + " s"


def _specimen(outline: Outline, units: Units) -> Iterator[str]:
    specimen, nodes = outline.specimen, outline.mesh.points
    yield f"Specimen: {specimen.model}" + (
        f", {specimen.thickness:g} {units.length} thick" if specimen.thickness else ""
    )
    if specimen.mesh:
        shape = f"mesh {specimen.mesh.name} of {len(nodes):,} nodes"
    else:
        curves = sum(edge.is_curved for edge in specimen.edges)
        shape = f"outline of {len(specimen.edges)} corners" + f" and {curves} curve{'s' * (curves > 1)}" * (curves > 0)
    yield f"{shape}: {_spans(nodes)} {units.length}"
    for hole in specimen.holes:
        size = f"radius {hole.radius:g}" if isinstance(hole, Hole) else f"mean radius {hole.radius:.4g}"
        yield "hole of {} at ({:g}, {:g})".format(size, *hole.center)


def _boundary(boundary: Boundary) -> str:
    facts = [boundary.place, f"carries {', '.join(boundary.carries or ['any load'])}"]
    facts += [
        f"the force along {'its ' * (key == 'normal')}{key} is {name!r}" for key, name in boundary.measured.items()
    ]
    return f"boundary {boundary.name!r}: {'; '.join(facts)}"


def _record(preview: Preview, omega: np.ndarray, units: Units) -> Iterator[str]:
    record = preview.record
    heading = f"{record.name}{'' if record.temperature is None else f' at {record.temperature:g} °C'}"
    if isinstance(record, Film):
        frames, loads = record.frame_times, record.load_times
        shared = frames[within_log(record, frames)]
        yield f"{heading}: {record.loading}, {len(frames):,} frames, of which {len(preview.at)} were looked at"
        yield f"frames {_clock(frames)}, load {_clock(loads)} in {len(loads):,} samples, overlap {_clock(shared)}"
        if record.window:
            yield f"window {_clock(record.window)}"
        if len(omega):
            sines = ", ".join(f"{each / (2 * np.pi):.4g} Hz ({each:.4g} rad/s)" for each in np.sort(omega))
            yield f"frequency {'given' if record.omega else 'found'}: {sines}"
    elif isinstance(record, Harmonic):
        yield f"{heading}: harmonic, {len(record.omega)} frequencies, {_range(record.omega)} rad/s"
    else:
        yield f"{heading}: static, one relaxed state"
    yield (
        f"{len(preview.points):,} points in the fullest frame, {(~preview.inside).sum():,} outside the specimen; "
        f"{preview.lost:,.0f} marked as lost in a frame"
    )
    size, word = (np.abs, " amplitude") if isinstance(record, Harmonic) else (np.real, "")
    facts = [f"{name}{word} {_range(size(force))} {units.force}" for name, force in record.forces.items()]
    if len((channel := preview.channels[0]).strain):
        facts.append(f"mean strain {channel.name}{word} {_range(100 * size(channel.strain), 3)} %")
    yield "; ".join(facts)


def _curve(curve: Curve, units: Units) -> Iterator[str]:
    count, scale = len(curve.values), ", with a fitted scale" * curve.fit_scale
    if curve.omega is not None:
        yield f"{curve.name}: {curve.modulus}* at {count:,} frequencies, {_range(curve.omega)} rad/s{scale}"
        loss = "alone" if curve.storage_only else f"loss {_range(curve.values.imag)} {units.modulus}"
        yield f"storage {_range(curve.values.real)} {units.modulus}, {loss}"
    else:
        ((name, (_, part)),) = parts_of(curve, units.modulus).items()
        unit = {"strain": "", "creep compliance": f"1/{units.modulus}"}.get(name, units.modulus)
        what = f"{curve.modulus}(t)" if name == "relaxation" else f"{curve.modulus} from the {name}"
        yield f"{curve.name}: {what} at {count:,} times, {_range(curve.at)} s{scale}"
        yield f"{name.replace('relaxation', 'modulus')} {_range(part(curve.values))} {unit}".rstrip()
    if curve.excluded is not None:
        yield f"{curve.excluded.sum():,} rows are excluded"
    if curve.temperature is not None:
        yield f"temperature {_range(curve.temperature)} °C"
