"""What the formats of workbooks share."""

import io
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from dualsolve.core.deadline import checkpoint
from dualsolve.files.overlay import Cell, Range

# By their codes in the binary formats.
ERROR_NAMES = {
    0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?",
    0x24: "#NUM!", 0x2A: "#N/A", 0x2B: "#GETTING_DATA",
}  # fmt: skip
OTHER_ERROR = "#ERROR!"
PIECE_BYTES = 2**23  # of XML, searched in a tenth of a second


class Findings(NamedTuple):
    """What calamine leaves out of one sheet."""

    errors: dict[Cell, str]
    merged: list[Range]


def pieces(archive: zipfile.ZipFile, name: str, row_end: bytes) -> Iterator[bytes]:
    """A sheet's XML, cut only after rows, with a look at the time limit between the pieces."""
    rest = b""
    with archive.open(name) as stream:
        while chunk := stream.read(PIECE_BYTES):
            checkpoint()
            whole, end, last = chunk.rpartition(row_end)
            if end:
                yield rest + whole + end
                rest = b""
            rest += last
    yield rest


def repacked(archive: zipfile.ZipFile, changed: dict[str, list[bytes]]) -> bytes:
    """The archive with new content for some of its files, and without compression."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with copy.open(name, "w") as entry:
                for piece in changed.get(name) or [archive.read(name)]:
                    checkpoint()
                    entry.write(piece)
    return stream.getvalue()
