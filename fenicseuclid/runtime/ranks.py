"""Working on several MPI ranks, or on none. A communicator of None is one process without MPI."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from fenicseuclid.errors import InputError

_SIZES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def is_launched() -> bool:
    """Whether mpiexec or srun started this process."""
    return any(os.environ.get(name, "1") != "1" for name in _SIZES) or "PMIX_RANK" in os.environ


def is_first(comm: Any) -> bool:
    return comm is None or comm.rank == 0


def on_all[T](comm: Any, work: Callable[[], T]) -> list[T]:
    """Every rank's answer. An error on one rank is raised on all, so that none waits for ever."""
    if comm is None or comm.size == 1:
        return [work()]
    try:
        answer, failure = work(), None
    except Exception as error:
        answer, failure = None, error
    sendable = failure if isinstance(failure, InputError | None) else RuntimeError(f"rank {comm.rank}: {failure!r}")
    answers, failures = zip(*comm.allgather((answer, sendable)))
    if raised := failure or next(filter(None, failures), None):
        raise raised
    return list(answers)


def on_each[T](comm: Any, work: Callable[[], T]) -> T:
    """This rank's own answer, with errors shared as in `on_all`."""
    answers: list[T] = []
    on_all(comm, lambda: answers.append(work()))
    return answers[0]


def on_first[T](comm: Any, work: Callable[[], T]) -> T:
    """The first rank works, and all get its answer."""
    return on_all(comm, lambda: [work()] if is_first(comm) else [])[0][0]


def share_out[T, R](comm: Any, items: Sequence[T], work: Callable[[Sequence[T]], list[R]]) -> list[R]:
    """Deals the items to the ranks in turn, and gives every rank all answers, in order."""
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    answers = on_all(comm, lambda: work(items[rank::size]))
    return [answers[index % size][index // size] for index in range(len(items))]
