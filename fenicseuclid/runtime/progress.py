"""Progress bars, which show on a terminal and nowhere else."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

type Progress = Callable[[Iterable, str], Iterable]  # puts a bar with a title on a loop

_ELSEWHERE: ContextVar[Progress | None] = ContextVar("progress", default=None)


def no_progress(items: Iterable, title: str) -> Iterable:
    return items


@contextmanager
def redirected(progress: Progress) -> Iterator[None]:
    """All bars within go to this function, and not to the terminal."""
    token = _ELSEWHERE.set(progress)
    try:
        yield
    finally:
        _ELSEWHERE.reset(token)


@contextmanager
def progress_bars(title: str, wanted: bool = True) -> Iterator[Progress]:
    """A spinner for the whole work, and a function that puts a bar on any loop within it."""
    if elsewhere := _ELSEWHERE.get():
        yield elsewhere
        return
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bars:
        bars.add_task(title, total=None)

        def track(items: Iterable, description: str) -> Iterator:
            task = bars.add_task(description)
            yield from bars.track(items, task_id=task)
            bars.remove_task(task)

        yield track
