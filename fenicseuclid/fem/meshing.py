"""Meshes an outline with holes by gmsh."""

from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.fem.backend import gmsh_session
from fenicseuclid.fem.mesh import Mesh, Shape, kind_of

MOST_CELLS = 3_000_000
_SHARP = np.radians(25)  # a turn of the outline beyond this is a corner, not a piece of a curve


def natural_size(shape: Shape) -> float:
    """A cell size that resolves the shape at degree 2, from its mean width."""
    perimeter = np.linalg.norm(_sides(shape.outline), axis=1).sum() + 2 * np.pi * shape.holes[:, 2].sum()
    width = 2 * _area(shape.outline) / perimeter
    return float(width / 7 if shape.depth is None else min(width / 3, 2 * shape.depth))


def mesh_shape(shape: Shape, degree: int, fineness: float = 1.0) -> Mesh:
    """Cells of the natural size over `fineness`, smaller round holes and at corners, and curved at degree 2."""
    outline = shape.outline[np.linalg.norm(_sides(shape.outline), axis=1) > 0]
    _check_outline(outline)
    dimension, size = 2 if shape.depth is None else 3, natural_size(shape) / fineness
    count = _area(outline) / size**2 * (2.3 if shape.depth is None else 5 * shape.depth / size)
    if count > MOST_CELLS:
        raise InputError(f"cells of size {size:.3g} would number {count:.1e}, over {MOST_CELLS:,}; raise cell_size")
    options = {
        "Mesh.MeshSizeMax": size,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.ElementOrder": degree,
    }
    with gmsh_session(options, "gmsh cannot mesh the outline and holes ({}); check their coordinates") as gmsh:
        _draw(gmsh.model.occ, shape, outline)
        _grade(gmsh.model.mesh.field, shape, outline, size, fineness)
        gmsh.model.mesh.generate(dimension)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        _, numbers, nodes = gmsh.model.mesh.getElements(dimension)
    connectivity = nodes[0].reshape(len(numbers[0]), -1)
    if connectivity.shape[1] == 10:
        connectivity = connectivity[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]  # gmsh and VTK differ in the last two edges
    used, cells = np.unique(connectivity, return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags, used, sorter=order)], :dimension]
    return Mesh(points, cells, kind_of("triangle" if dimension == 2 else "tetrahedron", degree))


def _draw(occ: Any, shape: Shape, outline: np.ndarray) -> None:
    corners = [occ.addPoint(x, y, 0) for x, y in outline]
    lines = [occ.addLine(start, end) for start, end in zip(corners, corners[1:] + corners[:1])]
    face = [(2, occ.addPlaneSurface([occ.addCurveLoop(lines)]))]
    for x, y, radius in shape.holes:
        area = occ.getMass(*face[0])
        face, _ = occ.cut(face, [(2, occ.addDisk(x, y, 0, radius, radius))])
        if len(face) != 1 or area - occ.getMass(*face[0]) < 1e-6 * radius**2:
            fault = "lies outside the outline" if len(face) == 1 else "cuts right through the specimen"
            raise InputError(f"the hole at ({x:g}, {y:g}) {fault}; check its center and radius")
    if shape.depth is not None:
        occ.extrude(face, 0, 0, shape.depth)
    occ.synchronize()


def _grade(field: Any, shape: Shape, outline: np.ndarray, size: float, fineness: float) -> None:
    """Cells grow with the distance from holes, from corners, where stress can be singular, and from short sides."""
    plane, sides = shape.depth is None, _sides(outline) @ [1, 1j]
    sharp = abs(np.angle(sides / np.roll(sides, 1))) > _SHARP
    least = np.minimum(np.where(sharp & plane, size / 4, size), 2 * abs(sides))  # in a solid, corners cost too much
    round_hole = max(8, (48 if plane else 16) * fineness)
    seeds = [(x, y, 0, start) for (x, y), start in zip(outline, least) if start < size]
    seeds += [(x, y, radius, 2 * np.pi * radius / round_hole) for x, y, radius in shape.holes]
    tags = [field.add("MathEval") for _ in seeds]
    for tag, (x, y, radius, start) in zip(tags, seeds):
        distance = f"abs(sqrt((x - ({x:.12f}))^2 + (y - ({y:.12f}))^2) - {radius:.12f})"
        field.setString(tag, "F", f"{start:.12f} + {min(0.3 / fineness, 0.6):.6f} * {distance}")
    if tags:
        smallest = field.add("Min")
        field.setNumbers(smallest, "FieldsList", tags)
        field.setAsBackgroundMesh(smallest)


def _sides(outline: np.ndarray) -> np.ndarray:
    return np.roll(outline, -1, axis=0) - outline


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _area(outline: np.ndarray) -> float:
    return float(abs(_cross(outline, _sides(outline)).sum()) / 2)


def _check_outline(outline: np.ndarray) -> None:
    sides = _sides(outline)
    start = _cross(sides[:, None], outline - outline[:, None])
    straddles = start * np.roll(start, -1, axis=1) < -1e-18 * (sides**2).sum() ** 2
    if len(outline) < 3 or (straddles & straddles.T).any() or _area(outline) < 1e-9 * (sides**2).sum():
        raise InputError("the outline crosses itself or has no area; list its corners in order round the specimen")
