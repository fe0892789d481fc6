"""Reads any mesh format that meshio knows, and works round what meshio gets wrong.

Two private names of meshio are used, so pyproject.toml bounds its version.
"""

import io
import tempfile
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import numpy as np

from fenicseuclid.errors import InputError
from fenicseuclid.fem.backend import gmsh_session

_GEOMETRIES = (".geo", ".step", ".stp", ".iges", ".igs", ".brep")
_ABAQUS = {  # plane elements, of which meshio knows only a few
    f"{family}{nodes}{variant}": kind
    for family in ("CPS", "CPE")
    for nodes, kind in {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}.items()
    for variant in ("", "H", "I", "IH", "M", "MH", "R", "RH")
}
_UNREADABLE = "the mesh cannot be read ({}); export it again, as .msh or .vtu"
# Formats whose readers never return from a file that is cut short, and whether each wants text.
_ENDLESS = {"ansys": False, "mdpa": False, "ply": False, "nastran": True, "off": True, "tecplot": True}


def read_source(path: Path) -> Any:
    if path.suffix.lower() in _GEOMETRIES:
        raise InputError(
            f"this is a geometry, not a mesh; mesh it first, as with: gmsh -2 {path.name} (-3 for a solid)"
        )
    said = io.StringIO()
    try:
        with redirect_stdout(said), redirect_stderr(said):  # meshio prints its complaints, and then exits
            return _read_by_meshio(path)
    except (Exception, SystemExit) as error:
        if "Incompatible cell data" in str(error):
            return _read_by_gmsh(path)
        if plain := _as_plain_text(path):
            with tempfile.TemporaryDirectory() as folder:
                (copy := Path(folder, path.name)).write_bytes(plain)
                return read_source(copy)
        cause = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else str(error)
        raise InputError(_UNREADABLE.format(cause.replace(str(path), path.name) or "it is damaged")) from error


def _as_plain_text(path: Path) -> bytes | None:
    """As UTF-8 without a mark, for a text file that Windows saved otherwise."""
    with suppress(OSError, UnicodeError):
        data = path.read_bytes()
        try:
            text = data.decode("utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig")
        except UnicodeError:
            text = data.decode("cp1252")
        if "\0" not in text and (plain := text.encode()) != data:
            return plain
    return None


def _read_by_meshio(path: Path) -> Any:
    import meshio

    with io.BufferedReader(_Finite(path)) as file, _plane_abaqus_elements():
        name = meshio.extension_to_filetypes.get(path.suffix.lower(), [""])[0]
        if name not in _ENDLESS or (name == "ansys" and not file.peek().lstrip().startswith(b"(")):  # or gmsh's .msh
            return meshio.read(path)
        return meshio.read(io.TextIOWrapper(file, "utf-8") if _ENDLESS[name] else file, name)


@contextmanager
def _plane_abaqus_elements() -> Iterator[None]:
    """Lends them to meshio for one reading, and leaves its table as the user's own code expects it."""
    from meshio.abaqus._abaqus import abaqus_to_meshio_type as known

    lent = {name: kind for name, kind in _ABAQUS.items() if name not in known}
    known |= lent
    try:
        yield
    finally:
        for name in lent:
            del known[name]


class _Finite(io.FileIO):
    """Stops a reader that keeps asking for more at the end of the file."""

    _ends = 0

    def readinto(self, buffer: Any) -> Any:
        count = super().readinto(buffer)
        self._ends += not count
        if self._ends > 100:
            raise EOFError("it ends too early")
        return count


def _read_by_gmsh(path: Path) -> Any:
    """meshio fails on gmsh 4 files in which only some parts have a group, so gmsh reads those."""
    import meshio

    with gmsh_session({}, _UNREADABLE) as gmsh:
        gmsh.merge(str(path))
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        index = np.full(int(tags.max()) + 1, -1)
        index[tags] = np.arange(len(tags))
        blocks, groups = [], {}
        for code, numbers, nodes in zip(*gmsh.model.mesh.getElements()):
            kind, cells = meshio.gmsh.gmsh_to_meshio_type[code], index[nodes].reshape(len(numbers), -1)
            blocks.append((kind, meshio.gmsh.common._gmsh_to_meshio_order(kind, cells)))
        for group in gmsh.model.getPhysicalGroups():
            members = gmsh.model.mesh.getNodesForPhysicalGroup(*group)[0]
            groups[gmsh.model.getPhysicalName(*group) or str(group[1])] = index[members]
    return meshio.Mesh(coordinates.reshape(-1, 3), blocks, point_sets=groups)


def named_nodes(source: Any) -> dict[str, np.ndarray]:
    """The nodes of each group or set."""
    nodes: dict[str, list[np.ndarray]] = defaultdict(list)
    for name, members in source.cell_sets.items():
        if not name.startswith("gmsh:"):
            nodes[name] += [b.data[m.astype(int)].ravel() for b, m in zip(source.cells, members) if np.ndim(m) == 1]
    names = {tuple(np.ravel(key)): name for name, key in source.field_data.items()}
    for block, tags in zip(source.cells, source.cell_data.get("gmsh:physical", [])):
        for tag in np.unique(tags[tags > 0]):
            nodes[names.get((tag, block.dim), str(tag))].append(block.data[tags == tag].ravel())
    for block, tags in zip(source.cells, source.cell_data.get("cell_tags", [])):
        for tag, family in getattr(source, "cell_tags", {}).items():  # Salome's MED
            for name in family:
                nodes[name].append(block.data[tags == tag].ravel())
    # Abaqus gives an edge's name both to its nodes and to the cells along it, and only the nodes are the edge.
    return {name: np.concatenate(parts) for name, parts in nodes.items() if parts} | source.point_sets
