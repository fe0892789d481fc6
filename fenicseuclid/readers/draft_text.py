"""The text of a drafted experiment file, with an outline that is typed, traced or placed."""

import os
from pathlib import Path

from fenicseuclid.readers.toml import BLANK

BLANK_TEXT = f'"{BLANK}"'

HEADING = """\
# Replace every {blank}: these are the things that only you know. Then check the rest.
format = 1"""

SETUP = """\
[units]  # of this file, and of every column that names none: check that they are those of your {source}
length = "mm"
force = "N"

[specimen]
model = "{model}"  # "plane-stress" for a thin specimen, or "plane-strain", or "solid"
thickness = {thickness}
{shape}

# The total uncertainty assumes an ordinary lab. Give what you know of yours, as standard deviations.
# [tolerances]
# thickness = 0.01
# force = "0.5 %"
# [camera]
# kind = "single"  # or "stereo", or "telecentric"
# distance = 500.0"""

TYPED = """\
# {view}
# That is not the outline: correlation stops short of the edges, and too narrow an outline overstates the moduli.
# Give the corners of the true specimen between the two boundaries below, in the coordinates of the data.
outline = [{outline}]
# holes = [{{ center = [0.0, 0.0], radius = 1.0 }}]
# Or have it placed: remove outline and each where, and give a strip, a dogbone or a drawing, as in
# strip = {{ width = 10.0 }}

# {direction}
# The boundaries are cuts at the ends of the field of view. If a grip reaches into the view, move the cut,
# and that end of the outline, to the free side of the grip.
[[boundaries]]
name = "{names[1]}"
where = {{ {axis} = {ends[1]} }}
# {force_remark}
# It is the force on the specimen along +{axis}; a minus before the name turns it round.
measured = {{ {axis} = {force} }}

[[boundaries]]
name = "{names[0]}"
where = {{ {axis} = {ends[0]} }}"""

TRACED = """\
outline = "image"  # traced in the reference picture, with its holes
width = {blank}  # the least one between the cuts, from edge to edge; it gives the size of a pixel
"""

PLACED = "  # placed on the data automatically\n"

ENDS = """
# The boundaries are cuts across the specimen, at the two ends of its {seen}. If `inspect` draws one too near a grip,
# give both their places, as in where = {{ y = 80.0 }}.
[[boundaries]]
name = "pulled"
# {force_remark}
# Tension is positive; a minus before the name turns it round.
measured = {{ normal = {force} }}

[[boundaries]]
name = "held\""""

ASSUME = """\
[assume]  # the curves give one modulus, and a law needs two
poisson = {blank}  # about 0.35 for a glassy polymer; for a rubber or a melt, give bulk = 2000.0 in its place"""


def relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder)).as_posix()
