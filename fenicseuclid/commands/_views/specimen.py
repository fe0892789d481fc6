"""The second step: the picture or the points of the first record, and the specimen on them."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.commands._inspection import check_setup
from fenicseuclid.commands._locating import located_in_picture, located_on_points, some_frames
from fenicseuclid.commands._looks import outline_of
from fenicseuclid.commands._scenes import first_scene
from fenicseuclid.commands._views.drafts import Content, file_of, only, reading_of, refused, table_of, tables_of, told
from fenicseuclid.correlation.elements import halved
from fenicseuclid.diagnostics.finding import Finding
from fenicseuclid.diagnostics.preview_points import check_cover
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.check import check_shape
from fenicseuclid.experiment.lab import ORDINARY, tolerance
from fenicseuclid.experiment.measurements import Experiment, Harmonic, Record, frames_of, pictures_of
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.experiment.specimen import AXES, PlacedSpecimen
from fenicseuclid.fem.outline import Outline, depth_axis, seen_axes
from fenicseuclid.fields.robust import spatial_points
from fenicseuclid.placing.handles import plain
from fenicseuclid.readers.described import logs_of
from fenicseuclid.readers.filmed import read_unloaded
from fenicseuclid.readers.harmonic import read_harmonic
from fenicseuclid.readers.load import with_files
from fenicseuclid.readers.schema import HarmonicEntry
from fenicseuclid.readers.toml import BLANK, blanks_in
from fenicseuclid.runtime.arithmetic import quiet_arithmetic

_MOST_PIXELS = 16_000_000  # that every browser can hold in one picture
_MOST_MARKS = 400
_OF_THE_FRAMES = ("frames", "images", "reference", "pixel_size", "deformed", "layout", "units", "columns")


@quiet_arithmetic()
def backdrop(content: Content, out: Path) -> Content:
    """`data` are the rows of an 8-bit picture that is binned by `bin`, or pairs of single-precision coordinates."""
    if not tables_of(content, "records"):
        return {"kind": None}
    if pictures := pictures_of(record := _first_record(content)):
        picture, binning = pictures.unloaded[0].astype(np.float32), 1
        while picture.size > _MOST_PIXELS:
            picture, binning = halved(picture), 2 * binning
        low, high = np.quantile(picture[::7, ::7], [0.001, 0.999])
        grey = (255 * ((picture - low) / (high - low or 1)).clip(0, 1)).astype(np.uint8)
        return {"kind": "picture", "shape": grey.shape, "bin": binning, "data": grey.tobytes()}
    points = some_frames(frames_of(record))[0].points
    return {"kind": "points", "data": points[:, seen_axes(depth_axis(points))].astype("<f4").tobytes()}


@quiet_arithmetic()
def specimen(content: Content, out: Path) -> Content:
    """With a `shape` once its lengths are known. Until then, a picture shows what would be traced, in pixels."""
    if not tables_of(content, "records"):
        return {"findings": []}
    record, findings = _first_record(content), _of_tolerances(content)
    pictures, setup = pictures_of(record), only(content, "units", "specimen", "boundaries", "camera")
    shown: Content = {"pixel_size": pictures and pictures.pixel_size, "extent": _extent(record)}
    is_known = all(keys[-1] == "thickness" or "measured" in keys for keys in blanks_in(setup))
    try:
        if is_known and tables_of(content, "records")[0].get("pixel_size") != BLANK:
            file, reading = file_of(setup, **dict.fromkeys([*AXES, "normal"], "F")), reading_of(content)
            given = with_files(file.specimen, reading)
            data = Experiment(given, file.boundaries, [record], units=reading.units, camera=file.camera)
            check_shape(data.specimen, data.boundaries, data.records)
            shown |= _located(data, pictures, findings)
        elif pictures and table_of(content, "specimen").get("outline") == "image":
            shown |= _provisional(content, record, replace(pictures, pixel_size=1.0))
    except InputError as error:
        findings.append(refused(error))
    if table_of(content, "specimen").get("thickness") == BLANK:  # the model was judged on a stand-in
        findings = [each for each in findings if not str(each["code"]).startswith("plane-")]
    return shown | {"findings": findings}


def _of_tolerances(content: Content) -> list[Content]:
    try:
        tolerances, units = file_of(only(content, "units", "tolerances")).tolerances, reading_of(content).units
        for name in ORDINARY:
            tolerance(tolerances, name, units)
    except InputError as error:
        return [refused(error)]
    return []


def _extent(record: Record) -> list[list[float]] | None:
    """For an outline to start from: that of the points, or the middle of the picture."""
    if pictures := pictures_of(record):
        middle = np.outer([0.25, 0.75], pictures.unloaded[0].shape[::-1])
        return (pictures.pixel_size * middle).tolist() if pictures.pixel_size else None
    points = some_frames(frames_of(record))[0].points[:, :2]
    return [points.min(axis=0).tolist(), points.max(axis=0).tolist()] if len(points) else None


def _first_record(content: Content) -> Record:
    entry, reading = tables_of(content, "records")[0], reading_of(content)
    units = only(content, "units")
    if entry.get("loading") == "harmonic":
        (harmonic,) = file_of(units | {"records": [entry]}).records
        assert isinstance(harmonic, HarmonicEntry)
        return read_harmonic(harmonic, reading)
    own = only(entry, *_OF_THE_FRAMES) | {"loading": "static", "forces": {}}
    if "images" in own and own.get("pixel_size") == BLANK:
        del own["pixel_size"]
    static = file_of(units | {"records": [own]}, pixel_size=1.0).records[0]
    assert not isinstance(static, HarmonicEntry)
    film = read_unloaded(static, list(logs_of(entry).values()), reading)
    return film if pictures_of(film) else replace(film, frames=some_frames(film.frames))  # so that they are read once


def _provisional(content: Content, record: Record, pictures: Pictures) -> Content:
    ends = [{"name": "first", "measured": {"normal": "F"}}, {"name": "second"}]
    traced = {"model": "plane-stress", "thickness": 1.0, "outline": "image"}
    file = file_of({**only(content, "units"), "specimen": traced, "boundaries": ends})
    (data, _), _ = located_in_picture(Experiment(file.specimen, file.boundaries, [record]), pictures)
    assert data.specimen is not None
    return {"pixel_size": None, "lines": _lines(outline_of(data.specimen))}


def _located(data: Experiment, pictures: Pictures | None, findings: list[Content]) -> Content:
    assert data.specimen is not None
    shown: Content = {}
    own: list[Finding] = []
    if pictures and not data.specimen.is_located:
        (data, tracing), own = located_in_picture(data, pictures)
        unsure = tracing.unsure[: 0 if isinstance(data.specimen, PlacedSpecimen) else None]
        marks = tracing.pixel_size * unsure[:: len(unsure) // _MOST_MARKS + 1]
        shown = {"pixel_size": tracing.pixel_size, "unsure": marks.tolist()}
    elif not pictures:
        data, own = located_on_points(data)
    found = data.specimen
    assert found is not None
    outline = outline_of(found)
    findings += told([*own, *check_setup(data, outline)])
    if pictures and not shown:
        try:
            findings += told(first_scene(data, pictures)[2])
        except InputError as error:
            findings.append(refused(error))
    elif not pictures:
        with suppress(InputError):  # a frame that does not suit the model is refused with the load
            points = spatial_points(outline.mesh.points, some_frames(frames_of(data.records[0]))[0].points)
            is_nodal = isinstance(data.records[0], Harmonic)
            findings += told(check_cover(points, outline.contains(points), outline, data.boundaries, is_nodal))
    cuts = [
        {
            "name": each.name,
            "is_cut": each.is_cut,
            "segments": outline.segments_on(each).tolist(),
        }
        for each in data.boundaries
    ]
    shape = found.outline and {
        "outline": plain(found.outline),
        "holes": plain(found.holes),
        "own_holes": found.placing.holes if isinstance(found, PlacedSpecimen) else None,
        "through": [each.through for each in data.boundaries],
        "pixel_size": shown.get("pixel_size"),
    }
    centres = [[*hole.center, hole.radius] for hole in found.holes]
    return shown | {"lines": _lines(outline), "cuts": cuts, "holes": centres, "shape": shape, "notes": list(data.notes)}


def _lines(outline: Outline) -> list[Any]:
    """Closed ones, or the loose segments of a mesh."""
    rims = outline.specimen.rims if outline.specimen.outline else None
    return [np.vstack([rim, rim[:1]]).tolist() for rim in rims] if rims else outline.rim().tolist()
