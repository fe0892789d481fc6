"""Checks of an experiment's structure, whether it came from files or from the user's own arrays.

Whether the values can support a law is for `diagnostics` to say.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.arrays import as_frame, as_frames, as_row, as_temperature, as_times, positive
from fenicseuclid.experiment.lab import ORDINARY, tolerance
from fenicseuclid.experiment.measurements import (
    Curve,
    Experiment,
    Film,
    Harmonic,
    Record,
    Static,
    VerticalChoice,
    pictures_of,
)
from fenicseuclid.experiment.origins import rows_in_words
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.specimen import Boundary, Specimen, measured_columns
from fenicseuclid.material.shifts import Shifts

MOST_CURVE_ROWS = 2_000_000  # a day of relaxation at 20 Hz


def checked(experiment: Experiment) -> Experiment:
    """The experiment with arrays in place of lists, and without NaN points. Frames that load lazily stay unread."""
    with within(experiment.name):
        if not experiment.records and not experiment.curves:
            raise InputError("there is nothing to fit; add [[records]] or [[curves]]")
        channels = force_channels(experiment.specimen, experiment.boundaries) if experiment.records else []
        dimension = experiment.specimen.dimension if experiment.specimen else 2
        records = tuple(_record(record, channels, dimension) for record in experiment.records)
        check_shape(experiment.specimen, experiment.boundaries, records)
        curves = tuple(map(_curve, experiment.curves))
        if not records and curves and all(curve.fit_scale for curve in curves):
            raise InputError("fit_scale needs a record, or another curve, that fixes the scale; remove it")
        as_temperature(experiment.reference_temperature)
        _check_vertical(experiment.vertical_shift)
        for name in ORDINARY:
            tolerance(experiment.tolerances, name, experiment.units)
        experiment = replace(experiment, records=records, curves=curves)
        return _with_shifts(experiment, experiment.shifts) if experiment.shifts else experiment


def force_channels(specimen: Specimen | None, boundaries: Sequence[Boundary]) -> list[str]:
    """The force columns that each record must have, once the set-up is found fit for records."""
    if specimen is None:
        raise InputError("records need a [specimen], with its model, thickness and outline")
    names = [boundary.name for boundary in boundaries]
    for boundary in boundaries:
        if names.count(boundary.name) > 1:
            raise InputError(f"two boundaries are named {boundary.name!r}; give each its own name")
        if specimen.dimension == 2 and "z" in (*(boundary.where or ()), *boundary.measured, *(boundary.carries or ())):
            raise InputError(f'boundary {boundary.name!r} uses z, which a plane model lacks; use model = "solid"')
        if not len(boundary.planes) and specimen.mesh is None and specimen.is_located:
            raise InputError(f"boundary {boundary.name!r} needs where, such as where = {{ y = 120.0 }}")
    channels = list(dict.fromkeys(measured_columns(boundaries)))
    if not channels or "" in channels:
        raise InputError(
            "no measured force, and displacements alone do not fix the moduli; "
            'add measured = { y = "Fy" }, with the name of the force column, to one of the [[boundaries]]'
        )
    return channels


def check_shape(specimen: Specimen | None, boundaries: Sequence[Boundary], records: Sequence[Record]) -> None:
    """Pictures need a pixel size, and an outline that is traced or placed needs data and cuts."""
    pictured = [(record, pictures) for record in records if (pictures := pictures_of(record))]
    for record, pictures in pictured:
        if not (pictures.pixel_size or (specimen and (specimen.width or specimen.is_designed))):
            cure = "width in [specimen]" if specimen and specimen.outline == "image" else 'outline = "image" and width'
            raise InputError(f"{record.name}: the size of a pixel is unknown; give pixel_size, or else {cure}")
    if not specimen or specimen.is_located:
        return
    if specimen.is_designed and not records:
        raise InputError("a strip, a dog-bone or a drawing is placed on a record; add one, or remove [specimen]")
    if not (pictured or specimen.is_designed):
        raise InputError('outline = "image" needs a record with images to trace; add one, or type the outline')
    unplaced = sum(not len(boundary.planes) for boundary in boundaries)
    if (
        not (sum(boundary.is_cut for boundary in boundaries) > 1 and not unplaced)
        and not unplaced == len(boundaries) == 2
    ):
        shape = "the specimen is placed" if specimen.is_designed else 'outline = "image" is traced'
        raise InputError(
            f"{shape} between cuts. Give two boundaries without where, which are then put at the ends of the "
            f"{'speckle' if pictured else 'points'}; or give each its place, as in where = {{ y = 120.0 }}"
        )


def check_falling(temperatures: np.ndarray, shifts: np.ndarray) -> None:
    for step in np.flatnonzero(np.diff(temperatures) <= 0)[:1]:
        raise InputError(f"the shifts' temperatures must rise, each given once; see {temperatures[step + 1]:g} °C")
    for step in np.flatnonzero(np.diff(shifts) > 0)[:1]:
        raise InputError(
            f"shifts must fall as the temperature rises, but they grow from {temperatures[step]:g} to "
            f"{temperatures[step + 1]:g} °C; log10_shift is of relaxation times, so its sign may have to be turned"
        )


def _with_shifts(experiment: Experiment, given: Shifts) -> Experiment:
    temperatures = as_row(given.temperatures, "the shifts' temperatures")
    shifts = Shifts(given.reference, temperatures, as_row(given.log10_shifts, "log10_shifts", len(temperatures)))
    if given.vertical is not None:
        factors = positive(as_row(given.vertical, "the vertical shifts", len(temperatures)), "a vertical shift")
        shifts = replace(shifts, vertical=factors)
    check_falling(shifts.temperatures, shifts.log10_shifts)
    if experiment.reference_temperature not in (None, shifts.reference):
        raise InputError(f"the reference temperature differs from that of the shifts, {shifts.reference:g} °C")
    data: list[Record | Curve] = [*experiment.records, *experiment.curves]
    for item in data:
        if item.temperature is not None:
            with within(item.name):
                shifts.log10_at([np.min(item.temperature), np.max(item.temperature)])
    return replace(experiment, shifts=shifts, reference_temperature=shifts.reference)


def _forces(forces: Mapping[str, Any], channels: list[str], length: int, kind: type = float) -> dict[str, np.ndarray]:
    if not isinstance(forces, Mapping):
        raise InputError(f"forces must map a name to its values, as in {{{channels[0]!r}: …}}")
    if missing := [name for name in channels if name not in forces]:
        raise InputError(f"forces has no {missing[0]!r}, which a boundary measures; it has {list(forces) or 'none'}")
    return {name: as_row(forces[name], f"the force {name!r}", length, kind) for name in channels}


def _deviations(force_sd: Mapping[str, Any], channels: list[str], length: int) -> dict[str, np.ndarray]:
    """A deviation of zero throughout, as noise-free data have, counts as none."""
    if unknown := [name for name in force_sd if name not in channels]:
        raise InputError(f"force_sd has {unknown[0]!r}, which no boundary measures")
    rows = {name: sd if np.ndim(sd) else [sd] * length for name, sd in force_sd.items()}
    arrays = {name: as_row(sd, f"{name}_sd", length) for name, sd in rows.items()}
    return {name: positive(sd, f"{name}_sd") for name, sd in arrays.items() if sd.any()}


def _record(record: Record, channels: list[str], dimension: int) -> Record:
    if not isinstance(record, Harmonic | Static | Film):
        raise InputError(f"a record must be a Harmonic, a Static or a Film, not a {type(record).__name__}")
    with within(record.name):
        record = replace(record, temperature=as_temperature(record.temperature))
        if isinstance(record, Film):
            return _film(record, channels, dimension)
        if isinstance(record, Static):
            frame = replace(record.frame) if isinstance(record.frame, Pictures) else as_frame(record.frame, dimension)
            if isinstance(frame, Pictures) and (len(frame) != 1 or frame.reference is None):
                raise InputError("a static record is one picture, with that of the unloaded state as its reference")
            forces, force_sd = _forces(record.forces, channels, 1), _deviations(record.force_sd, channels, 1)
            values, deviations = ({name: float(row[0]) for name, row in rows.items()} for rows in (forces, force_sd))
            return replace(record, frame=frame, forces=values, force_sd=deviations)
        if isinstance(record.frames, Pictures):
            raise InputError("pictures hold no complex amplitudes; give them as a cyclic Film")
        frames = as_frames(record.frames, dimension, complex)
        omega = positive(as_row(record.omega, "omega", len(frames)), "omega")
        forces = _forces(record.forces, channels, len(omega), complex)
        force_sd = _deviations(record.force_sd, channels, len(omega))
        return replace(record, omega=omega, frames=frames, forces=forces, force_sd=force_sd)


def _film(film: Film, channels: list[str], dimension: int) -> Film:
    if film.loading not in ("cyclic", "from-rest"):
        raise InputError(f'loading should be "cyclic" or "from-rest", not {film.loading!r}')
    frames = as_frames(film.frames, dimension)
    times, load_times = as_times(film.frame_times, "frame_times", len(frames)), as_times(film.load_times, "load_times")
    window = None
    if film.window is not None:
        start, end = as_row(film.window, "window", 2).tolist()
        window = start, end
    return replace(
        film,
        frames=frames,
        frame_times=times,
        load_times=load_times,
        forces=_forces(film.forces, channels, len(load_times)),
        omega=tuple(positive(as_row(film.omega, "omega"), "omega").tolist()) if np.size(film.omega) else (),
        window=window,
        stroke=None if film.stroke is None else as_row(film.stroke, "stroke", len(load_times)),
    )


def _curve(curve: Curve) -> Curve:
    if not isinstance(curve, Curve):
        raise InputError(f"a curve must be a Curve, not a {type(curve).__name__}")
    with within(curve.name):
        if curve.modulus not in ("E", "G", "K"):
            raise InputError(f'modulus should be "E", "G" or "K", not {curve.modulus!r}')
        if (curve.omega is None) == (curve.time is None):
            raise InputError("give either omega or time, and not both")
        if (count := np.size(curve.values)) > MOST_CURVE_ROWS:
            raise InputError(f"{count:,} rows are above the limit of {MOST_CURVE_ROWS:,}; keep every tenth, or fewer")
        values = as_row(curve.values, "the modulus", kind=float if curve.omega is None else complex)
        curve = replace(curve, values=values, temperature=as_temperature(curve.temperature, count))
        if curve.excluded is not None:
            curve = replace(curve, excluded=as_row(curve.excluded, "excluded", count) != 0)
        drives = {name: drive for name in ("stress", "strain") if (drive := getattr(curve, name)) is not None}
        if len(drives) > (curve.omega is None) or (curve.storage_only and curve.omega is None):
            raise InputError("one of stress and strain may go with time, and storage_only with omega")
        if curve.omega is None:
            return _driven(replace(curve, time=as_row(curve.time, "time", count)), drives)
        omega = as_row(curve.omega, "the frequency", count)
        return replace(curve, omega=omega, values=values.real + 0j if curve.storage_only else values)


def _driven(curve: Curve, drives: Mapping[str, Any]) -> Curve:
    """A step becomes one of unit size."""
    for name, given in drives.items():
        drive = as_row(given, name, len(curve.values) if np.ndim(given) else 1)
        if not drive.any():
            raise InputError(f"the {name} is zero throughout, so it gives no modulus; check its column")
        if not np.ndim(given):
            return replace(curve, values=curve.values / drive, stress=1.0 if name == "stress" else None, strain=None)
        for row in np.flatnonzero(np.diff(curve.at) < 0)[:1]:
            place = rows_in_words(curve.origin, np.array([row + 1]))
            raise InputError(f"the time goes backwards at {place}; give each history as a curve of its own")
        return replace(curve, stress=drive) if name == "stress" else replace(curve, strain=drive)
    return curve


def _check_vertical(given: Any) -> None:
    if isinstance(given, Mapping):
        as_temperature(list(given), len(given))
        if len(positive(as_row(list(given.values()), "vertical_shift"), "vertical_shift")) > 1:
            return
    elif given in get_args(VerticalChoice):
        return
    raise InputError(f"vertical_shift is one of {', '.join(get_args(VerticalChoice))}, or factors at two temperatures")
