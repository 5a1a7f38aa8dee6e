"""The workers of a Dask cluster."""

import logging
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from itertools import chain, islice
from typing import Any, TypeVar

from dualsolve.core.clusters import connected
from dualsolve.core.errors import Place, excerpt

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

log = logging.getLogger("dualsolve")

QUEUED = 256  # tasks on a cluster at once, or twice its threads; each holds its data


def on_cluster(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], address: str
) -> Generator[tuple[Task, Outcome | None], None, None]:
    """The scheduler gives a dead worker's tasks to others, until one has killed several.

    If the scheduler itself dies, all that is not yet done is lost, and no more than that.
    """
    client, place = connected(address), Place("--scheduler", 0, address)
    import distributed

    dask: Any = distributed
    waiting, finished = iter(tasks), dask.as_completed(loop=client.loop)
    running: dict[Any, Task] = {}
    unsent: list[Task] = []

    def submit(count: int) -> None:
        for task in islice(waiting, count):
            unsent.append(task)
            # In a closure, or Dask would look inside the task for parts of its graph.
            future = client.submit(lambda task=task: work(task), pure=False)
            running[future] = unsent.pop()
            finished.add(future)

    def outcomes() -> Generator[tuple[Task, Outcome | None], None, None]:
        threads = sum(client.nthreads().values())
        if not threads:
            log.warning("the cluster has no workers yet; waiting")
        submit(max(QUEUED, 2 * threads))
        for future in finished:
            try:
                outcome = future.result()
            except dask.KilledWorker:
                outcome = None
            yield running.pop(future), outcome
            submit(1)

    with client:
        try:
            yield from outcomes()
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                mend = "is the cluster up, with this version of dualsolve?"
                raise place.error(f"{excerpt(repr(error))}; {mend}") from None
            log.warning("%s: the scheduler is gone; what was not finished is marked `error`", place)
    yield from ((task, None) for task in chain(running.values(), unsent, waiting))
