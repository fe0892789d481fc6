"""Linear viscoelastic laws from full-field displacements and a force. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fenicseuclid.commands._steps import load_experiment
    from fenicseuclid.commands.correlate import correlate
    from fenicseuclid.commands.identify import identify, nodal_systems
    from fenicseuclid.commands.init import init
    from fenicseuclid.commands.inspect import inspect
    from fenicseuclid.commands.plan import plan
    from fenicseuclid.commands.simulate import simulate
    from fenicseuclid.commands.validate import validate
    from fenicseuclid.diagnostics.finding import Finding
    from fenicseuclid.discovery.settings import Settings
    from fenicseuclid.errors import InputError
    from fenicseuclid.experiment.lab import Camera, Tolerances
    from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Frame, Harmonic, Static
    from fenicseuclid.experiment.pictures import Pictures
    from fenicseuclid.experiment.setup import Assume, Units
    from fenicseuclid.experiment.shapes import Hole
    from fenicseuclid.experiment.specimen import Boundary, Specimen
    from fenicseuclid.material.law import Law
    from fenicseuclid.material.prony import Prony
    from fenicseuclid.material.shifts import Shifts
    from fenicseuclid.output.cards import card
    from fenicseuclid.output.result import Result
    from fenicseuclid.output.validation import Validation

__all__ = [
    "Assume", "Boundary", "Camera", "Curve", "Experiment", "Film", "Finding", "Frame", "Harmonic", "Hole", "InputError",
    "Law", "Pictures", "Prony", "Result", "Settings", "Shifts", "Specimen", "Static", "Tolerances", "Units",
    "Validation", "card", "correlate", "identify", "init", "inspect", "load_experiment", "nodal_systems", "plan",
    "simulate", "validate",
]  # fmt: skip

_HOMES = {
    "commands._steps": "load_experiment",
    "commands.correlate": "correlate",
    "commands.identify": "identify nodal_systems",
    "commands.init": "init",
    "commands.inspect": "inspect",
    "commands.plan": "plan",
    "commands.simulate": "simulate",
    "commands.validate": "validate",
    "diagnostics.finding": "Finding",
    "discovery.settings": "Settings",
    "errors": "InputError",
    "experiment.lab": "Camera Tolerances",
    "experiment.measurements": "Curve Experiment Film Frame Harmonic Static",
    "experiment.pictures": "Pictures",
    "experiment.setup": "Assume Units",
    "experiment.shapes": "Hole",
    "experiment.specimen": "Boundary Specimen",
    "material.law": "Law",
    "material.prony": "Prony",
    "material.shifts": "Shifts",
    "output.cards": "card",
    "output.result": "Result",
    "output.validation": "Validation",
}


def __getattr__(name: str) -> Any:
    """Loads a name when it is first used, so that importing the package costs nothing."""
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
