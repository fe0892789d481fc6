"""Pictures of exact fields, which need no solver."""

from functools import cache

import numpy as np

import fenicseuclid as fe
from fenicseuclid.experiment.edges import segments_of
from fenicseuclid.virtual.paint import Paint

SHAPE = (260, 200)
STRIP = [(-60, -900), (60, -900), (60, 900), (-60, 900)]  # about the picture's middle, in pixels


def turned(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])


def middle(shape):
    return np.array(shape[::-1]) / 2


def rings_of(outline, holes=(), askew=0.0, shape=SHAPE):
    rims = fe.Specimen("plane-stress", 1, outline, holes).rims
    return [segments_of(rim @ turned(askew).T + middle(shape)) for rim in rims]


@cache
def paint(shape=SHAPE, speckle=3.5, seed=0, strip=False):
    return Paint(shape, rings_of(STRIP, shape=shape) if strip else [], speckle, 15.0, seed)


def shot(painted, gradient=None, shift=(0, 0), noise=1.5, seed=0, shape=SHAPE):
    """Each place X has moved by `gradient` (X − middle) + `shift`."""
    pixels = np.moveaxis(np.indices(shape)[::-1], 0, -1) - middle(shape) - shift
    seen = pixels @ np.linalg.inv(np.eye(2) + (0 if gradient is None else gradient)).T + middle(shape)
    return painted.picture(np.moveaxis(seen, -1, 0), noise, 0.02 * bool(noise), np.random.default_rng(seed))


def pulled(strain):
    return np.diag([-0.35 * strain, strain])


def errors(frame, gradient, shift=(0, 0), shape=SHAPE):
    return frame.displacements - (frame.points - middle(shape)) @ np.transpose(gradient) - shift


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@cache
def ramp(count=8):
    """A strip of 120 pixels, pulled by 0.1 % more in each picture."""
    return [shot(paint(strip=True), pulled(1e-3 * step), seed=step) for step in range(count)]


RAMP = """\
[units]
length = "mm"
force = "N"

[specimen]
model = "plane-stress"
thickness = 2.0
outline = "image"
width = 12.0

[[boundaries]]
name = "pulled"
measured = {{ normal = "force" }}

[[boundaries]]
name = "held"

[[records]]
loading = "from-rest"
forces = "load.csv"
{record}
"""


def write_ramp(folder, record='images = "frame_*.png"\nrate = 2.0', pictures=None):
    """Of an elastic material, with E = 2,000 MPa."""
    from PIL import Image

    for index, picture in enumerate(ramp() if pictures is None else pictures):
        Image.fromarray(picture).save(folder / f"frame_{index}.png")
    times = np.linspace(0, 3.5, 36)
    forces = 2000 * 24 * 2e-3 * times + np.random.default_rng(0).normal(0, 0.05, 36)
    np.savetxt(folder / "load.csv", np.column_stack([times, forces]), delimiter=",", header="time,force", comments="")
    (folder / "experiment.toml").write_text(RAMP.format(record=record))
    return folder / "experiment.toml"
