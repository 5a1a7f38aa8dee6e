"""Room on Python's stack for deeply nested formulas, for as long as they are being compiled."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dualsolve.files import limits

FRAMES_PER_LEVEL = 30  # of the parser and of each walk over its tree, with room to spare
FRAMES = FRAMES_PER_LEVEL * limits.FORMULA_DEPTH

_lock = threading.Lock()
_limits_found: list[int] = []  # by each user of the room; the first is the host's own


@contextmanager
def deep_recursion() -> Iterator[None]:
    """The limit is shared by all threads, so the last one to leave puts it back."""
    with _lock:
        _limits_found.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_limits_found[-1], FRAMES))
    try:
        yield
    finally:
        with _lock:
            found = _limits_found.pop()
            if not _limits_found and sys.getrecursionlimit() == FRAMES:
                sys.setrecursionlimit(found)
