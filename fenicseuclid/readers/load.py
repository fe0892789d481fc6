"""From an experiment file to an Experiment."""

from dataclasses import replace
from pathlib import Path

from fenicseuclid.errors import within
from fenicseuclid.experiment.check import force_channels
from fenicseuclid.experiment.measurements import Curve, Experiment, Record
from fenicseuclid.experiment.setup import Units
from fenicseuclid.experiment.specimen import Specimen
from fenicseuclid.readers.confinement import require_contained
from fenicseuclid.readers.curves import read_curves
from fenicseuclid.readers.filmed import read_film, read_static
from fenicseuclid.readers.harmonic import read_harmonic
from fenicseuclid.readers.reading import Reading
from fenicseuclid.readers.schema import ExperimentFile, FilmEntry, HarmonicEntry, StaticEntry
from fenicseuclid.readers.temperature import read_shifts
from fenicseuclid.readers.toml import read_toml
from fenicseuclid.runtime.progress import Progress


def read_experiment(path: Path, progress: Progress) -> Experiment:
    """As the files have it, and not yet checked. Frames are read later, each when it is asked for."""
    return experiment_of(read_toml(path, ExperimentFile), path, progress)


def experiment_of(file: ExperimentFile, path: Path, progress: Progress) -> Experiment:
    units = file.units or Units("mm", "N")
    reading = Reading(path.parent, units, progress=progress, has_units=bool(file.units), files=[path])
    specimen, records, curves = file.specimen, list[Record](), list[Curve]()
    with within(str(path)):
        specimen = with_files(specimen, reading)
        if file.records:
            reading.channels = force_channels(specimen, file.boundaries)
            reading.is_solid = bool(specimen and specimen.model == "solid")
        for number, record in enumerate(file.records, 1):
            source = record.displacements if isinstance(record, HarmonicEntry) else record.pattern
            reading.entry = f"records[{number}] ({source})"
            with within(reading.entry):
                records.append(read_record(record, reading))
        for number, curve in enumerate(file.curves, 1):
            reading.entry = f"curves[{number}] ({curve.file})"
            with within(reading.entry):
                curves += read_curves(curve, reading)
        reading.entry = "temperature"
        with within(reading.entry):
            shifts = read_shifts(file.temperature, [*records, *curves], reading)
    vertical = file.temperature.vertical
    reference = file.temperature.reference
    if reference is None and not (records or shifts) and all(curve.temperature is not None for curve in curves):
        reference = reading.leftmost
    return Experiment(
        specimen=specimen,
        boundaries=file.boundaries,
        records=records,
        curves=curves,
        units=units,
        assume=file.assume,
        reference_temperature=reference,
        shifts=shifts,
        name=str(path),
        files=tuple(dict.fromkeys(reading.files)),
        notes=tuple(dict.fromkeys(reading.notes)),
        camera=file.camera,
        tolerances=file.tolerances,
        vertical_shift=vertical if isinstance(vertical, str) else {each.temperature: each.factor for each in vertical},
        oddities=tuple(reading.oddities),
    )


def with_files(specimen: Specimen | None, reading: Reading) -> Specimen | None:
    """With the path of its mesh or its drawing as seen from the working directory."""
    if specimen and specimen.mesh:
        with within("specimen.mesh"):
            require_contained(path := reading.path(specimen.mesh))
            return replace(specimen, mesh=path.resolve())
    if specimen and (drawing := specimen.drawing):
        with within("specimen.drawing"):
            return replace(specimen, drawing=replace(drawing, file=reading.path(drawing.file)))
    return specimen


def read_record(entry: HarmonicEntry | StaticEntry | FilmEntry, reading: Reading) -> Record:
    if isinstance(entry, HarmonicEntry):
        return read_harmonic(entry, reading)
    return read_static(entry, reading) if isinstance(entry, StaticEntry) else read_film(entry, reading)
