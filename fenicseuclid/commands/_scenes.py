"""Finds the specimen in a reference picture, and lays the correlation's elements on it.

Each numerical step is followed by its checks. `enforce` keeps their warnings, and raises their first refusal.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.commands._locating import located_in_picture
from fenicseuclid.commands._looks import outline_of
from fenicseuclid.commands._records import Checked
from fenicseuclid.correlation.cache import Cache
from fenicseuclid.correlation.foreground import Foreground, Untraceable
from fenicseuclid.correlation.frames import CorrelatedFrames
from fenicseuclid.correlation.reference import Reference, all_speckle, speckle_beyond
from fenicseuclid.correlation.speckle import Speckle
from fenicseuclid.correlation.tracing import Tracing
from fenicseuclid.diagnostics import pictures as checks
from fenicseuclid.diagnostics.assumptions import check_camera_keys
from fenicseuclid.diagnostics.finding import Finding, enforce
from fenicseuclid.diagnostics.placement import check_speckle_beside
from fenicseuclid.experiment.edges import enclosed, segments_of
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.experiment.pictures import Pictures
from fenicseuclid.fields.trial import fewest_points

_SAME_SPECIMEN = 0.5  # of the elements, that must match in another reference


@dataclass(frozen=True, eq=False)
class Scene:
    """A reference picture with the specimen in it."""

    name: str
    reference: Reference
    speckle: Speckle
    pixel_size: float
    tracing: Tracing | None = None

    @property
    def side(self) -> float:
        """Of its elements, as a length."""
        return self.reference.elements.size * self.pixel_size

    def notes(self, length: str) -> Iterator[str]:
        if self.tracing:
            yield (
                f"the outline is traced in {self.name}: its least width is {self.tracing.width:.1f} pixels, and a "
                f"pixel is {self.pixel_size:.6g} {length}"
            )
        yield (
            f"the speckle has a size of {self.speckle.size:.1f} pixels and a contrast of {self.speckle.contrast:.0%}; "
            f"{self.reference.is_point.sum():,} elements of {self.reference.elements.size} pixels each give a point"
        )


def first_scene(data: Experiment, pictures: Pictures) -> tuple[Experiment, Scene, list[Finding]]:
    """With the experiment whose outline is known."""
    assert data.specimen is not None
    if data.specimen.is_located:
        scene, findings = _outlined_scene(data, pictures, pictures.pixel_size or 0.0, data.camera.subset, is_typed=True)
        return data, scene, findings
    (data, tracing), of_tracing = located_in_picture(data, pictures)
    scene, findings = _outlined_scene(data, pictures, tracing.pixel_size, data.camera.subset, is_typed=False)
    return data, replace(scene, tracing=tracing), [*findings, *of_tracing]


def _outlined_scene(
    data: Experiment, pictures: Pictures, pixel_size: float, side: float | None, is_typed: bool
) -> Checked[Scene]:
    """`side` is that of the elements, as a length."""
    assert data.specimen is not None
    name, picture, outline = pictures.unloaded.name(0), pictures.unloaded[0], outline_of(data.specimen)
    enforce(check_camera_keys(data.camera, outline.mesh.points))
    rings = [outline.rim()] if data.specimen.mesh else list(map(segments_of, data.specimen.rims))
    mask = enclosed([ring / pixel_size for ring in rings], picture.shape)
    scene, findings = masked_scene(name, picture, mask, pixel_size, fewest_points(outline, data.boundaries, 2), side)
    if is_typed:
        outside, total = speckle_beyond(picture, mask, scene.speckle.size)
        findings += check_speckle_beside(pixel_size * outside, total, outline, data.boundaries)
    return scene, findings


def masked_scene(
    name: str, picture: np.ndarray, mask: np.ndarray | None, pixel_size: float, fewest: int, side: float | None = None
) -> Checked[Scene]:
    """Without a mask, on all that is speckled. It is refused unless its elements give the `fewest` points."""
    findings = enforce(checks.check_speckle(speckle := Speckle.of(picture, mask), name))
    mask = all_speckle(picture, speckle.size) if mask is None else mask
    reference = Reference.of(picture, mask, speckle, round(side / pixel_size) if side else None)
    enforce(checks.check_elements(reference, name, fewest))
    return Scene(name, reference, speckle, pixel_size), findings


def frames_in(
    data: Experiment, pictures: Pictures, first: Scene, cache: Cache
) -> tuple[CorrelatedFrames, Scene, list[Finding]]:
    """On the first scene if the record shows the same specimen at the same scale, and else on its own."""
    shape, pixel_size = pictures.unloaded[0].shape, pictures.pixel_size or first.pixel_size
    enforce(checks.check_sizes(pictures, shape))
    frames, share = CorrelatedFrames(pictures, first.reference, pixel_size, cache, np.arange(len(pictures))), 0.0
    if (shape, pixel_size) == (first.reference.picture.shape, first.pixel_size):
        share = float(frames.start[0].sound.mean())
    if share >= _SAME_SPECIMEN:
        return frames, first, []
    scene, findings = _outlined_scene(data, pictures, pixel_size, first.side, is_typed=True)
    findings += [checks.other_reference(scene.name, first.name, share)] * bool(first.tracing)
    return replace(frames, reference=scene.reference), scene, findings


def rough_rims(data: Experiment, pictures: Pictures) -> list[np.ndarray]:
    """In pixels, to draw on a reference that was refused: the typed outline, or what stands out from the ground."""
    if (specimen := data.specimen) and isinstance(specimen.outline, tuple) and pictures.pixel_size:
        return [rim / pictures.pixel_size for rim in specimen.rims]
    with suppress(Untraceable):
        return Foreground.of(picture := pictures.unloaded[0], Speckle.of(picture).size).rims([])
    return []
