"""Indexed families, and how their members lie in a vector."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, joined
from dualsolve.core.errors import Place, listed, suggestion
from dualsolve.core.members import SCALAR as SCALAR
from dualsolve.core.members import Members as Members

NAMES_IN_A_MESSAGE = 6
FAMILIES_IN_A_MESSAGE, MEMBERS_IN_A_MESSAGE = 20, 3


@dataclass(frozen=True, eq=False, slots=True)
class Family:
    """A named variable or constraint, or an indexed set of them, starting at `offset`."""

    name: str
    members: Members
    offset: int
    place: Place

    @property
    def span(self) -> slice:
        return slice(self.offset, self.offset + self.members.size)

    def label(self, position: int) -> str:
        return f"{self.name}[{self.members.label(position)}]" if self.members.extents else self.name


class Layout:
    """Families laid end to end."""

    is_one_table = False

    def __init__(self, families: Sequence[Family] = ()) -> None:
        self._families = list(families)
        self.size = families[-1].span.stop if families else 0

    @cached_property
    def families(self) -> list[Family]:
        return self._families

    def __iter__(self) -> Iterator[Family]:
        return iter(self.families)

    @cached_property
    def by_name(self) -> dict[str, Family]:
        return {family.name: family for family in self.families}

    @cached_property
    def _offsets(self) -> Indices:
        return np.array([family.offset for family in self.families], dtype=np.intp)

    def family_at(self, index: int) -> Family:
        return self.families[int(np.searchsorted(self._offsets, index, side="right")) - 1]

    def family_numbers(self, size: int) -> Indices:
        """For each of `size` members; any beyond the layout is a family of its own."""
        if size == self.size:
            return self._numbers
        return np.concatenate([self._numbers, len(self._offsets) + np.arange(size - self.size)])

    @cached_property
    def _numbers(self) -> Indices:
        if self.is_one_table or not self.size:
            return np.zeros(self.size, np.intp)
        return np.arange(len(self.families)).repeat(
            joined([self._offsets[1:], [self.size]]) - self._offsets
        )

    def label(self, index: int) -> str:
        if index >= self.size:
            return f"auxiliary {index - self.size + 1}"
        family = self.family_at(index)
        return family.label(index - family.offset)

    def labels(self) -> list[str]:
        return [self.label(index) for index in range(self.size)]

    def mention(self, indices: Indices) -> str:
        """A few of these by name, for a message."""
        return listed(map(self.label, indices[:NAMES_IN_A_MESSAGE].tolist()), len(indices))

    def mention_families(self, indices: Indices) -> str:
        """These rising indices, with each family named once: `demand[2], flow ([1], [3])`."""
        stated = indices[indices < self.size]
        numbers = np.searchsorted(self._offsets, stated, side="right") - 1
        groups = np.split(stated, np.flatnonzero(np.diff(numbers)) + 1) if len(stated) else []
        return listed(map(self._mention_members, groups[:FAMILIES_IN_A_MESSAGE]), len(groups))

    def _mention_members(self, indices: Indices) -> str:
        labels = [self.label(index) for index in indices[:MEMBERS_IN_A_MESSAGE].tolist()]
        if len(indices) == 1:
            return labels[0]
        name = self.family_at(int(indices[0])).name
        return f"{name} ({listed((label.removeprefix(name) for label in labels), len(indices))})"

    def find(self, label: str) -> Indices | None:
        """The indices that `x` or `x[2,3]` stands for."""
        if family := self.by_name.get(label):
            return np.arange(family.span.start, family.span.stop)
        name, _, inside = label.removesuffix("]").partition("[")
        if (family := self.by_name.get(name.strip())) is None:
            return None
        position = family.members.find(inside)
        return np.array([family.offset + position]) if position >= 0 else None

    def mend(self, label: str, others: Iterable[str] = (), otherwise: str = "") -> str:
        """What to say after a label that `find` does not know. `others` are names that would do."""
        name, bracket, inside = label.removesuffix("]").partition("[")
        if bracket and (family := self.by_name.get(name.strip())):
            return family.members.mend(family.name, inside)
        return suggestion(name, [*others, *self.by_name], otherwise)

    def split(self, values: Vector) -> dict[str, Any]:
        """Name → a number, an array in the family's shape, or a dict by label."""
        return {
            family.name: family.members.laid_out(values[family.span])
            if family.members.extents
            else values.item(family.offset)
            for family in self.families
        }


class Names(Layout):
    """Those of a matrix file: each is a family to the user, and all are one table to a method."""

    is_one_table = True

    def __init__(self, names: list[str], place: Place) -> None:
        self.names, self.place, self.size = names, place, len(names)

    @cached_property
    def families(self) -> list[Family]:
        return [self.family_at(index) for index in range(self.size)]

    @cached_property
    def _offsets(self) -> Indices:
        return np.arange(self.size)

    def family_at(self, index: int) -> Family:
        return Family(self.names[index], SCALAR, index, self.place)

    def split(self, values: Vector) -> dict[str, Any]:
        return dict(zip(self.names, values[: self.size].tolist(), strict=True))
