"""Turns an experiment's pictures into frames: finds the specimen in the reference, and correlates all with that.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.commands._looks import outline_of
from fenicseuclid.commands._records import Checked
from fenicseuclid.correlation.cache import FOLDER, Cache, scratch_folder
from fenicseuclid.correlation.foreground import Foreground, Untraceable
from fenicseuclid.correlation.frames import CorrelatedFrames, Quality, faults_of
from fenicseuclid.correlation.reference import Reference
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.correlation.tracing import Tracing, trace
from fenicseuclid.diagnostics import pictures as checks
from fenicseuclid.diagnostics.assumptions import check_camera_keys
from fenicseuclid.diagnostics.finding import Finding, enforce, refuse
from fenicseuclid.errors import within
from fenicseuclid.experiment.edges import enclosed, segments_of
from fenicseuclid.experiment.measurements import Experiment, Film, Record, Static, pictures_of
from fenicseuclid.experiment.pictures import Pictured, Pictures
from fenicseuclid.experiment.sources import sources
from fenicseuclid.fields.trial import fewest_points
from fenicseuclid.runtime.progress import Progress
from fenicseuclid.runtime.ranks import on_each, on_first, share_out
from fenicseuclid.runtime.threads import picture_threads, work_ahead
from fenicseuclid.signals.clocks import usable_frames

_SAME_SPECIMEN = 0.5  # of the elements, that must match in another reference


@dataclass(frozen=True, eq=False)
class Scene:
    """A reference picture with the specimen in it."""

    name: str
    reference: Reference
    speckle: Speckle
    pixel_size: float


def open_cache(out: Path | str | None, comm: Any) -> Cache:
    return Cache(on_first(comm, scratch_folder), is_scratch=True) if out is None else Cache(Path(out) / FOLDER)


def correlated(
    data: Experiment, out: Path | str | None, progress: Progress, comm: Any = None, tidy: bool = False
) -> Checked[Experiment]:
    """With frames in place of pictures, and a typed outline in place of a traced one.

    `tidy` removes the cached fields that this experiment does not need.
    """
    filmed = [(source, each) for source, record in zip(sources(data)[0], data.records) if (each := pictures_of(record))]
    if not filmed:
        return data, []
    cache, records, notes, worst = open_cache(out, comm), list(data.records), list[str](), []
    with within(data.name):
        first_source, first_pictures = filmed[0]
        with within(first_source.label):
            data, first, tracing, findings = on_each(comm, lambda: _first_scene(data, first_pictures))
        scenes = [first]
        for source, pictures in filmed:
            with within(source.label):
                frames, scene, of_scene = on_each(comm, partial(_frames, data, pictures, first, bool(tracing), cache))
                record = data.records[source.place]
                wanted = usable_frames(record) if isinstance(record, Film) else np.arange(1)
                qualities, faults, of_frames = correlate_all(frames, wanted, scene, progress, comm)
            findings += enforce([*of_scene, *of_frames], source)
            records[source.place] = _with_frames(record, frames, wanted[faults != ""])
            scenes.append(scene)
            worst += [
                (each.deformation, source.label, frames, index)
                for each, index, fault in zip(qualities, wanted.tolist(), faults)
                if not fault and scene is first
            ]
            worst = sorted(worst, key=lambda each: each[0])[-1:]
    if tidy:
        on_first(comm, lambda: cache.keep_only(scene.reference for scene in scenes))

    def residual() -> tuple[str, np.ndarray] | None:
        return next(
            (
                (f"{frames.name(index)}" + f", in {label.split()[0]}" * (len(filmed) > 1), frames.residual(index))
                for _, label, frames, index in worst
            ),
            None,
        )

    notes += [*_tracing_notes(first, tracing, data.units.length), *scene_notes(first)]
    tolerances, assumed = data.tolerances, list[str]()
    if tracing and tolerances.outline is None:
        tolerances, assumed = replace(tolerances, outline=float(f"{tracing.sd:.2g}")), ["outline"]
    unsure = np.vstack([np.empty((0, 2)), *(rim.points[~rim.sure] for rim in (tracing.rims if tracing else ()))])
    elements = first.reference.elements
    pictured = Pictured(
        first.name, first.reference.picture, first.pixel_size, elements.sides, unsure, bool(tracing), assumed, residual
    )
    # Tables among the records were smoothed by another program, so the side is then left to the fit.
    camera = (
        replace(data.camera, subset=elements.size * first.pixel_size) if len(filmed) == len(records) else data.camera
    )
    notes = [*data.notes, *notes]
    return replace(
        data, records=records, camera=camera, tolerances=tolerances, notes=notes, pictured=pictured
    ), findings


def _first_scene(data: Experiment, pictures: Pictures) -> tuple[Experiment, Scene, Tracing | None, list[Finding]]:
    """With the experiment whose outline is known, and how that was traced."""
    specimen, name, picture = data.specimen, pictures.unloaded.name(0), pictures.unloaded[0]
    assert specimen is not None
    if specimen.outline != "image":
        scene, findings = _scene(data, pictures, pictures.pixel_size or 0.0, data.camera.subset)
        return data, scene, None, findings
    enforce(checks.check_speckle(speckle := Speckle.of(picture), name))
    try:
        tracing = trace(picture, speckle.size, specimen, data.boundaries, pictures.pixel_size)
    except Untraceable as failure:
        refuse(checks.untraceable(failure, name))
    data = replace(data, specimen=tracing.specimen, boundaries=tracing.boundaries)
    scene, findings = _scene(data, pictures, tracing.pixel_size, data.camera.subset)
    return data, scene, tracing, findings + list(checks.check_tracing(tracing, speckle.size, name, specimen.width))


def _scene(data: Experiment, pictures: Pictures, pixel_size: float, side: float | None) -> Checked[Scene]:
    """`side` is that of the elements, as a length."""
    assert data.specimen is not None
    name, picture, outline = pictures.unloaded.name(0), pictures.unloaded[0], outline_of(data.specimen)
    enforce(check_camera_keys(data.camera, outline.mesh.points))
    rings = [outline.rim()] if data.specimen.mesh else list(map(segments_of, data.specimen.rims))
    mask = enclosed([ring / pixel_size for ring in rings], picture.shape)
    speckle = Speckle.of(picture, mask)
    findings = enforce(checks.check_speckle(speckle, name))
    reference = Reference.of(picture, mask, speckle, round(side / pixel_size) if side else None)
    enforce(checks.check_elements(reference, name, fewest_points(outline, data.boundaries, 2)))
    return Scene(name, reference, speckle, pixel_size), findings


def _frames(
    data: Experiment, pictures: Pictures, first: Scene, is_traced: bool, cache: Cache
) -> tuple[CorrelatedFrames, Scene, list[Finding]]:
    """On the first scene if the record shows the same specimen at the same scale, and else on its own."""
    shape, pixel_size = pictures.unloaded[0].shape, pictures.pixel_size or first.pixel_size
    enforce(checks.check_sizes(pictures, shape))
    frames, share = CorrelatedFrames(pictures, first.reference, pixel_size, cache, np.arange(len(pictures))), 0.0
    if (shape, pixel_size) == (first.reference.picture.shape, first.pixel_size):
        share = float(frames.start[0].sound.mean())
    if share >= _SAME_SPECIMEN:
        return frames, first, []
    scene, findings = _scene(data, pictures, pixel_size, first.reference.elements.size * first.pixel_size)
    findings += [checks.other_reference(scene.name, first.name, share)] * is_traced
    return replace(frames, reference=scene.reference), scene, findings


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


def rough_rims(data: Experiment, pictures: Pictures) -> list[np.ndarray]:
    """In pixels, to draw on a reference that was refused: the typed outline, or what stands out from the ground."""
    if (specimen := data.specimen) and isinstance(specimen.outline, tuple) and pictures.pixel_size:
        return [rim / pictures.pixel_size for rim in specimen.rims]
    with suppress(Untraceable):
        return Foreground.of(picture := pictures.unloaded[0], Speckle.of(picture).size).rims([])
    return []


def _with_frames(record: Record, frames: CorrelatedFrames, faulty: np.ndarray) -> Record:
    if isinstance(record, Static):
        return replace(record, frame=frames[0])
    assert isinstance(record, Film)
    kept = np.delete(frames.shown, faulty)
    return replace(record, frames=replace(frames, shown=kept), frame_times=record.frame_times[kept])


def _tracing_notes(scene: Scene, tracing: Tracing | None, length: str) -> Iterator[str]:
    if tracing:
        yield (
            f"the outline is traced in {scene.name}: its least width is {tracing.width:.1f} pixels, and a pixel is "
            f"{scene.pixel_size:.6g} {length}"
        )


def scene_notes(scene: Scene) -> Iterator[str]:
    yield (
        f"the speckle has a size of {scene.speckle.size:.1f} pixels and a contrast of {scene.speckle.contrast:.0%}; "
        f"{scene.reference.is_point.sum():,} elements of {scene.reference.elements.size} pixels each give a point"
    )
