"""The total uncertainty of a result in words: its size, its sources, and what was assumed for them."""

from typing import Any

import numpy as np

SOURCES = {  # each one's name, and how to lessen it
    "noise": ("noise", "film more frames, or at a larger strain"),
    "model_order": ("model order", "measure more frequencies, over a wider band"),
    "mesh": ("mesh", "use a finer mesh"),
    "misfit": ("misfit", "find why the field departs from the model"),
    "thickness": ("thickness", "measure the thickness at several places, and give its tolerance"),
    "outline": ("outline", "measure the specimen's width and rims, and give their tolerance"),
    "load_cell": ("load cell", "calibrate the load cell, and give its tolerance"),
    "pixel_size": ("pixel size", "calibrate the camera's scale, and give its tolerance"),
    "clocks": ("clocks", "log the stroke, or measure the delay and give its tolerance"),
    "out_of_plane": ("out-of-plane motion", "use a stereo camera or a telecentric lens"),
    "subset": ("subset size", "give the subsets' side in [camera]"),
}
_WORTH_NAMING = 0.05  # share of the variance
_UNEVEN = 1.5  # times the usual deviation, from which the worst one is told too


def source_name(source: str) -> str:
    return SOURCES.get(source, (source,))[0]


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %" if share < 1 else "unknown"


def budget_rows(result: Any) -> list[tuple[str, ...]]:
    """A heading, then each source that matters with its share of the variance of each curve."""
    quantities = measured_quantities(result)
    ranked = sorted(result.budget.items(), key=lambda item: -max(item[1][each] for each in quantities))
    return [("share of the variance", *(f"{each}*" for each in quantities))] + [
        (source_name(source), *(f"{100 * shares[each]:.0f} %" for each in quantities))
        for source, shares in ranked
        if max(shares[each] for each in quantities) >= _WORTH_NAMING / 5
    ]


def measured_quantities(result: Any) -> list[str]:
    """G, and K unless it is assumed or not determined."""
    return ["G"] if result.bulk.lower_bound is not None or result.bulk_is_assumed else ["G", "K"]


def sizes(result: Any) -> list[str]:
    """For each curve: its total, usually and at worst over the band, and its largest sources."""
    lines = []
    for quantity in measured_quantities(result):
        by_source = np.array([curves[quantity] for curves in result.total.by_source.values()])
        total = np.linalg.norm(by_source, axis=0)
        usual, worst = percent(float(np.median(total))), percent(total.max())
        ranked = sorted(result.budget, key=lambda source: -result.budget[source][quantity])
        largest = [source_name(each) for each in ranked[:3] if result.budget[each][quantity] >= _WORTH_NAMING]
        is_uneven = bool(total.max() > _UNEVEN * np.median(total))
        reach = f", and up to {worst} at {result.total.omega[total.argmax()]:.2g} rad/s" * is_uneven
        lines.append(f"{quantity}* is uncertain by {usual} in all{reach}; mostly from {', '.join(largest)}.")
    return lines


def advice(result: Any) -> list[str]:
    """What to measure better first, for each curve."""
    firsts: dict[str, list[str]] = {}
    for quantity in measured_quantities(result):
        firsts.setdefault(max(result.budget, key=lambda each: result.budget[each][quantity]), []).append(quantity)
    return [
        f"For a better {' and '.join(each)}, first {SOURCES[source][1]}."
        for source, each in firsts.items()
        if source in SOURCES
    ]


def assumptions(result: Any) -> list[str]:
    """The tolerances that the budget rests on: those that were given, and those that were not."""
    lines = []
    for is_assumed, opening in ((False, "Tolerances given"), (True, "Tolerances assumed, as in an ordinary lab")):
        listed = [
            f"{name} {each.value}" for name, each in (result.tolerances or {}).items() if each.assumed == is_assumed
        ]
        if listed:
            lines.append(f"{opening}: {', '.join(listed)}.{' Give yours in [tolerances].' * is_assumed}")
    if camera := result.camera:
        lines.append(f"Camera{' assumed' * camera.assumed}: {camera.kind}.")
    return lines
