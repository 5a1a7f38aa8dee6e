"""A sheet as columns of text under their headings. A column is checked when it is asked for."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise, zip_longest

import numpy as np

from dualsolve.core.arrays import Matrix, Vector
from dualsolve.core.errors import Place, excerpt, listed, suggestion
from dualsolve.core.labels import plain_label
from dualsolve.files.cells import NumberReader, error_in, is_number, is_placeholder, refuse_errors
from dualsolve.files.framing import PROSE_WORDS
from dualsolve.files.overlay import ErrorCell, Overlay
from dualsolve.files.pacing import batches, paced, whole_lines
from dualsolve.files.rows import NOTE_MARK, TOTAL, Row
from dualsolve.files.splitting import HEAD_ROWS, ONE_COLUMN, SPACES, Splitter, as_heading

HEADINGS_IN_A_MESSAGE = 12
BLANKS = ("", "-", "–", "—")  # an error such as #N/A is none


def _spellings(name: str) -> tuple[str, str, str]:
    """From the exact to the loose: `unit_cost` finds the heading Unit cost."""
    plain = plain_label(name)
    return plain, plain.casefold(), re.sub(r"[\s_-]+", "_", plain.casefold())


def _named(name: str, cells: Sequence[str]) -> list[int]:
    spelt = list(map(_spellings, cells))
    for k, wanted in enumerate(_spellings(name)):
        if found := [column for column, each in enumerate(spelt) if each[k] == wanted]:
            return found
    return []


def _usual_width(rows: list[Row]) -> int:
    """That of the table among these rows. Empty cells at the right may shorten any of its rows."""
    counts = Counter(row.width for row in rows if not row.is_note)
    return max(counts, key=lambda width: (counts[width] * (width > 1), width), default=1)


def find_heading(splitter: Splitter, wanted: list[str]) -> tuple[str, Row]:
    """The delimiter, and the table's first row: the first below any titles."""
    choices = []
    for delimiter in splitter.likely_delimiters() + ONE_COLUMN * (len(splitter.delimiters) > 1):
        rows = [row for row in splitter.head(delimiter) if not row.is_blank]
        if not rows:
            continue
        named = (
            row
            for row in rows
            if wanted and all(_named(name, as_heading(row, delimiter).cells) for name in wanted)
        )
        top = next((row for row in named if not _is_title(row, rows)), None)
        found = top or _first_of_table(rows, delimiter)
        below = [len(row.cells) for row in rows if row.line > found.line and not row.is_note]
        width = len(as_heading(found, delimiter).cells)
        fitting = sum(0 <= count - width <= 1 and count > 1 for count in below)
        is_parted = width > 1 and 2 * fitting >= len(below)
        is_whole = delimiter == ONE_COLUMN
        choices.append(((top is not None, is_parted, width > 1, is_whole), delimiter, found))
    if not choices:
        raise Place(splitter.file).error("the file is empty")
    return max(choices, key=lambda choice: choice[0])[1:]


def _is_title(row: Row, rows: list[Row]) -> bool:
    """A lone cell that is set apart from the table, or narrower than the heading below it."""
    below = next((other for other in rows if other.line > row.line), None)
    if below is None or len(row.filled) > 1 or not row.cells[0].strip():
        return False
    return len(below.filled) > 1 or below.line > row.line + 1


def _first_of_table(rows: list[Row], delimiter: str) -> Row:
    width = _usual_width(rows)
    for row, below in pairwise(rows):
        heading, is_next = as_heading(row, delimiter), below.line == row.line + 1
        is_above_numbers = below.holds_data and is_next and not row.holds_data
        if row.is_note and not (row.is_comment and is_above_numbers and heading.width >= width):
            continue
        if not _is_title(heading, rows) and heading.width >= width - is_above_numbers:
            return row
    return rows[0]


class Grid:
    """Without a heading, the columns are called 1, 2, and so on."""

    # A workbook's errors that are in none of the columns: in the heading, and in rows left out.
    _in_heading: Sequence[ErrorCell] = ()
    _left_out: Sequence[ErrorCell] = ()

    def __init__(
        self, splitter: Splitter, delimiter: str, top: Row, decimal: str | None, has_heading: bool
    ) -> None:
        self.file, self.warn, self.has_heading = splitter.file, splitter.warn, has_heading
        if has_heading:
            top = splitter.overlay.headings.get(top.line) or as_heading(top, delimiter)
        first = top.line + has_heading
        splitter = splitter.filled_from(first)
        self.lines: Sequence[int]
        if columns := _split_at_once(splitter.text, delimiter, first, len(top.cells)):
            self.columns, self.lines = columns, range(first, first + len(columns[0]))
        else:
            rows = [row for row in splitter.rows(delimiter) if row.line >= first]
            rows = self._without_notes(rows, top.width)
            top = self._fitted(top, rows)
            self.columns = [[] for _ in top.cells]
            for some in batches(rows):
                cells = zip_longest(top.cells, *(row.cells for row in some), fillvalue="")
                for column, more in zip(self.columns, cells, strict=False):
                    column += more[1:]
            self.lines = [row.line for row in rows]
        numbered = [str(k + 1) for k in range(len(top.cells))]
        self.heading = Row(top.line, list(map(plain_label, top.cells)) if has_heading else numbered)
        commas = splitter.may_hold_commas(delimiter)
        self._reader = NumberReader(delimiter, decimal, commas, self._marked_cells, self.warn)
        self._enter_errors(splitter.overlay, top)

    def _enter_errors(self, overlay: Overlay, top: Row) -> None:
        first, lines, left_out = top.line + self.has_heading, self.lines, []
        # Without its errors, the table's first row looks blank, or like a title.
        above = [error for error in overlay.errors if error.line == top.line - 1]
        others = above[0].others if above else 0
        if len(above) + others < len(top.filled) or (others and not top.holds_data):
            above = []
        if self.has_heading:
            self._in_heading = above + [e for e in overlay.errors if e.line == top.line]
        else:
            left_out += above
        for error in paced(overlay.errors_from(first, lines[-1] if lines else 0)):
            row = bisect_left(lines, error.line)
            if error.line in lines[row : row + 1] and 0 <= error.column < len(self.columns):
                self.columns[error.column][row] = error.text
            else:
                left_out.append(error)
        self._left_out = left_out

    def require_headings(self) -> None:
        """Refuse an error among them, where they are used or one is missed."""
        refuse_errors(self.heading.cells, lambda k: self.place.named(f"column {k + 1}"))
        for error in self._in_heading:
            raise error_in(error.text, Place(self.file, error.line))

    def _refuse_left_out(self, columns: Container[int]) -> None:
        for error in self._left_out:
            if error.column in columns:
                raise error_in(error.text, Place(self.file, error.line, self._name(error.column)))

    def texts(self, column: int) -> list[str]:
        """The cells of a column that is used."""
        refuse_errors(self.columns[column], lambda row: self.cell(row, column))
        self._refuse_left_out([column])
        return self.columns[column]

    @property
    def place(self) -> Place:
        return Place(self.file, self.heading.line)

    def _without_notes(self, rows: list[Row], width: int) -> list[Row]:
        """A note below the table has fewer cells than its rows."""
        end, prose = len(rows), None
        while end:
            row, is_apart = rows[end - 1], end > 1 and rows[end - 2].is_blank
            if row.begins_with_error:
                break
            if not row.is_blank:
                text, is_lone = " ".join(row.filled), row.width == 1 < width
                is_unlike = row.width < width or is_apart or not row.holds_data
                if is_lone and not (row.is_note or NOTE_MARK.match(text)):
                    if not is_apart and (len(row.cells) > 1 or len(text.split()) < PROSE_WORDS):
                        break
                    prose = row
                elif not (is_lone or (row.is_note and is_unlike)):
                    break
            end -= 1
        if prose:
            message = f"{prose.quoted} is taken as a note; begin one with 'Note:'"
            self.warn(Place(self.file, prose.line), message)
        return [
            r for r in paced(rows[:end]) if not (r.is_blank or (r.is_comment and r.width < width))
        ]

    def _fitted(self, top: Row, rows: list[Row]) -> Row:
        """R writes no heading above its rows' names."""
        width = len(top.cells)
        if rows and all(len(row.cells) == width + 1 for row in rows) and rows[0].width > width:
            names = [row.cells[0] for row in rows]
            is_split = all(row.cells[-1].strip().isdigit() for row in rows)  # at a decimal comma
            if (
                self.has_heading
                and names == [str(k + 1) for k in range(len(rows))]
                and not is_split
            ):
                return Row(top.line, ["", *top.cells])
        for row in rows:
            if len(row.cells) > width and row.width > width:
                raise Place(self.file, row.line).error(
                    "more cells than the header has; put a label with a comma in quotes, "
                    "and with decimal commas, separate by semicolons"
                )
        return top

    def _marked_cells(self) -> Iterator[str]:
        for cells in self.columns:
            if all(is_number(cell) or is_placeholder(cell) for cell in cells[:HEAD_ROWS]):
                yield from (cell for cell in cells if "," in cell or "." in cell)

    def find(self, name: str, asked_at: Place, otherwise: str = "") -> int:
        found = _named(name, self.heading.cells)
        if len(found) > 1:
            raise self.place.named(name).error("two columns have this name")
        if not found:
            self.require_headings()
            known = self.heading.filled
            some = listed(map(excerpt, known[:HEADINGS_IN_A_MESSAGE]), len(known))
            close = suggestion(
                name, known, f"its headings, on line {self.heading.line}, are {some}"
            )
            message = f"{self.file} has no column '{excerpt(name)}'{close}"
            raise asked_at.error(message + otherwise)
        return found[0]

    def _name(self, column: int) -> str:
        return (self.heading.cells[column] if self.has_heading else "") or f"column {column + 1}"

    def cell(self, row: int, column: int) -> Place:
        return Place(self.file, self.lines[row], self._name(column))

    def numbers(self, column: int) -> Vector:
        self._refuse_left_out([column])
        cells = self.columns[column]
        return self._reader.read(cells, 1, lambda k: self.cell(k, column)) if cells else np.zeros(0)

    def numbers_at(self, rows: Matrix, columns: Matrix, default: float | None = None) -> Vector:
        """Of these cells alone. The default stands for a blank."""
        if self._left_out:
            self._refuse_left_out(set(columns.tolist()))
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        cells = [self.columns[column][row] for row, column in paced(pairs)]
        if default is not None:
            filled = np.flatnonzero([cell.strip() not in BLANKS for cell in paced(cells)])
            values = np.full(len(cells), default)
            values[filled] = self.numbers_at(rows[filled], columns[filled])
            return values
        if not cells:
            return np.zeros(0)
        return self._reader.read(cells, 1, lambda k: self.cell(int(rows[k]), int(columns[k])))

    def warn_of_totals(self) -> None:
        """They stand at the foot of a table, or at its head."""
        ends = (
            sorted({0, len(self.lines) - 2, len(self.lines) - 1} - {-1, -2}) if self.lines else []
        )
        for row, cells in ((row, cells) for row in ends for cells in self.columns[:2]):
            if TOTAL.fullmatch(label := cells[row].strip()):
                message = f"the row '{excerpt(label)}' is read as data; remove it if it is none"
                self.warn(Place(self.file, self.lines[row]), message)


def _split_at_once(
    text: str, delimiter: str, first_line: int, width: int
) -> list[list[str]] | None:
    """The columns, if each line from this one on is a row with nothing to puzzle over."""
    *above, body = text.split("\n", first_line - 1)
    body = body.rstrip("\n")
    if delimiter == SPACES or len(above) < first_line - 1 or not body:
        return None
    columns: list[list[str]] = [[] for _ in range(width)]
    for lines in whole_lines(body):
        if (cells := _even_cells(lines, delimiter, width)) is None:
            return None
        for k, column in enumerate(columns):
            column += cells[k :: width + 1]
    last = Row(0, [column[-1] for column in columns])
    has_blank_rows = any(all(blank in column for column in columns[::-1]) for blank in ("", " "))
    if has_blank_rows or last.is_note or last.width < min(2, width) or "# " in body:
        return None
    return columns


def _even_cells(body: str, delimiter: str, width: int) -> list[str] | None:
    """With a line end as a cell between the rows; None unless all rows are so wide."""
    if '"' in body:
        parts = body.split('"')
        quoted, between = "".join(parts[1::2]), parts[2:-1:2]
        opened = body.count(f'{delimiter}"') + body.count('\n"') + body.startswith('"')
        if delimiter in quoted or "\n" in quoted or "" in between or 2 * opened + 1 != len(parts):
            return None
        body = "".join(parts)
    cells = body.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
    count = body.count("\n") + 1
    if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\n") != count - 1:
        return None
    return cells
