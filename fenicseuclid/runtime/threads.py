"""Threads: few for the linear algebra, and a pool that works ahead on a stream."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_PICTURES = 8  # at a time; each holds some 15 bytes for a pixel, and a fifth of its work is not parallel


def cores() -> int:
    """That this process may use: all, or as many as OMP_NUM_THREADS says."""
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return max(int(asked), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def frame_threads(comm: Any) -> int:
    """Frames that are fitted at a time. Each holds memory, and ranks have shared out the cores already."""
    return 1 if comm and comm.size > 1 else min(cores(), 2)


def picture_threads(comm: Any) -> int:
    """Pictures that are correlated at a time. The limit gives way to the user's OMP_NUM_THREADS."""
    if comm and comm.size > 1:
        return 1
    return cores() if os.environ.get("OMP_NUM_THREADS", "").isdecimal() else min(cores(), _MOST_PICTURES)


@contextmanager
def one_thread() -> Iterator[None]:
    """Unless the user has said otherwise. The matrices here are too small to gain, and ranks would fight for cores."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(None if any(name in os.environ for name in _THREADS) else 1):
        yield


def work_ahead[T](work: Callable[[int], T], count: int, threads: int) -> Iterator[T]:
    """work(0), work(1), … in order. Unlike with `map`, no more answers wait in memory than there are threads."""
    with ThreadPoolExecutor(threads) as pool:

        def start(index: int) -> Any:
            return pool.submit(copy_context().run, work, index)  # the context holds NumPy's error state

        waiting = deque(map(start, range(min(threads, count))))
        for index in range(threads, threads + count):
            answer = waiting.popleft().result()
            if index < count:
                waiting.append(start(index))
            yield answer
