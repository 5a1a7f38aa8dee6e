"""Tasks spread over local processes."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from itertools import islice
from typing import Any, TypeVar

import loky

from dualsolve.core.pools import single_pools

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def on_processes(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Outcome | None], None, None]:
    """A pool for each process, because a death fails every task of its pool."""
    waiting, running = iter(tasks), dict[Any, tuple[Task, Any]]()
    with single_pools() as new_pool:

        def submit(task: Task, pool: Any = None) -> None:
            pool = pool or new_pool()
            try:
                running[pool.submit(work, task)] = task, pool
            except BrokenExecutor:
                submit(task)

        for task in islice(waiting, jobs or loky.cpu_count()):
            submit(task)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                is_lost = isinstance(future.exception(), BrokenExecutor)
                for following in islice(waiting, 1):
                    submit(following, None if is_lost else pool)
                yield task, None if is_lost else future.result()
