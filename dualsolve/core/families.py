"""Indexed families, and how their members lie in a vector."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector
from dualsolve.core.errors import Place, listed

NAMES_IN_A_MESSAGE = 6
FAMILIES_IN_A_MESSAGE, MEMBERS_IN_A_MESSAGE = 20, 3


@dataclass(frozen=True, eq=False)
class Members:
    """The subscripts of a family: a box, or those cells of a box that are `chosen`."""

    firsts: tuple[int, ...] = ()
    extents: tuple[int, ...] = ()
    chosen: Indices | None = None  # rising positions in the box, last subscript fastest

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape in which values are reported: flat for a filtered or ragged family."""
        return self.extents if self.chosen is None else (len(self.chosen),)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    def subscripts(self, positions: Indices) -> list[Indices]:
        if not self.extents or not len(positions):
            return [positions] * len(self.extents)
        cells = positions if self.chosen is None else self.chosen[positions]
        axes = np.unravel_index(cells, self.extents) if len(self.extents) > 1 else (cells,)
        return [axis + first for axis, first in zip(axes, self.firsts, strict=True)]

    def locate(self, subscripts: Sequence[Any]) -> Indices:
        """The position of each member named by the subscripts; -1 where there is none."""
        cells: Any = 0
        inside: Any = True
        for subscript, first, extent in zip(subscripts, self.firsts, self.extents, strict=True):
            offset = subscript - first
            inside = inside & (offset >= 0) & (offset < extent)
            cells = cells * extent + offset
        if self.chosen is not None:
            found = np.searchsorted(self.chosen, cells)
            inside = inside & (np.append(self.chosen, -1)[found] == cells)
            cells = found
        return np.where(inside, cells, -1)

    def describe(self) -> str:
        pairs = zip(self.firsts, self.extents, strict=True)
        box = ", ".join(f"{first}..{first + extent - 1}" for first, extent in pairs)
        return f"[{box}]" if self.chosen is None else f"some of [{box}]"


SCALAR = Members()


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
        subscripts = self.members.subscripts(np.array([position]))
        inside = ",".join(str(subscript[0]) for subscript in subscripts)
        return f"{self.name}[{inside}]" if inside else self.name


class Layout:
    """Families laid end to end. The names of a matrix file are all members of one table."""

    def __init__(self, families: Sequence[Family] = (), is_one_table: bool = False) -> None:
        self.families, self.is_one_table = list(families), is_one_table
        self.size = families[-1].span.stop if families else 0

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
        counts = np.diff(self._offsets, append=self.size)
        stated = np.repeat(np.arange(len(counts)) * (not self.is_one_table), counts)
        return np.concatenate([stated, len(counts) + np.arange(size - self.size)])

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
        try:
            family = self.by_name[name.strip()]
            position = family.members.locate([np.int64(part) for part in inside.split(",")])
        except (KeyError, ValueError, OverflowError):
            return None
        return np.array([family.offset + position]) if position >= 0 else None

    def split(self, values: Vector) -> dict[str, Any]:
        """Name → a number, or an array in the family's shape."""
        return {
            family.name: values[family.span].reshape(family.members.shape)
            if family.members.extents
            else values.item(family.offset)
            for family in self.families
        }
