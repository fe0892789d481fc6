"""The paper's equations: the measured nodal displacements go straight into the balance of forces.

Marino et al., Mechanics of Materials 181 (2023) 104643: at each frequency, (G* S_G + K* S_K) u vanishes on the unloaded
dofs, and sums to the measured force on a boundary.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fenicseuclid.equations.compliances import ChannelModuli
from fenicseuclid.equations.weighted import Band, Equations, Key, Readings, real_and_imaginary
from fenicseuclid.experiment.measurements import Frame, Harmonic
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fem.body import Body
from fenicseuclid.fem.loads import Loads
from fenicseuclid.material.moduli import Model, Quantity, bulk_compliance
from fenicseuclid.material.prony import term_shapes
from fenicseuclid.signals.load_cells import LoadCells, force_table

_AT_A_NODE = 1e-5  # of the mesh's size: coordinates written with six digits
_UNIT_RESIDUAL = 0.01  # of the largest force: the nominal noise, until the fit shows the true one
_STIFF_BULK = 100  # times G: the guess where noise makes K negative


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


@dataclass(frozen=True, eq=False)
class NodalFit:
    equations: list[Equations]
    channels: ChannelModuli
    bias: float  # the largest share by which noise lowers the moduli


def at_nodes(body: Body, frame: Frame) -> np.ndarray:
    """The displacements (nodes, dimension), with NaN where no point lies at the node."""
    if not len(frame.points) or not frame.points.shape[1] == frame.displacements.shape[1] == body.dimension:
        return np.full(body.nodes.shape, np.nan)
    distances, nearest = KDTree(frame.points).query(body.nodes)
    return np.where((distances <= _AT_A_NODE * body.source.size)[:, None], frame.displacements[nearest], np.nan)


def nodal_system(body: Body, loads: Loads, record: Harmonic, displacements: np.ndarray) -> NodalSystem:
    """`displacements` are (frequencies, nodes, dimension)."""
    fields, unloaded = displacements.reshape(len(displacements), -1).T, ~loads.loaded
    shear, bulk = (np.vstack([each[unloaded], loads.channels.T @ each]).T for each in (b @ fields for b in body.blocks))
    force = np.pad(force_table(record, loads.columns), ((0, 0), (int(unloaded.sum()), 0)))
    return NodalSystem(record.omega, shear, bulk, force)


def fit_nodal(
    system: NodalSystem, columns: list[str], model: Model, largest: float, source: Source, temperature: float | None
) -> NodalFit:
    """A QR of [shear, bulk, force] leaves two rows and a constant. `largest` is the largest force of all records."""
    measured = slice(-len(columns), None)
    table = np.stack([system.shear, system.bulk, system.force], axis=2) / (_UNIT_RESIDUAL * largest)
    table[:, measured] /= np.sqrt(LoadCells.of(system.force[:, measured]).copies)[:, None]  # each load cell counts once
    triangles = np.linalg.qr(table, mode="r")  # (frequencies, 3, 3)
    moduli = (np.linalg.pinv(triangles[:, :2, :2]) @ triangles[:, :2, 2:])[..., 0]  # G* and K′* at each
    # The constant is the share of the force that the fit gives up to quieten the differentiated noise.
    biases = abs(triangles[:, 2, 2]) ** 2 / (abs(triangles[:, :, 2]) ** 2).sum(axis=1)
    over_shear = (system.shear + (moduli[:, 1:] / moduli[:, :1]) * system.bulk)[:, measured]
    channels = ChannelModuli.of(columns, system.force[:, measured], over_shear, np.arange(len(moduli)))
    celsius = np.nan if temperature is None else temperature

    def equations(omega: float, triangle: np.ndarray, shear: complex, block: complex, bias: float) -> Equations:
        rows = real_and_imaginary(triangle[:2]) if omega else triangle[:2]
        bulk = 1 / bulk_compliance(1 / shear, 1 / (block + shear / 3), model)
        values: dict[Quantity, complex] = {"G": shear, "K": bulk} if omega else {}
        return Equations(
            source=source,
            s=np.full(2, 1j * omega),
            observables=np.array(["G", "K' plane-stress" if model == "plane-stress" else "K"]),
            temperature=np.full(2, celsius),
            guess=np.repeat([[shear], [bulk if bulk.real > 0 else _STIFF_BULK * shear]], 2, axis=1),
            weights=rows[:, :2],
            target=rows[:, 2].real,
            groups={Key("nodal balance"): len(rows)},
            band=Band(celsius, omega, omega) if omega else None,
            sees="both",
            stated=False,
            leftover=float(abs(triangle[2, 2]) ** 2),
            shared_errors={Key("nodal bias"): bias * rows[:, 2].real},
            readings=[
                Readings(name, np.array([omega]), np.array([value]), np.zeros(1), np.array([celsius]))
                for name, value in values.items()
            ],
        )

    return NodalFit(list(map(equations, system.omega, triangles, *moduli.T, biases)), channels, float(biases.max()))
