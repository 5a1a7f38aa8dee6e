"""What follows the header, as records: a letter or none, and some numbers. In text, each line."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dualsolve.core.arrays import Indices, Mask, Vector, joined
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, ProblemError, excerpt
from dualsolve.core.records import record
from dualsolve.loading.nl.header import CUT_OFF, LINES, Header

BARE = ord(" ")  # the letter of a record that has none
CHUNK_BYTES = 2**20  # split into words at once; a word takes 50 bytes
COMMENT = re.compile(rb"#[^\n]*")
SUFFIX = re.compile(rb"\n(S\d+[ \t]+\d+)[ \t]+(\S+)")


def byte_set(members: bytes) -> Mask:
    table = np.zeros(256, dtype=bool)
    table[list(members)] = True
    return table


IS_SPACE = byte_set(b" \t\n\r\v\f")
IS_LETTER = byte_set(bytes(k for k in range(128) if chr(k).isalpha()))


@record
class Records:
    letters: Indices
    widths: Indices  # how many numbers each has
    numbers: Vector
    suffixes: list[str]  # the name in each S record
    place: Callable[[int], Place]

    @cached_property
    def starts(self) -> Indices:
        return np.asarray(np.cumsum(self.widths) - self.widths)

    def require(self, which: Indices, holds: Mask, message: str) -> None:
        """`{}` in the message stands for the first record at fault."""
        checkpoint()  # each step of the reading ends in such a test
        if not holds.all():
            raise self.error(int(which[np.argmin(holds)]), message)

    def error(self, record: int, message: str) -> ProblemError:
        numbers = self.numbers[self.starts[record] :][: min(self.widths[record], 4)]
        text = chr(self.letters[record]).strip() + " ".join(f"{each:.15g}" for each in numbers)
        return self.place(record).error(message.replace("{}", f"`{text}`"))

    def field(self, which: Indices, k: int) -> Vector:
        return np.asarray(self.numbers[self.starts[which] + k])

    def finite(self, which: Indices, k: int) -> Vector:
        values = self.field(which, k)
        self.require(which, np.isfinite(values), "expected a finite number in {}")
        return values

    def whole(self, which: Indices, k: int, end: int, noun: str) -> Indices:
        """A field that counts from zero, and stays below `end`."""
        values = self.field(which, k)
        fits = (values >= 0) & (values < end) & (values == np.floor(values))
        allowed = f"from 0 to {end - 1:,}" if end else "but the header counts none"
        self.require(which, fits, f"in {{}}: expected {noun}, {allowed}")
        return values.astype(np.intp)


def text_records(body: bytes, header: Header) -> Records:
    file = header.file
    if body[body.rfind(b"\n") + 1 :].strip():
        last = Place(file, LINES + 1 + body.count(b"\n"))
        raise last.error("the file may be cut off in this line; if it is whole, end the line")
    body = b"\n" + (COMMENT.sub(b"", body) if b"#" in body else body)
    suffixes = [name.decode(errors="replace") for _, name in SUFFIX.findall(body)]
    checkpoint()
    codes = np.frombuffer(SUFFIX.sub(rb"\n\1", body) if suffixes else body, np.uint8).copy()
    ends = np.flatnonzero(codes == ord("\n"))
    firsts = ends[:-1] + 1
    has_letter = IS_LETTER[codes[firsts]]
    letters = np.where(has_letter, codes[firsts], np.uint8(BARE))
    codes[firsts[has_letter]] = BARE
    checkpoint()
    is_space = IS_SPACE[codes]
    words = np.flatnonzero(is_space[:-1] > is_space[1:])
    checkpoint()
    widths = np.diff(np.searchsorted(words, ends))
    lines = np.flatnonzero(has_letter | (widths > 0))
    if not len(lines):
        raise Place(file, LINES).error(f"nothing follows the header: {CUT_OFF}")
    return Records(
        letters[lines],
        widths[lines],
        _numbers(codes.tobytes(), file),
        suffixes,
        lambda record: Place(file, LINES + 1 + int(lines[record])),
    )


def _numbers(text: bytes, file: str) -> Vector:
    parts, start = [], 0
    while start < len(text):
        checkpoint()
        end = text.find(b"\n", start + CHUNK_BYTES) + 1 or len(text)
        if (numbers := _floats(chunk := text[start:end])) is None:
            lines = enumerate(chunk.split(b"\n"), LINES + text.count(b"\n", 0, start))
            number, line = next(pair for pair in lines if _floats(pair[1]) is None)
            word = next(word for word in line.split() if _floats(word) is None)
            found = excerpt(word.decode("ascii", "backslashreplace"))
            raise Place(file, number).error(f"expected a number, not `{found}`")
        parts.append(numbers)
        start = end
    return joined(parts, float)


def _floats(text: bytes) -> Vector | None:
    try:
        # Python alone would take 1_0 for ten.
        return None if b"_" in text else np.fromiter(map(float, text.split()), float)
    except ValueError:
        return None
