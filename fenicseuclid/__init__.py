"""Linear viscoelastic laws from full-field displacements and a force. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fenicseuclid.commands.identify import identify, nodal_systems
    from fenicseuclid.commands.init import init
    from fenicseuclid.commands.inspect import inspect
    from fenicseuclid.commands.plan import plan
    from fenicseuclid.commands.simulate import simulate
    from fenicseuclid.commands.validate import validate
    from fenicseuclid.discovery.outcome import Settings
    from fenicseuclid.errors import InputError
    from fenicseuclid.experiment.measurements import Curve, Experiment, Film, Frame, Harmonic, Static
    from fenicseuclid.experiment.setup import Assume, Boundary, Hole, Specimen, Units
    from fenicseuclid.material.law import Law
    from fenicseuclid.material.prony import Prony
    from fenicseuclid.material.shifts import Shifts
    from fenicseuclid.output.cards import card
    from fenicseuclid.output.result import Result
    from fenicseuclid.output.validation import Validation
    from fenicseuclid.readers.load import load_experiment

__all__ = [
    "Assume", "Boundary", "Curve", "Experiment", "Film", "Frame", "Harmonic", "Hole", "InputError", "Law", "Prony",
    "Result", "Settings", "Shifts", "Specimen", "Static", "Units", "Validation", "card", "identify", "init",
    "inspect", "load_experiment", "nodal_systems", "plan", "simulate", "validate",
]  # fmt: skip

_HOMES = {
    "discovery.outcome": "Settings",
    "readers.load": "load_experiment",
    "experiment.setup": "Assume Boundary Hole Specimen Units",
    "experiment.measurements": "Curve Experiment Film Frame Harmonic Static",
    "commands.identify": "identify nodal_systems",
    "commands.inspect": "inspect",
    "errors": "InputError",
    "material.law": "Law",
    "material.prony": "Prony",
    "material.shifts": "Shifts",
    "output.cards": "card",
    "output.result": "Result",
    "output.validation": "Validation",
    "commands.plan": "plan",
    "commands.simulate": "simulate",
    "commands.init": "init",
    "commands.validate": "validate",
}


def __getattr__(name: str) -> Any:
    """Loads a name when it is first used, so that importing the package costs nothing."""
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
