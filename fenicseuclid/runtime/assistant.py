"""A second process for the work that Python's lock keeps threads from sharing: imports, and drawing.

It only saves time. Without it, and whenever it fails, the work is done here, so errors arise as they always would.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection

from fenicseuclid.runtime.arithmetic import quiet_arithmetic
from fenicseuclid.runtime.ranks import is_launched
from fenicseuclid.runtime.threads import cores, one_thread

_ASSISTANT: ContextVar[tuple[Connection, ThreadPoolExecutor] | None] = ContextVar("assistant", default=None)


@contextmanager
def assistant(modules: Sequence[str]) -> Iterator[None]:
    """Starts it, to import these modules while this process does other work.

    It is a fork, which is safe only on Linux, and before MPI or any thread has started. So it is for the command line.
    """
    if sys.platform != "linux" or is_launched() or cores() < 2:
        yield
        return
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=_serve, args=(modules, theirs), daemon=True)
    signals = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # it keeps the mask: Ctrl-C is for us
    with theirs, suppress(OSError):  # a limit on processes
        process.start()
    with ours, ThreadPoolExecutor(1) as courier:
        token = _ASSISTANT.set((ours, courier))
        try:
            signal.pthread_sigmask(signal.SIG_SETMASK, signals)
            yield
        finally:
            _ASSISTANT.reset(token)
            if process.pid:
                process.kill()


def meanwhile[T](work: Callable[..., T], *arguments: object) -> Callable[[], T]:
    """Hands the work to the assistant, and returns the call that waits for its answer. It must have no side effect."""
    here = partial(work, *arguments)
    if (found := _ASSISTANT.get()) is None:
        return here
    (pipe, courier), request = found, pickle.dumps(here)

    def ask() -> list[T]:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])  # PETSc would take a dead assistant for a crash
        with suppress(EOFError, OSError):
            pipe.send_bytes(request)
            return pipe.recv()
        return []

    answers = courier.submit(ask)
    return lambda: (answers.result() or [here()])[0]


def _serve(modules: Sequence[str], pipe: Connection) -> None:
    threading.Thread(target=_leave_with_the_command, daemon=True).start()
    waiting = list(modules)
    with suppress(Exception):
        while True:
            if waiting and not pipe.poll():
                import_module(waiting.pop(0))
                continue
            work, answer = pipe.recv(), pickle.dumps([])
            with suppress(Exception), quiet_arithmetic(), one_thread():
                answer = pickle.dumps([work()])
            pipe.send_bytes(answer)


def _leave_with_the_command() -> None:
    """Even if that is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
