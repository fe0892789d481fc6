"""Turns an experiment's pictures into frames, as a stream over threads or ranks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.commands._locating import located_on_points
from fenicseuclid.commands._records import Checked
from fenicseuclid.commands._scenes import Scene, first_scene, frames_in
from fenicseuclid.correlation.cache import FOLDER, Cache, scratch_folder
from fenicseuclid.correlation.frames import CorrelatedFrames, Quality, faults_of, most_mismatch
from fenicseuclid.diagnostics import pictures as checks
from fenicseuclid.diagnostics.finding import Finding, enforce
from fenicseuclid.errors import within
from fenicseuclid.experiment.measurements import Experiment, Film, Record, Static, pictures_of
from fenicseuclid.experiment.pictures import Pictured
from fenicseuclid.experiment.sources import sources
from fenicseuclid.experiment.specimen import PlacedSpecimen
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.ranks import is_first, on_each, on_first, share_out
from fenicseuclid.runtime.threads import picture_threads, work_ahead
from fenicseuclid.signals.clocks import usable_frames


@dataclass(frozen=True, eq=False)
class _Filmed:
    """A record with frames, and its most deformed picture."""

    record: Record
    scene: Scene
    frames: CorrelatedFrames
    most_deformed: int
    deformation: float


def open_cache(out: Path | str | None, comm: Any) -> Cache:
    return (
        Cache(on_first(comm, scratch_folder), is_scratch=is_first(comm)) if out is None else Cache(Path(out) / FOLDER)
    )


def located(
    data: Experiment,
    out: Path | str | None,
    progress: Progress,
    comm: Any = None,
    tidy: bool = False,
    whole: bool = False,
) -> Checked[Experiment]:
    """With frames in place of pictures, and a typed outline in place of one that is traced or placed.

    `tidy` removes the cached fields that this experiment does not need. `whole` takes in the pictures beyond a
    window or a load log, which else wait until a fit asks for them.
    """
    filmed = [(source, each) for source, record in zip(sources(data)[0], data.records) if (each := pictures_of(record))]
    if not filmed:
        with within(data.name):
            return on_each(comm, partial(located_on_points, data))
    cache, records, films = open_cache(out, comm), list(data.records), list[_Filmed]()
    with within(data.name):
        with within(filmed[0][0].label):
            data, first, findings = on_each(comm, partial(first_scene, data, filmed[0][1]))
        for source, pictures in filmed:
            with within(source.label):
                frames, scene, of_scene = on_each(comm, partial(frames_in, data, pictures, first, cache))
                film, of_frames = _correlate_record(records[source.place], frames, scene, whole, progress, comm)
            findings += enforce([*of_scene, *of_frames], source)
            records[source.place] = film.record
            films.append(film)
    if tidy:
        on_first(comm, lambda: cache.keep_only(film.scene.reference for film in films))
    shown = max((film for film in films if film.scene is first), key=lambda film: film.deformation)
    return _with_pictures(replace(data, records=records), shown, len(films) == len(records)), findings


def _correlate_record(
    record: Record, frames: CorrelatedFrames, scene: Scene, whole: bool, progress: Progress, comm: Any
) -> Checked[_Filmed]:
    wanted = usable_frames(record) if isinstance(record, Film) and not whole else frames.shown
    qualities, faults, findings = correlate_all(frames, wanted, scene, progress, comm)
    kept = np.delete(frames.shown, wanted[faults != ""])
    sound = {int(index): each for index, each, fault in zip(wanted, qualities, faults) if not fault}
    if isinstance(record, Film):
        findings += checks.check_start(record, sound, frames.pictures.unloaded.name(0))
        left = replace(frames, shown=kept, most_mismatch=most_mismatch(qualities))
        record = replace(record, frames=left, frame_times=record.frame_times[kept])
    elif isinstance(record, Static):
        record = replace(record, frame=on_each(comm, lambda: frames[0]))
    deformation, index = max(((each.deformation, index) for index, each in sound.items()), default=(0.0, 0))
    return _Filmed(record, scene, frames, index, deformation), findings


def correlate_all(
    frames: CorrelatedFrames, wanted: np.ndarray, scene: Scene, progress: Progress, comm: Any
) -> tuple[list[Quality], np.ndarray, list[Finding]]:
    """Over the ranks, or else over threads. With the fault of each picture, if it has one."""

    def work(mine: Sequence[int]) -> list[Quality]:
        answers = work_ahead(lambda place: frames.quality(mine[place]), len(mine), picture_threads(comm))
        return [answer for _, answer in zip(progress(mine, "Correlating"), answers, strict=True)]

    if not len(wanted):
        return [], np.empty(0, str), []
    qualities = share_out(comm, wanted.tolist(), work)
    faults, is_deformed = faults_of(qualities), np.array([each.is_deformed for each in qualities])
    names = [frames.name(index) for index in wanted]
    return qualities, faults, enforce(checks.check_correlation(names, faults, is_deformed, scene.speckle, scene.name))


def _with_pictures(data: Experiment, shown: _Filmed, has_no_tables: bool) -> Experiment:
    """With what the pictures say of the lab, and what the report shows of them."""
    scene, tracing, tolerances, index = shown.scene, shown.scene.tracing, data.tolerances, shown.most_deformed
    if isinstance(data.specimen, PlacedSpecimen):  # it is the design that is meshed, and not what was traced
        tracing = None
    if tracing and tolerances.outline is None:
        tolerances = replace(tolerances, outline=float(f"{tracing.sd:.2g}"))
    pictured = Pictured(
        name=scene.name,
        picture=scene.reference.picture,
        pixel_size=scene.pixel_size,
        elements=scene.reference.elements.sides,
        unsure=tracing.unsure if tracing else np.empty((0, 2)),
        is_traced=bool(tracing),
        assumed=["outline"] * (tolerances is not data.tolerances),
        most_deformed=f"{shown.frames.name(index)}, in {shown.record.name}",
        residual=partial(shown.frames.residual, index),
    )
    # Tables were smoothed by another program, so with any among the records, the side is left to the fit.
    camera = replace(data.camera, subset=scene.side) if has_no_tables else data.camera
    notes = [*data.notes, *scene.notes(data.units.length)]
    return replace(data, camera=camera, tolerances=tolerances, notes=notes, pictured=pictured)
