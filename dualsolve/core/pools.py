"""Local worker processes, none of which outlives the work or this process."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import loky

from dualsolve.core.deadline import Terminated
from dualsolve.core.tuning import tune_process

PARENT_SECONDS = 0.5  # between a worker's looks at whether its parent lives
FEEDER_SECONDS = 1.0  # one that is writing to a killed worker may never end


@contextmanager
def single_pools() -> Iterator[Callable[[], Any]]:
    """Makes executors of one process each, and ends them on leaving, or at SIGTERM."""
    pools, threads = [], set(threading.enumerate())

    def new_pool() -> Any:
        pools.append(loky.ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),)))
        return pools[-1]

    try:
        with _unwinding_at_sigterm():
            yield new_pool
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
        # loky does not wait for these. One that Python's exit cuts off, while it frees its
        # queue's semaphores, makes loky warn of a leak.
        ends = time.monotonic() + FEEDER_SECONDS
        for thread in set(threading.enumerate()) - threads:
            if thread.name == "QueueFeederThread":
                thread.join(max(0.0, ends - time.monotonic()))


@contextmanager
def _unwinding_at_sigterm() -> Iterator[None]:
    """A program that has its own handler keeps it."""

    def terminate(*_: object) -> None:
        raise Terminated

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    logging.basicConfig(format="warning: %(message)s")
    tune_process()
    if os.name == "posix":  # elsewhere an orphan's parent does not change
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """For a parent that was killed outright."""
    while os.getppid() == parent:
        time.sleep(PARENT_SECONDS)
    os._exit(1)
