"""What the user knows of the lab: its camera, and how well each thing is measured. The TOML tables map onto these."""

import re
from dataclasses import dataclass as plain_dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field
from pydantic.dataclasses import dataclass

from fenicseuclid.errors import InputError, within
from fenicseuclid.experiment.setup import STRICT, Positive, Units
from fenicseuclid.units import factor, split_quantity

type CameraKind = Literal["single", "stereo", "telecentric"]

ORDINARY = {  # standard deviations in an ordinary lab
    "thickness": "0.01 mm",  # a micrometer, on a plate that is not quite even
    "outline": "0.1 mm",  # edges and holes read off a picture, to about a pixel
    "force": "0.5 %",  # a load cell of class 1 stays within twice this
    "pixel_size": "0.2 %",  # two pixels in a ruler of a thousand
    "delay": "1 ms",  # the load cell's filter, and half an exposure
    "out_of_plane": "1 %",  # of the strain: at 0.25 %, that is 13 µm towards a lens 500 mm away
}
USUAL_DISTANCE = "500 mm"
_LARGEST_SHARE = 0.5  # beyond it, an error is no longer linear in its cause


def _written(value: Any) -> Any:
    """Leaves one message where a union would give one for each of its members."""
    is_text = isinstance(value, str) and re.fullmatch(
        r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*(%|[^\W\d]+)\s*", value
    )
    if isinstance(value, bool) or not (isinstance(value, int | float) or is_text):
        raise ValueError(f'should be a number, or text such as "0.5 %" or "20 um", not {value!r}')
    return value


def _not_negative(value: float | str) -> float | str:
    if (split_quantity(value) or (float(value),))[0] < 0:
        raise ValueError("is a standard deviation, so it cannot be negative; 0 switches it off")
    return value


Deviation = Annotated[float | str, BeforeValidator(_written), AfterValidator(_not_negative)]


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Camera:
    """By default `kind` is stereo where the frames have uz, and else single. Without `subset`, its side is fitted."""

    kind: CameraKind | None = None
    distance: Positive | None = None
    subset: Annotated[float, Field(ge=0)] | None = None


@dataclass(frozen=True, config=STRICT, kw_only=True)
class Tolerances:
    """Standard deviations, each a number in the experiment's units or text with its own. 0 switches one off."""

    thickness: Deviation | None = None
    outline: Deviation | None = None
    force: Deviation | None = None
    pixel_size: Deviation | None = None
    delay: Deviation | None = None
    out_of_plane: Deviation | None = None


@plain_dataclass(frozen=True)
class Tolerance:
    """Either an amount in the experiment's units, or a share of something."""

    value: float
    is_share: bool

    def share_of(self, size: float) -> float:
        return self.value if self.is_share else self.value / size

    def amount_of(self, size: float) -> float:
        return self.value * size if self.is_share else self.value


def tolerance(tolerances: Tolerances, name: str, units: Units) -> Tolerance:
    """As it is given, or else that of an ordinary lab."""
    given = getattr(tolerances, name)
    value, unit = split_quantity(ORDINARY[name] if given is None else given) or (float(given), "")
    with within(f"tolerances.{name}"):
        if not value:
            return Tolerance(0.0, True)
        if unit == "%" and name != "delay":
            if value / 100 > _LARGEST_SHARE:
                raise InputError(f"{value:g} % is beyond the limit of {_LARGEST_SHARE:.0%}; measure it better")
            return Tolerance(value / 100, True)
        if name == "pixel_size" or (name == "force" and not unit):
            example = '"0.5 %"' + f' or "2 {units.force}"' * (name == "force")
            raise InputError(f"{given!r} could be a share or an amount; write it as in {example}")
        target = tolerance_unit(name, units)
        return Tolerance(value * factor(unit or target, target), False)


def tolerance_unit(name: str, units: Units) -> str:
    """Of one that is given as a bare number."""
    return {"force": units.force, "delay": "s"}.get(name, units.length)


def length_in(written: str, units: Units) -> float:
    """Of text such as "500 mm"."""
    value, unit = split_quantity(written) or (0.0, "")
    return value * factor(unit, units.length)
