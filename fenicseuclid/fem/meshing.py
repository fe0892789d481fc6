"""The mesh of a specimen: read from the user's file, or made from its outline and holes by gmsh."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.experiment.edges import Edge, polygon_of, signed_area
from fenicseuclid.experiment.shapes import Hole
from fenicseuclid.experiment.specimen import Specimen
from fenicseuclid.fem.backend import gmsh_session
from fenicseuclid.fem.mesh import Mesh, kind_of
from fenicseuclid.fem.mesh_file import read_mesh

MOST_CELLS = 3_000_000  # beyond this, meshing alone takes minutes
MOST_MESHED_CORNERS = 2000  # each needs cells as small as its sides
_ACROSS = {2: 7, 3: 3}  # cells across the mean width, by dimension: enough at degree 2 for errors of about 1e-4
_ROUND_A_HOLE = {2: 48, 3: 16}  # cells, likewise
_FEWEST_ROUND_A_HOLE = 8  # with fewer, curved cells fold
_GROWTH, _FASTEST_GROWTH = 0.3, 0.6  # of the cell size with the distance from a hole or a corner
_SHARP = np.radians(25)  # a turn of the outline beyond this is a corner, not a piece of a curve
_FINEST_ON_A_CURVE = 1 / 30  # of the cell size: a tighter bend is as good as a corner
_CELLS_IN_A_UNIT = {2: 2.3, 3: 5.0}  # triangles in a square, and tetrahedra in a cube, of the cell size


def specimen_mesh(specimen: Specimen, fineness: float = 1.0) -> Mesh:
    """An outline gets cells of its `cell_size`, or else of a size that suits its shape, over `fineness`.

    They are smaller round holes, in bends and at corners, and curved at degree 2.
    """
    if specimen.mesh is not None:
        return read_mesh(specimen.mesh, specimen.dimension, specimen.degree)
    corners = _corners(specimen)
    size = _cell_size(specimen, corners, fineness)
    options = {
        "Mesh.MeshSizeMax": size,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.LcIntegrationPrecision": 1e-5,  # the default asks for the size some ten times as often
        "Mesh.ElementOrder": specimen.degree,
    }
    if specimen.cell_size:
        fineness *= _natural_size(specimen, corners) / specimen.cell_size
    with gmsh_session(options, "gmsh cannot mesh the outline and holes ({}); check their coordinates") as gmsh:
        _draw(gmsh.model.occ, specimen)
        _grade(gmsh.model.mesh, specimen, size, fineness)
        gmsh.model.mesh.generate(specimen.dimension)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        _, numbers, nodes = gmsh.model.mesh.getElements(specimen.dimension)
    kind = kind_of("triangle" if specimen.dimension == 2 else "tetrahedron", specimen.degree)
    connectivity = nodes[0].reshape(len(numbers[0]), -1)
    if kind == "tetra10":
        connectivity = connectivity[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]  # gmsh and VTK differ in the last two edges
    used, cells = np.unique(connectivity, return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags, used, sorter=order)], : specimen.dimension]
    return Mesh(points, cells, kind)


def rough_mesh(specimen: Specimen) -> Mesh:
    """A mesh of an outline that is quickly made, and is refused wherever the true one would be."""
    _cell_size(specimen, _corners(specimen), 1.0)
    return specimen_mesh(replace(specimen, cell_size=None, degree=1), fineness=0.5)


def _corners(specimen: Specimen) -> np.ndarray:
    """(n, 2) of the outline, once it and the holes are found to enclose areas."""
    for hole in specimen.holes:
        if not isinstance(hole, Hole):
            _check_ring(hole.edges, "the outline of the hole at ({:g}, {:g})".format(*hole.center), "it")
    _check_ring(specimen.edges, "the outline", "the specimen")
    return specimen.corners


def _check_ring(edges: Sequence[Edge], name: str, inside: str) -> None:
    if len(edges) > MOST_MESHED_CORNERS:
        raise InputError(
            f"{name} has {len(edges):,} corners that matter, above the limit of {MOST_MESHED_CORNERS:,}; "
            "smooth it, or give a mesh"
        )
    corners = polygon_of(edges)
    corners = corners[:: len(corners) // (MOST_MESHED_CORNERS + 1) + 1]  # each is held against all others
    sides = _sides(corners)
    # Two sides cross if the ends of each lie on opposite sides of the other.
    start = _cross(sides[:, None], corners - corners[:, None])
    straddles = start * np.roll(start, -1, axis=1) < -1e-18 * (sides**2).sum() ** 2
    if len(corners) < 3 or (straddles & straddles.T).any() or _area(corners) < 1e-9 * (sides**2).sum():
        raise InputError(f"{name} crosses itself or has no area; list its corners in order round {inside}")


def _natural_size(specimen: Specimen, corners: np.ndarray) -> float:
    """From the mean width, 2 · area / perimeter. A solid's cells are at most twice as long as it is thick."""
    perimeter = np.linalg.norm(_sides(corners), axis=1).sum() + 2 * np.pi * sum(hole.radius for hole in specimen.holes)
    size = float(2 * _area(corners) / perimeter / _ACROSS[specimen.dimension])
    return min(size, 2 * _depth(specimen)) if specimen.dimension == 3 else size


def _cell_size(specimen: Specimen, corners: np.ndarray, fineness: float) -> float:
    size, dimension = (specimen.cell_size or _natural_size(specimen, corners)) / fineness, specimen.dimension
    count = _CELLS_IN_A_UNIT[dimension] * _area(corners) / size**2 * (_depth(specimen) / size if dimension == 3 else 1)
    if count > MOST_CELLS:
        raise InputError(f"cells of size {size:.3g} would number {count:.1e}, over {MOST_CELLS:,}; raise cell_size")
    return size


def _draw(occ: Any, specimen: Specimen) -> None:
    face = [(2, _face(occ, specimen.edges))]
    for hole in specimen.holes:
        (x, y), radius, area = hole.center, hole.radius, occ.getMass(*face[0])
        opening = occ.addDisk(x, y, 0, radius, radius) if isinstance(hole, Hole) else _face(occ, hole.edges)
        face, _ = occ.cut(face, [(2, opening)])
        if len(face) != 1 or area - occ.getMass(*face[0]) < 1e-6 * radius**2:
            fault = "lies outside the outline" if len(face) == 1 else "cuts right through the specimen"
            raise InputError(f"the hole at ({x:g}, {y:g}) {fault}; check its center and radius")
    if specimen.dimension == 3:
        occ.extrude(face, 0, 0, _depth(specimen))
    occ.synchronize()


def _face(occ: Any, edges: Sequence[Edge]) -> int:
    def curve(edge: Edge, start: int, end: int) -> int:
        if not edge.is_curved:
            return occ.addLine(start, end)
        controls = [occ.addPoint(x, y, 0) for x, y in edge.controls[1:-1]]
        knots, repeats = np.unique(edge.knots, return_counts=True)
        return occ.addBSpline([start, *controls, end], -1, edge.degree, edge.weights, knots, repeats)

    corners = [occ.addPoint(*edge.controls[0], 0) for edge in edges]
    curves = [curve(*each) for each in zip(edges, corners, corners[1:] + corners[:1])]
    return occ.addPlaneSurface([occ.addCurveLoop(curves)])


def _grade(mesh: Any, specimen: Specimen, size: float, fineness: float) -> None:
    """Cells grow with the distance from seeds: circles (x, y, radius), each with the size of its own cells."""
    round_a_hole = max(_FEWEST_ROUND_A_HOLE, _ROUND_A_HOLE[specimen.dimension] * fineness)
    at_corners = size / 4 if specimen.dimension == 2 else size  # in a solid, corners cost too much
    seeds = list(_seeds(specimen.edges, size, at_corners, round_a_hole))
    for hole in specimen.holes:
        if isinstance(hole, Hole):
            seeds.append((*hole.center, hole.radius, 2 * np.pi * hole.radius / round_a_hole))
        else:
            seeds += _seeds(hole.edges, size, at_corners, round_a_hole)
    if seeds:
        (xs, ys, radii, starts), growth = np.array(seeds).T, min(_GROWTH / fineness, _FASTEST_GROWTH)
        centres = xs + 1j * ys

        def size_at(_dimension: int, _tag: int, x: float, y: float, _z: float, largest: float) -> float:
            return min(largest, (starts + growth * abs(abs(centres - complex(x, y)) - radii)).min())

        mesh.setSizeCallback(size_at)


def _seeds(edges: Sequence[Edge], size: float, at_corners: float, round_a_hole: float) -> Iterator[tuple[float, ...]]:
    """At corners, where stress can be singular; at short sides; and in bends, as round a hole of their radius."""
    corners, counts = polygon_of(edges), [len(edge.polygon) for edge in edges]
    sides = _sides(corners) @ [1, 1j]
    turns = abs(np.angle(sides / np.roll(sides, 1)))
    least = np.where(turns > _SHARP, at_corners, size)
    in_bends = (2 * np.pi * abs(sides) / (turns + 1e-300) / round_a_hole).clip(_FINEST_ON_A_CURVE * size)
    is_start = np.isin(np.arange(len(corners)), np.cumsum(counts) % len(corners))
    lengths = np.repeat(np.add.reduceat(abs(sides), np.flatnonzero(is_start)), counts)  # of each corner's edge
    least = np.minimum(least, np.where(is_start, 2 * lengths, in_bends))
    return ((x, y, 0.0, start) for (x, y), start in zip(corners, least) if start < size)


def _depth(specimen: Specimen) -> float:
    assert specimen.thickness is not None  # an outline has one
    return specimen.thickness


def _sides(corners: np.ndarray) -> np.ndarray:
    return np.roll(corners, -1, axis=0) - corners


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _area(corners: np.ndarray) -> float:
    return abs(signed_area(corners))
