"""Curves as CSV, and fields for ParaView."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fenicseuclid.equations.reduction import Reduction
from fenicseuclid.fem.mesh import Mesh
from fenicseuclid.material.moduli import QUANTITIES
from fenicseuclid.output.result import Result
from fenicseuclid.output.summary import plotted_times


def write_curves(folder: Path, result: Result) -> None:
    law, time, unit = result.law, plotted_times(result), result.units.modulus
    in_time = {"time": time}
    for quantity in QUANTITIES:
        in_time |= {quantity: law.relaxation(quantity, time), f"{quantity}_sd": result.relaxation_sd(quantity, time)}
    in_time |= {f"{quantity}_creep": law.creep(quantity, time) for quantity in QUANTITIES if quantity != "nu"}
    in_time |= {f"{quantity}_total_sd": result.relaxation_sd(quantity, time, total=True) for quantity in QUANTITIES}

    def heading(name: str) -> str:
        units = {"omega": "rad/s", "time": "s"}.get(name, f"1/{unit}" if name.endswith("creep") else unit)
        return name if name.startswith("nu") else f"{name} [{units}]"

    for name, columns in (("frequency.csv", result.bands or {}), ("time.csv", in_time)):
        table, header = np.column_stack(list(columns.values())), ",".join(map(heading, columns))
        np.savetxt(folder / name, table, "%.9g", ",", header=header, comments="", encoding="utf-8")


def write_vectors(path: Path, mesh: Mesh, vectors: Mapping[str, np.ndarray]) -> None:
    """A complex vector becomes its two parts."""
    import meshio

    data: dict[str, np.ndarray] = {}
    for name, values in vectors.items():
        parts = {" re": values.real, " im": values.imag} if np.iscomplexobj(values) else {"": values}
        data |= {name + suffix: _spatial(part) for suffix, part in parts.items()}
    meshio.Mesh(_spatial(mesh.points), [(mesh.kind, mesh.cells)], data).write(path, compression=None)


def fields_name(folder: Path) -> str:
    """The fitted fields give way to the true ones, which `simulate` writes under the same name."""
    is_simulated = (folder / "fields.vtu").is_file() and not (folder / "points.vtu").is_file()
    return "fitted-fields.vtu" if is_simulated or (folder / "fitted-fields.vtu").is_file() else "fields.vtu"


def write_fields(path: Path, grid: Mesh, reductions: Sequence[Reduction]) -> None:
    """The fitted fields on the mesh, and the points with measured, fitted and residual displacements."""
    snapshots = [(number, each) for number, reduction in enumerate(reductions, 1) for each in reduction.snapshots]
    fields = {
        f"field {index}, record {number}, {each.label}": each.nodal for index, (number, each) in enumerate(snapshots, 1)
    }
    write_vectors(path, grid, fields)
    points, measured, fitted, residual = (
        np.vstack([_spatial(getattr(each, key)) for _, each in snapshots])
        for key in ("points", "measured", "fitted", "residual")
    )
    marks: dict[str, np.ndarray] = {
        "kept": np.concatenate([each.kept for _, each in snapshots]).astype(np.uint8),
        "field": np.repeat(np.arange(1, len(snapshots) + 1), [len(each.kept) for _, each in snapshots]),
    }
    vectors = {"measured": measured, "fitted": fitted, "residual": residual, **marks}
    write_vectors(path.with_name("points.vtu"), Mesh(points, np.arange(len(points))[:, None], "vertex"), vectors)


def _spatial(values: np.ndarray) -> np.ndarray:
    return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, 3 - values.shape[1])))
