"""Numbers from a CSV file as spreadsheets save it. What is ambiguous is refused, not guessed."""

import csv
import io
import math
import re
from collections.abc import Callable
from functools import cache
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.deadline import checkpoint
from dualsolve.core.errors import Place, excerpt, suggestion

DELIMITERS = "\t;|,"  # the comma last, since it may also be a decimal mark
HEAD_ROWS = 50  # how far down a title may push the column names
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a", "#value!", "#div/0!"}
NUMERIC = re.compile(r"[-+]?(?:[0-9.,' ]*[0-9][.,]?(?:e[-+]?[0-9]+)?|inf(?:inity)?)", re.I)
GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
OTHER_MARK = {".": ",", ",": "."}
PLAIN_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self.cells))


class Spreadsheet:
    def __init__(self, text: str, file: str) -> None:
        self.file = file
        declared = re.match(r'"?sep=(.)"?\n', text)
        self.text = "\n" + text[declared.end() :] if declared else text
        self.delimiters = declared[1] if declared else DELIMITERS
        self.rows: Callable[[str], list[Row]] = cache(self._rows)

    def _rows(self, delimiter: str, most: int | None = None) -> list[Row]:
        checkpoint()
        reader = csv.reader(io.StringIO(self.text), delimiter=delimiter, skipinitialspace=True)
        try:
            return [Row(reader.line_num, cells) for cells in islice(reader, most)]
        except (csv.Error, ValueError) as error:
            raise Place(self.file, reader.line_num).error(f"not valid CSV: {error}") from None

    def names(self) -> list[str]:
        """The widest of the rows that stand last above the numbers."""
        headers: list[list[str]] = [[]]
        for delimiter in self.delimiters:
            above = takewhile(lambda row: not _holds_data(row), self._rows(delimiter, HEAD_ROWS))
            last = [row.cells for row in above if not row.is_blank][-1:]
            headers += [[cell.strip() for cell in cells if cell.strip()] for cells in last]
        return max(headers, key=len)

    def header(self, name: str, asked_at: Place) -> tuple[str, int, list[str]]:
        """The delimiter, the position and the cells of the row that names this column."""
        found: list[tuple[str, int, list[str]]] = []
        seen = []
        for delimiter in self.delimiters:
            for position, row in enumerate(self._rows(delimiter, HEAD_ROWS)):
                if found and found[-1][0] == delimiter and _holds_data(row):
                    break
                seen += [cell.strip() for cell in row.cells if cell.strip()]
                if _folded(name) in map(_folded, row.cells):
                    found.append((delimiter, position, [cell.strip() for cell in row.cells]))
        if not found:
            mend = suggestion(name, seen, "the file needs a header row that names it")
            raise asked_at.error(f"{self.file} has no column '{excerpt(name)}'{mend}")
        # A title may repeat the name; the header is the wider of the two, or the later.
        return max(found, key=lambda header: (sum(map(bool, header[2])), header[1]))

    def column(self, name: str, decimal: str | None, asked_at: Place) -> Vector:
        delimiter, position, names = self.header(name, asked_at)
        matches = [i for i, cell in enumerate(names) if cell == name]
        matches = matches or [i for i, cell in enumerate(names) if _folded(cell) == _folded(name)]
        rows = self.rows(delimiter)
        if len(matches) > 1:
            raise Place(self.file, rows[position].line, name).error("two columns have this name")
        body = self._body(rows[position + 1 :], _width(names), name)
        cells = [row.cells[matches[0]] for row in body]
        return _numbers(cells, delimiter, decimal, lambda k: Place(self.file, body[k].line, name))

    def table(self, decimal: str | None) -> Matrix:
        """Every cell, below any title or header."""
        head = [line for line in self.text.split("\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip()]
        fitting = (each for each in self.delimiters if head and each in head[-1])
        delimiter = next(fitting, self.delimiters[0])
        rows = self.rows(delimiter)
        first = next((k for k, row in enumerate(rows) if _holds_data(row)), None)
        if first is None:
            raise Place(self.file).error("the file holds no numbers")
        width = max(_width(row.cells) for row in rows[first:])
        if first and delimiter == "," and 0 < _width(rows[first - 1].cells) < width == 2:
            if decimal is None:
                raise Place(self.file, rows[first].line).error(
                    "two cells under one heading, or a decimal comma? Say `decimal: '.'` or ','"
                )
            if decimal == ",":
                delimiter, rows, width = ";", self.rows(";"), 1
        body = self._body(rows[first:], width, "")
        cells = [cell for row in body for cell in row.cells[:width]]

        def place(k: int) -> Place:
            return Place(self.file, body[k // width].line, f"column {k % width + 1}")

        return _numbers(cells, delimiter, decimal, place).reshape(-1, width)

    def _body(self, rows: list[Row], width: int, name: str) -> list[Row]:
        body = [row for row in rows if not row.is_blank]
        if width == 1 and body:
            # In a file of one column, an empty row among the numbers is a missing cell.
            body = [row for row in rows if body[0].line <= row.line <= body[-1].line]
        for row in body:
            if len(row.cells) < width:
                raise Place(self.file, row.line, name).error("a cell is missing; fill it in")
            if len(row.cells) > width and _width(row.cells) > width:
                raise Place(self.file, row.line, name).error(
                    "more cells than the header has; with decimal commas, separate by semicolons"
                )
        return body


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _width(cells: list[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _holds_data(row: Row) -> bool:
    cells = [cell.translate(PLAIN_SIGNS).strip() for cell in row.cells if cell.strip()]
    return any(NUMERIC.fullmatch(cell) or cell.casefold() in MISSING for cell in cells)


def _numbers(
    cells: list[str], delimiter: str, decimal: str | None, place: Callable[[int], Place]
) -> Vector:
    if delimiter != ";" and decimal != ",":
        try:
            values = np.array(cells, dtype=float)
            if np.isfinite(values).all() and "_" not in "".join(cells):
                return values
        except ValueError:
            pass  # the careful way finds the cell
    cells = [cell.translate(PLAIN_SIGNS).strip() for cell in cells]
    for k, cell in enumerate(cells):
        if cell.casefold() in MISSING:
            raise place(k).error("a cell is missing; fill it in")
        if not NUMERIC.fullmatch(cell):
            raise place(k).error(f"'{excerpt(cell)}' is not a plain number, such as -1.5")
    mark = decimal or _decimal_mark(cells, delimiter, place)
    return np.array([_number(cell, mark, place, k) for k, cell in enumerate(cells)])


def _decimal_mark(cells: list[str], delimiter: str, place: Callable[[int], Place]) -> str:
    doubtful = None
    for k, cell in enumerate(cells):
        if (last := max(cell.rfind("."), cell.rfind(","))) < 0:
            continue
        mark = cell[last]
        if cell.count(mark) > 1:
            return OTHER_MARK[mark]
        if not GROUPED[mark].fullmatch(cell):
            return mark
        if doubtful is None and (mark == "," or delimiter == ";"):
            doubtful = k
    if doubtful is not None:
        raise place(doubtful).error(
            f"'{cells[doubtful]}' may have a decimal mark or a thousands separator; "
            "say `decimal: '.'` or `decimal: ','` beside `file`"
        )
    return "."


def _number(cell: str, mark: str, place: Callable[[int], Place], k: int) -> float:
    whole, _, fraction = cell.partition(mark)
    if GROUPED[OTHER_MARK[mark]].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        value = float(f"{whole}.{fraction}" if fraction else whole)
        if OTHER_MARK[mark] not in whole and (math.isfinite(value) or "inf" in cell.lower()):
            return value
    except ValueError:
        pass
    raise place(k).error(f"'{excerpt(cell)}' is not a number with the decimal mark '{mark}'")
