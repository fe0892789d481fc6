"""Runs each piece of work in a process of its own, so that a crash or a cancel leaves the server whole.

The processes are forks of one that has the slow imports done, and so start at once.
"""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Iterable, Iterator, Sized
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing import forkserver
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Literal

from fenicseuclid.errors import InputError
from fenicseuclid.readers.confinement import confine_to
from fenicseuclid.runtime.progress import redirected

_CONTEXT = multiprocessing.get_context("forkserver")
_GRACE = 30  # s that a cancelled job has to tidy up; it may be compiling a form, which must not be cut short
_OFTEN = 0.1  # s between two reports of progress


def preload(module: str) -> None:
    os.environ["PYTHONSAFEPATH"] = "1"  # or a lab's own numpy.py in the working directory would be imported
    _CONTEXT.set_forkserver_preload([__name__, module])
    forkserver.ensure_running()


@dataclass(frozen=True)
class Work:
    """`function` is "module:name". It returns plain values, or yields ever more complete ones."""

    function: str
    folder: Path
    arguments: dict[str, Any]


class Job:
    def __init__(self, work: Work, key: str = "") -> None:
        self.key, self.error = key, None
        self.value: Any = None
        self.state: Literal["running", "done", "failed", "cancelled"] = "running"
        self.progress: tuple[str, int, int | None] | None = None  # a title, the steps done, and all of them
        self.values = 0  # that it has given so far
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._attend, args=(work,), daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        if self.state == "running":
            self.state = "cancelled"
            self._cancelled.set()

    def wait(self, seconds: float) -> None:
        """Until its process has gone."""
        self._thread.join(seconds)

    def _attend(self, work: Work) -> None:
        ours, theirs = _CONTEXT.Pipe(duplex=False)
        process = _CONTEXT.Process(target=_run, args=(work, theirs), daemon=True)
        with ours, suppress(EOFError, OSError):
            with theirs:
                process.start()
            while not self._cancelled.is_set():
                if ours.poll(_OFTEN / 2):
                    self._take(*ours.recv())
        if process.pid:
            for _ in range(_GRACE):  # an import or a finaliser can swallow one interrupt
                if self._cancelled.is_set() and process.is_alive():
                    with suppress(ProcessLookupError):
                        os.kill(process.pid, signal.SIGINT)
                process.join(1)
            process.kill()
        if self.state == "running":
            code = process.exitcode or 0
            cause = f"by the signal {signal.Signals(-code).name}" if code < 0 else f"with the status {code}"
            cure = " It may have run out of memory." * (code == -signal.SIGKILL)
            self._take("error", f"The work ended {cause}.{cure} An earlier result is as it was.")

    def _take(self, kind: str, content: Any) -> None:
        if self.state != "running":
            return
        if kind == "progress":
            self.progress = content
        elif kind == "value":
            self.value, self.values = content, self.values + 1
        else:
            self.error, self.state = content, "failed" if kind == "error" else "done"


def _run(work: Work, pipe: Connection) -> None:
    """In the child. It works in the folder, so that messages have short paths."""
    os.setsid()  # Ctrl-C in the terminal is for the server, which passes it on
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))  # as the server leaves
    threading.Thread(target=_leave_with_the_server, daemon=True).start()

    def progress(items: Iterable, title: str) -> Iterator:
        total, told = len(items) if isinstance(items, Sized) else None, 0.0
        for done, item in enumerate(items):
            if time.monotonic() > told + _OFTEN:
                pipe.send(("progress", (title, done, total)))
                told = time.monotonic()
            yield item
        pipe.send(("progress", None))

    with suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            os.chdir(work.folder)
            confine_to(work.folder)
            module, _, name = work.function.partition(":")
            with redirected(progress):
                answer = getattr(import_module(module), name)(**work.arguments)
                for value in answer if isinstance(answer, Iterator) else [answer]:
                    pipe.send(("value", value))
            pipe.send(("done", None))
        except InputError as error:
            pipe.send(("error", error.with_code))
        except BrokenPipeError:
            raise
        except Exception as error:
            traceback.print_exc()
            pipe.send(("error", f"fenicseuclid itself has failed ({error!r}); its terminal shows where."))


def _leave_with_the_server() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os.kill(os.getpid(), signal.SIGINT)
