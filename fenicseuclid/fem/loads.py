"""From the user's description of a specimen to a finite-element body with its loaded and measured dofs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fenicseuclid.experiment.setup import AXES, Boundary, Specimen
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.mesh import Mesh, Shape, Support
from fenicseuclid.fem.mesh_file import read_mesh
from fenicseuclid.fem.meshing import mesh_shape, natural_size


@dataclass(frozen=True, eq=False)
class LoadedBody:
    """`channels` has a column for each measured force: the signed sum of nodal forces that its `columns` entry logs."""

    body: Body
    nodes: list[np.ndarray]  # a mask for each boundary
    supports: list[np.ndarray]  # a mask of dofs for each boundary
    channels: np.ndarray
    columns: list[str]


def specimen_mesh(specimen: Specimen, fineness: float = 1.0) -> Mesh:
    if specimen.mesh is not None:
        return read_mesh(specimen.mesh, specimen.dimension, specimen.degree)
    holes = np.array([(*hole.center, hole.radius) for hole in specimen.holes]).reshape(-1, 3)
    shape = Shape(np.array(specimen.outline), holes, specimen.thickness if specimen.model == "solid" else None)
    if specimen.cell_size:
        fineness *= natural_size(shape) / specimen.cell_size
    return mesh_shape(shape, specimen.degree, fineness)


def load_body(mesh: Mesh, specimen: Specimen, boundaries: Sequence[Boundary], comm: Any = None) -> LoadedBody:
    body = Body(mesh, specimen.degree, 1.0 if specimen.model == "solid" else specimen.thickness or 1.0, comm)
    nodes, supports, channels, columns = [], [], [], []
    for boundary in boundaries:
        where = {AXES.index(axis): value for axis, value in (boundary.where or {}).items()}
        support = Support(boundary.name, where or None, tuple(map(AXES.index, boundary.carries or AXES)))
        nodes.append(body.nodes_on(support))
        supports.append(body.dofs(nodes[-1], support.axes))
        for axis, column, sign in boundary.channels:
            channels.append(sign * body.dofs(nodes[-1], (axis,)))
            columns.append(column)
    return LoadedBody(
        body, nodes, supports, np.array(channels, float).reshape(len(channels), body.nodes.size).T, columns
    )
