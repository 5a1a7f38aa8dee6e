"""The errors and merged ranges of a binary workbook, whose records [MS-XLSB] describes."""

import struct
import zipfile
from collections.abc import Container, Iterator
from xml.etree import ElementTree

from dualsolve.files.overlay import Range
from dualsolve.files.pacing import paced
from dualsolve.files.workbook.parts import ERROR_NAMES, OTHER_ERROR, Findings

BOOK, LINKS = "xl/workbook.bin", "xl/_rels/workbook.bin.rels"
ROW, ERROR, FORMULA_ERROR, SHEET, MERGED = 0, 3, 11, 156, 176


def findings(archive: zipfile.ZipFile, sheet: str) -> Findings:
    found, row = Findings({}, []), 0
    data = archive.read(_path(archive, sheet))
    for kind, body in paced(_records(data, {ROW, ERROR, FORMULA_ERROR, MERGED})):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            found.merged.append(Range(top, left, bottom, right))
        else:
            column, _, code = struct.unpack_from("<IIB", body)
            found.errors[row, column] = ERROR_NAMES.get(code, OTHER_ERROR)
    return found


def _path(archive: zipfile.ZipFile, sheet: str) -> str:
    links = ElementTree.fromstring(archive.read(LINKS))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for _, body in _records(archive.read(BOOK), {SHEET}):
        link, rest = _text(body[8:])
        if _text(rest)[0] == sheet:
            return "xl/" + targets[link].removeprefix("/xl/")
    raise ValueError(f"the sheet {sheet} is missing")


def _text(data: bytes) -> tuple[str, bytes]:
    """A string that begins with its length, and what follows it."""
    end = 4 + 2 * int.from_bytes(data[:4], "little")
    return data[4:end].decode("utf-16-le", "replace"), data[end:]


def _records(data: bytes, kinds: Container[int]) -> Iterator[tuple[int, bytes]]:
    at, end = 0, len(data) - 1
    while at < end:
        kind, size = data[at], data[at + 1]
        if (kind | size) < 0x80:
            at += 2
        else:
            kind, at = _number(data, at)
            size, at = _number(data, at)
        if kind in kinds:
            yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first; the eighth says that another byte follows."""
    number = 0
    for k in range(4):
        number |= (data[at + k] & 0x7F) << 7 * k
        if data[at + k] < 0x80:
            break
    return number, at + k + 1
