"""The lines of an MPS file as arrays of words, so that a section is read all at once."""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dualsolve.core.arrays import Indices, Mask, Vector, ranges
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt, suggestion
from dualsolve.core.records import record
from dualsolve.files.pacing import paced, slices, whole_lines

Words = NDArray[Any]  # of str objects

IS_SPACE = bytes(code < 128 and chr(code).isspace() for code in range(256))  # as str.split has it
# $ is the format's own; people type the others.
IS_COMMENT_MARK = np.frombuffer(bytes(code in b"$*#!" for code in range(256)), bool)
# The six fields of the fixed format. From column 73 on, a punched card held its sequence number.
FIXED_LINE = r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) {11}"
FIXED_WIDTH = 72
NAME_FIELDS = (1, 2, 4)
INNER_SPACE = "\uf8f3"  # a private-use character, which keeps a name with spaces one word
NUMBER = r"(?ia)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|inf(?:inity)?)"


class Fields:
    """Words that play the same part, with the line of each."""

    def __init__(self, file: str, words: Words, lines: Indices) -> None:
        checkpoint()
        self.file, self.words, self.lines = file, words, lines

    def __len__(self) -> int:
        return len(self.words)

    def __getitem__(self, chosen: Indices | Mask) -> "Fields":
        return Fields(self.file, self.words[chosen], self.lines[chosen])

    def place(self, k: int) -> Place:
        return Place(self.file, int(self.lines[k]), spelt(self.words[k]))

    def each(self) -> Iterator[str]:
        return chain.from_iterable(self.words[some].tolist() for some in slices(len(self)))

    def upper(self) -> "Fields":
        if all(word.isupper() for word in set(self.each())):
            return self
        words = np.fromiter(map(str.upper, self.each()), object, len(self))
        return Fields(self.file, words, self.lines)

    def refuse(self, wrong: Mask, message: str) -> None:
        if wrong.any():
            raise self.place(int(wrong.argmax())).error(message)

    def found_in(self, known: dict[str, int]) -> Indices:
        """The index of each word; -1 where it has none."""
        return np.fromiter(map(known.get, self.each(), repeat(-1)), np.intp, len(self))

    def looked_up(self, known: dict[str, int], complaint: str) -> Indices:
        indices = self.found_in(known)
        for k in np.flatnonzero(indices < 0)[:1].tolist():
            mend = suggestion(spelt(self.words[k]), map(spelt, known))
            raise self.place(k).error(complaint + mend)
        return indices

    def numbers(self) -> Vector:
        try:
            values = np.fromiter(map(float, self.each()), float, len(self))
            if not np.isnan(values).any() and "_" not in "".join(self.each()):
                return values
        except ValueError:
            pass  # a slip, or Fortran's 1D+2
        for word, line in zip(self.each(), self.lines.tolist(), strict=True):
            if not re.fullmatch(NUMBER, word):
                message = f"'{excerpt(word)}' is not a number, such as -1.5 or 2e3"
                raise Place(self.file, line).error(message)
        return np.array([float(word.lower().replace("d", "e")) for word in self.each()])


@record
class Records:
    """Lines that are neither blank nor comments. Each is a run of the file's `words`."""

    file: str
    words: Words
    initials: NDArray[np.uint8]  # the first byte of each word
    starts: Indices
    widths: Indices
    lines: Indices

    @staticmethod
    def split(text: str, file: str) -> "Records":
        """In pieces, between which the time limit can take effect."""
        parts, words, lines = [], 0, 0
        for piece in whole_lines(text):
            part = Records._of_piece(piece, file)
            parts.append(replace(part, starts=part.starts + words, lines=part.lines + lines))
            words, lines = words + len(part.words), lines + piece.count("\n") + 1
        names = "words", "initials", "starts", "widths", "lines"
        return Records(file, *(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    @staticmethod
    def _of_piece(text: str, file: str) -> "Records":
        if not text.isascii():
            text = re.sub(r"[^\S\n]", " ", text)
        encoded = f"\n{text}\n".encode()
        codes = np.frombuffer(encoded, np.uint8)
        is_space = np.frombuffer(encoded.translate(IS_SPACE), bool)
        begins = np.flatnonzero(is_space[:-1] > is_space[1:]) + 1
        breaks = np.flatnonzero(codes == ord("\n"))
        starts = np.searchsorted(begins, breaks)
        widths = np.diff(starts)
        kept = np.flatnonzero((widths > 0) & (codes[breaks[:-1] + 1] != ord("*")))
        words = np.fromiter(text.split(), object, len(begins))
        return Records(file, words, codes[begins], starts[kept], widths[kept], kept + 1)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: Indices | Mask | slice) -> "Records":
        starts, widths, lines = self.starts[chosen], self.widths[chosen], self.lines[chosen]
        return replace(self, starts=starts, widths=widths, lines=lines)

    def line(self, k: int) -> list[str]:
        return list(self.words[self.starts[k] : self.starts[k] + self.widths[k]])

    def place(self, k: int) -> Place:
        return Place(self.file, int(self.lines[k]), spelt(" ".join(self.line(k))))

    def field(self, position: int | Indices) -> Fields:
        return Fields(self.file, self.words[np.add(self.starts, position)], self.lines)

    def require(self, is_right: Mask, expected: str) -> None:
        if not is_right.all():
            raise self.place(int(is_right.argmin())).error(f"expected {expected}")

    def pairs(self, first: int | Indices) -> tuple[Indices, Fields, Fields]:
        """The names and values that alternate from a position on, and the record of each pair."""
        pair, records = ranges(np.zeros(len(self), np.intp), (self.widths - first) // 2)
        at: Indices = (self.starts + first)[records] + 2 * pair
        lines = self.lines[records]
        names, values = (Fields(self.file, self.words[at + k], lines) for k in (0, 1))
        return records, names, values

    def uncommented(self, first: int, names: Container[str]) -> "Records":
        """Cut each line at a comment mark that stands at or after a position and begins no name."""
        if not len(self):
            return self
        low, high = self.starts[0], self.starts[-1] + self.widths[-1]
        marked = low + np.flatnonzero(IS_COMMENT_MARK[self.initials[low:high]])
        if not len(marked):
            return self
        records = np.searchsorted(self.starts, marked, "right") - 1
        positions = marked - self.starts[records]
        is_name = np.fromiter(map(names.__contains__, self.words[marked]), bool, len(marked))
        cut, widths = (positions >= first) & ~is_name, self.widths.copy()
        np.minimum.at(widths, records[cut], positions[cut])
        return replace(self, widths=widths)


def spelt(word: str) -> str:
    return word.replace(INNER_SPACE, " ")


def all_spelt(words: Iterable[str]) -> list[str]:
    return spelt("\n".join(words)).splitlines()


def from_fixed_format(text: str) -> str | None:
    """The same file with each field one word; None unless every field keeps to its columns."""
    lines = text.split("\n")
    for k, line in enumerate(paced(lines)):
        if line.startswith(" ") and len(line.split()) > 1:
            if not (match := re.fullmatch(FIXED_LINE, line[:FIXED_WIDTH].ljust(FIXED_WIDTH))):
                return None
            fields = [field.strip() for field in match.groups()]
            for position in NAME_FIELDS:
                fields[position] = fields[position].replace(" ", INNER_SPACE)
            lines[k] = " ".join(["", *fields])
    return "\n".join(lines)
