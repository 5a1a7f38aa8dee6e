"""The time limit. Long loops call `checkpoint`; only the driver knows when time is up."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class TimeIsUp(Exception):
    pass


class Terminated(KeyboardInterrupt):
    """SIGTERM, where there are workers to stop first. It unwinds as Ctrl-C does."""


def checkpoint() -> None:
    if time.perf_counter() > _deadline.get():
        raise TimeIsUp


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make `checkpoint` raise after this long, or when an enclosing limit ends."""
    ends = math.inf if seconds is None else time.perf_counter() + seconds
    token = _deadline.set(min(ends, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def unlimited() -> Iterator[None]:
    """For the little work that reports a run after its time is up."""
    token = _deadline.set(math.inf)
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """For a library that keeps its own clock."""
    return max(0.0, _deadline.get() - time.perf_counter())
