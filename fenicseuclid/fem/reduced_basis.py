"""A small basis for the fields that balance every unloaded node, whatever the material.

The stiffness G (S_G + ρ S_K) is a pencil in ρ = K′/G. With one factorisation at a central ρ₀, block Krylov steps
span the answer to given boundary motions at every other ρ. ρ is named here by the softness 1 / (ρ + 1/3).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fenicseuclid.fem.body import Body

_DEFLATION = 1e-13  # of the energy of a block, below which a direction adds nothing


@dataclass(frozen=True, eq=False)
class BalancedFields:
    """A field is `basis @ coordinates(softness) @ motion`, where `motion` weights the m given boundary motions.

    The basis is V, the m balanced fields at the central softness, then W, which vanishes on loaded dofs. With
    δ = ρ − ρ₀, the coordinates in W are −Q diag(δ / (1 + δ μ)) B, where Q μ Qᵀ = Wᵀ S_K W and B = Qᵀ Wᵀ S_K V.
    """

    basis: np.ndarray
    centre: float
    eigenvalues: np.ndarray
    rotation: np.ndarray
    coupling: np.ndarray
    reactions: np.ndarray  # (2, channels, basis): at the centre, and for a unit of δ
    energy: np.ndarray  # Vᵀ (S_G + ρ₀ S_K) V
    last_block: int  # where the last Krylov step starts in W

    @property
    def motions(self) -> int:
        return len(self.energy)

    def _denominator(self, softness: complex) -> np.ndarray:
        return softness * self.centre + (self.centre - softness) * self.eigenvalues

    def _interior(self, gains: np.ndarray) -> np.ndarray:
        return self.rotation @ (gains[:, None] * self.coupling)

    def coordinates(self, softness: complex) -> np.ndarray:
        return np.vstack([np.eye(self.motions), self._interior((softness - self.centre) / self._denominator(softness))])

    def slope(self, softness: complex, motion: np.ndarray) -> np.ndarray:
        """The derivative of `coordinates(softness) @ motion` by the softness."""
        interior = self.rotation @ ((self.centre / self._denominator(softness)) ** 2 * (self.coupling @ motion))
        return np.r_[np.zeros(self.motions), interior]

    def forces(self, softness: complex) -> np.ndarray:
        """The force of each channel over G, for each boundary motion."""
        return (self.reactions[0] + (1 / softness - 1 / self.centre) * self.reactions[1]) @ self.coordinates(softness)

    def truncation(self, softness: complex, motion: np.ndarray) -> float:
        """The last Krylov step's share of a field, in the energy norm: an upper estimate of the basis's error."""
        last = (self.coordinates(softness) @ motion)[self.motions + self.last_block :]
        return float(np.linalg.norm(last) / np.sqrt(abs(motion.conj() @ self.energy @ motion) + 1e-300))


def krylov_steps(
    body: Body, loaded: np.ndarray, motions: np.ndarray, channels: np.ndarray, centre: float
) -> Iterator[BalancedFields]:
    """Ever larger bases. `motions` and `channels` are columns that vanish off the `loaded` dofs."""
    ratio, count = 1 / centre - 1 / 3, motions.shape[1]
    solve = body.solver(ratio, loaded)
    shear, bulk = body.blocks
    stiffness = partial(body.times, shear + ratio * bulk)
    given = np.hstack([motions, channels])
    extended = given - solve(stiffness(given))
    pushes, presses = stiffness(extended), body.times(bulk, extended)
    # Testing with the balanced extension of a channel makes the error of its force second order.
    tests = np.hstack([pushes[:, count:], presses[:, count:]])
    blocks, pressed = [extended[:, :count]], presses[:, :count]
    energy, reactions = body.inner(blocks[0], pushes[:, :count]), [body.inner(tests, blocks[0])]
    projected = body.inner(blocks[0], pressed)  # S_K in the whole basis

    def orthonormal(block: np.ndarray) -> np.ndarray:
        """What is new in `block`, orthonormal in the energy."""
        if not block.shape[1]:
            return block
        pushed = stiffness(block)
        gram, overlaps = body.inner(block, pushed), [body.inner(earlier, pushed) for earlier in blocks[1:]]
        sizes, directions = np.linalg.eigh(gram - sum(overlap.T @ overlap for overlap in overlaps))
        kept = sizes > _DEFLATION * np.linalg.norm(gram, 2)
        block = block - sum(earlier @ overlap for earlier, overlap in zip(blocks[1:], overlaps))
        return block @ (directions[:, kept] / np.sqrt(sizes[kept]))

    while True:
        block = orthonormal(orthonormal(solve(pressed)))  # once is not enough in floating point
        if block.shape[1]:
            blocks.append(block)
            pressed = body.times(bulk, block)
            column = np.vstack([body.inner(earlier, pressed) for earlier in blocks])
            projected = np.block([[projected, column[: len(projected)]], [column.T]])
            reactions.append(body.inner(tests, block))
        eigenvalues, rotation = np.linalg.eigh(projected[count:, count:])
        yield BalancedFields(
            np.hstack(blocks),
            centre,
            eigenvalues,
            rotation,
            rotation.T @ projected[count:, :count],
            np.hstack(reactions).reshape(2, channels.shape[1], len(projected)),
            energy,
            len(eigenvalues) - block.shape[1],
        )
        if not block.shape[1]:
            return
