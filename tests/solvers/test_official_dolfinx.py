"""conda-forge's DOLFINx on real PETSc, with the lowest versions of all else, does all but the direct solve."""

import tomllib
from importlib.metadata import version

import numpy as np
import pytest
from commands import ROOT, command
from packaging.requirements import Requirement
from packaging.version import Version
from studies import codes, experiment, total_score, write_study

from fenicseuclid import InputError, identify, simulate


def test_every_dependency_is_at_its_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for need in map(Requirement, [*project["dependencies"], *extras["video"], *extras["web"]]):
        (lowest,) = (each.version for each in need.specifier if each.operator == ">=")
        assert Version(version(need.name)) == Version(lowest), need


def test_a_misplaced_hole_is_corrected_from_complex_amplitudes():
    """Its pattern is the one form that takes complex values."""
    result = identify(experiment(flaws={"holes": [[0.3, -0.2, -0.2]]}))
    found = [each.value for each in result.corrections if each.flaw == "hole"]
    np.testing.assert_allclose(found, [-0.3, 0.2, 0.2], atol=0.02)
    assert codes(result) == ["hole-corrected"] and max(total_score(result, name) for name in "GK") < 3


@pytest.mark.parametrize(("tables", "solver"), [({}, "direct"), ({"density": "1200 kg/m^3"}, None)])
def test_only_the_direct_solver_asks_for_complex_petsc(tmp_path, tables, solver):
    with pytest.raises(InputError, match=r'direct solver.*needs complex PETSc.*conda install.*"petsc=\*=complex\*"'):
        simulate(write_study(tmp_path, specimen={"cell_size": 5.0}, **tables), solver=solver)


def test_the_cure_for_a_missing_solver_is_condas_own(tmp_path):
    before = "import sys; sys.modules['dolfinx'] = None"
    done = command("simulate", write_study(tmp_path), "--out", tmp_path / "out", before=before)
    assert done.returncode == 2 and "conda install" in done.stderr and "[solver]" not in done.stderr
