"""A small basis for the equilibrated fields, those with no force on any unloaded dof, whatever the material.

The stiffness G (S_G + ρ S_K) is a pencil in ρ = K′/G = 1/g − 1/3, where g = G/k. With one factorisation at a central
ρ₀, block Krylov steps span the answer to given boundary motions at every other ρ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fenicseuclid.fem.body import Body

_DEFLATION = 1e-13  # of the energy of a block: a direction with less is rounding, and adds nothing


@dataclass(frozen=True, eq=False)
class ReducedBasis:
    """A field is `vectors @ coordinates(g) @ motion`, where `motion` (m,) weights the given boundary motions.

    The vectors are V, the m equilibrated fields at the central g₀, then W, which vanishes on loaded dofs and is
    orthonormal in the energy. With δ = ρ − ρ₀, Galerkin's method gives the coordinates in W as

        −Q diag(δ / (1 + δ μ)) B,   where Q diag(μ) Qᵀ = Wᵀ S_K W and B = Qᵀ Wᵀ S_K V.
    """

    vectors: np.ndarray  # (dofs, size)
    centre: float  # g₀
    eigenvalues: np.ndarray  # μ
    rotation: np.ndarray  # Q
    coupling: np.ndarray  # B
    reactions: np.ndarray  # (2, channels, size): each vector's forces over G at the centre, and for a unit of δ
    energy: np.ndarray  # Vᵀ (S_G + ρ₀ S_K) V
    last_block: int  # where the last Krylov step starts in W

    @property
    def motions(self) -> int:
        return len(self.energy)

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def _denominator(self, g_over_k: complex) -> np.ndarray:
        """g g₀ (1 + δ μ), which stays finite for an incompressible material."""
        return g_over_k * self.centre + (self.centre - g_over_k) * self.eigenvalues

    def coordinates(self, g_over_k: complex) -> np.ndarray:
        """Of the equilibrated field for each boundary motion: (size, m)."""
        gains = (g_over_k - self.centre) / self._denominator(g_over_k)
        scaled = gains[:, None] * self.coupling  # seen as real numbers, it spares NumPy a complex copy of Q
        return np.vstack([np.eye(self.motions), (self.rotation @ scaled.view(float)).view(scaled.dtype)])

    def derivative(self, g_over_k: complex, motion: np.ndarray) -> np.ndarray:
        """Of `coordinates(g) @ motion` by g: (size,)."""
        interior = self.rotation @ ((self.centre / self._denominator(g_over_k)) ** 2 * (self.coupling @ motion))
        return np.r_[np.zeros(self.motions), interior]

    def forces(self, g_over_k: complex) -> np.ndarray:
        """The force of each channel over G, for each boundary motion: (channels, m), in length."""
        delta = 1 / g_over_k - 1 / self.centre
        return (self.reactions[0] + delta * self.reactions[1]) @ self.coordinates(g_over_k)

    def truncation(self, g_over_k: complex, motion: np.ndarray) -> float:
        """The last Krylov step's share of a field, in the energy norm: an upper estimate of the basis's error."""
        last = (self.coordinates(g_over_k) @ motion)[self.motions + self.last_block :]
        return float(np.linalg.norm(last) / np.sqrt(abs(motion.conj() @ self.energy @ motion) + 1e-300))


def krylov_steps(
    body: Body, loaded: np.ndarray, motions: np.ndarray, channels: np.ndarray, centre: float
) -> Iterator[ReducedBasis]:
    """Ever larger bases about g₀ = `centre`. `motions` and `channels` are columns that vanish off the `loaded` dofs.

    Each step adds the block (S_G + ρ₀ S_K)⁻¹ S_K · (the block before).
    """
    ratio, count = 1 / centre - 1 / 3, motions.shape[1]
    solve = body.solver(ratio, loaded)
    shear, bulk = body.blocks
    stiffness = partial(body.times, shear + ratio * bulk)
    given = np.hstack([motions, channels])
    extended = given - solve(stiffness(given))
    forces, bulk_forces = stiffness(extended), body.times(bulk, extended)
    # Testing with the equilibrated extension of a channel makes the error of its force second order.
    tests = np.hstack([forces[:, count:], bulk_forces[:, count:]])
    blocks, next_load = [extended[:, :count]], bulk_forces[:, :count]
    energy, reactions = body.inner(blocks[0], forces[:, :count]), [body.inner(tests, blocks[0])]
    projected = body.inner(blocks[0], next_load)  # S_K in the whole basis

    def orthonormal(block: np.ndarray) -> np.ndarray:
        """What is new in `block`, orthonormal in the energy."""
        if not block.shape[1]:
            return block
        its_forces = stiffness(block)
        gram, known = body.inner(block, its_forces), [body.inner(earlier, its_forces) for earlier in blocks[1:]]
        sizes, directions = np.linalg.eigh(gram - sum(part.T @ part for part in known))
        kept = sizes > _DEFLATION * np.linalg.norm(gram, 2)
        block = block - sum(earlier @ part for earlier, part in zip(blocks[1:], known))
        return block @ (directions[:, kept] / np.sqrt(sizes[kept]))

    while True:
        block = orthonormal(orthonormal(solve(next_load)))  # once is not enough in floating point
        if block.shape[1]:
            blocks.append(block)
            next_load = body.times(bulk, block)
            column = np.vstack([body.inner(earlier, next_load) for earlier in blocks])
            projected = np.block([[projected, column[: len(projected)]], [column.T]])
            reactions.append(body.inner(tests, block))
        eigenvalues, rotation = np.linalg.eigh(projected[count:, count:])
        yield ReducedBasis(
            vectors=np.hstack(blocks),
            centre=centre,
            eigenvalues=eigenvalues,
            rotation=rotation,
            coupling=rotation.T @ projected[count:, :count],
            reactions=np.hstack(reactions).reshape(2, channels.shape[1], len(projected)),
            energy=energy,
            last_block=len(eigenvalues) - block.shape[1],
        )
        if not block.shape[1]:
            return
