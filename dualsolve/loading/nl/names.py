"""The names of variables and constraints, from the .col and .row files or else by number."""

import logging
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices
from dualsolve.core.errors import Place, counted
from dualsolve.core.families import Family, Layout, Members, Names

log = logging.getLogger("dualsolve")

LEAST_RUN = 10  # neighbours of like structure; fewer may be alike by chance


class _Numbered(Layout):
    """`kinds` holds a number for each member, the same for those that were one indexed family."""

    def __init__(self, name: str, kinds: Indices, place: Place) -> None:
        super().__init__([Family(name, Members((0,), (len(kinds),)), 0, place)][: len(kinds)])
        self._kinds = kinds

    def family_numbers(self, size: int) -> Indices:
        return _continued(self._kinds, size)


class _Named(Names):
    """Each name is a family of one. `flow` also stands for `flow[1]`, `flow[2]` and so on."""

    @cached_property
    def _stems(self) -> tuple[dict[str, int], Indices]:
        numbers: dict[str, int] = {}
        stems = map(_stem, self.names)
        kinds = [numbers.setdefault(stem, len(numbers)) for stem in stems]
        return numbers, np.array(kinds, dtype=np.intp)

    def family_numbers(self, size: int) -> Indices:
        return _continued(self._stems[1], size)

    def find(self, label: str) -> Indices | None:
        numbers, kinds = self._stems
        if label in self.by_name or label not in numbers:
            return super().find(label)
        return np.flatnonzero(kinds == numbers[label])


def _stem(name: str) -> str:
    """`unit.ramp` of `unit[3].ramp[2,1]`."""
    first, _, rest = name.partition("[")
    return first + "".join(part.partition("[")[0] for part in rest.split("]")[1:])


def _continued(kinds: Indices, size: int) -> Indices:
    return np.concatenate([kinds, kinds.max(initial=-1) + 1 + np.arange(size - len(kinds))])


def runs(*traits: Indices) -> Indices:
    """A guess at the families: long runs of neighbours that agree in these traits."""
    is_first = np.diff(np.array(traits, dtype=float), prepend=np.nan).any(axis=0)
    run = np.cumsum(is_first) - 1
    return np.asarray(np.cumsum(is_first | (np.bincount(run)[run] < LEAST_RUN)) - 1)


def read_names(
    text: str | None, file: str, longest: int, count: int, others: int = 0
) -> list[str] | None:
    """None unless they fit the model. So many other names may follow them.

    The header has the length of the `longest`, in letters or in bytes.
    """
    if text is None:
        return None
    names = [name for line in text.split("\n") if (name := line.strip())]
    if len(names) not in (count, count + others):
        fault = f"has {counted(len(names), 'name')}, but the model needs {count + others:,}"
    elif len(set(names[:count])) < count:
        fault = "has a name twice"
    else:
        lengths = (max(map(len, each), default=0) for each in (names, map(str.encode, names)))
        if longest not in lengths:
            message = (
                "%s: it was not written with the .nl file; if it is older, the names are wrong"
            )
            log.warning(message, file)
        return names
    log.warning("%s: %s, so it is not used", file, fault)
    return None


def layout(names: list[str] | None, letter: str, kinds: Indices, place: Place) -> Layout:
    if names is None:
        return _Numbered(letter, kinds, place)
    return _Named(names[: len(kinds)], place)
