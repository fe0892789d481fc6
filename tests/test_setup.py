"""The pins, the wheel, the Dockerfile, and the scripts behind `make`."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
CARD_PARSERS = {"ansys-dyna-core", "pyfebio", "pyvisco"}  # pinned without most of what they declare

# A Python that logs the making of a venv and the calls to pip, and does neither.
LOGGING_PYTHON = """#!/bin/bash
case "$1 $2" in
-c*) echo "$FAKE" ;;
"-m venv") echo venv >>log; rm -rf .venv; mkdir -p .venv/bin; ln -s "$FAKE" .venv/bin/python; touch .venv/bin/pip ;;
"-m pip") echo "${@: -1}" >>log; exit "${PIP_STATUS:-0}" ;;
esac
"""


def run(*command: str | Path, cwd: Path = ROOT, **environment: str) -> subprocess.CompletedProcess:
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def executable(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def pins(*files: str) -> dict[str, str]:
    lines = [line for file in files for line in (ROOT / "requirements" / file).read_text().splitlines()]
    return dict(line.split("==") for line in lines if line[:1].isalpha())


@pytest.fixture
def clone(tmp_path):
    """The set-up files, and a PATH with shell tools only: no Python, compiler or apt-get."""
    for folder in ("scripts", "requirements"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / file, tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in ("bash", "cat", "cksum", "dirname", "flock", "ln", "mkdir", "rm", "touch"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    return tmp_path


def script(clone: Path, *command: str, **environment: str) -> subprocess.CompletedProcess:
    bare = {"PATH": str(clone / "bin"), "HOME": str(clone), "PYENV_ROOT": "", "PYTHON": ""}
    return run(clone / "bin/bash", *command, cwd=clone, **bare | environment)


@pytest.mark.parametrize("files", [["run.txt"], ["run.txt", "test.txt"]])
def test_pins_are_complete_and_consistent(files):
    project, pinned = tomllib.loads((ROOT / "pyproject.toml").read_text()), pins(*files)
    needs = project["project"]["dependencies"]
    needs += [need for extra in project["project"]["optional-dependencies"].values() for need in extra]
    needs += project["build-system"]["requires"]
    needs += [need for name in pinned.keys() - CARD_PARSERS for need in metadata.requires(name) or []]
    for need in map(Requirement, needs):
        if not need.marker or need.marker.evaluate({"extra": ""}):
            assert pinned[canonicalize_name(need.name)] in need.specifier, need


def test_wheel_holds_the_whole_package(tmp_path):
    built = run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path)
    assert built.returncode == 0, built.stderr
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    sources = [
        path for path in (ROOT / "fenicseuclid").rglob("*") if path.is_file() and "__pycache__" not in path.parts
    ]
    assert {name for name in names if ".dist-info/" not in name} == {str(path.relative_to(ROOT)) for path in sources}
    assert any(name.endswith("/LICENSE") for name in names)


def test_dockerfile_passes_hadolint():
    linted = run(Path(sysconfig.get_path("scripts"), "hadolint"), "docker/Dockerfile")
    assert (linted.returncode, linted.stdout) == (0, "")


def test_python_is_found_behind_a_failing_shim(clone):
    executable(clone / "bin/python3.12", "#!/bin/bash\nexit 127\n")
    assert "Found no Python 3.12" in script(clone, "scripts/find_python.sh").stderr
    executable(clone / ".pyenv/versions/3.12.0/bin/python", f'#!/bin/bash\nexec "{sys.executable}" "$@"\n')
    assert Path(script(clone, "scripts/find_python.sh").stdout.strip()).samefile(sys.executable)
    refused = script(clone, "scripts/find_python.sh", PYTHON="python3.12")
    assert refused.returncode == 1 and "PYTHON=python3.12 does not run" in refused.stderr


@pytest.mark.parametrize("purpose", ["run", "test"])
def test_missing_system_packages_are_named(clone, purpose):
    stopped = script(clone, "scripts/prepare.sh", purpose, PYTHON=sys.executable)
    assert stopped.returncode == 1 and "apt-get install gcc" in stopped.stderr
    assert ("chromium" in stopped.stderr) == (purpose == "test")


def test_venv_is_built_once_updated_with_the_pins_and_rebuilt_after_a_kill(clone):
    python = str(executable(clone / "python", LOGGING_PYTHON))

    def steps(purpose: str, pip_status: int = 0) -> list[str]:
        (clone / "log").write_text("")
        done = script(clone, "scripts/prepare.sh", purpose, PYTHON=python, FAKE=python, PIP_STATUS=str(pip_status))
        assert bool(done.returncode) == bool(pip_status), done.stderr
        return (clone / "log").read_text().split()

    assert steps("run") == ["venv", "requirements/run.txt", "."]
    assert steps("run") == []
    assert steps("test", pip_status=1) == ["requirements/test.txt"]
    assert steps("test") == ["requirements/test.txt", "."]
    (clone / "requirements/run.txt").write_text("numpy==2.0.0\n")
    assert steps("run", pip_status=137) == ["requirements/run.txt"]
    assert steps("run") == ["venv", "requirements/run.txt", "."]
