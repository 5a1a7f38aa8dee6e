"""A batch's rows, written one by one, and read again to resume."""

import csv
import sys
from collections.abc import Callable
from pathlib import Path

import orjson

from dualsolve.core.errors import Place, printable
from dualsolve.many.batch import Record
from dualsolve.output.page.document import Cell, Figure
from dualsolve.output.page.markup import csv_line
from dualsolve.output.page.numbers import exact, plain
from dualsolve.output.page.sink import json_bytes, require_writable, write_whole
from dualsolve.output.page.text import padded, width_of
from dualsolve.solving.result import RESIDUALS

SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl"}
FIGURES = ("objective", "dual_bound", "iterations", *RESIDUALS)
HEADINGS = ("file", "method", "status", *FIGURES, "seconds", "message", "fingerprint")
JSON_START = b'{"file":'
STATUS_WIDTH, OBJECTIVE_WIDTH = len("evaluation_error"), len("-1.2345678e+100")
OBJECTIVE_DIGITS = 8
METHOD_WIDTH = len("supporting-hyperplane")


class Ledger:
    def __init__(self, format: str | None, path: Path | None, files: list[str]) -> None:
        self.path = None if str(path) == "-" else path
        self.format = format or SUFFIXES.get(path.suffix.lower() if path else "", "table")
        if self.path:
            require_writable(self.path, files)
        self.width = max(width_of(printable(file)) for file in ["file", *files])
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
        seconds = f"{sum(record['seconds'].values()):.3f}"
        if self.format == "csv":
            figures = record | record["residuals"]
            cells: dict[str, Cell] = record | {key: Figure(exact(figures[key])) for key in FIGURES}
            cells["seconds"] = Figure(seconds)
            return csv_line(cells[key] for key in HEADINGS)
        objective = plain(record["objective"], OBJECTIVE_DIGITS)
        names = record["file"], record["method"], record["status"]
        why = "" if record["status"] == "optimal" else f"  {record['message']}\n"
        return self._aligned(*names, objective, str(record["iterations"]), seconds) + why

    def _heading(self) -> bytes:
        if self.format == "table":
            return self._aligned(*HEADINGS[:4], "iterations", "seconds").encode()
        return csv_line(HEADINGS).encode() if self.format == "csv" else b""

    def _aligned(self, file: str, method: str, status: str, *figures: str) -> str:
        objective, iterations, seconds = figures
        names = f"{method:{METHOD_WIDTH}} {status:{STATUS_WIDTH}}"
        numbers = f"{objective:>{OBJECTIVE_WIDTH}} {iterations:>10} {seconds:>8}"
        return f"{padded(file, self.width, to_right=False)}  {names} {numbers}\n"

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
