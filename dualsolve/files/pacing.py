"""Long reading in steps, so that the time limit and Ctrl-C take effect between them."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from itertools import chain, islice
from typing import TypeVar

from dualsolve.core.deadline import checkpoint

STEP_ITEMS = 20_000  # rows or words: a few hundredths of a second
STEP_CHARACTERS = 2**22
POLL_SECONDS = 0.05

Item = TypeVar("Item")


def batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    rest = iter(items)
    while batch := list(islice(rest, STEP_ITEMS)):
        checkpoint()
        yield batch


def slices(count: int, step: int = STEP_ITEMS) -> Iterator[slice]:
    for start in range(0, count, step):
        checkpoint()
        yield slice(start, start + step)


def paced(items: Iterable[Item]) -> Iterator[Item]:
    return chain.from_iterable(batches(items))


def whole_lines(text: str) -> Iterator[str]:
    """The text in pieces, which the line ends between them would join again."""
    start = 0
    while (end := text.find("\n", start + STEP_CHARACTERS)) >= 0:
        checkpoint()
        yield text[start:end]
        start = end + 1
    yield text[start:]


def awaited(call: Callable[[], Item]) -> Item:
    """For a library's reader that cannot be stopped, but lets other threads run.

    If the wait is given up, the call ends by itself and its result is dropped.
    """
    outcome: Future[Item] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not wait([outcome], POLL_SECONDS).done:
        checkpoint()
    return outcome.result()
