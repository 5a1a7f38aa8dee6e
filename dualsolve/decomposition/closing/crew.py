"""Who minimizes the blocks: this process alone, with other local processes, or a Dask cluster.

A worker is sent its blocks once, and keeps them. One that has lost them, or has taken a dead
worker's place, says so and is sent them again. If it cannot be reached, this process does its work.
"""

import logging
import os
import uuid
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from dualsolve.core.clusters import connected
from dualsolve.core.deadline import checkpoint, seconds_left, time_limit
from dualsolve.core.iterate import Goal, Halt
from dualsolve.decomposition.closing.shares import Lot, Share

PATIENCE = 0.2  # seconds between two looks at the time limit, and at the cluster
RESENDS = 3  # of a worker's blocks for one question, before it counts as lost
LOST = "a worker was lost; its blocks are now minimized here"

_shares: dict[str, Share] = {}  # on a worker


class _Reply(NamedTuple):
    value: Any = None
    halt: tuple[str, str] | None = None
    has_blocks: bool = True


@np.errstate(all="ignore")
def _serve(token: str, lot: Lot | None, name: str, argument: Any, seconds: float) -> _Reply:
    if not (lot or token in _shares):
        return _Reply(has_blocks=False)
    try:
        with time_limit(seconds):
            if lot:
                _shares[token] = Share(lot)
            return _Reply(getattr(_shares[token], name)(argument))
    except Halt as halt:
        return _Reply(halt=(halt.status, halt.message))


def _forget(prefix: str) -> None:
    for token in [token for token in _shares if token.startswith(prefix)]:
        del _shares[token]


class _Lost(Exception):
    pass


class _Workers(Protocol):
    count: int

    def submit(self, worker: int, work: Callable[[], _Reply]) -> Callable[[], _Reply]:
        """Start the work, and give what waits for it. Either may raise _Lost."""

    def close(self, prefix: str) -> None: ...


class _Processes:
    """A pool for each, because a death fails every task of its pool."""

    def __init__(self, count: int, needed: tuple[Any, ...]) -> None:
        from dualsolve.core.pools import single_pools  # slow to import

        self.count, self.stack = count, ExitStack()
        new_pool = self.stack.enter_context(single_pools())
        self.pools = [new_pool() for _ in range(count)]
        for pool in self.pools:
            pool.submit(len, needed)

    def submit(self, worker: int, work: Callable[[], _Reply]) -> Callable[[], _Reply]:
        try:
            future = self.pools[worker].submit(work)
        except BrokenExecutor:
            raise _Lost from None
        return partial(_waited, future, (BrokenExecutor,), lambda: True)

    def close(self, prefix: str) -> None:
        self.stack.close()


class _Cluster:
    def __init__(self, address: str) -> None:
        self.client = connected(address)
        self.addresses = sorted(self.client.nthreads())
        self.count = len(self.addresses)
        if not self.count:
            logging.getLogger("dualsolve").warning("the cluster has no workers; working here")

    def _alive(self) -> list[str]:
        return sorted(self.client.nthreads()) if self.client.status == "running" else []

    def submit(self, worker: int, work: Callable[[], _Reply]) -> Callable[[], _Reply]:
        address = self.addresses[worker]
        try:
            # In a closure, or Dask would look inside the work for parts of its graph.
            future = self.client.submit(lambda: work(), workers=[address], pure=False)
        except Exception:
            raise _Lost from None

        def wait() -> _Reply:
            try:
                return _waited(
                    future, (Exception, CancelledError), lambda: address in self._alive()
                )
            except _Lost:
                with suppress(Exception):
                    future.cancel()
                    if address not in (alive := self._alive()) and alive:
                        self.addresses[worker] = min(alive, key=self.addresses.count)
                        return _Reply(has_blocks=False)
                raise

        return wait

    def close(self, prefix: str) -> None:
        with suppress(Exception):  # the cluster may be gone
            if self._alive():
                self.client.run(_forget, prefix, on_error="ignore")
        self.client.close()


def _waited(
    future: Any, fatal: tuple[type[BaseException], ...], is_alive: Callable[[], bool]
) -> _Reply:
    while True:
        try:
            try:
                reply: _Reply = future.result(PATIENCE)
                return reply
            except TimeoutError:
                is_lost = not is_alive()
        except fatal:
            is_lost = True
        checkpoint()
        if is_lost:
            raise _Lost


class Crew:
    """The first shares go to the workers. With local processes, this one takes the last."""

    def __init__(self, goal: Goal, *needed: Any) -> None:
        """`needed` are functions and classes, which workers import while the blocks are divided."""
        self.workers: _Workers | None = None
        self.size, self.prefix = 1, uuid.uuid4().hex if goal.scheduler else ""
        if goal.scheduler:
            self.workers = _Cluster(goal.scheduler)
            self.size = max(1, self.workers.count)
        elif goal.jobs != 1:
            self.size = goal.jobs or os.cpu_count() or 1
            self.workers = _Processes(self.size - 1, needed)
        self.take([], {})

    def take(self, lots: list[Lot], here: dict[int, Share]) -> None:
        """New blocks. `here` are the shares that are set up already, in this process."""
        self.lots, self.here = lots, here
        self.is_sent = [False] * len(lots)
        is_cluster = isinstance(self.workers, _Cluster)
        away = min(self.workers.count, len(lots) - (not is_cluster)) if self.workers else 0
        self.away = set(range(away)) - set(here)

    def ask(self, name: str, argument: Any) -> list[Any]:
        """Call this method of every share."""
        waiting, answers = {k: self._sent(k, name, argument) for k in sorted(self.away)}, {}
        for k in sorted(range(len(self.lots)), key=waiting.__contains__):
            if reply := k in waiting and self._reply(k, waiting[k], name, argument):
                if reply.halt:
                    raise Halt(*reply.halt)
                answers[k] = reply.value
                continue
            if k not in self.here:
                self.here[k] = Share(self.lots[k])
            try:
                answers[k] = getattr(self.here[k], name)(argument)
            except Halt as halt:
                halt.witness = halt.witness if len(self.lots) == 1 else None  # it is of one share
                raise
        return [answers[k] for k in range(len(self.lots))]

    def _sent(self, k: int, name: str, argument: Any) -> Callable[[], _Reply] | None:
        assert self.workers
        lot, self.is_sent[k] = None if self.is_sent[k] else self.lots[k], True
        work = partial(_serve, f"{self.prefix}/{k}", lot, name, argument, seconds_left())
        with suppress(_Lost):
            return self.workers.submit(k, work)
        return None

    def _reply(
        self, k: int, wait: Callable[[], _Reply] | None, name: str, argument: Any
    ) -> _Reply | None:
        with suppress(_Lost):
            for _ in range(RESENDS):
                if not wait or (reply := wait()).has_blocks:
                    break
                self.is_sent[k] = False
                wait = self._sent(k, name, argument)
            else:
                wait = None
            if wait:
                return reply
        logging.getLogger("dualsolve").warning(LOST)
        self.away.remove(k)
        return None

    def close(self) -> None:
        if self.workers:
            self.workers.close(self.prefix)
