"""A column or a table of numbers, from a CSV file as spreadsheets and scripts save it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from dualsolve.core.arrays import Matrix
from dualsolve.core.errors import Place, ProblemError, excerpt, suggestion
from dualsolve.core.records import record
from dualsolve.files.cells import (
    NumberReader,
    Warn,
    error_in,
    is_number,
    is_placeholder,
    refuse_errors,
)
from dualsolve.files.framing import Frame, find_frame, without_notes
from dualsolve.files.overlay import ErrorCell, Overlay
from dualsolve.files.pacing import paced
from dualsolve.files.readings import log_warning
from dualsolve.files.rows import TOTAL, Row
from dualsolve.files.splitting import HEAD_ROWS, Splitter, as_heading


@record
class Excerpt:
    """The numbers taken from a file, and where they stood."""

    values: Matrix
    lines: list[int]
    heading: Row | None
    totals: dict[int, str]  # the rows that are labelled as totals, and their labels


class Spreadsheet:
    def __init__(
        self, text: str, file: str, warn: Warn = log_warning, overlay: Overlay | None = None
    ) -> None:
        self.file, self.warn, self.splitter = file, warn, Splitter(text, file, warn, overlay)

    # One column, by its heading

    def names(self) -> list[str]:
        """The widest of the rows that stand last above the numbers."""
        headers: list[list[str]] = [[]]
        for delimiter in self.splitter.likely_delimiters():
            above = takewhile(lambda row: not row.holds_data, self.splitter.head(delimiter))
            last = [row for row in above if not row.is_blank][-1:]
            headers += [as_heading(row, delimiter).filled for row in last]
        return max(headers, key=len)

    @cached_property
    def _heads(self) -> dict[str, list[tuple[Row, bool]]]:
        """By each likely delimiter, the first rows and whether they hold data."""
        return {
            delimiter: [(row, row.holds_data) for row in self.splitter.head(delimiter)]
            for delimiter in self.splitter.likely_delimiters()
        }

    def header(self, name: str, asked_at: Place) -> tuple[str, Row]:
        """The delimiter, and the row that names this column."""
        found: list[tuple[str, Row]] = []
        seen = []
        for delimiter, head in self._heads.items():
            widest_data = 0
            for row, is_data in head:
                if is_data and found and found[-1][0] == delimiter:
                    break
                # A row of numbers may be the heading, but not from the middle of its table.
                if not is_data or row.width > widest_data:
                    heading = as_heading(row, delimiter)
                    seen += heading.filled
                    named = (each for each in (heading, row) if _matches(name, each))
                    found += [(delimiter, each) for each in islice(named, 1)]
                widest_data = max(widest_data, is_data * row.width) * (not row.is_blank)
        if not found:
            self._refuse_lost_heading()
            mend = suggestion(name, seen, "the file needs a header row that names it")
            raise asked_at.error(f"{self.file} has no column '{excerpt(name)}'{mend}")
        # A title may repeat the name; the header is the wider of the two, or the later.
        return max(found, key=lambda header: (len(header[1].filled), header[1].line))

    def _refuse_lost_heading(self) -> None:
        """An error above the numbers may stand where the heading that is wanted stood."""
        for head in self._heads.values():
            above = [
                *takewhile(lambda row: not any(map(is_number, row.cells)), (r for r, _ in head))
            ]
            for row in above:
                self._refuse_in(row, 0)
            self._refuse(e for e in self.splitter.overlay.errors if e.line <= len(above))

    def column(self, name: str, decimal: str | None, asked_at: Place) -> Excerpt:
        delimiter, heading = self.header(name, asked_at)
        whole = self.splitter.overlay.headings.get(heading.line, heading)
        heading = whole if _matches(name, whole) else heading
        column, *others = _matches(name, heading)
        if others:
            raise Place(self.file, heading.line, name).error("two columns have this name")
        splitter = self.splitter.filled_from(heading.line + 1)
        rows, tail = _rows(splitter, delimiter, decimal, heading.line)
        below = [row for row in rows if row.line > heading.line]
        body = without_notes(below, column, self.file, self.warn)
        errors = splitter.overlay.errors_from(heading.line + 1, _last_line(body))
        self._refuse((error for error in errors if error.column == column), name)
        frame = Frame(heading, body, heading.width, range(column, column + 1))
        return _extended(self._excerpt(frame, delimiter, decimal, name), tail, frame.columns)

    # The whole table

    def table(
        self, decimal: str | None, header: bool | None, shape: tuple[int, ...] | None
    ) -> Excerpt:
        """The cells that are no title, heading, label or note. `shape` is that declared."""
        delimiter = self.splitter.table_delimiter(decimal, shape)
        splitter = self.splitter
        if splitter.overlay.merges:
            starts = (row.line for row in splitter.head(delimiter) if row.holds_data)
            splitter = splitter.filled_from(next(starts, 1))
        rows, tail = _rows(splitter, delimiter, decimal)
        try:
            frame = find_frame(rows, header, self.file, self.warn)
        except ProblemError:
            # Errors in the place of the numbers are the likelier cause.
            for row in rows[:HEAD_ROWS]:
                self._refuse_in(row, 0)
            self._refuse(splitter.overlay.errors)
            raise
        self._refuse_in_frame(frame)
        return _extended(self._excerpt(frame, delimiter, decimal, ""), tail, frame.columns)

    # Errors

    def _refuse_in_frame(self, frame: Frame) -> None:
        """In its heading too, which may be a row of numbers that have gone wrong."""
        heading, labels = frame.heading, frame.columns.start
        if heading and not heading.is_note:
            self._refuse_in(heading, labels)
        first = heading.line + heading.is_note if heading and not heading.holds_data else 1
        errors = self.splitter.overlay.errors_from(first, _last_line(frame.body))
        self._refuse(error for error in errors if error.column >= labels or not labels)

    def _refuse_in(self, row: Row, first: int) -> None:
        place = Place(self.file, row.line)
        refuse_errors(row.cells[first:], lambda k: place.named(f"column {first + k + 1}"))

    def _refuse(self, errors: Iterable[ErrorCell], name: str = "") -> None:
        for error in errors:
            raise error_in(error.text, Place(self.file, error.line, name))

    # Cells

    def _excerpt(self, frame: Frame, delimiter: str, decimal: str | None, name: str) -> Excerpt:
        body, columns = self._checked(frame, name), frame.columns

        def place(k: int) -> Place:
            row, column = divmod(k, len(columns))
            return Place(self.file, body[row].line, name or f"column {columns[column] + 1}")

        def neighbours() -> Iterator[str]:
            for cells in zip(*(row.cells for row in body), strict=False):
                marked = [cell for cell in cells if "," in cell or "." in cell]
                if all(is_number(cell) or is_placeholder(cell) for cell in cells[:HEAD_ROWS]):
                    yield from marked

        cells = [cell for row in paced(body) for cell in row.cells[columns.start : columns.stop]]
        has_commas = self.splitter.may_hold_commas(delimiter)
        reader = NumberReader(delimiter, decimal, has_commas, neighbours, self.warn)
        values = reader.read(cells, len(columns), place).reshape(-1, len(columns))
        totals = _totals(body) if len(columns) < frame.width else {}
        return Excerpt(values, [row.line for row in body], frame.heading, totals)

    def _checked(self, frame: Frame, name: str) -> list[Row]:
        body, width = [row for row in paced(frame.body) if not row.is_blank], frame.width
        if width == 1 and body:
            # In a file of one column, an empty row among the numbers is a missing cell.
            body = [row for row in frame.body if body[0].line <= row.line <= body[-1].line]
        for row in paced(body):
            if len(row.cells) < width:
                self._refuse_in(row, frame.columns.start)
                raise Place(self.file, row.line, name).error("a cell is missing; fill it in")
            if len(row.cells) > width and row.width > width:
                raise Place(self.file, row.line, name).error(
                    "more cells than the header has; with decimal commas, separate by semicolons"
                )
        return body


def _rows(
    splitter: Splitter, delimiter: str, decimal: str | None, heading_line: int = 1
) -> tuple[list[Row], Matrix | None]:
    """The rows to be looked at one by one, and any plain numbers below them."""
    is_in_doubt = decimal == "," or delimiter == ";" or splitter.may_hold_commas(delimiter)
    if is_in_doubt or heading_line > 1 or splitter.plain_tail is None:
        return splitter.rows(delimiter), None
    return splitter.head(delimiter), splitter.plain_tail


def _last_line(rows: list[Row]) -> int:
    return next((row.line for row in reversed(rows) if not row.is_blank), 0)


def _extended(top: Excerpt, tail: Matrix | None, columns: range) -> Excerpt:
    if tail is None:
        return top
    values = np.concatenate([top.values, tail[:, columns.start : columns.stop]])
    lines = [*top.lines, *range(HEAD_ROWS + 1, HEAD_ROWS + 1 + len(tail))]
    return Excerpt(values, lines, top.heading, top.totals)


def _matches(name: str, heading: Row) -> list[int]:
    exact = [k for k, cell in enumerate(heading.cells) if cell.strip() == name]
    return exact or [k for k, cell in enumerate(heading.cells) if _folded(cell) == _folded(name)]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _totals(body: list[Row]) -> dict[int, str]:
    """By the labels in the first two columns, since a row's number may come before its name."""
    cells = {cell for row in paced(body) for cell in row.cells[:2]}
    labels = {cell for cell in paced(cells) if cell[:1] > "9" and TOTAL.fullmatch(cell.strip())}
    if not labels:
        return {}
    return {k: cell for k, row in enumerate(body) for cell in row.cells[:2] if cell in labels}
