"""The errors and formulas without values of an Excel 97 workbook.

[MS-CFB] describes the container, and [MS-XLS] the records of the stream in it.
"""

import struct
from collections.abc import Iterator, Sequence

from dualsolve.files.cells import NO_VALUE
from dualsolve.files.pacing import paced
from dualsolve.files.workbook.parts import ERROR_NAMES, OTHER_ERROR, Findings

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")
HEADER_BYTES, MINI_SECTOR_BYTES = 512, 64
ENTRY = "<64sH50xII4x"  # of the directory: a name, its length, the first sector and the size
FORMULA, END, SHEET, BOOLEAN_OR_ERROR, BEGIN = 0x06, 0x0A, 0x85, 0x205, 0x809
GIVES_ERROR, GIVES_EMPTY_TEXT = 2, 3  # kinds of a formula's result
EMPTY_TEXT = b"\x17\x00"  # the token of "" in a formula
SHARED = 0x01  # the token that stands for a formula which is kept elsewhere


def findings(data: bytes, sheet: int) -> Findings:
    """`sheet` is its place in the workbook."""
    stream = _workbook_stream(data)
    starts = [body[:4] for kind, body in _records(stream, 0) if kind == SHEET]
    errors, empty, is_calculated, is_doubtful = {}, [], False, False
    for kind, body in paced(_records(stream, int.from_bytes(starts[sheet], "little"))):
        if kind == BOOLEAN_OR_ERROR and body[7]:
            errors[struct.unpack_from("<HH", body)] = ERROR_NAMES.get(body[6], OTHER_ERROR)
        elif kind == FORMULA:
            row, column, result, code, mark = struct.unpack_from("<HH2xBxB3xH", body)
            result = result if mark == 0xFFFF else None  # else the eight bytes are a number
            if result == GIVES_ERROR:
                errors[row, column] = ERROR_NAMES.get(code, OTHER_ERROR)
            is_calculated |= result != GIVES_EMPTY_TEXT
            if result == GIVES_EMPTY_TEXT:
                empty.append((row, column))
                is_doubtful |= EMPTY_TEXT not in body[22:] and body[22] != SHARED
    # The format has no mark for a missing value; xlwt saves an empty text for every formula.
    if is_doubtful and not is_calculated:
        errors |= dict.fromkeys(empty, NO_VALUE)
    return Findings(errors, [])


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without those of the charts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == BEGIN) - (kind == END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    shift, directory, cutoff, mini_table, more = struct.unpack_from("<30xH16xI4xII4xI", data)
    size = 1 << shift
    sectors = memoryview(data)[size:]
    # The header lists the first sectors of the allocation table, and a chain lists the rest.
    listed = list(_numbers(data[76:HEADER_BYTES]))
    while more * size < len(sectors) and len(listed) * size < len(sectors):
        *some, more = _numbers(sectors[more * size :][:size])
        listed += some
    table = _numbers(b"".join(sectors[k * size :][:size] for k in listed))
    entries = _chain(sectors, size, table, directory)
    streams = {
        name[:length].decode("utf-16-le", "replace").rstrip("\0").casefold(): (first, count)
        for name, length, first, count in reversed(list(struct.iter_unpack(ENTRY, entries)))
    }
    first, count = streams.get("workbook") or streams["book"]
    if count >= cutoff:
        return _chain(sectors, size, table, first)
    # A short stream lies in small sectors, within the stream of the root.
    root = memoryview(_chain(sectors, size, table, struct.unpack_from(ENTRY, entries)[2]))
    links = _numbers(_chain(sectors, size, table, mini_table))
    return _chain(root, MINI_SECTOR_BYTES, links, first)


def _numbers(data: bytes | memoryview) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(sectors: memoryview, size: int, table: Sequence[int], sector: int) -> bytes:
    parts: list[memoryview] = []
    while sector < len(table) and len(parts) * size < len(sectors):  # a damaged chain may loop
        parts.append(sectors[sector * size :][:size])
        sector = table[sector]
    return b"".join(parts)
