"""Who does the tasks: this process, local processes, or the workers of a Dask cluster."""

import math
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from dualsolve.core.records import value_record
from dualsolve.many.cluster import on_cluster

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

LOST = "the worker died, perhaps for want of memory, or its scheduler did"


@value_record
class Workers:
    jobs: int = 1  # 0 for one on each core
    scheduler: str | None = None

    def each(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task], isolate: bool = False
    ) -> Generator[tuple[Task, Outcome | None], None, None]:
        """Each task as it finishes, with None if its worker died. `isolate` spares this process."""
        if self.scheduler:
            return on_cluster(work, tasks, self.scheduler)
        if self.jobs != 1 or isolate:
            from dualsolve.many.processes import on_processes  # loky is slow to import

            return on_processes(work, tasks, self.jobs)
        return ((task, work(task)) for task in tasks)


def shares(count: int) -> list[range]:
    """Neighbouring ranges. They do not depend on the workers, so neither do the results."""
    size = math.ceil(math.sqrt(count))
    return [range(first, min(first + size, count)) for first in range(0, count, size)]
