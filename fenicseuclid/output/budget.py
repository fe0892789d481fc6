"""The total uncertainty of a result in words: its size, its sources, and what was assumed for them."""

import numpy as np

from fenicseuclid.output.result import Result

SOURCES = {  # each one's name, and how to lessen it
    "noise": ("noise", "film more frames, or at a larger strain"),
    "model_order": ("model order", "measure more frequencies, over a wider band"),
    "mesh": ("mesh", "use a finer mesh"),
    "misfit": ("misfit", "find why the field departs from the model"),
    "thickness": ("thickness", "measure the thickness at several places, and give its tolerance"),
    "outline": ("outline", "measure the specimen's width and rims, and give their tolerance"),
    "placing": ("placing", "correlate closer to the specimen's edges, or type its outline"),
    "load_cell": ("load cell", "calibrate the load cell, and give its tolerance"),
    "pixel_size": ("pixel size", "calibrate the camera's scale, and give its tolerance"),
    "clocks": ("clocks", "measure the delay and give its tolerance, and trigger the camera or log the stroke"),
    "out_of_plane": ("out-of-plane motion", "use a stereo camera or a telecentric lens"),
    "subset": ("subset size", "give the subsets' side in [camera]"),
}
_WORTH_NAMING, _WORTH_LISTING = 0.05, 0.01  # shares of the variance: in a sentence, and in the table
_UNEVEN = 1.5  # times the usual deviation, from which the worst one is told too


def source_name(source: str) -> str:
    return SOURCES[source][0]


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %" if share < 1 else "over 100 %"


def measured_quantities(result: Result) -> list[str]:
    """G, and K unless it is assumed or not determined."""
    return ["G"] if result.bulk.lower_bound is not None or result.bulk_is_assumed else ["G", "K"]


def budget_rows(result: Result) -> list[tuple[str, ...]]:
    """A heading, then each source that matters with its share of the variance of each curve."""
    quantities, budget = measured_quantities(result), result.budget or {}
    largest = {source: max(shares[each] for each in quantities) for source, shares in budget.items()}
    return [("share of the variance", *(f"{each}*" for each in quantities))] + [
        (source_name(source), *(f"{100 * budget[source][each]:.0f} %" for each in quantities))
        for source in sorted(largest, key=largest.__getitem__, reverse=True)
        if largest[source] >= _WORTH_LISTING
    ]


def sizes(result: Result) -> list[str]:
    """For each curve: its total, usually and at worst over the band, and its largest sources."""
    assert result.total is not None
    lines = []
    for quantity in measured_quantities(result):
        total = np.linalg.norm([curves[quantity] for curves in result.total.by_source.values()], axis=0)
        usual, shares = float(np.median(total)), _ranked(result, quantity)
        worst = f", and by up to {percent(total.max())} at {result.total.omega[total.argmax()]:.2g} rad/s"
        largest = [source_name(source) for source, share in shares[:3] if share >= _WORTH_NAMING]
        lines.append(
            f"{quantity}* is uncertain by {percent(usual)} in all{worst * bool(total.max() > _UNEVEN * usual)}; "
            f"mostly from {', '.join(largest)}."
        )
    return lines


def advice(result: Result) -> list[str]:
    """What to measure better first, for each curve."""
    firsts: dict[str, list[str]] = {}
    for quantity in measured_quantities(result):
        firsts.setdefault(_ranked(result, quantity)[0][0], []).append(quantity)
    cures = {source: cure for source, (_, cure) in SOURCES.items()}
    if result.curves and not result.records:
        cures["noise"] = "measure more points, and exclude those that the law misses"
    return [f"For a better {' and '.join(each)}, first {cures[source]}." for source, each in firsts.items()]


def assumptions(result: Result) -> list[str]:
    """The tolerances that the budget rests on: those that were given, and those that were not."""
    lines, tolerances = [], (result.tolerances or {}).items()
    for is_assumed, opening in ((False, "Tolerances given"), (True, "Tolerances assumed, as in an ordinary lab")):
        if listed := [f"{name} {each.value}" for name, each in tolerances if each.assumed == is_assumed]:
            lines.append(f"{opening}: {', '.join(listed)}.{' Give yours in [tolerances].' * is_assumed}")
    if camera := result.camera:
        lines.append(f"Camera{' assumed' * camera.assumed}: {camera.kind}.")
    return lines


def _ranked(result: Result, quantity: str) -> list[tuple[str, float]]:
    shares = [(source, each[quantity]) for source, each in (result.budget or {}).items()]
    return sorted(shares, key=lambda pair: -pair[1])
