"""The import rules of docs/architecture.md."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import fenicseuclid

PACKAGE = Path(fenicseuclid.__file__).parent
VALUES = ("experiment.values", "experiment.setup", "fem.values", "equations.values", "discovery.values")
MAY_IMPORT = {
    "material": (),
    "experiment": ("material",),
    "fem": ("material",),
    "equations": ("material", "experiment", "fem"),
    "discovery": ("material", "equations.values"),
    "output": ("material", *VALUES),
    "virtual": ("material", "experiment", "fem", "equations", "ranks"),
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


def test_every_package_has_a_rule():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    used = {(module, name) for module, names in OURS.items() if within(module, [package]) for name in names}
    assert used
    assert not {pair for pair in used if not within(pair[1], (package, *MAY_IMPORT[package]))}


def test_only_fem_uses_the_solvers():
    users = {module for module, names in IMPORTS.items() if any(within(name, SOLVERS) for name in names)}
    assert {module.split(".")[0] for module in users} == {"fem"}


def test_no_imports_run_in_a_circle():
    assert set(TopologicalSorter(OURS).static_order()) == set(OURS)


def test_value_types_and_the_public_names_load_no_solver():
    modules = ", ".join(f"fenicseuclid.{name}" for name in VALUES)
    code = f"import sys, {modules}; from fenicseuclid import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "fenicseuclid.commands.identify" in loaded
    assert not {*SOLVERS, "mpi4py"} & set(loaded)
