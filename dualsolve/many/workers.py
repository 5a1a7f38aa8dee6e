"""Who does the tasks: this process, local processes, or the workers of a Dask cluster."""

import logging
import math
import signal
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from dualsolve.core.errors import Place, excerpt, missing_extra
from dualsolve.core.tuning import tune_process

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

LOST = "the worker died, perhaps for want of memory"
CONNECT_SECONDS = 10
QUEUED = 256  # tasks on a cluster at once, or twice its threads; each holds its data


@dataclass(frozen=True)
class Workers:
    jobs: int = 1  # 0 for one on each core
    scheduler: str | None = None

    def each(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task], isolate: bool = False
    ) -> Generator[tuple[Task, Outcome | None], None, None]:
        """Each task as it finishes, with None if its worker died. `isolate` spares this process."""
        if self.scheduler:
            return _on_cluster(work, tasks, self.scheduler)
        if self.jobs != 1 or isolate:
            return _on_processes(work, tasks, self.jobs)
        return ((task, work(task)) for task in tasks)


def shares(count: int) -> list[range]:
    """Neighbouring ranges. They do not depend on the workers, so neither do the results."""
    size = math.ceil(math.sqrt(count))
    return [range(first, min(first + size, count)) for first in range(0, count, size)]


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    logging.basicConfig(format="warning: %(message)s")
    tune_process()


def _on_processes(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Outcome | None], None, None]:
    """A pool for each process, because a death fails every task of its pool."""
    import loky

    waiting, pools = iter(tasks), []
    running: dict[Any, tuple[Task, Any]] = {}

    def submit(task: Task, pool: Any = None) -> None:
        if pool is None:
            pools.append(pool := loky.ProcessPoolExecutor(1, initializer=_prepare_worker))
        try:
            running[pool.submit(work, task)] = task, pool
        except BrokenExecutor:
            submit(task)

    try:
        for task in islice(waiting, jobs or loky.cpu_count()):
            submit(task)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                is_lost = isinstance(future.exception(), BrokenExecutor)
                for following in islice(waiting, 1):
                    submit(following, None if is_lost else pool)
                yield task, None if is_lost else future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _on_cluster(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], address: str
) -> Generator[tuple[Task, Outcome | None], None, None]:
    """The scheduler gives a dead worker's tasks to others, until one has killed several."""
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler needs Dask", "cluster") from None
    dask: Any = distributed
    place = Place("--scheduler", 0, address)
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise place.error(f"cannot connect: {excerpt(str(error))}") from None
    waiting, finished = iter(tasks), dask.as_completed(loop=client.loop)
    running: dict[Any, Task] = {}

    def submit(count: int) -> None:
        for task in islice(waiting, count):
            # In a closure, or Dask would look inside the task for parts of its graph.
            future = client.submit(lambda task=task: work(task), pure=False)
            running[future] = task
            finished.add(future)

    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            logging.getLogger("dualsolve").warning("the cluster has no workers yet; waiting")
        submit(max(QUEUED, 2 * threads))
        for future in finished:
            try:
                outcome = future.result()
            except dask.KilledWorker:
                outcome = None
            except Exception as error:
                raise place.error(
                    f"{excerpt(repr(error))}; is the cluster up, with this version of dualsolve?"
                ) from None
            submit(1)
            yield running.pop(future), outcome
