"""The subscripts of a family, and the position of each member."""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, filled
from dualsolve.core.errors import counted, excerpt, listed, suggestion
from dualsolve.core.labels import FIRST_TEXT, Keys, Vocabulary, different, joined_parts, split_parts
from dualsolve.core.records import record

LABELS_IN_A_MESSAGE = 4
LABELS_SUGGESTED = 20_000  # comparing more with a slip takes longer than the run would


class ByLabel(dict[str, Any]):
    """A family's values. `numpy.asarray` gives them in the order of its sets."""

    array: Vector

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        return np.array(self.array, dtype=dtype)


@record
class Members:
    """A box, or those cells of a box that are `chosen`.

    An axis is a range of whole numbers or, where it has `keys`, the rows of a set from 0. A set of
    tuples is one axis that takes several subscripts. A subscript is the code of a label.
    """

    firsts: tuple[int, ...] = ()
    extents: tuple[int, ...] = ()
    chosen: Indices | None = None  # rising positions in the box, last axis fastest
    keys: tuple[Keys | None, ...] = ()  # empty if every axis is a range

    @staticmethod
    def of(keys: Keys) -> "Members":
        return Members((0,), (keys.size,), keys=(keys,))

    @staticmethod
    def product(sets: Sequence["Members"]) -> "Members":
        keys = tuple(each.axes[0] for each in sets)
        firsts, extents = tuple(s.firsts[0] for s in sets), tuple(s.extents[0] for s in sets)
        return Members(firsts, extents, keys=keys if any(keys) else ())

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of a list of its values: flat for a filtered or ragged family."""
        return self.extents if self.chosen is None else (len(self.chosen),)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[Keys | None, ...]:
        return self.keys or (None,) * len(self.extents)

    @property
    def width(self) -> int:
        """How many subscripts it takes."""
        return sum(k.width if k else 1 for k in self.keys) if self.keys else len(self.extents)

    @property
    def words(self) -> Vocabulary:
        return next((keys.words for keys in self.keys if keys), Vocabulary())

    @property
    def is_named(self) -> bool:
        """Whether its values are reported by label."""
        return any(keys and keys.is_named for keys in self.keys)

    def offsets(self, positions: Indices) -> list[Indices]:
        """Along each axis."""
        if not self.extents or not len(positions):
            return [positions] * len(self.extents)
        cells = positions if self.chosen is None else self.chosen[positions]
        return list(np.unravel_index(cells, self.extents)) if len(self.extents) > 1 else [cells]

    def subscripts(self, positions: Indices) -> list[Indices]:
        parts: list[Indices] = []
        for keys, first, rows in zip(self.axes, self.firsts, self.offsets(positions), strict=True):
            parts += [column[rows] for column in keys.columns] if keys else [rows + first]
        return parts

    def locate(self, subscripts: Sequence[Any]) -> Indices:
        """The position of each member named by the subscripts; -1 where there is none."""
        parts = iter(subscripts)
        return self.at(
            [
                keys.locate([next(parts) for _ in keys.columns]) if keys else next(parts) - first
                for keys, first in zip(self.axes, self.firsts, strict=True)
            ]
        )

    def at(self, offsets: Sequence[Any]) -> Indices:
        """The same from the offsets along each axis."""
        cells: Any = 0
        inside: Any = True
        for axis, (offset, extent) in enumerate(zip(offsets, self.extents, strict=True)):
            if not _are_within(offset, extent):
                inside = inside & (offset >= 0) & (offset < extent)
            cells = cells * extent + offset if axis else offset
        if self.chosen is not None:
            found = np.searchsorted(self.chosen, cells)
            inside = inside & (self.size > 0 and self.chosen.take(found, mode="clip") == cells)
            cells = found
        return np.asarray(cells) if inside is True else np.where(inside, cells, -1)

    def labels_of(self, part: int) -> Indices:
        """The codes that one subscript may have, perhaps with repeats."""
        for keys, first, extent in zip(self.axes, self.firsts, self.extents, strict=True):
            if (part := part - (keys.width if keys else 1)) < 0:
                return keys.columns[part] if keys else first + np.arange(extent)
        raise IndexError(part)

    # As text

    def texts(self, positions: Indices) -> list[list[str]]:
        """Each subscript of these members."""
        return list(map(self.words.texts, self.subscripts(positions)))

    def label(self, position: int) -> str:
        return joined_parts([texts[0] for texts in self.texts(np.array([position]))])

    def find(self, text: str) -> int:
        """The position of the member `2,3` or `Leeds, York`; -1 if there is none."""
        parts = split_parts(text, self.width)
        if len(parts) != self.width or not parts:
            return -1
        return int(self.locate([self._code(k, part) for k, part in enumerate(parts)]))

    def _code(self, part: int, text: str) -> np.int64:
        code, digits = self.words.find(text), text.strip().lstrip("+-")
        if digits.isdecimal() and len(digits) < 16 and code not in self.labels_of(part):
            return np.int64(int(digits) * (-1 if "-" in text else 1))  # such as 02
        return np.int64(code)

    def describe(self) -> str:
        def axis(keys: Keys | None, first: int, extent: int) -> str:
            if not keys:
                return f"{first}..{first + extent - 1}"
            some = Members.of(keys).texts(np.arange(min(extent, LABELS_IN_A_MESSAGE)))
            form = "({})" if keys.width > 1 else "{}"
            rows = (form.format(excerpt(", ".join(row))) for row in zip(*some, strict=True))
            return f"{{{listed(rows, extent)}}}"

        box = ", ".join(map(axis, self.axes, self.firsts, self.extents))
        box = box if len(self.keys) == 1 else f"[{box}]"
        return box if self.chosen is None else f"some of {box}"

    def mend(self, name: str, text: str) -> str:
        """What to say after the subscripts of a member that is not there."""
        parts = split_parts(text, self.width)
        if len(parts) != self.width:
            return f"; {excerpt(name)} takes {counted(self.width, 'subscript')}"
        close = (self.closest(k, part) for k, part in enumerate(parts))
        return next(filter(None, close), f"; {excerpt(name)} has {self.describe()}")

    def closest(self, part: int, text: str, among: int = LABELS_SUGGESTED) -> str:
        """'; did you mean ...?' for a text that this subscript never is."""
        codes = self.labels_of(part) if self.keys else np.zeros(0)
        if self.words.find(text) in codes:
            return ""
        known = different(codes[codes >= FIRST_TEXT])[:among]
        return suggestion(unicodedata.normalize("NFKC", text.strip()), self.words.texts(known))

    # Values

    def laid_out(self, values: Vector) -> Any:
        """An array in the family's shape, or dicts by label, nested once for each subscript."""
        if not self.is_named:
            return values.reshape(self.shape)
        *outer, last = self.texts(np.arange(self.size))
        nested = ByLabel(() if outer else zip(last, values.tolist(), strict=True))
        nested.array = values.reshape(self.shape)
        for path, key, value in zip(zip(*outer, strict=True), last, values.tolist(), strict=False):
            level: dict[str, Any] = nested
            for step in path:
                level = level.get(step) or level.setdefault(step, {})
            level[key] = value
        return nested

    def gathered(self, given: Any) -> tuple[Mask, Vector]:
        """Which members the values that were laid out give, and those values.

        A ValueError or a TypeError says that they are not numbers.
        """
        is_given, values = np.zeros(self.size, dtype=bool), filled(self.size, np.nan)
        if not isinstance(given, dict):
            found = np.array(given, dtype=float)
            if found.shape == self.shape or not (found.size or self.size):
                return ~is_given, found.ravel()
        elif not self.extents:
            raise TypeError(given)
        elif leaves := list(_leaves(given, self.width)):
            *parts, numbers = zip(*leaves, strict=True)
            find = self.words.find
            codes = ({text: find(str(text)) for text in set(part)} for part in parts)
            pairs = zip(codes, parts, strict=True)
            found = self.locate([np.array([code[text] for text in part]) for code, part in pairs])
            is_given[found[found >= 0]] = True
            values[found[found >= 0]] = np.array(numbers, dtype=float)[found >= 0]
        return is_given, values


def _are_within(offsets: Any, extent: int) -> bool:
    if not isinstance(offsets, np.ndarray):
        return bool(0 <= offsets < extent)
    return not offsets.size or bool(offsets.min() >= 0 and offsets.max() < extent)


def _leaves(nested: Any, depth: int, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    """The keys on the way to each value at this depth, and the value."""
    for key, value in nested.items() if isinstance(nested, dict) else ():
        if depth > 1:
            yield from _leaves(value, depth - 1, (*path, key))
        elif not isinstance(value, dict):
            yield *path, key, value


SCALAR = Members()
