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
from fenicseuclid.fields.flaws import Kind
from fenicseuclid.fields.priors import cross_section
from fenicseuclid.material.moduli import Model

_CAUSES: dict[Kind, Cause] = {
    "swelling": "out_of_plane",
    "tilt": "out_of_plane",
    "subset": "subset",
    "side": "outline",
    "hole": "outline",
}


@dataclass(frozen=True, eq=False)
class Systematic:
    """What the fields of all records have in common. `effects` are those of an `Imprint`, (2, flaws)."""

    model: Model
    mesh_error: FitError | None
    corrections: FieldCorrections

    def excess(self, effects: np.ndarray) -> np.ndarray:
        """By how much 1/G and 1/k are too large, as shares of 1/G, since the frames were fitted at other amounts."""
        return effects @ (self.corrections.amounts - self.corrections.fitted_at)

    def errors(self, source: Source, separated_effects: np.ndarray, misfit: np.ndarray) -> dict[Key, np.ndarray]:
        """Each is a pair, for the shape and for the scale, as shares of 1/G. A `misfit` is the record's own."""
        mesh, corrections = self.mesh_error or FitError(0.0, 0.0), self.corrections
        of_flaws = {
            Key(str(flaw), cause=_CAUSES[flaw.kind], only_total=not is_found): separated_effects @ error
            for flaw, is_found, error in zip(corrections.flaws, corrections.found, corrections.errors.T)
            if error.any()
        }
        return {
            Key("mesh, shape", cause="mesh"): np.array([mesh.g_over_k, 0]),
            Key("mesh, force", cause="mesh"): np.array([0, mesh.force]),
            Key("misfit, shape", source, "misfit"): np.array([misfit[0], 0]),
            Key("misfit, force", source, "misfit"): np.array([0, misfit[1]]),
            **of_flaws,
        }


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
    """A curve comes from an instrument with a load cell of its own, of which only a relative tolerance says anything."""
    share = tolerance(experiment.tolerances, "force", experiment.units).share_of(np.inf)
    return {Key("load cell", source, "load_cell", only_total=True): share} if share else {}


def with_calibrations(equations: Equations, shares: Mapping[Key, float]) -> Equations:
    """A share more of every modulus moves each row by that share of its target."""
    scales = np.repeat([key.name != CLOCK_ROWS for key in equations.groups], list(equations.groups.values()))
    errors = {key: share * equations.target * scales for key, share in shares.items()}
    return replace(equations, shared_errors={**equations.shared_errors, **errors})
