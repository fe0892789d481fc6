"""The command line's second process saves time, and changes nothing else."""

import os

import pytest
from commands import command, contents, python, succeeded
from studies import write_study

from fenicseuclid import identify, simulate

TWO_CORES = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
START = """
import multiprocessing, os, signal, time
from fenicseuclid.runtime.assistant import assistant, meanwhile
"""


def test_it_does_the_work_and_what_it_cannot_is_done_here():
    script = f"""{START}
signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # which ends a process, as PETSc's handler does
with assistant(["json"]):
    other = meanwhile(os.getpid)()
    assert other != os.getpid()
    try:
        meanwhile(int, "no number")()
    except ValueError as error:
        print(error)
    os.kill(other, signal.SIGINT)
    assert meanwhile(os.getpid)() == other
    os.kill(other, signal.SIGKILL)
    multiprocessing.active_children()[0].join()
    assert meanwhile(os.getpid)() == meanwhile(os.getpid)() == os.getpid()
assert meanwhile(os.getpid)() == os.getpid()
"""
    done = python("-c", script, env=TWO_CORES)
    assert "no number" in succeeded(done) and not done.stderr


@pytest.mark.parametrize("end", ["raise SystemExit(9)", "os._exit(9)"])
def test_it_ends_with_the_command(end):
    """It holds the command's output open, so the test would else wait for ever."""
    done = python(
        "-c",
        f"{START}\nwith assistant([]):\n    meanwhile(time.sleep, 3600)\n    time.sleep(0.2)\n    {end}",
        env=TWO_CORES,
    )
    assert (done.returncode, done.stderr) == (9, "")


def test_identify_writes_the_same_bytes_with_it(tmp_path):
    simulate(write_study(tmp_path, harmonic={"omega": [0.1, 1.0, 10.0]}, camera={"pitch": 1.5}), tmp_path / "data")
    identify(tmp_path / "data/experiment.toml", tmp_path / "alone")
    watch = "import atexit, sys; atexit.register(lambda: print('Lasso here:', 'sklearn.linear_model' in sys.modules))"
    arguments = "identify", tmp_path / "data/experiment.toml", "--out", tmp_path / "assisted"
    assert "Lasso here: False" in succeeded(command(*arguments, before=watch, env=TWO_CORES))
    assert contents(tmp_path / "assisted") == contents(tmp_path / "alone")
