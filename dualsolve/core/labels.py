"""Labels as whole-number codes, so that sets are searched and joined as arrays.

A whole number is its own code, and a text has one beyond any subscript.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dualsolve.core.arrays import Indices, Vector, ranges

FIRST_TEXT = 2**54
NO_LABEL = FIRST_TEXT - 1  # the code of a text that was only looked for, and never met
WHOLE = r"(-?(?:0|[1-9][0-9]{0,14}))(?:\.0+)?"  # 007 stays text, as a code on a form does
FIGURE = r"[-+]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)"
PART = r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|\Z)"""
DENSE_SPAN = 8  # times their number: values that lie this close are found by a table
LARGEST_PACKED = 2**62
MANY_SPELLINGS = 50_000  # a dict of fewer stays in the processor's cache


def plain_label(text: str) -> str:
    """One spelling for labels that look alike."""
    if not text.isascii():
        text = re.sub("[\u200b\u2060\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


class Vocabulary(dict[str, int]):
    """The code of each spelling that one problem has met. Asking for a new one enters it."""

    def __init__(self) -> None:
        self._texts: list[str] = []

    def __missing__(self, spelling: str) -> int:
        text = plain_label(spelling)
        if text[:1] <= "9" and (whole := re.fullmatch(WHOLE, text)):
            code = int(whole[1])
        elif (code := self.get(text, NO_LABEL)) == NO_LABEL:
            code = self[text] = FIRST_TEXT + len(self._texts)
            self._texts.append(text)
        self[spelling] = code
        return code

    def codes(self, spellings: Sequence[str]) -> Indices:
        if len(spellings) < MANY_SPELLINGS:
            return self._each(spellings)
        # A large dict is slow, since each search waits for memory. Arrays find most repeats.
        cells, own = np.array(spellings, dtype=object), np.arange(len(spellings))
        slots = np.fromiter(map(hash, spellings), np.int64, len(own)) % len(own)
        first = np.empty_like(own)
        first[slots[::-1]] = own[::-1]
        first = np.where(cells[first := first[slots]] == cells, first, own)
        codes = np.empty(len(own), dtype=np.int64)
        codes[first == own] = self._each(cells[first == own].tolist())
        return codes[first]

    def _each(self, spellings: Sequence[str]) -> Indices:
        return np.fromiter(map(self.__getitem__, spellings), np.int64, len(spellings))

    def find(self, spelling: str) -> int:
        whole = re.fullmatch(WHOLE, text := plain_label(spelling))
        return int(whole[1]) if whole else self.get(text, NO_LABEL)

    def text(self, code: Any) -> str:
        return self._texts[int(code) - FIRST_TEXT] if code >= FIRST_TEXT else str(int(code))

    def texts(self, codes: Indices) -> list[str]:
        known = self._texts
        return [known[c - FIRST_TEXT] if c >= FIRST_TEXT else str(c) for c in codes.tolist()]

    def numbers(self, codes: Any) -> Vector:
        """The value of each label that reads as a number, such as 07 or 0.5; otherwise NaN."""
        numbers, is_text = np.array(codes, dtype=float), np.asarray(codes >= FIRST_TEXT)
        if is_text.any():
            texts, which = np.unique(np.asarray(codes)[is_text], return_inverse=True)
            values = [t if re.fullmatch(FIGURE, t) else "nan" for t in self.texts(texts)]
            numbers[is_text] = np.array(values, dtype=float)[which]
        return numbers


def joined_parts(parts: Sequence[str]) -> str:
    """A member's subscripts, as `split_parts` reads them back."""
    return ",".join(f'"{part}"' if "," in part and len(parts) > 1 else part for part in parts)


def split_parts(text: str, count: int) -> list[str]:
    """The labels in `Leeds, "York, PA"`. Where one is wanted, it may hold commas unquoted."""
    found = [match for match in re.finditer(PART, text) if match.start() < len(text)]
    parts = [match[1] or match[2] or match[3] or "" for match in found]
    return [text] if count == 1 and len(parts) != 1 else parts


def label_parts(text: str) -> list[str]:
    """Those of a tuple `(a, b)`. Any other text is one label."""
    is_tuple = text[:1] + text[-1:] == "()" and len(parts := split_parts(text[1:-1], 2)) > 1
    return parts if is_tuple else [text]


def packed(columns: Sequence[Any]) -> Indices:
    """A number for each row, the same only where the rows are."""
    if len(columns) == 1 or not len(columns[0]):
        return np.asarray(columns[0])
    numbers, count = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        if column.dtype == float or np.ptp(column) > DENSE_SPAN * len(column):
            column = np.unique(column, return_inverse=True)[1]
        if count * (span := int(np.ptp(column)) + 1) > LARGEST_PACKED:
            numbers, count = np.unique(numbers, return_inverse=True)[1], len(numbers)
        numbers, count = numbers * span + (column - column.min()), count * span
    return numbers


def different(codes: Indices) -> Indices:
    """In rising order. np.unique is several times slower, and imports numpy.ma."""
    ordered = np.sort(codes)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def first_appearances(columns: Sequence[Indices]) -> Indices:
    """The rows that repeat no earlier one."""
    return np.sort(np.unique(packed(columns), return_index=True)[1])


def first_repeat(columns: Sequence[Indices]) -> tuple[int, int] | None:
    """The first row that repeats an earlier one, and that one."""
    numbers = packed(columns)
    if np.diff(np.sort(numbers)).all():
        return None
    _, firsts, which = np.unique(numbers, return_index=True, return_inverse=True)
    row = int(np.argmax(firsts[which] != np.arange(len(numbers))))
    return row, int(firsts[which[row]])


class Matches:
    """A join: for each row on the left, the rows on the right that equal it, in their order."""

    def __init__(self, left: Sequence[Any], right: Sequence[Any]) -> None:
        both = packed([np.concatenate(pair) for pair in zip(left, right, strict=True)])
        wanted, keys = np.split(both, [len(left[0])])
        if both.dtype != float and len(both) and np.ptp(both) <= DENSE_SPAN * len(both):
            # Each key with its row as one number: a stable argsort takes three times as long.
            count = max(1, len(keys))
            self._order = np.sort((keys - both.min()) * count + np.arange(len(keys))) % count
            sizes = np.bincount(keys - both.min(), minlength=np.ptp(both) + 1)
            self.counts = sizes[wanted - both.min()]
            self._starts = np.cumsum(sizes)[wanted - both.min()] - self.counts
        else:
            self._order = np.argsort(keys, kind="stable")
            self._starts = np.searchsorted(ordered := keys[self._order], wanted, "left")
            self.counts = np.searchsorted(ordered, wanted, "right") - self._starts

    def pairs(self) -> tuple[Indices, Indices]:
        """The left row and the right row of each match."""
        entries, owners = ranges(self._starts, self.counts)
        return owners, self._order[entries]


class _Finder:
    """Where among some distinct values each of others is; -1 if nowhere."""

    def __init__(self, values: Indices) -> None:
        self.size, self._least = len(values), int(values.min())
        self._sorted: Indices | None = None
        if (span := int(np.ptp(values)) + 1) <= DENSE_SPAN * len(values):
            self._places = np.full(span + 2, -1)
            self._places[values - self._least + 1] = np.arange(len(values))
        else:
            self._places = np.argsort(values)
            self._sorted = values[self._places]

    def __call__(self, wanted: Any) -> Indices:
        if self._sorted is None:
            return np.asarray(self._places.take(wanted - self._least + 1, mode="clip"))
        found = np.empty(np.shape(wanted), dtype=np.intp)
        # In rising order, the searches stay in the processor's cache.
        order = np.argsort(wanted, axis=None)
        rising = np.take(wanted, order)
        at = np.minimum(np.searchsorted(self._sorted, rising), self.size - 1)
        found.put(order, np.where(self._sorted[at] == rising, self._places[at], -1))
        return found


class Keys:
    """The distinct members of a set, in order: a column of codes for each part of a tuple."""

    def __init__(
        self,
        columns: Sequence[Indices],
        words: Vocabulary,
        is_key: bool = False,
        headings: Sequence[str] = (),
    ) -> None:
        self.columns, self.words = tuple(columns), words
        self.headings = headings  # of the columns, if they are from a file
        self.size, self.width = len(columns[0]), len(columns)
        self.has_text = tuple(bool((column >= FIRST_TEXT).any()) for column in columns)
        self.is_named = is_key or self.width > 1 or self.has_text[0]  # reported by label

    @cached_property
    def _finders(self) -> list[tuple[_Finder, _Finder]]:
        """For each part: the rank of its label, and then of the tuple so far."""
        finders, so_far = [], np.zeros(self.size, dtype=np.int64)
        for k, column in enumerate(self.columns, 1):
            part = _Finder(different(column))
            so_far = so_far * part.size + part(column)
            finders.append((part, _Finder(different(so_far) if k < self.width else so_far)))
            so_far = finders[-1][1](so_far) if k < self.width else so_far
        return finders

    def locate(self, parts: Sequence[Any]) -> Indices:
        """The row of each tuple; -1 where there is none."""
        rows = np.full(np.broadcast(*parts).shape, 0 if self.size else -1)
        for codes, (part, so_far) in zip(parts, self._finders if self.size else (), strict=False):
            ranks = part(codes)
            rows = np.where((ranks < 0) | (rows < 0), -1, so_far(rows * part.size + ranks))
        return rows
