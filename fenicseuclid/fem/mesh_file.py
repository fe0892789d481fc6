"""Tidies and checks the user's mesh, and writes one."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fenicseuclid.errors import InputError, within
from fenicseuclid.fem.mesh import KINDS, Mesh, kind_of
from fenicseuclid.fem.mesh_formats import named_nodes, read_source

_READ = [name for name, kind in KINDS.items() if kind.degree <= 2]
_SERENDIPITY = {"quad8": "quad", "hexahedron20": "hexahedron"}  # no such elements here, so their corners serve
_CORNERS = {  # each corner with its neighbours, in a right-handed order
    "triangle": [[0, 1, 2]],
    "tetrahedron": [[0, 1, 2, 3]],
    "quadrilateral": [[i, (i + 1) % 4, (i + 3) % 4] for i in range(4)],
    "hexahedron": [
        [i + up, (i + 1 + up // 2) % 4 + up, (i + 3 + up // 2) % 4 + up, i + 4 - up] for i in range(4) for up in (0, 4)
    ],
}


def read_mesh(path: Path, dimension: int, degree: int) -> Mesh:
    """The cells of this dimension, without unused nodes, and curved only at degree 2."""
    with within(str(path)):
        return _clean(read_source(path), dimension, degree)


def _clean(source: Any, dimension: int, degree: int) -> Mesh:
    if (highest := max((block.dim for block in source.cells if np.size(block.data)), default=0)) != dimension:
        has = f"cells of dimension {highest}" if highest else "no cells"
        cure = "check model" if highest > 2 else "check model, and that gmsh has the specimen in a physical group too"
        raise InputError(f"the mesh has {has}, and the model needs cells of dimension {dimension}; {cure}")
    cells, kind = _one_kind([block for block in source.cells if block.dim == dimension and np.size(block.data)], degree)
    if np.ndim(source.points) != 2 or cells.min() < 0 or cells.max() >= len(source.points):
        raise InputError("a cell of the mesh names a node that is not there; export the mesh again")
    # Some formats list a cell once for each group that holds it.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    used, cells = np.unique(cells, return_inverse=True)
    points = np.asarray(source.points, float)[used]
    if not np.isfinite(points).all() or points.shape[1] < dimension:
        raise InputError("the mesh has nodes without coordinates; export it again")
    if np.ptp(points[:, dimension:], axis=0).sum() > 1e-6 * np.ptp(points, axis=0).max():
        raise InputError("a plane model needs a mesh in a plane of constant z")
    groups = {name: np.flatnonzero(np.isin(used, nodes)) for name, nodes in named_nodes(source).items()}
    mesh = Mesh(points[:, :dimension].copy(), cells, kind, {name: g for name, g in groups.items() if g.size})
    _check_cells(mesh)
    return mesh


def write_mesh(path: Path, mesh: Mesh) -> None:
    """In gmsh's format, with each group as a physical group of points."""
    import meshio

    blocks = [(mesh.kind, mesh.cells), *(("vertex", nodes[:, None]) for nodes in mesh.groups.values())]
    tags = [np.full(len(cells), tag) for tag, (_, cells) in enumerate(blocks)]
    meshio.Mesh(
        np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))),
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": [tag + 1 for tag in tags]},
        field_data={name: np.array([tag, 0]) for tag, name in enumerate(mesh.groups, 1)},
    ).write(path, "gmsh22", binary=False)


def _one_kind(blocks: list[Any], degree: int) -> tuple[np.ndarray, str]:
    by_kind = defaultdict(list)
    for block in blocks:
        name = _SERENDIPITY.get(block.type, block.type)
        if name not in _READ:
            raise InputError(f"{name} cells are not supported; mesh with one of {', '.join(_READ)}")
        if np.ndim(block.data) != 2 or block.data.shape[1] < KINDS[name].corners:
            raise InputError("the cells of the mesh have too few nodes; export it again")
        by_kind[name].append(np.asarray(block.data, np.int64))
    if len(by_kind) == 1 and KINDS[name].degree == degree == 2:
        return np.vstack(by_kind[name]), name
    corners: dict[str, list[np.ndarray]] = defaultdict(list)
    for name, parts in by_kind.items():
        corners[KINDS[name].shape] += [part[:, : KINDS[name].corners] for part in parts]
    if len(corners) > 1 and "triangle" in corners:
        quads = np.vstack(corners.pop("quadrilateral"))
        corners["triangle"] += [quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
    if len(corners) > 1:
        raise InputError("the mesh mixes tetrahedra and hexahedra; mesh with one kind")
    shape, parts = corners.popitem()
    return np.vstack(parts), kind_of(shape, 1)


def _check_cells(mesh: Mesh) -> None:
    dimension = mesh.points.shape[1]
    corners = mesh.points[mesh.cells[:, _CORNERS[KINDS[mesh.kind].shape]]]
    edges = corners[:, :, 1:] - corners[:, :, :1]
    volumes = np.linalg.det(edges) / (np.linalg.norm(edges, axis=3).max(axis=(1, 2))[:, None] ** dimension + 1e-300)
    # A cell may be flipped as a whole, and one of its corners may be straight.
    bad = (abs(volumes).max(axis=1) < 1e-10) | ((volumes.min(axis=1) < -1e-6) & (volumes.max(axis=1) > 1e-6))
    if bad.any():
        place = ", ".join(f"{value:g}" for value in mesh.points[mesh.cells[bad.argmax()]].mean(axis=0))
        raise InputError(f"the cell at ({place}) is flat or folded; mesh the specimen again")
    firsts = np.repeat(mesh.cells[:, 0], mesh.cells.shape[1])
    links = sparse.coo_array((np.ones(firsts.size), (firsts, mesh.cells.ravel())), shape=(len(mesh.points),) * 2)
    if (parts := connected_components(links, directed=False)[0]) > 1:
        raise InputError(f"the mesh falls into {parts} unconnected parts; merge its coincident nodes")
