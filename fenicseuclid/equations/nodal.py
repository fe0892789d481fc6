"""The paper's equations: the measured nodal displacements go straight into the balance of forces."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.equations.compliances import check_signs
from fenicseuclid.equations.harmonic import as_harmonic, measured_forces
from fenicseuclid.equations.weighted import Equations, Readings, Reduction
from fenicseuclid.errors import InputError
from fenicseuclid.experiment.measurements import Film, Frame, Record
from fenicseuclid.fem.loads import LoadedBody
from fenicseuclid.material.moduli import Model, bulk_compliance
from fenicseuclid.material.prony import term_shapes

_PLAIN_BIAS = 0.005


@dataclass(frozen=True, eq=False)
class NodalSystem:
    """G* · shear + K* · bulk = force, each of shape (frequencies, rows): unloaded dofs, then the measured forces.

    In plane stress, K′ stands for K*.
    """

    omega: np.ndarray
    shear: np.ndarray
    bulk: np.ndarray
    force: np.ndarray

    def matrices(self, shear_times: np.ndarray, bulk_times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The paper's real A_G, A_K and b for a library of times. The first column of each is the long-term one."""

        def real(rows: np.ndarray) -> np.ndarray:
            return np.concatenate([rows.real, rows.imag])

        def columns(block: np.ndarray, times: np.ndarray) -> np.ndarray:
            return real((block[:, :, None] * term_shapes(1j * self.omega, times)[:, None]).reshape(block.size, -1))

        return columns(self.shear, shear_times), columns(self.bulk, bulk_times), real(self.force.ravel())


def nodal_system(loaded: LoadedBody, record: Record) -> NodalSystem:
    if isinstance(record, Film):
        raise InputError(f"{record.name}: the nodal method takes harmonic and static records; use --method weighted")
    record = as_harmonic(record)
    fields = np.column_stack([_at_nodes(loaded, frame, record.name).ravel() for frame in record.frames])
    free = ~np.any(loaded.supports, axis=0)
    shear, bulk = (
        np.vstack([rows[free], loaded.channels.T @ rows]).T for rows in (b @ fields for b in loaded.body.blocks)
    )
    return NodalSystem(
        record.omega, shear, bulk, np.pad(measured_forces(record, loaded.columns), ((0, 0), (int(free.sum()), 0)))
    )


def _at_nodes(loaded: LoadedBody, frame: Frame, name: str) -> np.ndarray:
    nodes = loaded.body.nodes
    missing = np.ones(len(nodes), bool)
    if frame.points.shape[1] == frame.displacements.shape[1] == nodes.shape[1]:
        distances, nearest = KDTree(frame.points).query(nodes)
        missing = distances > 1e-5 * loaded.body.source.size
    if missing.any():
        raise InputError(
            f"{name}: the nodal method needs a displacement at every node of the mesh, and {missing.sum()} of "
            f"{len(nodes)} have none, such as {nodes[missing][0].round(6).tolist()}. Check mesh and degree, or use "
            "--method weighted, which takes any points"
        )
    return frame.displacements[nearest]


def reduce_nodal(loaded: LoadedBody, record: Record, model: Model, unit: float) -> Reduction:
    """A QR of [shear, bulk, force] leaves two rows and a constant. `unit` is the force of a residual of 1."""
    system, celsius = nodal_system(loaded, record), np.nan if record.temperature is None else record.temperature
    triangles = np.linalg.qr(np.stack([system.shear, system.bulk, system.force], axis=2) / unit, mode="r")
    moduli = (np.linalg.pinv(triangles[:, :2, :2]) @ triangles[:, :2, 2:])[..., 0]
    # The constant is the share of the force that the fit gives up to quieten the differentiated noise.
    biases = abs(triangles[:, 2, 2]) ** 2 / (abs(triangles[:, :, 2]) ** 2).sum(axis=1)
    channels = slice(-len(loaded.columns), None)
    forces = system.force[:, channels]
    stiffness = forces / (system.shear + (moduli[:, 1:] / moduli[:, :1]) * system.bulk)[:, channels]
    share = np.median(abs(forces) / abs(forces).max(axis=1, keepdims=True), axis=0)
    check_signs(record.name, loaded.columns, np.median(stiffness.real, axis=0), share)
    equations = []
    for omega, triangle, (shear, block), bias in zip(system.omega, triangles, moduli, biases):
        rows = np.kron(triangle[:2], np.array([[1], [-1j]]) if omega else np.ones((1, 1)))
        bulk = 1 / bulk_compliance(1 / shear, 1 / (block + shear / 3), model)
        at = np.array([omega])
        equations.append(
            Equations(
                name=record.name,
                s=np.full(2, 1j * omega),
                measures=np.array(["G", "K' plane-stress" if model == "plane-stress" else "K"]),
                weights=rows[:, :2],
                target=rows[:, 2].real,
                groups=np.full(len(rows), "nodal balance"),
                guess=np.repeat([[shear], [bulk if bulk.real > 0 else 100 * shear]], 2, axis=1),
                temperature=np.full(2, celsius),
                bands=np.array([[celsius, omega, omega]])[: int(omega > 0)],
                sees="both",
                stated=False,
                leftover=float(abs(triangle[2, 2]) ** 2),
                systematic={"bias": bias * rows[:, 2].real},
                readings=[
                    Readings(name, at, np.array([value]), 0 * at, np.array([celsius]))
                    for name, value in (("G", shear), ("K", bulk))
                    if omega
                ],
            )
        )
    warning = (
        f"The nodal method differentiates the noise, which makes the moduli too low: here by about {biases.max():.1%} "
        "or more. Use --method weighted."
    )
    return Reduction(record.name, equations, {"bias": warning} if biases.max() > _PLAIN_BIAS else {})
