"""Words for what the readers found odd about the files."""

from collections.abc import Iterator, Sequence

from fenicseuclid.diagnostics.finding import Finding, warning
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.experiment.origins import Oddity

_MOST_NAMES = 5


def check_reading(experiment: Experiment) -> Iterator[Finding]:
    for oddity in experiment.oddities:
        yield warning(oddity.kind, _worded(oddity), oddity.value).model_copy(update={"record": oddity.entry})


def listed(names: Sequence[str], quoted: bool = True) -> str:
    shown = [repr(name) if quoted else name for name in names[:_MOST_NAMES]]
    return ", ".join(shown) + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def _worded(oddity: Oddity) -> str:
    file, names, value = oddity.file, oddity.names, oddity.value or 0.0
    match oddity.kind:
        case "column-unused":
            return (
                f"{file} has {listed(names)}, which may matter and was not used. Name a loss or a temperature in "
                "`columns`, and give shift factors in [temperature]."
            )
        case "rows-short":
            return (
                f"The rows of {file} are shorter than its header: no cell stands under {listed(names)}. If it is "
                "another name that has no numbers, columns are read one off. Remove the spare names from the header."
            )
        case "steps-unused":
            return (
                f"{file} holds curves of another kind, which were not used: {listed(names, False)}. `steps` adds them."
            )
        case "amplitude-sweep":
            return (
                f"An amplitude sweep was left out: {names[0]} of {file}, which share one frequency and one temperature."
            )
        case "master-curve":
            return (
                f"This is already a master curve: its sweeps lie {value:.2g} decades apart in frequency, and join up. "
                f"Its temperatures are passed over, and the law is that at {names[0]}. Give the shifts that made it in "
                "[temperature], or the sweeps as they were measured."
            )
        case "unit-assumed" if len(names) == 1:
            return (
                f"The strain {names[0]!r} in {file} names no unit, and is taken as a fraction, though it is large for "
                "one. Add [%] or [-] to its name."
            )
        case "unit-assumed":
            return f"{names[0]!r} in {file} names no unit, and is taken in {names[1]}. Give `modulus_unit`."
        case "step-assumed":
            return (
                f"{names[0]!r} in {file} is a time of day, so the step in load is taken to be at the first row. If it "
                "came earlier, the law is wrong at short times. Give the seconds since the step."
            )
        case "video-compressed":
            return (
                f"{file} is compressed to {value:.2g} bits a pixel, by predicting its frames from one another. That "
                "flattens small motions: where they are about a pixel, G can be off by 30 % and K by more, which the "
                "deviations do not allow for. Record without loss or with whole frames only, or take single pictures."
            )
        case "files-stray":
            return f"Files that are not like the others were left out: {listed(names, False)}."
        case "pixels-suspected":
            return (
                f"The coordinates in {file} look like pixels: they are whole numbers, {value:.4g} across, and are "
                f"taken as {names[0]}. If they are pixels, give `pixel_size`, and the outline in {names[0]}. If not, "
                "name the unit in the header."
            )
        case "volts-suspected":
            same = f"has the same values as {names[1]!r}" if names[0] not in names[1] else "has a raw channel's name"
            return (
                f"The force {names[0]!r} in {file} looks like a signal in volts: it stays within {value:.2g}, and "
                f"{same}. "
                f'If so, every modulus is off by its factor: give calibration = {{ "{names[0]}" = "100 N/V" }}, with '
                "that of your load cell."
            )
