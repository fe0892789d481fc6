"""`correlate`: pictures → displacements, as frames and as plain tables."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.commands._pictures import correlate_all, located, open_cache
from fenicseuclid.commands._scenes import Scene, masked_scene
from fenicseuclid.commands._steps import opened
from fenicseuclid.correlation.frames import CorrelatedFrames
from fenicseuclid.diagnostics import pictures as checks
from fenicseuclid.diagnostics.finding import Finding, enforce, merged
from fenicseuclid.diagnostics.reading import check_reading
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Experiment, Frame, frames_of, pictures_of
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.setup import Units
from fenicseuclid.output.experiment_folder import heading_of, spare_measurements, write_experiment, write_frame
from fenicseuclid.output.terminal import paragraphs
from fenicseuclid.readers.albums import open_album, open_reference
from fenicseuclid.readers.reading import Reading
from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.progress import Progress, progress_bars
from fenicseuclid.runtime.ranks import is_first, on_each, on_first
from fenicseuclid.runtime.staging import staged
from fenicseuclid.runtime.threads import one_thread

_HEADING, _SUMMARY = "# Written by fenicseuclid correlate.", "correlation.txt"
_FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Correlation(Sequence[Frame]):
    """The frames of all records in a row. Each is read from the cache when it is asked for."""

    records: Sequence[Sequence[Frame]]
    notes: Sequence[str]
    findings: Sequence[Finding]

    def __len__(self) -> int:
        return sum(map(len, self.records))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index := range(len(self))[index], range):
            return [self[each] for each in index]
        starts = [0, *accumulate(map(len, self.records))]
        record = bisect_right(starts, index) - 1
        return self.records[record][index - starts[record]]

    def __str__(self) -> str:
        lines = [f"Frames: {len(self):,}", *(note[0].upper() + note[1:] for note in self.notes)]
        return "\n\n".join(filter(None, ["\n".join(lines), paragraphs(self.findings)]))


@quiet_arithmetic()
def correlate(
    pictures: Any,
    out: Path | str | None = None,
    *,
    reference: Any = None,
    pixel_size: float | None = None,
    mask: np.ndarray | None = None,
    comm: Any = None,
) -> Correlation:
    """The displacements in `pictures`: arrays, a pattern, a folder or a video; or an experiment, or its file.

    With `out`, writes them there as tables. An experiment has its own reference, pixel size and outline. Without one,
    the pixels of the `mask` are correlated, or else all that are speckled, and lengths are pixels by default.
    """
    is_file = isinstance(pictures, str | Path) and Path(pictures).suffix.lower() == ".toml"
    with progress_bars("Correlating", is_first(comm)) as progress, one_thread():
        if not (is_file or isinstance(pictures, Experiment)):
            return _of_pictures(pictures, out, reference, pixel_size, mask, progress, comm)
        if reference is not None or pixel_size is not None or mask is not None:
            raise InputError("an experiment names its own reference, pixel size and outline; give them there")
        return _of_experiment(on_each(comm, lambda: opened(pictures, progress)), out, progress, comm)


def _of_experiment(given: Experiment, out: Path | str | None, progress: Progress, comm: Any) -> Correlation:
    data, findings = located(given, out, progress, comm, whole=True)
    records = [
        replace(record, name=f"record{number}")
        for number, (record, before) in enumerate(zip(data.records, given.records), 1)
        if pictures_of(before)
    ]
    if not records:
        raise InputError(f"{given.name}: no record has images, so there is nothing to correlate")
    told = merged([*check_reading(given), *findings], len(given.records))
    result = Correlation(list(map(frames_of, records)), data.notes[len(given.notes) :], told)

    def write() -> None:
        with staged(Path(str(out)), given.files) as scratch:
            heading = f"{_HEADING} It holds the records that had pictures, and no curves and no [temperature]."
            write_experiment(scratch, replace(data, records=records), None, heading, progress)
            _close(result, Path(str(out)), scratch)

    if out is not None:
        on_first(comm, write)
    return result


def _of_pictures(
    given: Any,
    out: Path | str | None,
    reference: Any,
    pixel_size: float | None,
    mask: Any,
    progress: Progress,
    comm: Any,
) -> Correlation:
    reading = Reading(Path(), Units("mm", "N"))
    pictures = on_each(comm, lambda: _opened(given, reference, pixel_size, reading))
    scene, findings = on_each(comm, lambda: _scene(pictures, mask))
    every = np.arange(len(pictures))
    frames = CorrelatedFrames(pictures, scene.reference, scene.pixel_size, open_cache(out, comm), every)
    _, faults, of_frames = correlate_all(frames, every, scene, progress, comm)
    frames = replace(frames, blank=frozenset(np.flatnonzero(faults != "").tolist()))
    notes = [
        *scene.notes(""),
        "lengths are " + ("in the unit of the pixel size" if pictures.pixel_size else "pixels"),
    ]
    result = Correlation(
        [frames], notes, [*check_reading(Experiment(oddities=reading.oddities)), *findings, *of_frames]
    )

    def write() -> None:
        stems = [path.stem for path in getattr(pictures.album, "labels", ())]
        stems = stems if len(set(stems)) == len(frames) else [f"frame_{index}" for index in every]
        with staged(Path(str(out)), reading.files) as scratch:
            (scratch / "frames").mkdir()
            for stem, frame in zip(stems, progress(frames, "Writing tables")):
                write_frame(scratch / "frames" / f"{stem}.csv", frame)
            _close(result, Path(str(out)), scratch)

    if out is not None:
        on_first(comm, write)
    return result


def _opened(given: Any, reference: Any, pixel_size: float | None, reading: Reading) -> Pictures:
    if isinstance(given, str | Path):
        given = open_album(str(given), reading, reference=str(reference) if isinstance(reference, str | Path) else None)
    if isinstance(reference, str | Path):
        reference = open_reference(str(reference), reading)
    pictures = given if isinstance(given, Pictures) else Pictures(given)
    changes: dict[str, Any] = {
        key: value for key, value in (("reference", reference), ("pixel_size", pixel_size)) if value is not None
    }
    return replace(pictures, **changes)


def _scene(pictures: Pictures, mask: Any) -> tuple[Scene, list[Finding]]:
    name, picture = pictures.unloaded.name(0), pictures.unloaded[0]
    enforce(checks.check_sizes(pictures, picture.shape))
    if mask is not None and (mask := np.asarray(mask, bool)).shape != picture.shape:
        raise InputError(f"the mask has the shape {mask.shape}, and should have that of the pictures, {picture.shape}")
    return masked_scene(name, picture, mask, pictures.pixel_size or 1.0, _FEWEST_POINTS)


def _close(result: Correlation, folder: Path, scratch: Path) -> None:
    """The summary lists what this command has written into the folder, and so may replace."""
    earlier = heading_of(folder / _SUMMARY).partition(f"{_HEADING} Its files: ")[2].split()
    names = sorted({*earlier, _SUMMARY, *(path.name for path in scratch.iterdir())})
    (scratch / _SUMMARY).write_text(f"{_HEADING} Its files: {' '.join(names)}\n{result}\n", encoding="utf-8")
    spare_measurements(folder, scratch, earlier, "an earlier correlation")
