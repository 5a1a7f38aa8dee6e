"""The segments of an .nl file, each a head and the records under it, checked against the header.

C, O and V hold the formula of a constraint, an objective and a defined variable; J and G their
linear parts; r and b the limits; x and d the starting point and duals; S a suffix.
"""

from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Indices, Vector, ranges
from dualsolve.core.errors import Place
from dualsolve.core.labels import first_repeat
from dualsolve.loading.nl.header import Header
from dualsolve.loading.nl.records import BARE, Records, byte_set

HEAD_WIDTHS = {
    "C": 1, "O": 2, "V": 3, "J": 2, "G": 2, "S": 2, "x": 1, "d": 1, "k": 1, "K": 1, "r": 0, "b": 0,
}  # fmt: skip
IS_HEAD = byte_set("".join(HEAD_WIDTHS).encode())
IS_IN_BODY = byte_set(b" onvsl")
# The kinds of limit, and how many numbers follow each.
RANGE, UPPER, LOWER, FREE, EQUAL, COMPLEMENT = range(6)
LIMIT_COUNTS = np.array([2, 1, 1, 0, 1, 2])
SOS_SUFFIXES = ("sosno", "sos")
DAMAGED = "the file is cut off or damaged"


class Entries(NamedTuple):
    """Of linear parts: the head that each stands under, its record, its variable, its factor."""

    heads: Indices
    records: Indices
    columns: Indices
    values: Vector


class Segments:
    def __init__(self, records: Records, header: Header) -> None:
        self.records, self.header = records, header
        letters = records.letters
        is_known, everything = IS_HEAD[letters] | IS_IN_BODY[letters], np.arange(len(letters))
        records.require(everything, is_known, "no record of a model that we solve is like {}")
        records.require(everything[:1], IS_HEAD[letters[:1]], "expected a segment's head, not {}")
        self._heads = np.flatnonzero(IS_HEAD[letters])
        self._letters = letters[self._heads]
        self._lengths = np.zeros(len(letters), dtype=np.intp)
        self._lengths[self._heads] = np.diff(self._heads, append=len(letters)) - 1
        self._check_suffixes()

    def heads(self, letter: str) -> Indices:
        heads, width = self._heads[self._letters == ord(letter)], HEAD_WIDTHS[letter]
        fits = self.records.widths[heads] == width
        self.records.require(heads, fits, f"in {{}}: `{letter}` takes {width} number(s)")
        return np.asarray(heads)

    def lengths(self, heads: Indices) -> Indices:
        return np.asarray(self._lengths[heads])

    def numbered(self, letter: str, count: int, noun: str, first: int = 0) -> Indices:
        """The one head that each constraint, objective or defined variable has, in their order."""
        heads = self.heads(letter)
        numbers = self._distinct(heads, first + count, f"the number of a {noun}") - first
        self.records.require(heads, numbers >= 0, f"in {{}}: no {noun} has this number")
        ordered = np.full(count, -1)
        ordered[numbers] = heads
        if len(heads) < count:
            missing = f"{letter}{first + int(np.argmin(ordered))}"
            raise self._lacking(f"there is no segment `{missing}`, for a {noun} of the header")
        return ordered

    def linear_parts(self, letter: str, count: int, total: int) -> tuple[Indices, Entries]:
        """All of J or of G, and the constraint or objective that each entry belongs to."""
        heads = self.heads(letter)
        self._distinct(
            heads, count, f"the number of {'a row' if letter == 'J' else 'an objective'}"
        )
        self._require_lengths(heads, self.records.field(heads, 1))
        entries = self.entries(heads, self.lengths(heads), self.header.n)
        if repeat := first_repeat([entries.heads, entries.columns]):
            raise self.records.error(
                entries.records[repeat[0]], f"{{}} repeats a variable; {DAMAGED}"
            )
        if len(entries.heads) != total:
            found = f"the `{letter}` segments have {len(entries.heads):,} entries"
            raise self._lacking(f"{found}, but the header counts {total:,}")
        return self.records.field(entries.heads, 0).astype(np.intp), entries

    def require_column_counts(self, columns: Indices) -> None:
        """k has the running count of each variable's entries in J, and K the count itself."""
        counts = np.bincount(columns, minlength=self.header.n)[:-1]
        for letter, wanted in (("k", np.cumsum(counts)), ("K", counts)):
            heads = self.heads(letter)
            self._require_lengths(heads, np.full(len(heads), len(counts)))
            which, _ = self._bare(heads, self.lengths(heads), 1)
            fits = self.records.field(which, 0) == np.tile(wanted, len(heads))
            message = f"the count {{}} is not that of the `J` segments; {DAMAGED}"
            self.records.require(which, fits, message)

    def entries(self, heads: Indices, counts: Indices, end: int) -> Entries:
        """So many pairs of an index and a value, under each head."""
        which, owners = self._bare(heads, counts, 2)
        columns = self.records.whole(which, 0, end, "an index")
        return Entries(heads[owners], which, columns, self.records.finite(which, 1))

    def starts(self, letter: str, size: int) -> Vector:
        heads, values = self.heads(letter), np.zeros(size)
        self._require_lengths(heads, self.records.field(heads, 0))
        given = self.entries(heads, self.lengths(heads), size)
        values[given.columns] = given.values
        return values

    def limits(self, letter: str, size: int) -> tuple[Vector, Vector, Indices]:
        """The lower ones, the upper ones, and their records."""
        records, heads = self.records, self.heads(letter)
        if size and not len(heads):
            raise self._lacking(f"there is no segment `{letter}`, with the limits")
        records.require(heads, heads == heads[:1], "there is a second segment {}")
        self._require_lengths(heads, np.full(len(heads), size))
        which, _ = self._bare(heads, self.lengths(heads))
        kinds = records.whole(which, 0, len(LIMIT_COUNTS), "a kind of limit")
        records.require(which, kinds != COMPLEMENT, "complementarity constraints are not supported")
        fits = records.widths[which] == 1 + LIMIT_COUNTS[kinds]
        records.require(which, fits, "in {}: this kind of limit has another count of numbers")
        first = records.numbers[records.starts[which] + (kinds != FREE)]
        last = records.numbers[records.starts[which] + LIMIT_COUNTS[kinds]]
        records.require(which, ~(np.isnan(first) | np.isnan(last)), "in {}: a limit is no number")
        lower = np.where((kinds == UPPER) | (kinds == FREE), -np.inf, first)
        return lower, np.where((kinds == LOWER) | (kinds == FREE), np.inf, last), which

    def _check_suffixes(self) -> None:
        """They tell us nothing, unless they state SOS sets."""
        records, suffixes = self.records, self.heads("S")
        self._require_lengths(suffixes, records.field(suffixes, 1))
        self._bare(suffixes, self.lengths(suffixes), 2)
        if len(suffixes) != len(records.suffixes):
            raise self._lacking("a suffix has no name")
        for head, name in zip(suffixes.tolist(), records.suffixes, strict=True):
            members = head + 1 + np.arange(self._lengths[head])
            if name in SOS_SUFFIXES and records.field(members, 1).any():
                message = f"SOS sets (the suffix `{name}`) are not supported"
                raise records.error(head, f"{message}; write them with binary variables")

    def _distinct(self, heads: Indices, end: int, noun: str) -> Indices:
        numbers = self.records.whole(heads, 0, end, noun)
        is_single = np.bincount(numbers)[numbers] == 1
        self.records.require(heads[::-1], is_single[::-1], "there is a second segment {}")
        return numbers

    def _require_lengths(self, heads: Indices, wanted: Vector) -> None:
        for k in np.flatnonzero(self._lengths[heads] != wanted)[:1].tolist():
            found = f"{self._lengths[heads[k]]:,} record(s), not {wanted[k]:,.15g}"
            raise self.records.error(heads[k], f"the segment {{}} has {found}; {DAMAGED}")

    def _bare(self, heads: Indices, counts: Indices, width: int = 0) -> tuple[Indices, Indices]:
        which, owners = ranges(heads + 1, counts)
        fits = self.records.letters[which] == BARE
        if width:
            fits &= self.records.widths[which] == width
        self.records.require(which, fits, f"expected {width or 'only'} number(s), not {{}}")
        return which, owners

    def _lacking(self, message: str) -> Exception:
        return Place(self.header.file).error(f"{message}; {DAMAGED}")
