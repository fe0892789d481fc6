"""Writes an experiment's records as a folder that `load_experiment` reads."""

import csv
from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, Film, Frame, Harmonic, Record, Static, frames_of
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.setup import FORMAT
from fenicseuclid.experiment.specimen import AXES, PlacedSpecimen, Specimen
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.fem.mesh_file import write_mesh
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.threads import picture_threads, work_ahead
from fenicseuclid.runtime.toml_text import laid_out

_STROKE = "Position"


def write_experiment(folder: Path, experiment: Experiment, mesh: Mesh | None, heading: str, progress: Progress) -> None:
    """At most one record is harmonic. The others' names become those of their folders.

    A `mesh` replaces the outline.
    """
    if mesh and experiment.specimen:
        write_mesh(folder / "specimen.msh", mesh)
        specimen = replace(experiment.specimen, mesh=Path("specimen.msh"), outline=None, holes=(), cell_size=None)
        experiment = replace(experiment, specimen=specimen)
    if isinstance(placed := experiment.specimen, PlacedSpecimen):
        typed = {key: value for key, value in vars(placed).items() if key != "placing"}
        experiment = replace(experiment, specimen=Specimen(**typed))
    entries = [_record(folder, record, progress) | {"temperature": record.temperature} for record in experiment.records]
    tables = {name: getattr(experiment, name) for name in ("units", "specimen", "assume", "camera", "tolerances")}
    default = set(AXES[: experiment.specimen.dimension]) if experiment.specimen else None
    boundaries = [replace(b, carries=None) if set(b.carries or ()) == default else b for b in experiment.boundaries]
    sections = [
        _section(heading, {"format": FORMAT}),
        *(
            _section(f"[{name}]", asdict(table))
            for name, table in tables.items()
            if table and any(value is not None for value in asdict(table).values())
        ),
        *(_section("[[boundaries]]", asdict(boundary)) for boundary in boundaries),
        *(_section("[[records]]", entry) for entry in entries),
    ]
    (folder / "experiment.toml").write_text("\n".join(sections), encoding="utf-8")


def heading_of(path: Path) -> str:
    """Its first line, if it is a file."""
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.readline(100_000)


def spare_measurements(folder: Path, scratch: Path, ours: Container[str], origin: str) -> None:
    """A lab's files have the same names as the new ones, so only those that are `ours` may be replaced."""
    for path in sorted(scratch.iterdir()):
        if path.name not in ours and (folder / path.name).exists():
            raise InputError(f"{folder / path.name} is not from {origin} and would be replaced; choose another folder")


def _section(heading: str, table: Mapping[str, Any]) -> str:
    lines = [f"{key} = {laid_out(value)}" for key, value in table.items() if value not in (None, (), {})]
    return "\n".join([heading, *lines]) + "\n"


def _write_table(path: Path, parts: Iterable[Mapping[str, np.ndarray]]) -> None:
    """The parts follow each other as rows. A complex column becomes two."""
    import pyarrow
    import pyarrow.csv

    for index, part in enumerate(parts):
        columns: dict[str, np.ndarray] = {}
        for name, values in part.items():
            columns |= (
                {f"{name}_re": values.real, f"{name}_im": values.imag} if np.iscomplexobj(values) else {name: values}
            )
        if not index:
            with path.open("w", encoding="utf-8", newline="") as text:
                csv.writer(text, lineterminator="\n").writerow(columns)
        with path.open("ab") as file:
            pyarrow.csv.write_csv(pyarrow.table(columns), file, pyarrow.csv.WriteOptions(include_header=False))


def _columns(frame: Frame) -> dict[str, np.ndarray]:
    return dict(zip(AXES, frame.points.T)) | {f"u{axis}": u for axis, u in zip(AXES, frame.displacements.T)}


def write_frame(path: Path, frame: Frame) -> None:
    _write_table(path, [_columns(frame)])


def _write_picture(path: Path, picture: Any) -> None:
    from PIL import Image

    Image.fromarray(picture).save(path, compress_level=1)


def _record(folder: Path, record: Record, progress: Progress) -> dict[str, Any]:
    if not isinstance(record, Static):
        return _film(folder, record, progress) if isinstance(record, Film) else _harmonic(folder, record, progress)
    write_frame(folder / f"{record.name}.csv", frames_of(record)[0])
    forces = {**record.forces, **{f"{name}_sd": sd for name, sd in record.force_sd.items()}}
    return {"loading": "static", "frames": f"{record.name}.csv", "forces": forces}


def _harmonic(folder: Path, record: Harmonic, progress: Progress) -> dict[str, Any]:
    frames = zip(record.omega, progress(record.frames, "Writing fields"))
    _write_table(folder / "displacements.csv", ({"omega": np.full(len(f.points), w), **_columns(f)} for w, f in frames))
    deviations = {f"{name}_sd": values for name, values in record.force_sd.items()}
    _write_table(folder / "forces.csv", [{"omega": record.omega, **record.forces, **deviations}])
    return {"loading": "harmonic", "displacements": "displacements.csv", "forces": "forces.csv"}


def _film(folder: Path, film: Film, progress: Progress) -> dict[str, Any]:
    frames, place = film.frames, folder / film.name
    key, suffix, write = (
        ("images", "png", _write_picture) if isinstance(frames, Pictures) else ("frames", "csv", write_frame)
    )
    numbers = getattr(frames, "shown", range(len(frames)))  # a picture that was left out leaves a gap
    names = np.array([f"frame_{number}.{suffix}" for number in numbers])
    place.mkdir()
    done = work_ahead(lambda index: write(place / names[index], frames[index]), len(names), picture_threads(None))
    for _ in zip(progress(names, f"Writing {film.name}"), done, strict=True):
        pass
    more: dict[str, Any] = {"window": film.window, "frequency": tuple(f"{omega!r} rad/s" for omega in film.omega)}
    if isinstance(frames, Pictures):  # a simulation's records share their reference
        _write_picture(folder / "unloaded.png", frames.unloaded[0])
        more |= {"reference": "unloaded.png", "pixel_size": frames.pixel_size}
    _write_table(place / "times.csv", [{"file": names, "time": film.frame_times}])
    stroke = {} if film.stroke is None else {_STROKE + "'" * (_STROKE in film.forces): film.stroke}
    _write_table(place / "load.csv", [{"time": film.load_times, **film.forces, **stroke}])
    files = {key: f"frame_*.{suffix}", "times": "times.csv", "forces": "load.csv"}
    paths = {key: f"{film.name}/{name}" for key, name in files.items()}
    return {"loading": film.loading, **paths, "stroke": next(iter(stroke), None), **more}
