"""The ten lines of text that open every .nl file."""

import re

from dualsolve.core.errors import Place, counted, excerpt
from dualsolve.core.records import value_record
from dualsolve.files import limits

# The least count of numbers on each line after the first. Writers add more, or leave them out.
LEAST_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 5)
MOST_NUMBERS = 6
LINES = 1 + len(LEAST_NUMBERS)
FIRST_LINE = re.compile(rb"([gb]) ?(\d?)((?:\s+[-+.\deE]{1,30}){0,20})\s*")
COUNTS = re.compile(rb"(?:\s*\d{1,18}\b)*\s*")
BIG_ENDIAN = 2  # as the header names its arithmetic
CUT_OFF = "the file is cut off; write it again"


@value_record
class Header:
    file: str
    length: int  # in bytes
    is_binary: bool
    has_comments: bool
    options: list[str]  # AMPL's own, which it wants back
    lines: list[list[int]]  # the second to the tenth

    @property
    def n(self) -> int:
        return self.lines[0][0]

    @property
    def m(self) -> int:
        return self.lines[0][1]

    @property
    def objectives(self) -> int:
        return self.lines[0][2]

    @property
    def definitions(self) -> int:
        return sum(self.lines[8][:5])

    @property
    def nonlinear_rows(self) -> int:
        """They come first."""
        return self.lines[1][0]

    @property
    def name_lengths(self) -> list[int]:
        """The longest in the .row file, and in the .col file; zero if those were not written."""
        return self.lines[7][:2]

    @property
    def nonlinear_counts(self) -> list[int]:
        """Of variables: in constraints, in objectives, and in both."""
        return self.lines[3][:3]

    @property
    def integer_counts(self) -> list[int]:
        """Linear binary, linear other; nonlinear in both, in constraints, and in objectives."""
        return self.lines[5][:5]

    @property
    def jacobian_size(self) -> int:
        return self.lines[6][0]

    @property
    def gradient_size(self) -> int:
        return self.lines[6][1]

    @property
    def byte_order(self) -> str:
        return ">" if self.lines[4][2] == BIG_ENDIAN else "<"

    @property
    def wants_suffixes(self) -> bool:
        return self.lines[4][3] % 2 == 1

    def require_supported(self, body_length: int) -> None:
        """Each thing that is counted takes a byte at least, so no count can exceed the file."""
        for line, count, noun, mend in (
            (2, self.lines[0][5], "logical constraint", "write them with binary variables"),
            (3, sum(self.lines[1][2:4]), "complementarity constraint", "write them as products"),
            (6, self.lines[4][1], "imported function", "write them out as formulas"),
        ):
            if count:
                message = f"{noun}s are not supported, and the model has {count:,}; {mend}"
                raise Place(self.file, line).error(message)
        for line, count, noun in (
            (2, self.n, "variable"),
            (2, self.m, "constraint"),
            (2, self.objectives, "objective"),
            (10, self.definitions, "defined variable"),
        ):
            place = Place(self.file, line)
            limits.require_few(count, place)
            if count > body_length:
                raise place.error(f"the header counts {counted(count, noun)}, but {CUT_OFF}")
        if not self.n:
            raise Place(self.file, 2).error("there are no variables")


def read_header(content: bytes, file: str) -> Header:
    texts, length = list[bytes](), 0
    while len(texts) < LINES and (end := content.find(b"\n", length)) >= 0:
        texts.append(content[length:end].partition(b"#")[0])
        length = end + 1
    if not (first := FIRST_LINE.fullmatch(texts[0] if texts else content[:1])):
        raise Place(file, 1).error("this is not an .nl file, which begins like `g3 1 1 0`")
    if len(texts) < LINES:
        raise Place(file, len(texts) + 1).error(f"the header has {LINES} lines, but {CUT_OFF}")
    lines = []
    for number, (text, least) in enumerate(zip(texts[1:], LEAST_NUMBERS, strict=True), start=2):
        if not COUNTS.fullmatch(text) or len(counts := text.split()) < least:
            found = excerpt(text.decode("ascii", "backslashreplace"))
            raise Place(file, number).error(f"expected {least} or more counts, not `{found}`")
        lines.append([*map(int, counts), *[0] * (MOST_NUMBERS - len(counts))])
    options = [first[2].decode() or "0", *first[3].decode().split()]
    return Header(file, length, first[1] == b"b", b"#" in content[:length], options, lines)
