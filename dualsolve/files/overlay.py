"""The errors and merged ranges of a workbook's sheet, which its text leaves blank.

The table is found in the text alone, so that a merged title stays a title, and an error beside the
table changes nothing. These cells then count where the table is read.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dualsolve.core.records import record
from dualsolve.files.pacing import paced
from dualsolve.files.rows import Row

DELIMITER = "\t"  # of a sheet's text; no cell holds one, nor a line end

Cell = tuple[int, int]  # a row and a column, each from 0


class Range(NamedTuple):
    """Its first and last rows and columns, each from 0."""

    top: int
    left: int
    bottom: int
    right: int


class Merge(NamedTuple):
    """A value, and the cells of the text that a merged range gives it to."""

    line: int  # of the value
    text: str
    lines: Sequence[int]
    columns: Sequence[int]


class ErrorCell(NamedTuple):
    line: int
    column: int  # of the text; negative to the left of it
    text: str  # with its address
    is_in_note: bool
    others: int  # the cells of its row that hold values


@record
class Overlay:
    errors: list[ErrorCell]  # in the order of reading
    merges: list[Merge]
    headings: dict[int, Row]  # for each line of a heading of several rows, the whole heading

    def filled(self, text: str, first_line: int) -> str:
        """With the values of the ranges that begin on or below this line."""
        if not (merges := [merge for merge in self.merges if merge.line >= first_line]):
            return text
        lines = text.split("\n")
        for merge in paced(merges):
            quoted = '"' + merge.text.replace('"', '""') + '"' if '"' in merge.text else merge.text
            for line in merge.lines:
                cells = lines[line - 1].split(DELIMITER)
                for column in merge.columns:
                    cells[column] = quoted
                lines[line - 1] = DELIMITER.join(cells)
        return "\n".join(lines)

    def errors_from(self, first_line: int, last_line: int) -> Iterator[ErrorCell]:
        """Those in a table or below it, where an error may stand for a whole row."""
        for error in self.errors:
            if error.line >= first_line and not (error.is_in_note and error.line > last_line):
                yield error


NO_OVERLAY = Overlay([], [], {})
