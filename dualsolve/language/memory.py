"""What one compiling of a file leaves for the next, which differs only in its parameters."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class _Entry(NamedTuple):
    given: tuple[object, ...]
    used: dict[str, object]
    result: Any


class Memory:
    """Keeps each result with the named things that went into it, and hands it out while they last.

    A thing that is made again is a new object, so a change reaches all that is built on it.
    """

    def __init__(self, is_keeping: bool = True) -> None:
        self._is_keeping = is_keeping
        self._entries: dict[Hashable, _Entry] = {}
        self._named: dict[str, object] = {}
        self._used: dict[str, object] = {}

    def begin(self) -> None:
        """Nothing has been named yet in this compiling."""
        self._named, self._used = {}, {}

    def name(self, name: str, thing: object) -> None:
        self._named[name] = thing

    def note_use(self, name: str) -> None:
        self._used[name] = self._named[name]

    def recall(self, key: Hashable, make: Callable[..., Result], *given: object) -> Result:
        """`make(*given)`, which may depend on nothing else but the file and what it notes."""
        if not self._is_keeping:
            return make(*given)
        entry, outer = self._entries.get(key), self._used
        if not (
            entry
            and entry.given == given
            and all(self._named.get(name) is thing for name, thing in entry.used.items())
        ):
            used = self._used = {}
            try:
                entry = self._entries[key] = _Entry(given, used, make(*given))
            finally:
                self._used = outer
        outer.update(entry.used)  # what is being made of this result depends on the same
        recalled: Result = entry.result
        return recalled
