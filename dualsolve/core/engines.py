"""Which outside solvers a run has used."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

HIGHS = "HiGHS"

_used: ContextVar[set[str] | None] = ContextVar("engines", default=None)


def note_use(engine: str) -> None:
    if (used := _used.get()) is not None:
        used.add(engine)


@contextmanager
def recorded() -> Iterator[set[str]]:
    """The set that is filled with the names of those used meanwhile."""
    token = _used.set(used := set[str]())
    try:
        yield used
    finally:
        _used.reset(token)
