"""The records of a binary .nl file. They are those of the text, with no marks between them."""

import struct
from array import array

import numpy as np

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, ProblemError
from dualsolve.loading.nl.header import CUT_OFF, Header
from dualsolve.loading.nl.operators import LISTS, UNSUPPORTED_LISTS
from dualsolve.loading.nl.records import BARE, Records

# What follows each letter, in the notation of `struct`.
FIELDS = {
    "o": "i", "n": "d", "v": "i", "s": "h", "l": "i", "C": "i", "O": "ii", "V": "iii", "S": "ii",
    "J": "ii", "G": "ii", "x": "i", "d": "i", "k": "i", "K": "i", "r": "", "b": "",
}  # fmt: skip
LIMIT_FIELDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", "5": "ii"}
COUNTED = frozenset(LISTS + UNSUPPORTED_LISTS)
REAL_SUFFIX = 4  # the bit of a suffix's kind that marks its values as floats
RECORDS_BETWEEN_CHECKS = 2**16


class _Scanner:
    def __init__(self, content: bytes, header: Header) -> None:
        self.content, self.header, self.at = content, header, header.length
        self.letters, self.widths, self.numbers = bytearray(), bytearray(), array("d")
        self.offsets, self.suffixes = array("q"), list[str]()
        self.fields, self.limit_fields = (
            {ord(key): struct.Struct(header.byte_order + each) for key, each in table.items()}
            for table in (FIELDS, LIMIT_FIELDS)
        )

    def error(self, message: str) -> ProblemError:
        return Place(self.header.file, 0, f"byte {self.at}").error(message)

    def scan(self) -> None:
        content, fields, size = self.content, self.fields, len(self.content)
        letters, widths, numbers, offsets = self.letters, self.widths, self.numbers, self.offsets
        in_formulas, operator = frozenset(b"nvslC"), ord("o")
        while (at := self.at) < size:
            if not (layout := fields.get(letter := content[at])):
                raise self.error(f"no record begins with {content[at : at + 1]!r}")
            values = layout.unpack_from(content, at + 1)
            letters.append(letter)
            widths.append(len(values))
            numbers.extend(values)
            offsets.append(at)
            self.at = at + 1 + layout.size
            if letter == operator:
                if values[0] in COUNTED:
                    self.table(1, "i")
            elif letter not in in_formulas:
                self.rest_of_segment(chr(letter), values)
            if not len(letters) % RECORDS_BETWEEN_CHECKS:
                checkpoint()

    def rest_of_segment(self, letter: str, values: tuple[int, ...]) -> None:
        if letter in "VJG":
            self.table(values[1], "id")
        elif letter in "xdkK":
            self.table(values[0], "id" if letter in "xd" else "i")
        elif letter in "rb":
            self.limits(self.header.m if letter == "r" else self.header.n)
        elif letter == "S":
            (length,) = struct.unpack(self.header.byte_order + "I", self.take(4))
            self.suffixes.append(self.take(length).decode(errors="replace"))
            self.table(values[1], "id" if values[0] & REAL_SUFFIX else "ii")

    def take(self, length: int) -> bytes:
        if length < 0:
            raise self.error("a count is negative")
        if self.at + length > len(self.content):
            raise self.error(CUT_OFF)
        self.at += length
        return self.content[self.at - length : self.at]

    def table(self, count: int, fields: str) -> None:
        layout, first = self.header.byte_order + fields, self.at
        size = struct.calcsize(layout)
        for values in struct.iter_unpack(layout, self.take(count * size)):
            self.numbers.extend(values)
        self.letters += bytes([BARE]) * count
        self.widths += bytes([len(fields)]) * count
        self.offsets.extend(range(first, self.at, size))

    def limits(self, count: int) -> None:
        for _ in range(count):
            if not (layout := self.limit_fields.get(kind := self.content[self.at])):
                raise self.error("expected a kind of limit, from 0 to 5")
            values = kind - ord("0"), *layout.unpack_from(self.content, self.at + 1)
            self.letters.append(BARE)
            self.widths.append(len(values))
            self.numbers.extend(values)
            self.offsets.append(self.at)
            self.at += 1 + layout.size


def binary_records(content: bytes, header: Header) -> Records:
    scanner = _Scanner(content, header)
    try:
        scanner.scan()
    except (struct.error, IndexError):
        raise scanner.error(CUT_OFF) from None
    return Records(
        np.frombuffer(scanner.letters, np.uint8),
        np.frombuffer(scanner.widths, np.uint8).astype(np.intp),
        np.frombuffer(scanner.numbers),
        scanner.suffixes,
        lambda record: Place(header.file, 0, f"byte {scanner.offsets[record]}"),
    )
