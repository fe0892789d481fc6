"""Decides which flaws the fields plainly show, and what the data and the priors still allow of all of them.

All flaws are fitted together, since some can stand in for others. A free flaw costs precision, so only one that stands
out while all others are free is corrected. The rest are dismissed: they stay as expected, and count in the total
uncertainty alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from fenicseuclid.experiment.specimen import Specimen
from fenicseuclid.fields.evidence import Evidence
from fenicseuclid.fields.flaws import Flaw

MOST_PASSES = 5  # over the frames; flaws of the usual size take two
_REACH = 0.25  # of its radius, that a hole may change in one pass; a side may move by the square of it, in widths
BY_CHANCE = 1e-3  # that noise alone gives one correction; a test has some seven chances of one
_MODEL_ERROR = 1e-4  # of the motion: no specimen is nearer to its model than this, however fine the mesh
_PATTERNS = 10.0  # smooth ones over which an unexplained misfit is taken to spread, so each flaw may catch its share
_WORTH_A_PASS = 0.2  # of the misfit, that a step must explain; a large one also hides part of itself as outliers
_HEED = 0.05  # of the priors' precision, in a step from a misfit
_FAR = 100.0  # χ² of a step with no misfit: patterns are good to 5 %, so a shorter one errs by half a deviation


@dataclass(frozen=True, eq=False)
class FieldCorrections:
    """Arrays run over `flaws`. A flaw without a prior is known, and keeps the amount that it was fitted at."""

    flaws: Sequence[Flaw]
    fitted_at: np.ndarray
    best: np.ndarray  # with all flaws free
    amounts: np.ndarray  # with the dismissed ones as expected, which is zero for most
    found: np.ndarray  # a mask of those that are corrected
    errors: np.ndarray  # (flaws, flaws): independent errors of `amounts`, each column named after a flaw
    priors: np.ndarray
    is_far: bool  # whether the frames should be fitted again, at the `best` amounts
    unexplained: float  # χ² of the misfit that no flaw accounts for

    @property
    def sd(self) -> np.ndarray:
        return np.linalg.norm(self.errors, axis=1)

    def next_amounts(self, specimen: Specimen) -> np.ndarray:
        """The `best`, or as far towards them as the patterns of the rims hold."""
        step, reach = self.best - self.fitted_at, np.full(len(self.flaws), np.inf)
        for i, (kind, index, *_) in enumerate(self.flaws):
            if kind == "hole":
                grown = self.fitted_at[list(self.flaws).index(Flaw(kind, index, "radius"))]
                reach[i] = _REACH * (specimen.holes[index].radius + grown)
            elif kind in ("side", "placing"):
                reach[i] = _REACH**2 * np.ptp(specimen.corners, axis=0).min()
                reach[i] /= _REACH if self.flaws[i].part == "along" else 1  # a shoulder meets that motion at a slant
        return self.fitted_at + step / max((abs(step) / reach).max(), 1)


def decide(
    flaws: Sequence[Flaw],
    evidence: Evidence,
    fitted_at: np.ndarray,
    priors: np.ndarray,
    mesh_error: float,
    expected: np.ndarray | float = 0.0,
) -> FieldCorrections:
    """`priors` are deviations about the `expected` amounts.

    The work is in units of them, where the prior's precision is the identity.
    """
    free = np.flatnonzero(priors)
    sd = priors[free]
    normal, right, start = (
        evidence.normal[np.ix_(free, free)] * np.outer(sd, sd),
        evidence.right[free] * sd,
        (fitted_at - expected)[free] / sd,
    )

    # A misfit that no flaw explains, and the mesh's own error, blur every amount.
    # While there is one, it passes for correlated noise and understates the evidence, so a step heeds the priors less.
    heed = _HEED if evidence.misfit else 1.0
    best = np.linalg.solve(normal + heed * np.eye(len(free)), right + normal @ start)
    explained, of_mesh = (best - start) @ normal @ (best - start), max(mesh_error, _MODEL_ERROR) ** 2 * evidence.motion
    unexplained = max(evidence.misfit - explained, 0)
    blur = 1 + (unexplained + of_mesh) / _PATTERNS
    precision, pull = normal / blur + np.eye(len(free)), (right + normal @ start) / blur
    covariance = np.linalg.inv(precision)
    found, amounts = _plain([flaws[i] for i in free.tolist()], covariance @ pull, covariance), np.zeros(len(free))
    amounts[found] = np.linalg.solve(precision[np.ix_(found, found)], pull[found])

    # With the dismissed flaws first, the later columns of Cholesky's factor are the errors that noise alone leaves.
    order = np.argsort(found, kind="stable")
    factor = np.linalg.inv(np.linalg.cholesky(precision[np.ix_(order[::-1], order[::-1])])).T[::-1, ::-1]
    # A dismissed flaw is off by its best amount too.
    factor = factor * np.hypot(1, np.linalg.solve(factor, (covariance @ pull - amounts)[order]))
    errors = np.zeros((len(flaws), len(flaws)))
    errors[np.ix_(free[order], free[order])] = sd[order, None] * factor

    def of_all(values: np.ndarray) -> np.ndarray:
        every = fitted_at - expected
        every[free] = values * sd
        return every + expected

    far = _WORTH_A_PASS * evidence.misfit + chdtri(max(len(free), 1), BY_CHANCE) if evidence.misfit else _FAR
    is_far = bool(explained > far * (1 + of_mesh / _PATTERNS))
    mask = np.isin(np.arange(len(flaws)), free[found])
    return FieldCorrections(flaws, fitted_at, of_all(best), of_all(amounts), mask, errors, priors, is_far, unexplained)


def _plain(flaws: Sequence[Flaw], amounts: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """A mask of the flaws whose group stands out by Wald's test."""

    def stands_out(flaw: Flaw) -> bool:
        own = np.array([each._replace(part="") == flaw._replace(part="") for each in flaws])
        squares = amounts[own] @ np.linalg.solve(covariance[np.ix_(own, own)], amounts[own])
        is_possible = flaw.kind != "subset" or amounts[own][0] > 0  # it is a square
        return bool(is_possible and squares > chdtri(own.sum(), BY_CHANCE))

    return np.array([stands_out(flaw) for flaw in flaws], bool)
