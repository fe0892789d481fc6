"""The programs of the conda environment at ASTER_PREFIX, which holds code_aster, MFront, MTest and MGIS."""

import os
import subprocess
from pathlib import Path

import pytest


def run(folder: Path, program: str, *arguments: object, fails: bool = False) -> str:
    """What the program prints. It sees nothing of the caller's environment, whose compiler and Python are others."""
    given = os.environ.get("ASTER_PREFIX", "")
    prefix = Path(given).resolve()
    if not given or not (prefix / "bin" / program).is_file():
        pytest.fail(
            f"ASTER_PREFIX must name a conda environment with code-aster, and {given!r} has no bin/{program}. "
            "`make test-conda` builds one, and runs these tests",
            pytrace=False,
        )
    environment = {
        "PATH": f"{prefix / 'bin'}:{os.defpath}",  # g++ and make are the system's
        "TFELHOME": str(prefix),
        "CXXFLAGS": "-O0",  # a third less to wait than with MFront's -O2
        "HOME": str(folder),
        "LANG": "C.UTF-8",
        "OMP_NUM_THREADS": "1",
    }
    command = [prefix / "bin" / program, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    assert bool(done.returncode) == fails, done.stdout[-6000:] + done.stderr[-3000:]
    return done.stdout + done.stderr
