"""The import rules of docs/architecture.md."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import fenicseuclid
from fenicseuclid.cli import app

PACKAGE = Path(fenicseuclid.__file__).parent
BELOW_EQUATIONS = ("material", "runtime", "experiment", "signals", "fem", "fields")
MAY_IMPORT = {  # beside `errors` and `units`
    "material": (),
    "runtime": (),
    "experiment": ("material",),
    "correlation": ("experiment",),
    "placing": ("experiment",),
    "web": ("runtime", "readers.toml", "readers.editing", "readers.confinement"),
    "signals": ("material", "experiment"),
    "fem": ("material", "experiment"),
    "fields": ("material", "runtime", "experiment", "signals", "fem"),
    "readers": ("material", "runtime", "experiment", "fields.affine"),
    "equations": BELOW_EQUATIONS,
    "discovery": ("material", "runtime", "experiment", "signals", "equations.weighted", "equations.reduction"),
    "diagnostics": (*BELOW_EQUATIONS, "correlation", "placing", "equations", "discovery"),
    "output": (*BELOW_EQUATIONS, "equations", "discovery", "diagnostics.finding"),
    "virtual": (*BELOW_EQUATIONS, "readers", "diagnostics"),
    "commands": (
        *BELOW_EQUATIONS,
        "correlation",
        "placing",
        "web",
        "readers",
        "equations",
        "discovery",
        "diagnostics",
        "output",
        "virtual",
    ),
}
SOLVERS = ("dolfinx", "ufl", "basix", "petsc4py", "gmsh")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                yield name if (PACKAGE.parent / f"{name.replace('.', '/')}.py").exists() else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


IMPORTS = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): set(imported_by(path))
    for path in PACKAGE.rglob("*.py")
}
OURS = {
    module: {name.removeprefix("fenicseuclid.") for name in names if name.startswith("fenicseuclid")}
    for module, names in IMPORTS.items()
}


def within(module, parents):
    return any(f"{module}.".startswith(f"{parent}.") for parent in parents)


def test_the_top_holds_only_the_command_line_the_error_and_the_units():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "cli", "errors", "units"}


def test_each_command_has_its_module():
    modules = {path.stem for path in PACKAGE.glob("commands/[a-z]*.py")}
    assert modules == {command.callback.__name__ for command in app.registered_commands}


def test_only_diagnostics_words_a_finding():
    makers = [path for path in PACKAGE.rglob("*.py") if re.search(r"\b(warning|refusal|Finding)\(", path.read_text())]
    assert {path.parent.name for path in makers} == {"diagnostics"}


def test_every_package_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    used = {(module, name) for module, names in OURS.items() if within(module, [package]) for name in names}
    assert used
    assert not {pair for pair in used if not within(pair[1], (package, "errors", "units", *MAY_IMPORT[package]))}


def test_only_fem_uses_the_solvers():
    users = {module for module, names in IMPORTS.items() if any(within(name, SOLVERS) for name in names)}
    assert {module.split(".")[0] for module in users} == {"fem"}


def test_no_imports_run_in_a_circle():
    assert set(TopologicalSorter(OURS).static_order()) == set(OURS)
    packages = {name: {other.split(".")[0] for other in others} - {name} for name, others in MAY_IMPORT.items()}
    assert set(TopologicalSorter(packages).static_order()) == set(MAY_IMPORT)


def test_the_public_names_load_no_solver():
    code = "import sys; from fenicseuclid import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "fenicseuclid.commands.identify" in loaded
    assert not {*SOLVERS, "mpi4py"} & set(loaded)
