"""Errors that do not average out, and that all records share: the mesh, the set-up's flaws and the calibrations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fenicseuclid.equations.weighted import CLOCK_ROWS, Cause, Equations, Key
from fenicseuclid.experiment.lab import tolerance
from fenicseuclid.experiment.measurements import Experiment
from fenicseuclid.experiment.sources import Source
from fenicseuclid.fields.corrections import FieldCorrections
from fenicseuclid.fields.discretisation import FitError
from fenicseuclid.fields.flaws import Kind, drives_of
from fenicseuclid.fields.priors import cross_section
from fenicseuclid.material.moduli import Model

_CAUSES: dict[Kind, Cause] = {
    "swelling": "out_of_plane",
    "tilt": "out_of_plane",
    "subset": "subset",
    "side": "outline",
    "hole": "outline",
    "placing": "placing",
}


@dataclass(frozen=True, eq=False)
class Systematic:
    """What the fields of all records have in common.

    Its methods take the `effects` of an `Imprint`, or any two combinations of them, with the F/G and the F of some
    frames. They give what is added to those two combinations in each frame: (frames, 2).
    """

    model: Model
    mesh_error: FitError | None
    corrections: FieldCorrections
    modulus: float  # Ḡ, as in `equations.drives`

    def excess(self, effects: np.ndarray, over_shear: np.ndarray, force: np.ndarray) -> np.ndarray:
        """What the flaws have left in the frames, which were fitted at other amounts than the final ones."""
        return self._of_flaws(effects, over_shear, force) @ (self.corrections.amounts - self.corrections.fitted_at)

    def errors(
        self, source: Source, effects: np.ndarray, over_shear: np.ndarray, force: np.ndarray, misfit: np.ndarray
    ) -> dict[Key, np.ndarray]:
        """Of the shape and of the scale. A `misfit` is the record's own, as shares of F/G."""
        mesh, corrections = self.mesh_error or FitError(0.0, 0.0), self.corrections
        shares = {
            Key("mesh, shape", cause="mesh"): [mesh.g_over_k, 0],
            Key("mesh, force", cause="mesh"): [0, mesh.force],
            Key("misfit, shape", source, "misfit"): [misfit[0], 0],
            Key("misfit, force", source, "misfit"): [0, misfit[1]],
        }
        by_amounts = self._of_flaws(effects, over_shear, force)
        return {key: np.outer(over_shear, share) for key, share in shares.items()} | {
            Key(str(flaw), cause=_CAUSES[flaw.kind], only_total=not is_found): by_amounts @ error
            for flaw, is_found, error in zip(corrections.flaws, corrections.found, corrections.errors.T)
            if error.any()
        }

    def _of_flaws(self, effects: np.ndarray, over_shear: np.ndarray, force: np.ndarray) -> np.ndarray:
        return drives_of(self.corrections.flaws, over_shear, force / self.modulus - over_shear)[:, None] * effects


def record_calibrations(experiment: Experiment, nodes: np.ndarray, fits_outline: bool) -> dict[Key, float]:
    """The relative deviations of what scales all moduli of the records, and what no data can show."""
    tolerances, units = experiment.tolerances, experiment.units
    width, thickness = cross_section(experiment, nodes)
    largest = max(np.max(np.abs(force)) for record in experiment.records for force in record.forces.values())
    shares: dict[Cause, float] = {
        "thickness": tolerance(tolerances, "thickness", units).share_of(thickness),
        "load_cell": tolerance(tolerances, "force", units).share_of(float(largest)),
        "pixel_size": tolerance(tolerances, "pixel_size", units).share_of(1.0),
        # A width lies between two edges.
        "outline": 0.0 if fits_outline else 2**0.5 * tolerance(tolerances, "outline", units).share_of(width),
    }
    return {Key(cause, cause=cause, only_total=True): share for cause, share in shares.items() if share}


def curve_calibrations(experiment: Experiment, source: Source) -> dict[Key, float]:
    """A curve comes from an instrument with a load cell of its own, for which only a relative tolerance holds."""
    share = tolerance(experiment.tolerances, "force", experiment.units).share_of(np.inf)
    return {Key("load cell", source, "load_cell", only_total=True): share} if share else {}


def with_calibrations(equations: Equations, shares: Mapping[Key, float]) -> Equations:
    """A share more of every modulus moves each row by that share of its target."""
    scales = np.repeat([key.name != CLOCK_ROWS for key in equations.groups], list(equations.groups.values()))
    errors = {key: share * equations.target * scales for key, share in shares.items()}
    return replace(equations, shared_errors={**equations.shared_errors, **errors})
