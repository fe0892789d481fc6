"""What a history from rest can hide, or betray: a delay, a fresh preload, an unresolved step, softening."""

import numpy as np
from scipy.optimize import nnls


def lead_warning(design: np.ndarray, response: np.ndarray, deviations: np.ndarray, times: np.ndarray) -> dict[str, str]:
    """A specimen that moves ahead of its force has a negative loss angle."""
    columns = np.column_stack([design, -design[:, -1], np.gradient(design[:, 0], times)]) / deviations[:, None]
    columns /= (norms := np.linalg.norm(columns, axis=0) + 1e-300)
    without = nnls(columns[:, :-1], response / deviations, maxiter=1000)[1]
    solution, with_lead = nnls(columns, response / deviations, maxiter=1000)
    force, amounts = design[:, 0], solution / norms
    compliance = force @ design[:, :-1] @ amounts[:-3] / (force @ force)
    if without**2 - with_lead**2 < max(25, 0.3 * without**2) or compliance <= 0:
        return {}
    lead = amounts[-1] / compliance
    return {
        "delay": f"The specimen seems to move about {lead:.2g} s ahead of its force: a negative loss angle, which no "
        "material has. It points to a delay between camera and load cell; give it as `delay`. Slack that is taken up "
        "at the start looks the same."
    }


def preload_warning(
    load_times: np.ndarray,
    force: np.ndarray,
    noise: float,
    times: np.ndarray,
    response: np.ndarray,
    variances: np.ndarray,
) -> dict[str, str]:
    """A load cell's offset stays still until the specimen moves, and a fresh preload relaxes."""
    moved = int(np.argmax(abs(response - response[0]) > 5 * variances**0.5))
    lead = force[load_times <= times[max(moved - 2, 0)]]
    half = len(lead) // 2
    if not half or abs(lead[:half].mean() - lead[half:].mean()) < 7 * noise / half**0.5 + 1e-4 * np.ptp(force):
        return {}
    return {
        "preload": f"The load log does not start unloaded: its first force, {force[0]:.4g}, is taken as an offset, but "
        "changes before the specimen moves. A preload that still relaxes makes the law wrong; log from before it."
    }


def shape_warnings(force: np.ndarray, response: np.ndarray, times: np.ndarray, blur: float) -> dict[str, str]:
    warnings = {}
    if blur:
        warnings["jump"] = (
            f"The load jumps between two samples of its log, so the frames of the next {blur:.3g} s were left out, and "
            "the shortest terms may be off by more than their deviations. Log the force faster."
        )
    late = np.searchsorted(times, times[-1] - np.ptp(times) / 4) - 1
    if all(abs(each[-1]) > max(0.95 * abs(each).max(), 1.1 * abs(each[late])) for each in (force, response)):
        warnings["ramp"] = (
            "Force and strain rise to the end, and such a ramp alone cannot tell relaxation from softening at larger "
            "strains. Add a hold or an unloading, or validate the law on a ramp at another rate."
        )
    return warnings
