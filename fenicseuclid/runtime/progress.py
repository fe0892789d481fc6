"""Progress bars, which show on a terminal and nowhere else."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fenicseuclid.experiment.measurements import Progress


@contextmanager
def progress_bars(title: str, wanted: bool = True) -> Iterator[Progress]:
    """A spinner for the whole work, and a function that puts a bar on any loop within it."""
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda items, _: items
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
