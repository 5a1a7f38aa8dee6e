"""Bytes to text, in whatever encoding an editor or a spreadsheet chose."""

import codecs
import gzip
import io
import logging
import zlib
from pathlib import Path
from typing import IO

from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, suggestion
from dualsolve.files import limits

log = logging.getLogger("dualsolve")

# UTF-32's marks begin with UTF-16's, so they come first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
GZIP_MARK = b"\x1f\x8b"
SAMPLE_BYTES = 4096  # enough to see the zero bytes of UTF-16 without a mark
CHUNK_BYTES = 2**20  # read(limit) would set the whole limit aside at once


def read_stream(stream: IO[bytes] | gzip.GzipFile, limit: int, place: Place) -> bytes:
    data = bytearray()
    while chunk := stream.read(CHUNK_BYTES):
        checkpoint()
        data += chunk
        if len(data) > limit:
            raise _too_large(limit, place)
    return bytes(data)


def read_bytes(path: Path, limit: int, place: Place) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise _too_large(limit, place)
        with path.open("rb") as stream:
            return read_stream(stream, limit, place)
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        raise place.error(f"there is no file {path}{suggestion(path.name, beside)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise place.error(f"cannot read {path}: {reason}") from None


def unpacked(data: bytes, place: Place) -> bytes:
    if not data.startswith(GZIP_MARK):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            return read_stream(stream, limits.DATA_BYTES, place)
    except (OSError, EOFError, zlib.error) as error:
        raise place.error(f"damaged gzip file: {error}") from None


def _too_large(limit: int, place: Place) -> Exception:
    return place.error(f"the file is larger than the limit of {limit // 2**20:,} MiB")


def decode(data: bytes, file: str) -> str:
    """The text, with every line ending in a line feed."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        place = Place(file, data.count(b"\n", 0, error.start) + 1)
        if encoding:
            raise place.error(f"damaged {encoding} text; save the file as UTF-8") from None
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            raise place.error("unknown text encoding; save the file as UTF-8") from None
        log.warning("%s: not UTF-8, so read as Windows-1252", place)
    if "\0" in text.rstrip("\0"):
        raise Place(file).error("this is not a text file; save it as UTF-8 text")
    # DOS ends a file with Ctrl-Z.
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:SAMPLE_BYTES]
    for half, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if 2 * half.count(0) > len(half):
            return encoding
    return None


def encoded_like(text: str, original: bytes, place: Place) -> bytes:
    """Text in the encoding and with the line ends of the file that it came from."""
    encoding = _marked_encoding(original) or "utf-8"
    try:
        before = original.decode(encoding)
    except UnicodeDecodeError:
        before = original.decode(encoding := "cp1252")
    try:
        return (text.replace("\n", "\r\n") if "\r\n" in before else text).encode(encoding)
    except UnicodeEncodeError:
        raise place.error(f"{encoding} cannot hold the new text; save the file as UTF-8") from None
