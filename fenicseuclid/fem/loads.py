"""Which degrees of freedom carry load, and which sums of their forces are measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenicseuclid.experiment.specimen import Boundary, measured_columns
from fenicseuclid.fem.mesh import Mesh

_RIGID = 1e-9  # relative distance from a rigid motion that is only rounding


@dataclass(frozen=True, eq=False)
class Loads:
    """A channel is a measured force: the signed sum of nodal forces that its entry of `columns` logs."""

    nodes: np.ndarray  # (boundaries, nodes), masks
    dofs: np.ndarray  # (boundaries, dofs), masks
    channels: np.ndarray  # (dofs, channels): the direction of the force, at each node of its boundary
    columns: list[str]

    @classmethod
    def of(cls, boundaries: Sequence[Boundary], nodes: Sequence[np.ndarray], mesh: Mesh) -> "Loads":
        """From a mask of nodes for each boundary. The `mesh` tells which way a normal points."""
        dofs, channels = [], []
        for boundary, on in zip(boundaries, nodes):
            dofs.append(dofs_of(on, boundary.axes, mesh.points.shape[1]))
            channels += [sign * np.kron(on, mesh.direction(boundary, along)) for along, _, sign in boundary.channels]
        sums = np.array(channels, float).reshape(len(channels), len(dofs[0])).T
        return cls(np.array(nodes), np.array(dofs), sums, measured_columns(boundaries))

    @classmethod
    def at_corners(cls, boundaries: Sequence[Boundary], mesh: Mesh) -> "Loads":
        """On the corners of a mesh's cells, which takes no solver."""
        return cls.of(boundaries, [mesh.corners_on(boundary) for boundary in boundaries], mesh)

    @property
    def loaded(self) -> np.ndarray:
        return self.dofs.any(axis=0)

    @property
    def adjoin(self) -> bool:
        """Whether a measured boundary shares a dof with another, so that the force there belongs to both."""
        return bool(self.channels[self.dofs.sum(axis=0) > 1].any())

    def can_bear_force(self, rigid_motions: np.ndarray) -> bool:
        """Whether equilibrium lets any measured force differ from zero.

        Nodal forces do no work on a rigid motion. So a channel vanishes if it equals one on the loaded dofs.
        """
        rigid, channels = rigid_motions[self.loaded], self.channels[self.loaded]
        rest = channels - rigid @ np.linalg.lstsq(rigid, channels)[0]
        return bool(np.linalg.norm(rest) > _RIGID * np.linalg.norm(channels))


def dofs_of(nodes: np.ndarray, axes: tuple[int, ...], dimension: int) -> np.ndarray:
    """From a mask of nodes to that of their dofs along these axes."""
    return np.outer(nodes, np.isin(np.arange(dimension), axes)).ravel()
