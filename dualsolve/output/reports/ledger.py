"""A batch's rows, written one by one, and read again to resume."""

import csv
import os
import sys
import textwrap
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path

import orjson

from dualsolve.core.errors import Place, printable
from dualsolve.many.batch import Record
from dualsolve.methods.catalog import DEFAULT_METHOD, METHODS, method_named
from dualsolve.output.page.document import Cell, Figure
from dualsolve.output.page.markup import csv_line
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.page.sink import PAGE_WIDTH, Sink, json_bytes, require_writable, write_whole
from dualsolve.output.page.suffixes import require_suffix
from dualsolve.output.page.text import GAP, padded, width_of
from dualsolve.solving.result import RESIDUALS

SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl"}
WRITTEN = "CSV (.csv), JSON Lines (.jsonl) or plain text (.txt)"
FIGURES = ("objective", "dual_bound", "iterations", *RESIDUALS)
HEADINGS = ("file", "method", "status", *FIGURES, "seconds", "message", "fingerprint")
JSON_START = b'{"file":'
# Of the status, objective, iterations and seconds. A rare longer one takes room from the file.
WIDTHS = len("iteration_limit"), len("-1.2345678e+10"), len("20000"), len("999.999")
OBJECTIVE_DIGITS = 8


def _shared(paths: list[list[str]]) -> list[str]:
    levels = takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))
    return [parts[0] for parts in levels]


class _Table:
    """Laid out before any row is known. A name too long for its column has a line to itself."""

    def __init__(self, files: list[str], methods: list[str | None], page: int) -> None:
        named = [method_named(name, Place("--method")).name for name in methods if name]
        self.widths = [max(map(len, ["method", *(named or [DEFAULT_METHOD])])), *WIDTHS]
        others = len(GAP) + sum(self.widths) + len(WIDTHS)
        names = list(map(printable, files))
        self.folder = ""  # that they share, if it is named once, in the heading
        if max(map(width_of, names)) + others > page:
            self.folder = os.sep.join([*_shared([name.split(os.sep)[:-1] for name in names]), ""])
        self.title = f"file in {self.folder}" if self.folder else "file"
        longest = max(width_of(name.removeprefix(self.folder)) for name in [self.title, *names])
        spare = 0 if named else max(map(len, METHODS)) - len(DEFAULT_METHOD)
        self.page, self.width = page, min(page, longest + others + spare)

    def heading(self) -> str:
        return self._aligned(self.title, "method", "status", "objective", "iter", "seconds")

    def row(self, record: Record, seconds: float) -> str:
        names = record["file"].removeprefix(self.folder), record["method"], record["status"]
        objective = plain(record["objective"], OBJECTIVE_DIGITS)
        row = self._aligned(*names, objective, str(record["iterations"]), f"{seconds:.3f}")
        why = "" if record["status"] == "optimal" else record["message"]
        lines = textwrap.wrap(why, self.page - len(GAP), break_on_hyphens=False)
        return row + "".join(f"{GAP}{line}\n" for line in lines)

    def _aligned(self, file: str, *cells: str) -> str:
        sized = enumerate(zip(cells, self.widths, strict=True))
        rest = GAP + " ".join(padded(text, width, to_right=k > 1) for k, (text, width) in sized)
        room = self.width - len(rest)
        if width_of(file) <= room:
            return f"{padded(file, room, to_right=False)}{rest}\n"
        lines = textwrap.wrap(file, self.page, drop_whitespace=False)
        return "\n".join([*lines, " " * room + rest, ""])


class Ledger:
    def __init__(
        self, format: str | None, path: Path | None, files: list[str], methods: list[str | None]
    ) -> None:
        """Where a method is None, each file chooses its own."""
        self.path = None if str(path) == "-" else path
        self.format = format or SUFFIXES.get(path.suffix.lower() if path else "", "table")
        if self.path:
            require_writable(self.path, files)
            require_suffix(self.path, "batch --output", SUFFIXES, WRITTEN)
        self.table = _Table(files, methods, PAGE_WIDTH if self.path else Sink("table", None).width)
        self._kept: list[bytes] | None = []  # None once written

    def resume(self, is_kept: Callable[[str, str], bool]) -> None:
        """Keep the whole rows that `is_kept` accepts by their fingerprint and status."""
        if not self.path or self.format == "table":
            raise Place("--resume").error("it needs --output with a .csv or .jsonl file")
        content = self.path.read_bytes() if self.path.is_file() else b""
        start = self._heading() or JSON_START
        if content[: len(start)] != start[: len(content)]:
            raise Place(str(self.path), 1).error(f"batch did not write this as {self.format}")
        lines = list(enumerate(content.split(b"\n")[:-1], 1))  # the last is empty or cut off
        rows = lines[self.format == "csv" :]
        self._kept = [line + b"\n" for k, line in rows if line and is_kept(*self._read(k, line))]

    def add(self, record: Record) -> None:
        self.begin()
        record = record | {key: printable(record[key]) for key in ("file", "problem", "message")}
        self._write(json_bytes(record) if self.format == "jsonl" else self._text(record).encode())

    def begin(self) -> None:
        """Put off until there is a row, so that a batch that cannot start spoils no file."""
        if self._kept is not None:
            content, self._kept = self._heading() + b"".join(self._kept), None
            if self.path:
                write_whole(self.path, content)
            else:
                self._write(content)

    def _text(self, record: Record) -> str:
        total = sum(record["seconds"].values())
        if self.format == "csv":
            figures = record | record["residuals"]
            cells: dict[str, Cell] = record | {key: Figure(exact(figures[key])) for key in FIGURES}
            cells["seconds"] = Figure(f"{total:.3f}")
            return csv_line(cells[key] for key in HEADINGS)
        return self.table.row(record, total)

    def _heading(self) -> bytes:
        if self.format == "table":
            return self.table.heading().encode()
        return csv_line(HEADINGS).encode() if self.format == "csv" else b""

    def _read(self, number: int, line: bytes) -> tuple[str, str]:
        try:
            if self.format == "csv":
                row = dict(zip(HEADINGS, next(csv.reader([line.decode()])), strict=True))
            else:
                row = orjson.loads(line)
            return str(row["fingerprint"]), str(row["status"])
        except (ValueError, KeyError, TypeError, csv.Error):
            place = Place(str(self.path), number)
            raise place.error("this is not a row that batch wrote; remove the line") from None

    def _write(self, content: bytes) -> None:
        if self.path:
            with self.path.open("ab") as file:
                file.write(content)
        else:
            sys.stdout.buffer.write(content)
            sys.stdout.flush()
